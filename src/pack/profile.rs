//! What one burst costs under one modulation.

/// A shortened codeword still has this many bytes of data.
const SHORTEST_CODEWORD: u64 = 16;

/// How a modem sends a burst.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    pub name: String,
    pub bits_per_symbol: u32,
    pub preamble_symbols: u32,
    pub guard_symbols: u32,
    /// The data in a codeword. It is needed only with parity.
    pub codeword_bytes: Option<u32>,
    pub parity_bytes: u32,
    /// Whether the last codeword may be short.
    pub shortened: bool,
    pub max_minislots: u32,
    /// Its number in a DOCSIS MAP message.
    pub iuc: Option<u8>,
}

impl Profile {
    /// The length of a burst of `bytes`, whether or not the profile allows one so long.
    #[inline]
    pub(super) fn minislots_for(&self, bytes: u32, minislot_symbols: u32) -> u64 {
        let bits = self.fixed_bits() + 8 * self.coded_bytes(bytes);
        bits.div_ceil((self.bits_per_symbol * minislot_symbols).into())
    }

    /// The most bytes that a burst of `minislots` holds.
    #[inline]
    pub(super) fn bytes_in(&self, minislots: u32, minislot_symbols: u32) -> u32 {
        let bits = u64::from(minislots) * u64::from(self.bits_per_symbol * minislot_symbols);
        let coded = bits.saturating_sub(self.fixed_bits()) / 8;
        let Some((data, parity)) = self.codeword() else { return coded as u32 };
        let (full, rest) = (coded / (data + parity), coded % (data + parity));
        let has_last = self.shortened && rest >= SHORTEST_CODEWORD + parity;
        (full * data + if has_last { rest - parity } else { 0 }) as u32
    }

    #[inline]
    fn coded_bytes(&self, bytes: u32) -> u64 {
        let Some((data, parity)) = self.codeword() else { return bytes.into() };
        let (full, rest) = (u64::from(bytes) / data, u64::from(bytes) % data);
        let last = match rest {
            0 => 0,
            _ if self.shortened => rest.max(SHORTEST_CODEWORD) + parity,
            _ => data + parity,
        };
        full * (data + parity) + last
    }

    /// A codeword's bytes of data and of parity, if there is error correction.
    #[inline]
    fn codeword(&self) -> Option<(u64, u64)> {
        let data = self.codeword_bytes.filter(|_| self.parity_bytes > 0)?;
        Some((data.into(), self.parity_bytes.into()))
    }

    /// The preamble and the guard time, as the bits that they keep out.
    #[inline]
    fn fixed_bits(&self) -> u64 {
        u64::from(self.preamble_symbols + self.guard_symbols) * u64::from(self.bits_per_symbol)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn qpsk() -> Profile {
        Profile {
            name: "qpsk".into(),
            bits_per_symbol: 2,
            preamble_symbols: 40,
            guard_symbols: 8,
            codeword_bytes: Some(220),
            parity_bytes: 16,
            shortened: true,
            max_minislots: 255,
            iuc: None,
        }
    }

    #[test]
    fn a_burst_is_as_long_as_a_real_modem_asks() {
        assert_eq!([553, 556, 557].map(|bytes| qpsk().minislots_for(bytes, 32)), [77, 77, 78]);
        assert_eq!(qpsk().bytes_in(77, 32), 556);
    }

    #[test]
    fn a_length_holds_the_most_bytes_that_need_no_more() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let data = random.u32(16..=253);
            let profile = Profile {
                bits_per_symbol: random.u32(1..=12),
                preamble_symbols: random.u32(..200),
                codeword_bytes: Some(data),
                parity_bytes: random.u32(..=255 - data),
                shortened: random.bool(),
                ..qpsk()
            };
            let (minislots, symbols) = (random.u32(1..300), random.u32(1..200));
            let bytes = profile.bytes_in(minislots, symbols);
            assert!(bytes == 0 || profile.minislots_for(bytes, symbols) <= minislots.into());
            assert!(profile.minislots_for(bytes + 1, symbols) > minislots.into());
        }
    }
}
