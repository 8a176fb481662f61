//! The settings that say where a channel's fixed allocations are.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

use super::{error::Error, keys, table::Table};
use crate::scheduler::{Fixed, FixedKind, MAX_MINISLOTS, Timeline, limits};

const BUILT_IN_FIXED: [Fixed; 2] = [
    Fixed { kind: FixedKind::Request, sid: 0, minislots: 8, period: 160, offset: 0 },
    Fixed { kind: FixedKind::Unsolicited, sid: 4000, minislots: 10, period: 160, offset: 88 },
];

/// Those read so far. Channels with equal timelines share one, which is checked once.
#[derive(Default)]
pub struct Timelines(HashMap<(u32, Vec<Fixed>), Arc<Timeline>>);

impl Timelines {
    pub fn read(&mut self, channel: &Table, gaps: Option<&[u32]>) -> Result<Arc<Timeline>, Error> {
        let map_minislots = channel.number("map_minislots", limits::MAP_MINISLOTS)?.unwrap_or(160);
        let tables = channel.tables("fixed", &keys::FIXED)?;
        let written = tables.iter().map(fixed).collect::<Result<Vec<_>, _>>()?;
        let settings = match gaps {
            Some(gaps) => of_gaps(gaps)?,
            None if channel.is_written() => (map_minislots, written),
            None => (map_minislots, BUILT_IN_FIXED.into()),
        };
        Ok(Arc::clone(match self.0.entry(settings) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let (map_minislots, fixed) = new.key();
                let timeline = Timeline::new(*map_minislots, fixed);
                new.insert(Arc::new(timeline.map_err(|invalid| channel.locate(invalid))?))
            }
        }))
    }
}

fn fixed(table: &Table) -> Result<Fixed, Error> {
    let kinds = [
        ("request", FixedKind::Request),
        ("ranging", FixedKind::Ranging),
        ("unsolicited", FixedKind::Unsolicited),
    ];
    Ok(Fixed {
        kind: table.required("kind", |key| table.choice(key, &kinds))?,
        sid: table.number("sid", 0..=u32::MAX)?.unwrap_or(0),
        minislots: table.required("minislots", |key| table.number(key, limits::MAP_MINISLOTS))?,
        period: table.required("period", |key| table.number(key, 1..=u32::MAX))?,
        offset: table.number("offset", 0..=u32::MAX)?.unwrap_or(0),
    })
}

/// A MAP made of `gaps`, each after a request region of one minislot.
fn of_gaps(gaps: &[u32]) -> Result<(u32, Vec<Fixed>), Error> {
    let length: u64 = gaps.iter().map(|&gap| u64::from(gap) + 1).sum();
    if gaps.contains(&0) {
        return Err(Error::of_flag("--gaps has a gap of 0; each must be at least 1 minislot"));
    }
    let Some(period) =
        u32::try_from(length).ok().filter(|length| limits::MAP_MINISLOTS.contains(length))
    else {
        let message =
            format!("--gaps makes a MAP of {length} minislots, but a MAP has 1 to {MAX_MINISLOTS}");
        return Err(Error::of_flag(message));
    };
    let regions = gaps.iter().scan(0, |next, gap| {
        let offset = std::mem::replace(next, *next + 1 + gap);
        Some(Fixed { kind: FixedKind::Request, sid: 0, minislots: 1, period, offset })
    });
    Ok((period, regions.collect()))
}
