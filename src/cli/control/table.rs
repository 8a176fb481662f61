//! What was set through `ControlService`, as tables.

use std::io::{self, Write};

use super::saved::{Channel, Reservation, Rule, Saved};
use crate::{
    cli::table,
    text::{counted, excerpt, quoted, round_time},
};

pub fn write(out: &mut impl Write, saved: &Saved) -> io::Result<()> {
    for Channel { name, rules, reservations } in &saved.channels {
        let [of_rules, of_reservations] =
            [(rules.len(), "rule"), (reservations.len(), "reservation")]
                .map(|(count, noun)| counted(count as u64, noun));
        writeln!(out, "channel {}: {of_rules}, {of_reservations}", quoted(name))?;
        let rule_columns = [
            "SID",
            "priority",
            "weight",
            "max bit/s",
            "min bit/s",
            "burst",
            "max wait",
            "profiles",
        ];
        let reservation_columns = ["reservation", "kind", "SID", "minislots", "period", "offset"];
        for (header, rows) in [
            (&rule_columns[..], rules.iter().map(rule_row).collect::<Vec<_>>()),
            (&reservation_columns, reservations.iter().map(reservation_row).collect()),
        ] {
            if !rows.is_empty() {
                writeln!(out)?;
                table::write(out, header, &rows)?;
            }
        }
        if rules.len() + reservations.len() > 0 {
            writeln!(out)?;
        }
    }
    Ok(())
}

fn rule_row(rule: &Rule) -> Vec<String> {
    let concatenation =
        rule.concatenate.map(|it| if it { "concatenated" } else { "not concatenated" }.into());
    let profiles: Vec<_> =
        rule.profiles.iter().map(|it| excerpt(it)).chain(concatenation).collect();
    let cells = [
        Some(rule.sid.to_string()),
        Some(rule.priority.to_string()),
        Some(rule.weight.unwrap_or(1).to_string()),
        rule.max_rate_bps.map(|it| it.to_string()),
        rule.min_rate_bps.map(|it| it.to_string()),
        rule.max_burst_bytes.map(|it| it.to_string()),
        rule.max_wait_ns.map(|it| round_time(it as f64 / 1e9)),
        (!profiles.is_empty()).then(|| profiles.join(", ")),
    ];
    cells.map(|cell| cell.unwrap_or_else(|| "-".into())).into()
}

fn reservation_row(reservation: &Reservation) -> Vec<String> {
    let Reservation { name, kind, sid, minislots, period, offset } = reservation;
    let numbers = [sid, minislots, period, offset].map(u32::to_string);
    [excerpt(name), format!("{kind:?}").to_lowercase()].into_iter().chain(numbers).collect()
}
