//! Values that are written as text. Each error says what the text must be.

use std::ops::RangeInclusive;

const MAX_NAME_BYTES: usize = 255;

pub fn name(text: &str) -> Result<String, String> {
    if !(1..=MAX_NAME_BYTES).contains(&text.len()) || text.contains(char::is_control) {
        return Err(format!("1 to {MAX_NAME_BYTES} bytes of text with no control characters"));
    }
    Ok(text.into())
}

pub fn memory_bytes(text: &str) -> Result<usize, String> {
    const UNITS: [(&str, usize); 4] =
        [("MiB", 1 << 20), ("GiB", 1 << 30), ("MB", 1_000_000), ("GB", 1_000_000_000)];
    // The upper end keeps the queue's 32-bit keys from running out.
    let range = 16_u64 << 20..=256 << 30;
    let in_unit =
        |&(unit, bytes)| text.strip_suffix(unit)?.trim().parse::<usize>().ok()?.checked_mul(bytes);
    let bytes = UNITS.iter().find_map(in_unit).filter(|&bytes| range.contains(&(bytes as u64)));
    bytes.ok_or_else(|| "a size from 16MiB to 256GiB, like \"512MiB\"".into())
}

/// One SID, or a range such as `100-199`.
pub fn sids(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if 1 <= first && first <= last => Ok(first..=last),
        _ => Err(format!("a SID from 1 to {}, or a rising range like \"100-199\"", u32::MAX)),
    }
}
