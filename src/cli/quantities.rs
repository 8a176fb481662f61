//! Rates, times and SIDs as people write them.

use std::{ops::RangeInclusive, time::Duration};

const PREFIXES: [(char, usize); 3] = [('k', 3), ('m', 6), ('g', 9)];

/// Bits a second: `64000`, `64k`, `1.5M` or `2Mbit/s`.
pub fn rate_bps(text: &str) -> Result<u64, &'static str> {
    let number = ["bit/s", "bps", "bit"].iter().find_map(|unit| text.strip_suffix(unit));
    let rate = prefixed(number.unwrap_or(text)).filter(|&rate| rate > 0);
    rate.ok_or("it must be a whole number of bits a second above 0, like 64000, 64k or 1.5M")
}

/// `3044`, `64k` or `64kB`.
pub fn bytes(text: &str) -> Result<u32, &'static str> {
    let bytes = prefixed(text.strip_suffix('B').unwrap_or(text)).and_then(|it| it.try_into().ok());
    bytes.ok_or("it must be a whole number of bytes up to 4G, like 3044 or 64k")
}

/// The prefix moves the decimal point, so nothing is rounded.
fn prefixed(text: &str) -> Option<u64> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let with = |&(prefix, zeros)| Some((text.strip_suffix(prefix)?.trim_end(), zeros));
    let (number, zeros) = PREFIXES.iter().find_map(with).unwrap_or((&text, 0));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = "0".repeat(zeros.checked_sub(fraction.len())?);
    number.contains(|it: char| it.is_ascii_digit()).then_some(())?;
    [whole, fraction, &zeros].concat().parse().ok()
}

pub fn time(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text).ok().filter(|time| !time.is_zero());
    let time = time.filter(|time| u64::try_from(time.as_nanos()).is_ok());
    time.ok_or("it must be a time above 0 with its unit, like 20ms")
}

pub fn sids(text: &str) -> Result<RangeInclusive<u32>, String> {
    crate::config::sids(text).map_err(|expected| format!("it must be {expected}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_read_exactly_or_not_at_all() {
        for text in
            ["1500000", "1_500_000", "1500k", "1.5M", "1.50m", ".0015G", "1.5 Mbit/s", "1.5Mbps"]
        {
            assert_eq!(rate_bps(text), Ok(1_500_000), "{text}");
        }
        for text in
            ["", "M", ".M", "0", "-1", "1.5", "1.0001k", "2MB", "2MBps", "1e6", "99999999999G"]
        {
            assert!(rate_bps(text).is_err(), "{text}");
        }
        assert_eq!(
            (bytes("64kB"), bytes("0"), bytes("k").ok(), bytes("5G").ok()),
            (Ok(64_000), Ok(0), None, None)
        );
    }
}
