//! A channel's settings as plain numbers. The checker reads them; the channel gets them as TOML.

use std::{collections::BTreeMap, fmt, ops::RangeInclusive};

use grantd::internals::{
    config::Clock,
    scheduler::{FixedKind, Policy},
};

pub const MILLISECOND: u64 = 1_000_000;
pub const SECOND: u64 = 1_000 * MILLISECOND;
/// The least that any time in the settings may be, and every channel's `lead`.
pub const SHORTEST_NS: u64 = MILLISECOND / 10;

#[derive(Clone, Debug)]
pub struct Setup {
    pub clock: Clock,
    pub policy: Policy,
    pub window: u32,
    pub overhead: u32,
    pub map_minislots: u32,
    pub map_interval_ns: u64,
    pub minislot_bytes: u32,
    pub max_backlog_ns: u64,
    pub max_wait_ns: Option<u64>,
    pub max_flows: usize,
    pub first_map: u64,
    pub regions: Vec<Region>,
    pub tiers: Vec<Tier>,
    /// Set by [`Setup::with_bursts`].
    pub bursts: Option<Bursts>,
    /// The rig tells the channel directly, which spares a test the message's own settings.
    pub is_docsis: bool,
    /// What was added while the channel ran. These two are no part of the TOML.
    pub own_tiers: BTreeMap<u32, Tier>,
    pub reservations: BTreeMap<String, Region>,
}

/// A channel's burst profiles. Lists name them by their index.
#[derive(Clone, Debug)]
pub struct Bursts {
    pub minislot_symbols: u32,
    pub frame_header: u32,
    pub concatenation_header: u32,
    pub fragment_header: u32,
    pub profiles: Vec<Profile>,
    pub default_list: Vec<usize>,
    pub concatenate: bool,
}

/// A `[[channel.profile]]`.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub bits_per_symbol: u32,
    pub preamble_symbols: u32,
    pub guard_symbols: u32,
    pub codeword_bytes: u32,
    pub parity_bytes: u32,
    pub shortened: bool,
    pub max_minislots: u32,
}

/// What the settings call the profiles of a list.
pub fn names(list: &[usize]) -> Vec<String> {
    list.iter().map(usize::to_string).collect()
}

/// A `[[channel.fixed]]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub kind: FixedKind,
    pub sid: u32,
    pub minislots: u32,
    pub period: u32,
    pub offset: u32,
}

/// A `[[channel.flow]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tier {
    pub sids: RangeInclusive<u32>,
    pub priority: u8,
    pub weight: u32,
    pub rate_bps: Option<u64>,
    pub min_rate_bps: Option<u64>,
    pub burst_bytes: u32,
    pub max_wait_ns: Option<u64>,
    pub profiles: Vec<usize>,
    pub concatenate: Option<bool>,
}

impl Tier {
    /// Serves `sids` as if no tier named them.
    pub fn plain(sids: RangeInclusive<u32>) -> Self {
        Self {
            sids,
            priority: 0,
            weight: 1,
            rate_bps: None,
            min_rate_bps: None,
            burst_bytes: 3044,
            max_wait_ns: None,
            profiles: Vec::new(),
            concatenate: None,
        }
    }
}

impl Setup {
    /// A manual channel whose MAP takes a millisecond and is one gap of 100 minislots of 10 bytes.
    pub fn plain(policy: Policy) -> Self {
        Self {
            clock: Clock::Manual,
            policy,
            window: 16,
            overhead: 1,
            map_minislots: 100,
            map_interval_ns: MILLISECOND,
            minislot_bytes: 10,
            max_backlog_ns: 3600 * SECOND,
            max_wait_ns: None,
            max_flows: 1_000_000,
            first_map: 0,
            regions: Vec::new(),
            tiers: Vec::new(),
            bursts: None,
            is_docsis: false,
            own_tiers: BTreeMap::new(),
            reservations: BTreeMap::new(),
        }
    }

    /// Makes the MAP of `gaps`, each after a request region of one minislot.
    pub fn gaps(mut self, gaps: &[u32]) -> Self {
        self.map_minislots = gaps.iter().map(|gap| gap + 1).sum();
        self.regions.clear();
        let mut offset = 0;
        for gap in gaps {
            self.regions.push(Region {
                kind: FixedKind::Request,
                sid: 0,
                minislots: 1,
                period: self.map_minislots,
                offset,
            });
            offset += 1 + gap;
        }
        self
    }

    /// Costs datagrams by profiles, which then decide `overhead` and `minislot_bytes`.
    pub fn with_bursts(self, bursts: Bursts) -> Self {
        let last = bursts.profiles[bursts.default_list[bursts.default_list.len() - 1]];
        let minislot_bytes = (last.bits_per_symbol * bursts.minislot_symbols / 8).max(1);
        Self { overhead: 0, minislot_bytes, bursts: Some(bursts), ..self }
    }

    pub fn tier(mut self, tier: Tier) -> Self {
        self.tiers.push(tier);
        self
    }

    pub fn priority(self, sids: RangeInclusive<u32>, priority: u8) -> Self {
        self.tier(Tier { priority, ..Tier::plain(sids) })
    }

    pub fn rate(self, sids: RangeInclusive<u32>, rate_bps: u64, burst_bytes: u32) -> Self {
        self.tier(Tier { rate_bps: Some(rate_bps), burst_bytes, ..Tier::plain(sids) })
    }

    /// The rule that names `sid`, as if it named no other.
    pub fn written_tier_of(&self, sid: u32) -> Tier {
        let of_settings = || self.tiers.iter().find(|tier| tier.sids.contains(&sid));
        let tier = self.own_tiers.get(&sid).or_else(of_settings);
        tier.map_or(Tier::plain(sid..=sid), |tier| Tier { sids: sid..=sid, ..tier.clone() })
    }

    /// How `sid` is served, with the channel's defaults filled in. The demand clock knows no time.
    pub fn tier_of(&self, sid: u32) -> Tier {
        let mut tier = self.written_tier_of(sid);
        if let Some(bursts) = &self.bursts {
            tier.concatenate = Some(sid != 0 && tier.concatenate.unwrap_or(bursts.concatenate));
            if tier.profiles.is_empty() {
                tier.profiles.clone_from(&bursts.default_list);
            }
        }
        match self.clock {
            Clock::Demand => Tier { rate_bps: None, min_rate_bps: None, max_wait_ns: None, ..tier },
            _ => Tier { max_wait_ns: tier.max_wait_ns.or(self.max_wait_ns), ..tier },
        }
    }

    /// A bit for each priority that some SID has.
    pub fn priorities(&self) -> u8 {
        let tiers = self.tiers.iter().chain(self.own_tiers.values());
        tiers.fold(1, |bits, tier| bits | 1 << tier.priority)
    }

    /// The minimum rates of all SIDs together.
    pub fn min_rates_bps(&self) -> u128 {
        let rate = |tier: &Tier| u128::from(tier.min_rate_bps.unwrap_or(0));
        let of_range = |tier: &Tier| {
            let own = self.own_tiers.range(tier.sids.clone()).count() as u32;
            u128::from(tier.sids.end() - tier.sids.start() + 1 - own) * rate(tier)
        };
        self.tiers.iter().map(of_range).chain(self.own_tiers.values().map(rate)).sum()
    }

    /// The fixed allocations of the settings, and the reservations.
    pub fn all_regions(&self) -> impl Iterator<Item = &Region> {
        self.regions.iter().chain(self.reservations.values())
    }

    /// The whole minislots that pass in a time.
    pub fn minislots_in(&self, nanoseconds: u64) -> u64 {
        let scaled = u128::from(nanoseconds) * u128::from(self.map_minislots);
        (scaled / u128::from(self.map_interval_ns)) as u64
    }

    /// The bytes of `max_backlog` at a rate.
    pub fn backlog_bytes(&self, rate_bps: u64) -> u128 {
        u128::from(rate_bps) * u128::from(self.max_backlog_ns) / u128::from(8 * SECOND)
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "# from MAP {}; DOCSIS limits: {}", self.first_map, self.is_docsis)?;
        writeln!(out, "limits.flows = {}", self.max_flows)?;
        writeln!(out, "[[channel]]")?;
        writeln!(out, "clock = {:?}", self.clock.name())?;
        if self.clock == Clock::Paced {
            writeln!(out, "lead = \"{SHORTEST_NS}ns\"")?;
        }
        writeln!(out, "policy = {:?}", self.policy.name())?;
        writeln!(out, "window = {}", self.window)?;
        writeln!(out, "map_minislots = {}", self.map_minislots)?;
        writeln!(out, "map_interval = \"{}ns\"", self.map_interval_ns)?;
        writeln!(out, "max_backlog = \"{}ns\"", self.max_backlog_ns)?;
        if let Some(max_wait_ns) = self.max_wait_ns {
            writeln!(out, "max_wait = \"{max_wait_ns}ns\"")?;
        }
        match &self.bursts {
            Some(bursts) => write!(out, "{bursts}")?,
            None => {
                writeln!(out, "overhead = {}", self.overhead)?;
                writeln!(out, "minislot_bytes = {}", self.minislot_bytes)?;
            }
        }
        for region in &self.regions {
            let kind = format!("{:?}", region.kind).to_lowercase();
            writeln!(out, "[[channel.fixed]]\nkind = {kind:?}")?;
            writeln!(out, "sid = {}", region.sid)?;
            writeln!(out, "minislots = {}", region.minislots)?;
            writeln!(out, "period = {}", region.period)?;
            writeln!(out, "offset = {}", region.offset)?;
        }
        for tier in &self.tiers {
            let (first, last) = tier.sids.clone().into_inner();
            writeln!(out, "[[channel.flow]]\nsid = \"{first}-{last}\"")?;
            writeln!(out, "priority = {}", tier.priority)?;
            if tier.weight != 1 {
                writeln!(out, "weight = {}", tier.weight)?;
            }
            if let Some(rate_bps) = tier.rate_bps {
                writeln!(out, "max_rate_bps = {rate_bps}")?;
            }
            if let Some(rate_bps) = tier.min_rate_bps {
                writeln!(out, "min_rate_bps = {rate_bps}")?;
            }
            if tier.rate_bps.or(tier.min_rate_bps).is_some() {
                writeln!(out, "max_burst_bytes = {}", tier.burst_bytes)?;
            }
            if let Some(max_wait_ns) = tier.max_wait_ns {
                writeln!(out, "max_wait = \"{max_wait_ns}ns\"")?;
            }
            if !tier.profiles.is_empty() {
                writeln!(out, "profiles = {:?}", names(&tier.profiles))?;
            }
            if let Some(concatenate) = tier.concatenate {
                writeln!(out, "concatenate = {concatenate}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Bursts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "minislot_symbols = {}", self.minislot_symbols)?;
        writeln!(out, "frame_header_bytes = {}", self.frame_header)?;
        writeln!(out, "concatenation_header_bytes = {}", self.concatenation_header)?;
        writeln!(out, "fragment_header_bytes = {}", self.fragment_header)?;
        writeln!(out, "profiles = {:?}", names(&self.default_list))?;
        writeln!(out, "concatenate = {}", self.concatenate)?;
        for (index, profile) in self.profiles.iter().enumerate() {
            writeln!(out, "[[channel.profile]]\nname = \"{index}\"")?;
            writeln!(out, "bits_per_symbol = {}", profile.bits_per_symbol)?;
            writeln!(out, "preamble_symbols = {}", profile.preamble_symbols)?;
            writeln!(out, "guard_symbols = {}", profile.guard_symbols)?;
            writeln!(out, "codeword_bytes = {}", profile.codeword_bytes)?;
            writeln!(out, "parity_bytes = {}", profile.parity_bytes)?;
            writeln!(out, "shortened = {}", profile.shortened)?;
            writeln!(out, "max_minislots = {}", profile.max_minislots)?;
        }
        Ok(())
    }
}
