//! What bursts cost a flow, which has a list of profiles.
//!
//! A burst uses the first profile of its list that allows its length. So a longer burst may hold
//! less than a shorter one.

use super::profile::Profile;

/// Some of a channel's profiles, with a bit for each. They are a list in order of `max_minislots`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ProfileList(u32);

impl ProfileList {
    pub const MOST_PROFILES: usize = u32::BITS as usize;

    #[must_use]
    pub fn with(self, index: u8) -> Self {
        Self(self.0 | 1 << index)
    }

    /// The index of the profile of its longest bursts.
    pub fn last(self) -> u8 {
        self.0.checked_ilog2().unwrap_or(0) as u8
    }
}

/// The bytes that a burst carries beside its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Headers {
    /// For each datagram that starts in it.
    pub frame: u32,
    /// If it has several pieces.
    pub concatenation: u32,
    /// If any piece is not a whole datagram.
    pub fragment: u32,
}

/// A channel's profiles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bursts {
    pub minislot_symbols: u32,
    pub headers: Headers,
    /// For flows whose rule does not say.
    pub default_list: ProfileList,
    pub concatenate: bool,
    /// In order of `max_minislots`, each with the bytes of its longest burst.
    profiles: Vec<(Profile, u32)>,
}

impl Bursts {
    /// There are at most [`ProfileList::MOST_PROFILES`] of `profiles`. The default list is empty.
    pub fn new(minislot_symbols: u32, headers: Headers, mut profiles: Vec<Profile>) -> Self {
        profiles.sort_by_key(|profile| profile.max_minislots);
        let with_bytes = |profile: Profile| {
            let bytes = profile.bytes_in(profile.max_minislots, minislot_symbols);
            (profile, bytes)
        };
        let profiles = profiles.into_iter().map(with_bytes).collect();
        let default_list = ProfileList::default();
        Self { minislot_symbols, headers, default_list, concatenate: false, profiles }
    }

    #[inline]
    pub fn profile(&self, index: u8) -> &Profile {
        &self.profiles[usize::from(index)].0
    }

    /// Each with its index.
    pub fn profiles(&self) -> impl Iterator<Item = (u8, &Profile)> {
        (0..).zip(self.profiles.iter().map(|(profile, _)| profile))
    }

    pub fn names(&self, list: ProfileList) -> Vec<String> {
        self.members(list).map(|(index, ..)| self.profile(index).name.clone()).collect()
    }

    /// The length and the profile of the shortest burst that holds `bytes`, if any does.
    #[inline]
    pub fn shortest(&self, list: ProfileList, bytes: u32) -> Option<(u32, u8)> {
        let (index, least, _) = self.members(list).find(|&(.., most_bytes)| bytes <= most_bytes)?;
        let minislots = self.profile(index).minislots_for(bytes, self.minislot_symbols) as u32;
        Some((minislots.max(least), index))
    }

    /// The most bytes that one burst holds within `room`.
    #[inline]
    pub fn most_bytes(&self, list: ProfileList, room: u32) -> u32 {
        let usable = self.members(list).take_while(|&(_, least, _)| least <= room);
        let bytes = |(index, _, most_bytes): (u8, u32, u32)| match self.profile(index) {
            profile if room < profile.max_minislots => {
                profile.bytes_in(room, self.minislot_symbols)
            }
            _ => most_bytes,
        };
        usable.map(bytes).max().unwrap_or(0)
    }

    pub fn longest(&self, list: ProfileList) -> u32 {
        self.profile(list.last()).max_minislots
    }

    /// The profile of a burst of `minislots`, unless that is too long.
    #[inline]
    pub fn profile_for(&self, list: ProfileList, minislots: u32) -> Option<u8> {
        let mut indexes = self.members(list).map(|(index, ..)| index);
        indexes.find(|&index| minislots <= self.profile(index).max_minislots)
    }

    /// What a burst of exactly `minislots` holds, unless that is too long.
    #[inline]
    pub fn bytes_in(&self, list: ProfileList, minislots: u32) -> Option<u32> {
        let profile = self.profile(self.profile_for(list, minislots)?);
        Some(profile.bytes_in(minislots, self.minislot_symbols))
    }

    /// The minislots that `bytes` would take if a burst had nothing else.
    #[inline]
    pub fn payload_minislots(&self, profile: u8, bytes: u32) -> u32 {
        let bits = self.profile(profile).bits_per_symbol * self.minislot_symbols;
        (8 * u64::from(bytes)).div_ceil(bits.into()) as u32
    }

    /// The length of the shortest fragment of `bytes`, or `u32::MAX` if none holds so many.
    #[inline]
    pub fn fragment(&self, list: ProfileList, bytes: u32) -> u32 {
        let burst = self.shortest(list, bytes.saturating_add(self.headers.fragment));
        burst.map_or(u32::MAX, |(minislots, _)| minislots)
    }

    /// The most bytes that one fragment carries within `room`.
    #[inline]
    pub fn fragment_bytes(&self, list: ProfileList, room: u32) -> u32 {
        self.most_bytes(list, room).saturating_sub(self.headers.fragment)
    }

    /// The minislots of the fewest fragments that carry `bytes`.
    #[inline]
    pub fn fragments(&self, list: ProfileList, bytes: u32) -> u32 {
        match self.fragment(list, bytes) {
            u32::MAX => {
                let each = self.fragment_bytes(list, u32::MAX).max(1);
                let full = (bytes - 1) / each;
                let last = self.fragment(list, bytes - full * each);
                full.saturating_mul(self.fragment(list, each)).saturating_add(last)
            }
            minislots => minislots,
        }
    }

    /// The most bytes that fragments carry within `room`, one after another.
    #[inline]
    pub fn fragments_bytes(&self, list: ProfileList, room: u32) -> u64 {
        self.fill(list, room, self.headers.fragment)
    }

    /// The most bytes that bursts hold within `room`, headers included.
    pub fn bytes_in_full_bursts(&self, list: ProfileList, room: u32) -> u64 {
        self.fill(list, room, 0)
    }

    /// Fills `room` with bursts, fullest first, and adds up what each holds beside its `header`.
    #[inline]
    fn fill(&self, list: ProfileList, mut room: u32, header: u32) -> u64 {
        let mut bytes = 0;
        while let each @ 1.. = self.most_bytes(list, room).saturating_sub(header)
            && let Some((length, _)) = self.shortest(list, each + header)
        {
            bytes += u64::from(room / length) * u64::from(each);
            room %= length;
        }
        bytes
    }

    /// For each profile of `list`: its index, its least length, and the most bytes that it holds.
    #[inline]
    fn members(&self, list: ProfileList) -> impl Iterator<Item = (u8, u32, u32)> {
        let (mut bits, mut longest) = (list.0, 0);
        std::iter::from_fn(move || {
            let index = bits.trailing_zeros();
            let (profile, most_bytes) = self.profiles.get(index as usize)?;
            bits &= bits - 1;
            let least = std::mem::replace(&mut longest, profile.max_minislots) + 1;
            Some((index as u8, least, *most_bytes))
        })
    }
}
