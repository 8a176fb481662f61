//! The pieces that both reports are made of.

use std::fmt::{self, Display, Formatter};

use crate::{
    picture::{escaped, page::document},
    replay::summary::{
        Conclusion,
        setup::{Call, Fact},
        tables::{Mark, Row, Table},
    },
    text::grouped,
};

const SENDERS_SHOWN: usize = 10_000;

/// A page that opens with its conclusion. `body` is markup.
pub fn page(command: &str, call: &Call, conclusion: &Conclusion, body: impl Display) -> String {
    let body = format_args!(
        r#"<header><h1><span>grantd {command}</span> {}</h1></header><main><p id="conclusion">{}</p>{body}</main>"#,
        escaped(&call.name),
        escaped(&conclusion.text)
    );
    document(&format!("grantd {command} {}", call.name), include_str!("report.css"), body)
}

/// Opens a section. `lead` is plain text, and `legend` markup.
pub fn write_heading(
    out: &mut Formatter,
    title: &str,
    lead: &str,
    legend: impl Display,
) -> fmt::Result {
    write!(
        out,
        r#"<section><div class="head"><h2>{title}</h2><p>{}</p>{legend}</div>"#,
        escaped(lead)
    )
}

/// Lets `content` be wider than the page, and be scrolled by touch or by keyboard.
pub fn scrolling(description: &str, content: impl Display) -> impl Display {
    fmt::from_fn(move |out| {
        let description = escaped(description);
        write!(
            out,
            r#"<div class="scrolls" tabindex="0" role="group" aria-label="{description}">{content}</div>"#
        )
    })
}

/// A table whose first column stays in view.
pub fn table(description: &str, Table { header, rows }: &Table) -> impl Display {
    let content = fmt::from_fn(move |out| {
        out.write_str("<table><thead><tr>")?;
        header.iter().try_for_each(|name| write!(out, r#"<th scope="col">{name}</th>"#))?;
        out.write_str("</tr></thead><tbody>")?;
        for Row { cells, mark } in rows {
            let (name, figures) = cells.split_at(1);
            write!(out, r#"<tr{}><th scope="row">"#, class(*mark))?;
            // Details in brackets may wrap, and are set smaller.
            match name[0].split_once(" (") {
                Some((name, rest)) => {
                    write!(out, "{} <span>({}</span>", escaped(name), escaped(rest))?
                }
                None => escaped(&name[0]).fmt(out)?,
            }
            write!(out, "{}</th>", badge(*mark))?;
            figures.iter().try_for_each(|cell| write!(out, "<td>{}</td>", escaped(cell)))?;
            out.write_str("</tr>")?;
        }
        out.write_str("</tbody></table>")
    });
    scrolling(description, content)
}

/// The attribute that styles what belongs to a marked policy.
pub fn class(mark: Option<Mark>) -> &'static str {
    match mark {
        Some(Mark::Chosen) => r#" class="chosen""#,
        Some(Mark::Unable) => r#" class="unable""#,
        None => "",
    }
}

/// To follow a policy's name.
pub fn badge(mark: Option<Mark>) -> impl Display {
    fmt::from_fn(move |out| {
        mark.map_or(Ok(()), |mark| write!(out, " <small>{}</small>", mark.text()))
    })
}

/// A table that is shown only when asked for. It has the figures behind a picture.
pub fn folded(description: &str, figures: &Table) -> impl Display {
    fmt::from_fn(move |out| {
        let (summary, table) = (escaped(description), table(description, figures));
        write!(out, "<details><summary>{summary}</summary>{table}</details>")
    })
}

pub fn write_notes(out: &mut Formatter, notes: &[String]) -> fmt::Result {
    notes.iter().try_for_each(|note| write!(out, r#"<p class="note">{}</p>"#, escaped(note)))
}

/// Terms, each with plain text.
pub fn definitions<'a>(entries: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> impl Display {
    fmt::from_fn(move |out| {
        out.write_str(r#"<dl class="terms">"#)?;
        for (term, text) in entries.clone() {
            write!(out, "<dt>{term}</dt><dd>{}</dd>", escaped(text))?;
        }
        out.write_str("</dl>")
    })
}

pub fn write_setup(out: &mut Formatter, call: &Call, traffic: &str, facts: &[Fact]) -> fmt::Result {
    write_heading(out, "What was run", "", "")?;
    let own = [("Arguments", call.arguments.as_str()), ("Traffic", traffic)].into_iter();
    let entries = own.chain(facts.iter().map(|(subject, text)| (*subject, text.as_str())));
    write!(out, r#"<div id="setup">{}</div>"#, definitions(entries))?;
    write_senders(out, call)?;
    out.write_str("</section>")
}

fn write_senders(out: &mut Formatter, Call { senders, .. }: &Call) -> fmt::Result {
    let all = senders.first_copy();
    if !senders.has_several_traces() && all.iter().all(|sender| sender.address.is_none()) {
        return Ok(());
    }
    let rows = all.iter().take(SENDERS_SHOWN).map(|sender| {
        let address = sender.address.clone().unwrap_or_else(|| "any".into());
        vec![sender.sid.to_string(), address, sender.trace.to_string()].into()
    });
    let table = Table { header: vec!["SID", "address", "file"], rows: rows.collect() };
    let mut description = "Which address is which SID".to_owned();
    if all.len() > SENDERS_SHOWN {
        description += &format!(", for the first {}", grouped(SENDERS_SHOWN as u64));
    }
    if senders.copies() > 1 {
        description += &format!("; each further copy adds {} to these SIDs", all.len());
    }
    write!(out, r#"<div id="senders">{}</div>"#, folded(&description, &table))
}
