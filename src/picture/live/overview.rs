//! Every channel in one table.
//!
//! Its rows leave out the end tags that HTML lets them, which keeps 1,000 channels under 200 KB.

use std::{
    cmp::Reverse,
    fmt::{self, Formatter},
};

use super::view::{View, write_sorter};
use crate::{
    picture::{
        escaped,
        page::{TABLE_START, glossary},
    },
    status::channels::{FIGURES, Summary, Trouble},
    text::{counted, grouped},
};

const BY_NAME: &str = "channel";

/// Unless `view` names a column, those in the gravest trouble come first. Ties keep their order.
pub fn sorted(mut channels: Vec<Summary>, view: &View) -> Vec<Summary> {
    let sort = view.sort.as_deref();
    match FIGURES.iter().find(|figure| Some(figure.column.name) == sort) {
        Some(figure) => channels.sort_by(|a, b| (figure.value)(b).total_cmp(&(figure.value)(a))),
        None if sort == Some(BY_NAME) => {
            channels.sort_by_cached_key(|it| natural(&it.channel.name))
        }
        None => {
            channels.sort_by_cached_key(|it| Reverse(Trouble::ALL.map(|trouble| it.has(trouble))))
        }
    }
    channels
}

/// A key that puts `us2` before `us10`.
fn natural(name: &str) -> Vec<(usize, Vec<u8>)> {
    let parts = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let digits = |part: &[u8]| part.iter().filter(|byte| byte.is_ascii_digit()).count();
    parts.map(|part| (digits(part), part.to_ascii_lowercase())).collect()
}

pub fn write(out: &mut Formatter, channels: &[Summary], view: &View) -> fmt::Result {
    out.write_str(r#"<section id="channels">"#)?;
    write_verdict(out, channels)?;
    out.write_str(TABLE_START)?;
    let rank = |name, rank| (view.sort.as_deref() == Some(name)).then_some(rank);
    write_sorter(out, BY_NAME, view, rank(BY_NAME, "ascending"))?;
    for name in FIGURES.iter().map(|figure| figure.column.name) {
        write_sorter(out, name, view, rank(name, "descending"))?;
    }
    out.write_str("<tbody>")?;
    for summary in channels {
        let name = &summary.channel.name;
        // The name stays in view on a phone, where the marked figure may not.
        let mark = if summary.troubles().next().is_some() { " class=bad" } else { "" };
        write!(
            out,
            r#"<tr><th{mark}><a href="{}">{}</a>"#,
            View::of_channel(name).link(),
            escaped(name)
        )?;
        for figure in &FIGURES {
            let mark = if figure.is_marked(summary) { " class=bad" } else { "" };
            write!(out, "<td{mark}>{}", (figure.column.text)(summary))?;
        }
    }
    let terms = FIGURES.iter().map(|figure| (figure.column.name, figure.column.meaning));
    write!(
        out,
        r#"</table></div><p id="unmatched" role="status"></p>{}</section>"#,
        glossary("What the figures mean", terms)
    )
}

fn write_verdict(out: &mut Formatter, channels: &[Summary]) -> fmt::Result {
    let all = counted(channels.len() as u64, "channel");
    let troubled = channels.iter().filter(|it| it.troubles().next().is_some()).count();
    if troubled == 0 {
        return write!(out, r#"<p class="verdict">No trouble in the last minute, on {all}.</p>"#);
    }
    let part = |trouble: Trouble| {
        let count = channels.iter().filter(|it| it.has(trouble)).count();
        (count > 0).then(|| format!("{} on {}", trouble.phrase(), grouped(count as u64)))
    };
    let parts: Vec<String> = Trouble::ALL.into_iter().filter_map(part).collect();
    write!(
        out,
        r#"<p class="verdict bad">Trouble on {} of {all}: {}.</p>"#,
        grouped(troubled as u64),
        parts.join(", ")
    )
}
