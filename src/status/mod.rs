//! Channels and flows, in the words and columns that commands and pages share.

pub mod channels;
pub mod flows;
pub mod tiers;

/// What a cell shows when it has nothing to say.
pub const NOTHING: &str = "–";

/// One column of a table whose rows are `T`.
pub struct Column<T> {
    pub name: &'static str,
    pub meaning: &'static str,
    pub text: fn(&T) -> String,
}

/// `part` ÷ `whole`, from 0 to 1, and 0 if there is no whole.
pub fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { (part as f64 / whole as f64).min(1.0) }
}

/// Whether holes and overhead cost capacity. While much of the gaps is idle they take only time
/// that nobody wanted, and a policy leaves holes on purpose, to save cuts.
pub fn is_full(idle_minislots: u64, gap_minislots: u64) -> bool {
    const LEAST_ROOM: f64 = 0.05;
    gap_minislots > 0 && ratio(idle_minislots, gap_minislots) < LEAST_ROOM
}

fn duration(nanoseconds: u64) -> String {
    crate::text::time(nanoseconds as f64 / 1e9)
}
