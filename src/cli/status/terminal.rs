//! The status as tables.

use std::io::{self, Write};

use super::look::Status;
use crate::{
    cli::table,
    proto::ListFlowsResponse,
    status::{
        channels::{FIGURES, Summary, Trouble},
        flows::{self, COLUMNS},
    },
    text::{counted, grouped, printable},
};

pub fn write(out: &mut impl Write, status: &Status) -> io::Result<()> {
    let channels: Vec<Summary> = status.channels.iter().map(Summary::from).collect();
    let names = FIGURES.iter().map(|figure| figure.column.name);
    let header: Vec<&str> = ["channel"].into_iter().chain(names).chain(["trouble"]).collect();
    let row = |it: &Summary| {
        let figures = FIGURES.iter().map(|figure| (figure.column.text)(it));
        let troubles = it.troubles().map(Trouble::name).collect::<Vec<_>>().join(", ");
        [printable(&it.channel.name)].into_iter().chain(figures).chain([troubles]).collect()
    };
    write_with_remarks(out, &header, channels.iter().map(row).collect())?;
    writeln!(out, "Backlog and oldest are as of now, and the rest is of the last minute.")?;

    if let (Some(listing), [channel]) = (&status.flows, channels.as_slice()) {
        write_rejections(out, channel)?;
        write_flows(out, listing)?;
    }
    Ok(())
}

fn write_rejections(out: &mut impl Write, channel: &Summary) -> io::Result<()> {
    let mut reasons: Vec<_> =
        channel.last_minute.rejected_datagrams.iter().filter(|(_, count)| **count > 0).collect();
    reasons.sort_by_key(|&(reason, count)| (std::cmp::Reverse(count), reason));
    let reasons: Vec<String> = reasons
        .iter()
        .map(|(reason, count)| format!("{} {}", grouped(**count), printable(reason)))
        .collect();
    if reasons.is_empty() { Ok(()) } else { writeln!(out, "Rejected: {}.", reasons.join(", ")) }
}

fn write_flows(out: &mut impl Write, listing: &ListFlowsResponse) -> io::Result<()> {
    writeln!(out)?;
    if !listing.flows.is_empty() {
        let header: Vec<&str> = ["SID"].into_iter().chain(COLUMNS.map(|it| it.name)).collect();
        let row = |it: flows::Summary| {
            let cells = COLUMNS.iter().map(|column| printable(&(column.text)(&it)));
            [it.rule.sid.to_string()].into_iter().chain(cells).collect()
        };
        write_with_remarks(out, &header, flows::summaries(listing).map(row).collect())?;
    }
    writeln!(out, "The channel remembers {}.", counted(listing.total.into(), "flow"))
}

/// A table whose last column is words, and so flush left.
fn write_with_remarks(
    out: &mut impl Write,
    header: &[&str],
    mut rows: Vec<Vec<String>>,
) -> io::Result<()> {
    let Some((&title, figures)) = header.split_last() else { return Ok(()) };
    let remarks: Vec<String> = rows.iter_mut().filter_map(Vec::pop).collect();
    let mut aligned = Vec::new();
    table::write(&mut aligned, figures, &rows)?;
    let remarks = [title].into_iter().chain(remarks.iter().map(String::as_str));
    let aligned = String::from_utf8_lossy(&aligned);
    aligned
        .lines()
        .zip(remarks)
        .try_for_each(|(line, remark)| writeln!(out, "{}", format!("{line}  {remark}").trim_end()))
}
