//! A channel's burst profiles as the settings give them, and their checks.

use super::{
    invalid::{Invalid, Place, ensure, within},
    limits,
};
use crate::pack::{
    bursts::{Bursts, Headers, ProfileList},
    cost::Cost,
    profile::Profile,
};

/// A codeword with its parity.
const LONGEST_CODEWORD: u32 = 255;

#[derive(Clone, Debug)]
pub struct BurstSettings {
    pub minislot_symbols: u32,
    pub headers: Headers,
    pub profiles: Vec<Profile>,
    /// For flows whose rule names none. If there are none, all in their order.
    pub default_names: Vec<String>,
    pub concatenate: bool,
}

impl BurstSettings {
    pub fn into_cost(self) -> Result<Cost, Invalid> {
        let Self { minislot_symbols, headers, profiles, mut default_names, concatenate } = self;
        within("minislot_symbols", minislot_symbols, limits::MINISLOT_SYMBOLS)?;
        within("frame_header_bytes", headers.frame, limits::HEADER_BYTES)?;
        within("concatenation_header_bytes", headers.concatenation, limits::HEADER_BYTES)?;
        within("fragment_header_bytes", headers.fragment, limits::HEADER_BYTES)?;
        let most = ProfileList::MOST_PROFILES;
        ensure((1..=most).contains(&profiles.len()), "minislot_symbols", || {
            format!(
                "`minislot_symbols` needs 1 to {most} [[channel.profile]] tables, and there are {}",
                profiles.len()
            )
        })?;
        for (index, profile) in profiles.iter().enumerate() {
            check(profile, &profiles[..index]).map_err(|it| it.at(Place::Profile(index)))?;
        }
        if default_names.is_empty() {
            default_names = profiles.iter().map(|profile| profile.name.clone()).collect();
        }
        let mut bursts = Bursts::new(minislot_symbols, headers, profiles);
        (bursts.default_list, bursts.concatenate) =
            (list_of(&bursts, &default_names)?, concatenate);
        Ok(Cost::of_bursts(bursts))
    }
}

fn check(profile: &Profile, earlier: &[Profile]) -> Result<(), Invalid> {
    let Profile { name, codeword_bytes, parity_bytes, .. } = profile;
    ensure(earlier.iter().all(|other| other.name != *name), "name", || {
        format!("two profiles are called {name:?}; give each its own `name`")
    })?;
    within("bits_per_symbol", profile.bits_per_symbol, limits::BITS_PER_SYMBOL)?;
    within("preamble_symbols", profile.preamble_symbols, limits::IDLE_SYMBOLS)?;
    within("guard_symbols", profile.guard_symbols, limits::IDLE_SYMBOLS)?;
    within("max_minislots", profile.max_minislots, limits::MAP_MINISLOTS)?;
    let Some(data) = *codeword_bytes else {
        return ensure(*parity_bytes == 0, "parity_bytes", || {
            "`parity_bytes` needs `codeword_bytes`, the data in a codeword; add it".into()
        });
    };
    within("codeword_bytes", data, limits::CODEWORD_BYTES)?;
    within("parity_bytes", *parity_bytes, 0..=LONGEST_CODEWORD - data)
}

/// The profiles of these names, or the channel's own list if there are none.
pub(super) fn list_of(bursts: &Bursts, names: &[String]) -> Result<ProfileList, Invalid> {
    let (mut list, mut last) = (ProfileList::default(), None::<&Profile>);
    for name in names {
        let Some((index, profile)) = bursts.profiles().find(|(_, it)| it.name == *name) else {
            let known: Vec<&String> = bursts.profiles().map(|(_, it)| &it.name).collect();
            let name: String = name.chars().take(64).collect();
            let message = format!("`profiles` names {name:?}, but the channel has only {known:?}");
            return Err(Invalid::new("profiles", message));
        };
        if let Some(last) = last.filter(|last| last.max_minislots >= profile.max_minislots) {
            let message = format!(
                "`max_minislots` must rise in a list of `profiles`, but {name:?} with {} follows {:?} with {}; list those that a flow uses, shortest first",
                profile.max_minislots, last.name, last.max_minislots
            );
            return Err(Invalid::new("profiles", message));
        }
        (list, last) = (list.with(index), Some(profile));
    }
    Ok(if names.is_empty() { bursts.default_list } else { list })
}

/// Whether some burst of `list` within `largest_gap` can start a datagram that has to be cut.
pub(super) fn check_carries(
    bursts: &Bursts,
    list: ProfileList,
    largest_gap: u32,
) -> Result<(), Invalid> {
    ensure(bursts.fragment_bytes(list, largest_gap) > bursts.headers.frame, "profiles", || {
        format!(
            "under the `profiles` {:?}, no burst that fits the largest gap of {largest_gap} holds a fragment with its headers; raise `max_minislots`, or leave a longer gap",
            bursts.names(list)
        )
    })
}
