//! What a modem pays for a burst.

use crate::scheduler::{self, BurstSettings, Headers, defaults};

/// The costs of a real modem: a preamble, error correction, a guard time and rounding on every burst.
#[derive(Clone, Debug)]
#[must_use]
pub struct Bursts(pub(super) BurstSettings);

impl Bursts {
    /// Bursts under 1 to 32 `profiles`, with the headers of DOCSIS and no concatenation. A burst
    /// uses the first of its flow's profiles that allows its length.
    pub fn new(minislot_symbols: u32, profiles: impl IntoIterator<Item = Profile>) -> Self {
        Self(BurstSettings {
            minislot_symbols,
            headers: defaults::HEADERS,
            profiles: profiles.into_iter().map(|profile| profile.0).collect(),
            default_names: Vec::new(),
            concatenate: false,
        })
    }

    /// The names of the profiles for SIDs whose rule names none, shortest bursts first. The default
    /// is all, in the order given.
    pub fn profiles(mut self, names: &[&str]) -> Self {
        self.0.default_names = names.iter().map(|&name| name.into()).collect();
        self
    }

    /// Whether several datagrams of a SID may share a burst, unless its rule says otherwise.
    pub fn concatenate(mut self, concatenate: bool) -> Self {
        self.0.concatenate = concatenate;
        self
    }

    /// The header of each datagram, of a burst with several pieces, and of a burst with a fragment
    /// in it. The defaults are 6, 6 and 16.
    pub fn header_bytes(mut self, frame: u32, concatenation: u32, fragment: u32) -> Self {
        self.0.headers = Headers { frame, concatenation, fragment };
        self
    }
}

/// A modulation, and the coding that goes with it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Profile(scheduler::Profile);

impl Profile {
    /// One without error correction, for bursts of up to 255 minislots.
    pub fn new(
        name: &str,
        bits_per_symbol: u32,
        preamble_symbols: u32,
        guard_symbols: u32,
    ) -> Self {
        Self(scheduler::Profile {
            name: name.into(),
            bits_per_symbol,
            preamble_symbols,
            guard_symbols,
            codeword_bytes: None,
            parity_bytes: 0,
            shortened: true,
            max_minislots: defaults::MAX_BURST_MINISLOTS,
            iuc: None,
        })
    }

    /// Adds `parity_bytes` to every `codeword_bytes` of data. Together they are at most 255.
    pub fn error_correction(mut self, codeword_bytes: u32, parity_bytes: u32) -> Self {
        (self.0.codeword_bytes, self.0.parity_bytes) = (Some(codeword_bytes), parity_bytes);
        self
    }

    /// Whether the last codeword may be short, as it may by default.
    pub fn shortened(mut self, shortened: bool) -> Self {
        self.0.shortened = shortened;
        self
    }

    /// The longest burst that uses it.
    pub fn max_minislots(mut self, minislots: u32) -> Self {
        self.0.max_minislots = minislots;
        self
    }
}
