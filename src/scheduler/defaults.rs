//! The values that a channel's settings have unless they are given.

use std::time::Duration;

use super::policy::Policy;
use crate::pack::bursts::Headers;

pub const POLICY: Policy = Policy::FfdF;
pub const WINDOW: u32 = 64;
pub const MINISLOT_BYTES: u32 = 32;
pub const OVERHEAD: u32 = 1;
pub const MAX_BACKLOG: Duration = Duration::from_secs(1);
pub const MAX_FIXED: f64 = 0.75;
pub const MAX_FLOWS: usize = 262_144;
/// Those of DOCSIS.
pub const HEADERS: Headers = Headers { frame: 6, concatenation: 6, fragment: 16 };
/// The most that a DOCSIS modem can ask for.
pub const MAX_BURST_MINISLOTS: u32 = 255;
