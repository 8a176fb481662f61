//! The settings that say what a datagram costs: the paper's model, or burst profiles.

use super::{error::Error, keys, overrides::Overrides, table::Table, values};
use crate::scheduler::{BurstSettings, Cost, Headers, MAX_MINISLOTS, Profile, defaults, limits};

const PAPER_KEYS: [&str; 2] = ["overhead", "minislot_bytes"];
const BURST_KEYS: [&str; 5] = [
    "profile",
    "profiles",
    "frame_header_bytes",
    "concatenation_header_bytes",
    "fragment_header_bytes",
];

pub fn cost(table: &Table, overrides: &Overrides) -> Result<Cost, Error> {
    let concatenate = table.flag("concatenate")?.unwrap_or(false);
    let Some(minislot_symbols) = table.number("minislot_symbols", limits::MINISLOT_SYMBOLS)? else {
        let stray = BURST_KEYS.into_iter().find(|key| table.has(key));
        if let Some(key) = stray.or(concatenate.then_some("concatenate")) {
            return Err(table.error(
                key,
                format!(
                    "`{key}` needs `minislot_symbols` on its channel; add that, or remove this"
                ),
            ));
        }
        let overhead = overrides.overhead.or(table.number("overhead", 0..=MAX_MINISLOTS)?);
        let minislot_bytes = table.number("minislot_bytes", limits::MINISLOT_BYTES)?;
        return Ok(Cost::of_paper(
            overhead.unwrap_or(defaults::OVERHEAD),
            minislot_bytes.unwrap_or(defaults::MINISLOT_BYTES),
        ));
    };
    let stray = PAPER_KEYS.into_iter().find(|key| table.has(key));
    if let Some(key) = stray.or(overrides.overhead.map(|_| "--overhead")) {
        return Err(table.error(key, format!("`{key}` cannot apply beside `minislot_symbols`, since the profiles say what a burst costs; remove it")));
    }
    let header = |key, default| Ok(table.number(key, limits::HEADER_BYTES)?.unwrap_or(default));
    let settings = BurstSettings {
        minislot_symbols,
        headers: Headers {
            frame: header("frame_header_bytes", defaults::HEADERS.frame)?,
            concatenation: header("concatenation_header_bytes", defaults::HEADERS.concatenation)?,
            fragment: header("fragment_header_bytes", defaults::HEADERS.fragment)?,
        },
        profiles: table
            .tables("profile", &keys::PROFILE)?
            .iter()
            .map(profile)
            .collect::<Result<_, _>>()?,
        default_names: table.names("profiles")?.unwrap_or_default(),
        concatenate,
    };
    settings.into_cost().map_err(|invalid| table.locate(invalid))
}

fn profile(table: &Table) -> Result<Profile, Error> {
    let symbols = |key| table.number(key, limits::IDLE_SYMBOLS);
    Ok(Profile {
        name: table.required("name", |key| table.text(key, values::name))?,
        bits_per_symbol: table
            .required("bits_per_symbol", |key| table.number(key, limits::BITS_PER_SYMBOL))?,
        preamble_symbols: table.required("preamble_symbols", symbols)?,
        guard_symbols: table.required("guard_symbols", symbols)?,
        codeword_bytes: table.number("codeword_bytes", limits::CODEWORD_BYTES)?,
        parity_bytes: table.number("parity_bytes", 0..=255)?.unwrap_or(0),
        shortened: table.flag("shortened")?.unwrap_or(true),
        max_minislots: table
            .number("max_minislots", limits::MAP_MINISLOTS)?
            .unwrap_or(defaults::MAX_BURST_MINISLOTS),
        iuc: table.number("iuc", 1..=15)?,
    })
}
