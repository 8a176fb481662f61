//! Finds the column for each role: the one that `--columns` names, or else the best named.

use anyhow::{Context, bail, ensure};

use super::names::{self, LINK_ADDRESS, Rank};
use crate::{
    text::{listed, quoted},
    traffic::{
        columns::{Choice, Column, Role, TimeUnit},
        record::Wanted,
    },
};

#[derive(Clone, Copy)]
pub struct TimeColumn {
    pub column: usize,
    /// Seconds, if nothing states it.
    pub unit: Option<TimeUnit>,
    pub is_delta: bool,
    /// Whether `--columns` named it.
    pub is_chosen: bool,
}

/// What each column of a header could hold.
pub struct Roles<'a> {
    names: &'a [String],
    /// Each column that has a role. A chosen one has no rank, and so comes before any other.
    roles: Vec<(usize, Role, Option<Rank>)>,
    chosen_unit: Option<TimeUnit>,
}

impl<'a> Roles<'a> {
    pub fn among(names: &'a [String], choices: &[Choice]) -> anyhow::Result<Self> {
        let mut roles: Vec<(usize, Role, Option<Rank>)> = Vec::new();
        for Choice { role, column, .. } in choices {
            let at = Self::locate(names, column)?;
            ensure!(
                roles.iter().all(|&(other, ..)| other != at),
                "--columns gives column {} two roles; keep one",
                at + 1
            );
            roles.push((at, *role, None));
        }
        let chosen = roles.len();
        for (at, name) in names.iter().enumerate() {
            if roles[..chosen].iter().all(|&(other, ..)| other != at) {
                roles.extend(names::role_of(name).map(|(role, rank)| (at, role, Some(rank))));
            }
        }
        roles.sort_by_key(|&(.., rank)| rank);
        ensure!(
            roles.iter().any(|(_, role, _)| role.is_size()),
            "no column is left for the size; name it as in `--columns bytes=NAME`"
        );
        Ok(Self { names, roles, chosen_unit: choices.iter().find_map(|choice| choice.unit) })
    }

    fn locate(names: &[String], column: &Column) -> anyhow::Result<usize> {
        let name = match column {
            &Column::At(at) if at < names.len() => return Ok(at),
            Column::At(at) => {
                bail!("it has no column {} for --columns, only {}", at + 1, names.len())
            }
            Column::Named(name) => name,
        };
        let mut named =
            (0..names.len()).filter(|&at| names::plain(&names[at]) == names::plain(name));
        match (named.next(), named.next()) {
            (Some(at), None) => Ok(at),
            (Some(_), Some(_)) => {
                bail!("two columns are named {}; give --columns a number", quoted(name))
            }
            (None, _) => bail!(
                "it has no column {} for --columns, only {}",
                quoted(name),
                listed(names.iter().map(String::as_str))
            ),
        }
    }

    pub fn best_rank(&self, fits: impl Fn(Role) -> bool) -> Option<Rank> {
        self.roles.iter().find(|(_, role, _)| fits(*role)).and_then(|&(.., rank)| rank)
    }

    /// The column of this rank whose role `fits`. Two are a fault.
    pub fn one(
        &self,
        fits: impl Fn(Role) -> bool,
        rank: Option<Rank>,
    ) -> anyhow::Result<Option<usize>> {
        let mut columns = self.roles.iter().filter(|it| fits(it.1) && it.2 == rank).map(|it| it.0);
        match (columns.next(), columns.next()) {
            (Some(first), Some(second)) => bail!(
                "the columns {} and {} say the same thing; choose one with --columns",
                quoted(&self.names[first]),
                quoted(&self.names[second])
            ),
            (column, _) => Ok(column),
        }
    }

    pub fn time(&self, is_wanted: bool) -> anyhow::Result<Option<TimeColumn>> {
        let Some(&(column, role, rank)) = self.roles.iter().find(|it| it.1.is_time()) else {
            return Ok(None);
        };
        let mut unit = self.chosen_unit;
        if is_wanted && unit.is_none() {
            self.one(Role::is_time, rank)?;
            unit = names::time_unit_in(&self.names[column])?;
        }
        Ok(Some(TimeColumn {
            column,
            unit,
            is_delta: role == Role::Delta,
            is_chosen: rank.is_none(),
        }))
    }

    /// tshark has a column for each version of IP, of which a row fills one.
    pub fn sources(&self, wanted: &Wanted) -> anyhow::Result<Vec<usize>> {
        let is_source = |role| role == Role::Source;
        let best = self.best_rank(is_source);
        let flag = if wanted.sid_by_source { "--sid-by-source" } else { "--source" };
        let first = self.one(is_source, best)?.with_context(|| {
            format!("{flag} needs a column named `source`, or one named by `--columns source=NAME`")
        })?;
        let others = self.roles.iter().filter(|&&(at, role, rank)| {
            is_source(role) && at != first && best.is_some() && rank < Some(LINK_ADDRESS)
        });
        Ok([first].into_iter().chain(others.map(|&(at, ..)| at)).collect())
    }
}
