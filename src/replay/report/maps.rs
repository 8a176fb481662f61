//! A few MAPs under each policy.

use std::fmt::{self, Formatter};

use super::parts::{badge, class, folded, scrolling, write_heading};
use crate::{
    picture::{Row, inline, legend, timeline},
    replay::{
        Comparison, Outcome,
        summary::tables::{self, Mark, Table},
    },
    scheduler::{Allocation, Policy, Usage},
};

const RUNS_IN_A_MAP: usize = 600;

pub fn write(out: &mut Formatter, comparison: &Comparison, chosen: Option<Policy>) -> fmt::Result {
    let which = match comparison.is_saturated() {
        true => "Successive MAPs",
        false => "The MAPs in which most traffic arrived",
    };
    let numbers = if comparison.has_sids() { "; numbers are SIDs" } else { "" };
    let lead = format!("{which}, one a row. Minislots run across{numbers}.");
    write_heading(out, "MAPs", &lead, legend())?;
    let mut texts = Vec::new();
    for outcome in &comparison.outcomes {
        let (policy, mark, rows) =
            (outcome.policy.name(), Mark::of(outcome, chosen), rows(outcome));
        let description = format!("MAPs under {policy}");
        write!(
            out,
            r#"<div class="policy"><div{}><h3>{policy}</h3><p>{} {}</p>{}</div>{}</div>"#,
            class(mark),
            tables::headline(comparison, outcome),
            tables::headline_name(comparison),
            badge(mark),
            scrolling(&description, inline(&description, &rows))
        )?;
        texts.extend(rows.iter().map(|row| {
            let runs: Vec<&str> = row.runs.iter().map(|run| run.tooltip.as_str()).collect();
            vec![format!("{policy}, {}", row.label), runs.join("; ")].into()
        }));
    }
    let texts = Table { header: vec!["MAP", "what it holds"], rows: texts };
    write!(out, r#"<div class="prose">{}</div></section>"#, folded("These MAPs in words", &texts))
}

fn rows(outcome: &Outcome) -> Vec<Row> {
    let shown = |&allocation: &Allocation| match allocation.usage {
        Usage::Wasted if outcome.lost_minislots() == 0 => {
            Allocation { usage: Usage::Idle, ..allocation }
        }
        _ => allocation,
    };
    let maps = outcome.excerpt.iter().map(|(number, map)| {
        let allocations: Vec<Allocation> = map.iter().map(shown).collect();
        timeline::row(number.0.to_string(), &allocations, RUNS_IN_A_MAP)
    });
    maps.collect()
}
