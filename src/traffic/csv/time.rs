//! A CSV trace's times, in the forms that Wireshark and spreadsheets write.

use std::time::UNIX_EPOCH;

use super::number::{Numbers, Problem};
use crate::traffic::{columns::TimeUnit, record::NS_PER_SECOND};

const DAY_NS: i64 = 24 * 60 * 60 * NS_PER_SECOND;
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Each form counts from its own zero, so a file must keep to one.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Number,
    TimeOfDay,
    DateAndTime,
}

/// Reads the times of one file.
#[derive(Default)]
pub struct Times {
    form: Option<Form>,
    /// The zone of the first date that has its month by name.
    zone: Option<String>,
    /// The latest time of day with the days that have passed, or the sum of the deltas.
    latest_ns: Option<i64>,
}

impl Times {
    /// In nanoseconds, exactly.
    pub fn absolute(
        &mut self,
        cell: &str,
        unit: TimeUnit,
        numbers: &mut Numbers,
    ) -> Result<i64, Problem> {
        match self.parse(cell, unit, numbers)? {
            (Form::TimeOfDay, time_ns) => self.with_days(time_ns).ok_or(Problem::OutOfRange),
            (_, time_ns) => Ok(time_ns),
        }
    }

    /// The sum of this time since the row before, and of all above it.
    pub fn after_delta(
        &mut self,
        cell: &str,
        unit: TimeUnit,
        numbers: &mut Numbers,
    ) -> Result<i64, Problem> {
        // The first row has no row before it, so programs leave its delta out.
        if self.latest_ns.is_none() && ["", "NA", "NaN", "nan"].contains(&cell) {
            return Ok(*self.latest_ns.insert(0));
        }
        let delta_ns = match self.parse(cell, unit, numbers)? {
            (Form::DateAndTime, _) => return Err(Problem::NotADelta),
            (_, delta_ns) => delta_ns,
        };
        let time_ns = self.latest_ns.unwrap_or(0).checked_add(delta_ns);
        Ok(*self.latest_ns.insert(time_ns.ok_or(Problem::OutOfRange)?))
    }

    fn parse(
        &mut self,
        cell: &str,
        unit: TimeUnit,
        numbers: &mut Numbers,
    ) -> Result<(Form, i64), Problem> {
        let (form, time_ns) = match cell.bytes().position(|byte| byte == b':') {
            None => (Form::Number, Some(numbers.scaled(cell, unit)?)),
            Some(1) => (Form::TimeOfDay, date_and_time(&format!("1970-01-01 0{cell}"))),
            Some(2) => (Form::TimeOfDay, date_and_time(&format!("1970-01-01 {cell}"))),
            Some(_) if cell.starts_with(char::is_alphabetic) => {
                (Form::DateAndTime, Some(self.date_with_month_name(cell)?))
            }
            Some(_) => (Form::DateAndTime, date_and_time(cell)),
        };
        let time_ns = time_ns.ok_or(Problem::NotATime)?;
        if form != *self.form.get_or_insert(form) {
            return Err(Problem::MixedForms);
        }
        Ok((form, time_ns))
    }

    /// A time of day that steps back by over half a day has passed midnight.
    fn with_days(&mut self, of_day_ns: i64) -> Option<i64> {
        let latest_ns = self.latest_ns.unwrap_or(of_day_ns);
        let days = latest_ns / DAY_NS;
        let time_ns = (days * DAY_NS).checked_add(of_day_ns)?;
        let time_ns = match time_ns - latest_ns {
            step_ns if step_ns < -DAY_NS / 2 => time_ns.checked_add(DAY_NS)?,
            // A row from just before midnight that was written just after it.
            step_ns if step_ns >= DAY_NS - NS_PER_SECOND && days > 0 => time_ns - DAY_NS,
            _ => time_ns,
        };
        self.latest_ns = Some(time_ns.max(latest_ns));
        Some(time_ns)
    }

    /// tshark's `frame.time`: `Nov 14, 2023 22:13:20.5 CET`. The name of a zone does not tell its
    /// offset, which does not matter as long as the name stays the same.
    fn date_with_month_name(&mut self, cell: &str) -> Result<i64, Problem> {
        let mut rest = cell;
        let mut word = || {
            let (word, after) = rest.split_once(' ').unwrap_or((rest, ""));
            rest = after.trim_start();
            word.trim_end_matches(',')
        };
        let (month, day, year, time, zone) = (word(), word(), word(), word(), rest);
        let is_of_12_hours = zone.to_lowercase().split(' ').any(|it| ["am", "pm"].contains(&it));
        let month = MONTHS.iter().position(|&it| it == month).filter(|_| !is_of_12_hours);
        let month = month.ok_or(Problem::NotATime)? + 1;
        let has_offset = |zone: &str| zone_minutes(zone).is_some();
        let offset = if has_offset(zone) { zone } else { "" };
        let time_ns = date_and_time(&format!("{year}-{month:02}-{day:0>2} {time} {offset}"));
        let time_ns = time_ns.ok_or(Problem::NotATime)?;
        let first_zone = self.zone.get_or_insert_with(|| zone.to_owned());
        if first_zone != zone && !(has_offset(first_zone) && has_offset(zone)) {
            return Err(Problem::MixedZones);
        }
        Ok(time_ns)
    }
}

/// Whether a cell is the part of `Nov 14, 2023` that stands before the comma.
pub fn is_month_and_day(cell: &str) -> bool {
    let is_day = |day: &str| day.trim().parse::<u8>().is_ok();
    cell.trim().split_once(' ').is_some_and(|(month, day)| MONTHS.contains(&month) && is_day(day))
}

/// RFC 3339, also with a space for its `T`, slashes, a decimal comma, or no zone.
fn date_and_time(cell: &str) -> Option<i64> {
    const TO_SECONDS: usize = "2025-01-31 12:00:00".len();
    let (to_seconds, rest) = cell.split_at_checked(TO_SECONDS)?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', '+', '-', ' ']).unwrap_or(rest.len()));
    let local = format!("{}{}", to_seconds.replace('/', "-"), fraction.replace(',', "."));
    let local = humantime::parse_rfc3339_weak(&local).ok()?;
    let local_ns = i64::try_from(local.duration_since(UNIX_EPOCH).ok()?.as_nanos()).ok()?;
    local_ns.checked_sub(zone_minutes(zone.trim_start())? * 60 * NS_PER_SECOND)
}

/// How far a zone such as "+05:30", "-0800" or "+04" is ahead of UTC.
fn zone_minutes(zone: &str) -> Option<i64> {
    if matches!(zone, "" | "Z" | "UTC") {
        return Some(0);
    }
    let zone =
        if zone.len() == "+04".len() { format!("{zone}00") } else { zone.replacen(':', "", 1) };
    let is_shaped = zone.len() == "+0530".len() && zone.starts_with(['+', '-']);
    let hours_and_minutes: i64 = zone.parse().ok().filter(|_| is_shaped)?;
    Some(hours_and_minutes / 100 * 60 + hours_and_minutes % 100)
}
