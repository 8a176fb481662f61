//! A channel's foremost flows, and the one that is looked up.

use std::fmt::{self, Formatter};

use super::view::{View, write_sorter};
use crate::{
    picture::{escaped, page::TABLE_START},
    proto::ListFlowsResponse,
    status::flows::{COLUMNS, ORDERS, Summary, summaries},
    text::{counted, grouped, quoted},
};

pub fn write(
    out: &mut Formatter,
    foremost: &ListFlowsResponse,
    looked_up: Option<&ListFlowsResponse>,
    view: &View,
) -> fmt::Result {
    let (shown, total) = (foremost.flows.len() as u64, u64::from(foremost.total));
    let extent = match total {
        0 => "Nothing has been sent in the last minute.".into(),
        _ if shown < total => format!("The first {shown} of {}.", grouped(total)),
        _ => format!("{}.", counted(total, "flow")),
    };
    write!(out, r#"<div class="spread"><h2>Flows</h2><p>{extent}</p>"#)?;
    write_lookup(out, view)?;
    out.write_str("</div>")?;

    // The flow that is looked up comes first, and only there.
    let others = summaries(foremost).filter(|it| Some(it.rule.sid) != view.sid());
    let rows: Vec<Summary> = looked_up.into_iter().flat_map(summaries).chain(others).collect();
    out.write_str("<div>")?;
    if !rows.is_empty() {
        write_table(out, &rows, view)?;
    }
    out.write_str("</div>")
}

fn write_lookup(out: &mut Formatter, view: &View) -> fmt::Result {
    out.write_str("<form>")?;
    for (name, value) in [("channel", &view.channel), ("sort", &view.sort)] {
        let value = escaped(value.as_deref().unwrap_or_default());
        write!(out, r#"<input type="hidden" name="{name}" value="{value}">"#)?;
    }
    write!(
        out,
        r#"<input id="sid" name="sid" type="search" inputmode="numeric" placeholder="SID" aria-label="SID" value="{}"> <button>Look up</button>"#,
        escaped(view.lookup.as_deref().unwrap_or_default())
    )?;
    if let Some(lookup) = &view.lookup {
        write!(out, r#" <a href="{}">Clear</a>"#, View { lookup: None, ..view.clone() }.link())?;
        if view.sid().is_none() {
            let typed = quoted(lookup);
            write!(
                out,
                r#"<p class="bad">{} is no SID; give a whole number from 0 to {}.</p>"#,
                escaped(&typed),
                u32::MAX
            )?;
        }
    }
    out.write_str("</form>")
}

fn write_table(out: &mut Formatter, rows: &[Summary], view: &View) -> fmt::Result {
    write!(out, "{TABLE_START}<th>SID")?;
    for name in COLUMNS.map(|column| column.name) {
        match ORDERS.iter().find(|(it, _)| *it == name) {
            Some(&(_, order)) => {
                write_sorter(out, name, view, (order == view.order()).then_some("descending"))?
            }
            None => write!(out, "<th>{name}")?,
        }
    }
    out.write_str("<tbody>")?;
    for row in rows {
        let sid = row.rule.sid;
        let mark = if Some(sid) == view.sid() { r#" class="picked""# } else { "" };
        let link = View { lookup: Some(sid.to_string()), ..view.clone() }.link();
        write!(out, r#"<tr{mark}><th><a href="{link}">{sid}</a>"#)?;
        for column in &COLUMNS {
            write!(out, "<td>{}", escaped(&(column.text)(row)))?;
        }
    }
    out.write_str("</table></div>")
}
