//! What every page has: its frame, its style, and tables.

use std::fmt::{self, Display};

use super::{escaped, rows};
use crate::{
    config::Spec,
    text::{counted, round_time},
};

/// Opens a table, up to its first heading. It can take the focus, so that keys can scroll it.
pub(super) const TABLE_START: &str = r#"<div class="scrolls" tabindex="0"><table><thead><tr>"#;

/// A self-contained page around `body`, which is markup. `style` is the page's own.
pub fn document(title: &str, style: &str, body: impl Display) -> String {
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{}</title>
<style>{}{}{style}</style>
</head>
<body>
{body}
</body>
</html>
"#,
        escaped(title),
        rows::STYLE,
        include_str!("page.css"),
    )
}

/// A table of plain texts. The first cell of a row is its heading.
pub fn table(header: &[&str], rows: &[Vec<String>]) -> impl Display {
    fmt::from_fn(move |out| {
        out.write_str(TABLE_START)?;
        for name in header {
            write!(out, "<th>{}</th>", escaped(name))?;
        }
        out.write_str("</tr></thead><tbody>")?;
        for row in rows {
            out.write_str("<tr>")?;
            for (column, cell) in row.iter().enumerate() {
                let tag = if column == 0 { "th" } else { "td" };
                write!(out, "<{tag}>{}</{tag}>", escaped(cell))?;
            }
            out.write_str("</tr>")?;
        }
        out.write_str("</tbody></table></div>")
    })
}

/// Terms and their meanings, in plain text, folded away under `title`.
pub fn glossary<'a>(title: &str, terms: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let entry =
        |(term, meaning)| format!("<dt>{}</dt><dd>{}</dd>", escaped(term), escaped(meaning));
    let entries: String = terms.into_iter().map(entry).collect();
    format!(
        r#"<details><summary>{}</summary><dl class="glossary">{entries}</dl></details>"#,
        escaped(title)
    )
}

/// The settings that a timeline cannot be read without.
pub fn geometry(spec: &Spec) -> String {
    let cost = &spec.phy.cost;
    let overhead = cost.bursts().is_none().then(|| format!(", overhead {}", cost.overhead));
    // With profiles, the bytes in a minislot depend on the burst.
    let minislot = match cost.bursts() {
        Some(bursts) => counted(bursts.minislot_symbols.into(), "symbol"),
        None => counted(cost.minislot_bytes.into(), "byte"),
    };
    format!(
        "{} of {minislot} every {}, window {}{}",
        counted(spec.phy.tempo.map_minislots.into(), "minislot"),
        round_time(spec.phy.tempo.map_interval.as_secs_f64()),
        spec.rules.window,
        overhead.unwrap_or_default()
    )
}
