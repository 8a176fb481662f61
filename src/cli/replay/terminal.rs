//! What `replay` and `plan` print for a person.

use std::io::{self, Write};

use crate::{
    cli::table,
    replay::{
        Comparison,
        plan::{self, Plan},
        summary::{
            self, Conclusion,
            setup::{self, Call, Fact},
            tables::{self, Groups, Row, Table},
        },
    },
    text::printable,
};

const FLOWS_SHOWN: usize = 10;

pub fn write_comparison(
    out: &mut impl Write,
    call: &Call,
    comparison: &Comparison,
) -> io::Result<()> {
    let conclusion = Conclusion::of(comparison);
    let facts = setup::channel(&comparison.spec, comparison.outcomes.first());
    write_setup(out, call, &setup::traffic(comparison), &facts)?;
    write_table(out, tables::policies(comparison, conclusion.chosen))?;
    if let Some(bursts) = tables::bursts(comparison) {
        writeln!(out, "\nBursts")?;
        write_table(out, bursts)?;
    }
    for Groups { title, cells, table } in tables::groups(comparison, &call.senders, FLOWS_SHOWN) {
        writeln!(out, "\n{title}: {cells}")?;
        write_table(out, table)?;
    }
    write_ending(out, &summary::notes(comparison), &conclusion)
}

pub fn write_plan(out: &mut impl Write, call: &Call, plan: &Plan) -> io::Result<()> {
    let conclusion = plan::summary::conclusion(plan);
    write_setup(out, call, &plan::summary::traffic(plan), &plan::summary::facts(plan))?;
    write_table(out, plan::summary::answers(plan, conclusion.chosen))?;
    write_ending(out, &plan::summary::notes(plan), &conclusion)
}

fn write_setup(out: &mut impl Write, call: &Call, traffic: &str, facts: &[Fact]) -> io::Result<()> {
    writeln!(out, "{}: {traffic}", printable(&call.name))?;
    facts.iter().try_for_each(|(subject, text)| writeln!(out, "{subject:<8} {text}"))?;
    writeln!(out)
}

fn write_table(out: &mut impl Write, Table { mut header, rows }: Table) -> io::Result<()> {
    if rows.iter().any(|row| row.mark.is_some()) {
        header.push("verdict");
    }
    let cells = |Row { cells, mark }: &Row| {
        let cells = cells.iter().map(|cell| printable(cell));
        cells.chain(mark.map(|mark| mark.text().into())).collect()
    };
    table::write(out, &header, &rows.iter().map(cells).collect::<Vec<_>>())
}

fn write_ending(out: &mut impl Write, notes: &[String], conclusion: &Conclusion) -> io::Result<()> {
    if !notes.is_empty() {
        writeln!(out, "\n{}", notes.join("\n"))?;
    }
    writeln!(out, "\n{}", conclusion.text)
}
