//! What a DOCSIS MAP message can say: so many elements, and so many SIDs.

use std::ops::RangeInclusive;

use super::{
    invalid::{Invalid, Place, ensure},
    time::MapNumber,
    timeline::{FixedKind, Layout, Timeline},
};

/// In one message, with the Null element that ends it.
pub const MOST_ELEMENTS: u32 = 240;
/// Request time that is longer takes several elements.
pub const LONGEST_ELEMENT: u32 = 255;
pub const UNICAST_SIDS: RangeInclusive<u32> = 1..=8191;

/// The elements that a MAP has left for grants, however those split its gaps, or `None` if it has
/// too many without any.
pub fn left_for_grants(timeline: &Timeline, layout: &Layout) -> Option<u32> {
    let fixed = timeline.fixed_in(layout).map(|fixed| match fixed.kind {
        FixedKind::Request => fixed.minislots.div_ceil(LONGEST_ELEMENT),
        FixedKind::Ranging | FixedKind::Unsolicited => 1,
    });
    let holes = layout.gaps().iter().map(|gap| gap.minislots().div_ceil(LONGEST_ELEMENT));
    (MOST_ELEMENTS - 1).checked_sub(fixed.chain(holes).sum())
}

pub(super) fn check_sid(sid: u32) -> Result<(), Invalid> {
    ensure(UNICAST_SIDS.contains(&sid), "sid", || {
        format!("a DOCSIS MAP cannot name the `sid` {sid}; use 1 to {}", UNICAST_SIDS.end())
    })
}

pub(super) fn check_timeline(timeline: &Timeline) -> Result<(), Invalid> {
    for (index, fixed) in timeline.fixed().iter().enumerate() {
        if fixed.sid != 0 || fixed.kind == FixedKind::Unsolicited {
            check_sid(fixed.sid).map_err(|invalid| invalid.at(Place::Fixed(index)))?;
        }
    }
    let mut layout = Layout::default();
    for (map, _) in timeline.distinct_maps() {
        timeline.lay_out(map, &mut layout);
        let MapNumber(number) = map;
        let least = u32::from(!layout.gaps().is_empty());
        ensure(left_for_grants(timeline, &layout) >= Some(least), "fixed", || {
            format!(
                "the `fixed` allocations of MAP {number} leave none of its {MOST_ELEMENTS} elements for a grant; use fewer, or shorter MAPs"
            )
        })?;
    }
    Ok(())
}
