//! A row of units right under the header, such as `ms,bytes`.

use anyhow::{Context, ensure};

use super::{
    header::Header,
    names,
    splitter::{cells_of, is_numeric},
};
use crate::{text::quoted, traffic::columns::Role};

/// Each cell without its brackets, in lower case.
pub struct Units(Vec<String>);

impl Units {
    /// `None` unless `line` gives a known unit for the times or the sizes, and is no header itself.
    pub fn parse(line: &str, header: &Header) -> Option<Self> {
        let uncommented = line.trim_start_matches(['#', '%']);
        let bare = |cell: &String| cell.trim_matches(['(', ')', '[', ']', '-', ' ']).to_lowercase();
        let units = Self(cells_of(uncommented, header.delimiter).iter().map(bare).collect());

        let is_size_unit = |column| names::stated_size_unit(units.of(column)).is_some();
        let suits = |column| match units.of(column) {
            "" => true,
            _ if [header.bytes, header.minislots].contains(&Some(column)) => is_size_unit(column),
            cell => {
                let is_name = names::role_of(cell).is_some() && !is_size_unit(column);
                column < header.names.len() && !is_numeric(cell) && !is_name
            }
        };
        let time_unit = header.time.and_then(|it| names::stated_time_unit(units.of(it.column)));
        // `bytes` in a short line or a comment is more likely the header, under a title.
        let is_whole_row = units.0.len() >= header.names.len() && uncommented == line;
        let has_size_unit = header.bytes.or(header.minislots).is_some_and(is_size_unit);
        let is_units = time_unit.is_some() || is_whole_row && has_size_unit;
        (is_units && (0..units.0.len()).all(suits)).then_some(units)
    }

    pub fn apply(&self, header: &mut Header, wants_times: bool) -> anyhow::Result<()> {
        if let (Some(column), None) | (None, Some(column)) = (header.bytes, header.minislots)
            && let Some(role) = names::stated_size_unit(self.of(column))
        {
            let as_role = |wanted| (role == wanted).then_some(column);
            (header.bytes, header.minislots) = (as_role(Role::Bytes), as_role(Role::Minislots));
        }
        let Some(time) = header.time.as_mut().filter(|_| wants_times) else {
            return Ok(());
        };
        let stated = self.of(time.column);
        if stated.is_empty() || time.is_chosen && time.unit.is_some() {
            return Ok(());
        }
        let unit = names::stated_time_unit(stated).with_context(|| {
            format!("the unit {} is none of s, ms, us and ns; convert the times", quoted(stated))
        })?;
        ensure!(
            *time.unit.get_or_insert(unit) == unit,
            "the unit {} is not the one stated above it; correct one of them",
            quoted(stated)
        );
        Ok(())
    }

    fn of(&self, column: usize) -> &str {
        self.0.get(column).map_or("", String::as_str)
    }
}
