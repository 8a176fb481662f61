//! One channel in full.

use std::fmt::{self, Formatter};

use super::{View, flows, maps};
use crate::{
    config::Spec,
    picture::{
        escaped, meanings,
        page::{geometry, glossary, table},
    },
    proto::{Counts, ListFlowsResponse, Totals},
    scheduler::{Allocation, Backlog, MapNumber, Reason},
    status::{
        channels::{FIGURES, Summary},
        flows::COLUMNS,
    },
    text::{grouped, percent, time},
};

const FRAGMENTED: (&str, &str) =
    ("fragmented", "Datagrams cut ÷ datagrams granted in the last minute.");
const STREAMS: (&str, &str) = ("streams", "Open Schedule streams and Submit calls.");

/// One channel, at one moment.
#[derive(Clone, Debug)]
pub struct Channel {
    pub spec: Spec,
    pub totals: Totals,
    pub backlogs: Vec<Backlog>,
    /// The latest, oldest first.
    pub maps: Vec<(MapNumber, Vec<Allocation>)>,
    /// The foremost, in the view's order.
    pub flows: ListFlowsResponse,
    /// The flow of the view's SID.
    pub looked_up: Option<ListFlowsResponse>,
}

impl Channel {
    pub(super) fn write(&self, out: &mut Formatter, view: &View) -> fmt::Result {
        let spec = &self.spec;
        write!(
            out,
            r#"<section id="channel"><div class="spread"><h2>{}</h2><p>{}, {} clock, {}</p></div><div class="beside"><div>"#,
            escaped(&spec.name),
            spec.rules.policy.name(),
            spec.clock.name(),
            escaped(&geometry(spec))
        )?;
        self.write_figures(out)?;
        self.write_backlogs(out)?;
        self.write_rejections(out)?;
        out.write_str("</div><div>")?;
        maps::write(out, &self.maps, view.sid())?;
        out.write_str("</div></div></section>")?;

        out.write_str(r#"<section id="flows">"#)?;
        flows::write(out, &self.flows, self.looked_up.as_ref(), view)?;
        let figures = FIGURES.iter().map(|figure| (figure.column.name, figure.column.meaning));
        let of_flows = COLUMNS.iter().map(|column| (column.name, column.meaning));
        write!(
            out,
            "{}{}</section>",
            glossary("What the flows' figures mean", of_flows),
            glossary(
                "What the channel's figures and colours mean",
                figures.chain([FRAGMENTED, STREAMS]).chain(meanings())
            )
        )
    }

    fn write_figures(&self, out: &mut Formatter) -> fmt::Result {
        let summary = Summary::from(&self.totals);
        let shared = FIGURES
            .iter()
            .map(|it| (it.column.name, (it.column.text)(&summary), it.is_marked(&summary)));
        let own = [
            (FRAGMENTED.0, percent(summary.fragmentation(), 1), false),
            (STREAMS.0, grouped(self.totals.streams), false),
        ];
        out.write_str(r#"<dl class="figures">"#)?;
        for (name, value, is_marked) in shared.chain(own) {
            let mark = if is_marked { r#" class="bad""# } else { "" };
            write!(out, "<div><dt>{name}</dt><dd{mark}>{value}</dd></div>")?;
        }
        out.write_str("</dl>")
    }

    fn write_backlogs(&self, out: &mut Formatter) -> fmt::Result {
        let row = |backlog: &Backlog| {
            let oldest = match backlog.datagrams {
                0 => "–".into(),
                _ => time(backlog.oldest as f64 * self.spec.phy.tempo.minislot_seconds()),
            };
            vec![
                backlog.priority.to_string(),
                grouped(backlog.datagrams),
                grouped(backlog.minislots),
                oldest,
            ]
        };
        let rows: Vec<Vec<String>> = self.backlogs.iter().map(row).collect();
        write!(out, "{}", table(&["priority", "waiting", "minislots", "oldest"], &rows))
    }

    fn write_rejections(&self, out: &mut Formatter) -> fmt::Result {
        let Totals { last_minute, since_start, .. } = &self.totals;
        let row = |reason: Reason| {
            let count = |counts: &Option<Counts>| {
                counts.as_ref()?.rejected_datagrams.get(reason.name()).copied()
            };
            let ever = count(since_start).filter(|&count| count > 0)?;
            Some(vec![
                reason.name().into(),
                grouped(count(last_minute).unwrap_or(0)),
                grouped(ever),
            ])
        };
        let rows: Vec<Vec<String>> = Reason::ALL.into_iter().filter_map(row).collect();
        out.write_str(r#"<div id="rejections">"#)?;
        match rows.is_empty() {
            true => out.write_str("<p>Nothing has been rejected.</p>")?,
            false => write!(out, "{}", table(&["rejected as", "last minute", "ever"], &rows))?,
        }
        out.write_str("</div>")
    }
}
