//! What the name of a column says about it.

use anyhow::{Context, bail};

use crate::{
    text::quoted,
    traffic::columns::{Role, SECONDS, TimeUnit, time_unit},
};

/// Among columns that could say the same thing, the one with the lowest rank is read.
pub type Rank = u8;

/// The rank of the names that mean one thing only, such as `bytes` and `time`.
pub const PLAIN: Rank = 2;
/// The rank of a source that is read only where no column has an IP address.
pub const LINK_ADDRESS: Rank = 9;

pub fn role_of(name: &str) -> Option<(Role, Rank)> {
    let (base, unit) = name_and_unit(name);
    let (role, rank) = match (base.as_str(), unit.as_str()) {
        ("bytes" | "length" | "frame.len", "") => (Role::Bytes, PLAIN),
        ("bytes" | "length" | "size", "bytes" | "b") => (Role::Bytes, PLAIN),
        ("minislots", "") | ("length" | "size", "minislots") => (Role::Minislots, PLAIN),
        ("_ws.col.length" | "_ws.col.packet_length", "") => (Role::Bytes, 3),
        ("size", "") | ("length" | "size", "byte" | "octets") => (Role::Bytes, 4),
        ("ip.len", "") => (Role::Bytes, 5),

        // A spreadsheet rounds an epoch time, so the relative one is safer.
        ("frame.time_relative", _) => (Role::Time, 0),
        ("frame.time_epoch", _) => (Role::Time, 1),
        ("time", _) => (Role::Time, PLAIN),
        ("frame.time_utc", _) => (Role::Time, 3),
        ("frame.time", _) => (Role::Time, 4),
        ("frame.time_delta_displayed", _) => (Role::Delta, 5),
        ("_ws.col.time" | "_ws.col.cls_time", _) => (Role::Time, 6),
        // It also counts from packets that a display filter left out.
        ("frame.time_delta", _) => (Role::Delta, 7),

        ("source", "") => (Role::Source, PLAIN),
        ("ip.src", "") => (Role::Source, 3),
        ("ipv6.src", "") => (Role::Source, 4),
        ("_ws.col.source" | "_ws.col.def_src", "") => (Role::Source, 5),
        ("eth.src", "") => (Role::Source, LINK_ADDRESS),

        ("sid", "") => (Role::Sid, PLAIN),
        ("no_fragment", "") => (Role::NoFragment, PLAIN),
        _ => return None,
    };
    // `%` marks a header, but may also mean "percent".
    Some((role, if name.starts_with('%') { rank + 10 } else { rank }))
}

/// In lower case, and without the mark of a comment.
pub fn plain(name: &str) -> String {
    name.trim_start_matches(['#', '%']).trim().to_lowercase()
}

/// Splits "Time (ms)", "time [ms]" or "time_ms", in lower case.
fn name_and_unit(name: &str) -> (String, String) {
    const SUFFIXES: [&str; 7] = ["s", "ms", "us", "ns", "seconds", "bytes", "minislots"];
    let name = plain(name);
    let suffixed = || name.rsplit_once('_').filter(|(_, unit)| SUFFIXES.contains(unit));
    let (name, unit) = name.split_once(['(', '[']).or_else(suffixed).unwrap_or((&name, ""));
    (name.trim().to_owned(), unit.trim_matches([')', ']', ' ']).to_owned())
}

/// The last word of a name such as "Arrival (ms)", "ts_usec" or "timeMs", in lower case.
fn last_word(name: &str) -> String {
    let word = name.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
    let word = word.unwrap_or_default();
    let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
    // "mS" is a unit, and no two words.
    let hump = word.as_bytes().windows(2).rposition(is_hump).filter(|_| word.len() > 2);
    word[hump.map_or(0, |at| at + 1)..].to_lowercase()
}

/// The unit that a column of times has in its name, if any.
pub fn time_unit_in(name: &str) -> anyhow::Result<Option<TimeUnit>> {
    const UNREAD_UNITS: [&str; 8] =
        ["min", "minutes", "h", "hours", "days", "ps", "ticks", "slots"];
    let (stated, word) = (name_and_unit(name).1, last_word(name));
    if stated.is_empty() && !UNREAD_UNITS.contains(&&*word) {
        return Ok(time_unit(&word));
    }
    stated_time_unit(&stated).or_else(|| time_unit(&word)).map(Some).with_context(|| {
        format!(
            "the unit of the column {} is none of s, ms, us and ns; convert it, or if it is one \
             of them, say so as in `--columns time_ms=NAME`",
            quoted(name)
        )
    })
}

/// Reads a unit such as "ms", or a pattern such as "hh:mm:ss".
pub fn stated_time_unit(unit: &str) -> Option<TimeUnit> {
    time_unit(unit).or((unit == "utc" || unit.contains("mm:ss")).then_some(SECONDS))
}

pub fn stated_size_unit(unit: &str) -> Option<Role> {
    match unit {
        "b" | "byte" | "bytes" | "octet" | "octets" => Some(Role::Bytes),
        "minislot" | "minislots" => Some(Role::Minislots),
        _ => None,
    }
}

/// Refuses a column of sizes whose name has a unit that would be misread.
pub fn check_size_unit(name: &str) -> anyhow::Result<()> {
    if ["bit", "bits", "kbit", "kb", "kib", "mb", "mib"].contains(&&*last_word(name)) {
        bail!("the column {} is not in bytes or minislots; convert it", quoted(name));
    }
    Ok(())
}

/// Whether a column's author probably meant it to hold the times.
pub fn suggests_time(name: &str) -> bool {
    const NAMES: [&str; 9] =
        ["t", "ts", "seconds", "arrival", "date", "delta", "dt", "iat", "interarrival"];
    plain(name).contains("time") || NAMES.contains(&&*name_and_unit(name).0)
}

/// Whether a name is shaped like tshark's `ip.src`.
pub fn is_tshark_field(name: &str) -> bool {
    let starts_well = name.starts_with(|c: char| c.is_ascii_lowercase() || c == '_');
    starts_well && name.trim_end_matches('.').contains('.') && !name.contains(' ')
}

/// Whether tshark may write several values for a field, with commas between them.
pub fn can_repeat(name: &str) -> bool {
    const SINGLE_COLUMNS: [&str; 6] =
        ["no.", "time", "source", "destination", "protocol", "length"];
    let is_single = |column: &str| SINGLE_COLUMNS.contains(&&*column.to_lowercase());
    is_tshark_field(name)
        && !name.starts_with("frame.")
        && !name.strip_prefix("_ws.col.").is_some_and(is_single)
}
