//! A CSV trace's times, in the forms that Wireshark and spreadsheets write.

use std::time::UNIX_EPOCH;

use super::{
    header::TimeUnit,
    number::{Numbers, Problem},
};
use crate::traffic::record::NS_PER_SECOND;

/// Each form counts from its own zero, so a file must keep to one.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Number,
    TimeOfDay,
    DateAndTime,
}

/// Reads the times of one file.
#[derive(Default)]
pub struct Times(Option<Form>);

impl Times {
    /// In nanoseconds, exactly.
    pub fn parse(
        &mut self,
        cell: &str,
        unit: TimeUnit,
        numbers: &mut Numbers,
    ) -> Result<i64, Problem> {
        let (form, time_ns) = match cell.bytes().position(|byte| byte == b':') {
            None => (Form::Number, Some(numbers.scaled(cell, unit)?)),
            Some(1) => (Form::TimeOfDay, date_and_time(&format!("1970-01-01 0{cell}"))),
            Some(2) => (Form::TimeOfDay, date_and_time(&format!("1970-01-01 {cell}"))),
            Some(_) => (Form::DateAndTime, date_and_time(cell)),
        };
        let time_ns = time_ns.ok_or(Problem::NotATime)?;
        if form != *self.0.get_or_insert(form) {
            return Err(Problem::MixedForms);
        }
        Ok(time_ns)
    }
}

/// RFC 3339, also with a space for its `T`, a decimal comma, or no zone.
fn date_and_time(cell: &str) -> Option<i64> {
    const TO_SECONDS: usize = "2025-01-31 12:00:00".len();
    let (to_seconds, rest) = cell.split_at_checked(TO_SECONDS)?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', '+', '-', ' ']).unwrap_or(rest.len()));
    let local = format!("{to_seconds}{}", fraction.replace(',', "."));
    let local = humantime::parse_rfc3339_weak(&local).ok()?;
    let local_ns = i64::try_from(local.duration_since(UNIX_EPOCH).ok()?.as_nanos()).ok()?;
    local_ns.checked_sub(zone_minutes(zone.trim_start())? * 60 * NS_PER_SECOND)
}

/// How far a zone such as "+05:30" or "-0800" is ahead of UTC.
fn zone_minutes(zone: &str) -> Option<i64> {
    if matches!(zone, "" | "Z" | "UTC") {
        return Some(0);
    }
    let zone = zone.replacen(':', "", 1);
    let is_shaped = zone.len() == "+0530".len() && zone.starts_with(['+', '-']);
    let hours_and_minutes: i64 = zone.parse().ok().filter(|_| is_shaped)?;
    Some(hours_and_minutes / 100 * 60 + hours_and_minutes % 100)
}
