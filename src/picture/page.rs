//! What every page has: its frame, its style, and tables.

use std::fmt::{self, Display};

use super::{escaped, rows};
use crate::{
    config::Spec,
    text::{counted, round_time},
};

/// A self-contained page around `body`, which is markup.
pub fn document(title: &str, body: impl Display) -> String {
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{}</title>
<style>{}{}</style>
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
        out.write_str(r#"<div class="table"><table><thead><tr>"#)?;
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

/// The settings that a timeline cannot be read without.
pub fn geometry(spec: &Spec) -> String {
    format!(
        "{} of {} every {}, window {}, overhead {}",
        counted(spec.phy.tempo.map_minislots.into(), "minislot"),
        counted(spec.phy.cost.minislot_bytes.into(), "byte"),
        round_time(spec.phy.tempo.map_interval.as_secs_f64()),
        spec.rules.window,
        spec.phy.cost.overhead
    )
}
