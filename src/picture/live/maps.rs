//! A channel's latest MAPs, as a picture and as text.

use std::fmt::{self, Formatter};

use crate::{
    picture::{Row, legend, page::glossary, rows::inline_picking, timeline},
    scheduler::{Allocation, MapNumber},
    text::grouped,
};

/// All rows share these, so that a browser can take the page in every second.
const PAGE_RUNS: usize = 6144;

/// The grants of the SID `picked` stand out.
pub fn write(
    out: &mut Formatter,
    maps: &[(MapNumber, Vec<Allocation>)],
    picked: Option<u32>,
) -> fmt::Result {
    let (Some(&(first, _)), Some(&(last, _))) = (maps.first(), maps.last()) else {
        return out.write_str("<p>No MAP to show yet.</p>");
    };
    let labelled = maps.iter().map(|(number, map)| (short(*number), map.as_slice()));
    let rows = timeline::rows(labelled, PAGE_RUNS / maps.len(), picked);
    let picked = picked.map(|sid| sid.to_string());
    let absent = match last.plus(1).since(first).saturating_sub(maps.len() as u64) {
        0 => String::new(),
        absent => format!(", without {} missed", grouped(absent)),
    };
    let is_shown = |sid: &str| rows.iter().flat_map(|row| &row.runs).any(|run| run.label == sid);
    let remark = match &picked {
        Some(sid) if is_shown(sid) => format!("SID {sid} stands out"),
        Some(sid) => format!("SID {sid} has no grant here"),
        None => "Numbers are SIDs".into(),
    };
    write!(
        out,
        r#"{}{}<p class="caption">Up to MAP {}{absent}. Minislots run across. {remark}.</p>"#,
        legend(),
        inline_picking("The latest MAPs", &rows, picked.as_deref()),
        last.0
    )?;

    let texts: Vec<String> = rows.iter().map(as_text).collect();
    let lines = rows.iter().zip(&texts).map(|(row, text)| (row.label.as_str(), text.as_str()));
    out.write_str(&glossary("These MAPs as text", lines))
}

/// What a pointer would find in the row, for those who have none.
fn as_text(row: &Row) -> String {
    row.runs.iter().map(|run| run.tooltip.as_str()).collect::<Vec<_>>().join("; ")
}

/// The paced clock's numbers have a dozen digits, and only the last differ between rows.
fn short(MapNumber(number): MapNumber) -> String {
    match number {
        ..100_000 => number.to_string(),
        _ => format!("…{:04}", number % 10_000),
    }
}
