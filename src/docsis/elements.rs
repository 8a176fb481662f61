//! A MAP's allocations as information elements.

use crate::scheduler::{Allocation, FixedKind, Usage, elements::LONGEST_ELEMENT};

const BROADCAST: u32 = 0x3FFF;

// Interval usage codes.
const REQUEST: u8 = 1;
const INITIAL_RANGING: u8 = 3;
const STATION_RANGING: u8 = 4;
const NULL: u8 = 7;

/// An interval of the MAP, which ends where the next begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub sid: u32,
    pub iuc: u8,
    pub offset: u32,
}

/// The elements up to the Null element, with it. `iucs` has that of each profile, by index.
pub fn of(allocations: &[Allocation], iucs: &[u8]) -> Vec<Element> {
    let mut elements = Vec::with_capacity(2 * allocations.len());
    let mut end = 0;
    for alike in allocations.chunk_by(|one, next| is_contention(one) && is_contention(next)) {
        let (first, start) = (&alike[0], end);
        end += alike.iter().map(|allocation| allocation.minislots).sum::<u32>();
        let (sid, iuc) = match (first.usage, first.sid, first.burst.profile) {
            (_, sid, Some(profile)) => (sid, iucs[usize::from(profile)]),
            (Usage::Fixed(FixedKind::Ranging), 0, _) => (BROADCAST, INITIAL_RANGING),
            (Usage::Fixed(FixedKind::Ranging), sid, _) => (sid, STATION_RANGING),
            (Usage::Fixed(FixedKind::Request), sid @ 1.., _) => (sid, REQUEST),
            _ => (BROADCAST, REQUEST),
        };
        elements.push(Element { sid, iuc, offset: start });
        if iuc == REQUEST {
            let rest = (start + LONGEST_ELEMENT..end).step_by(LONGEST_ELEMENT as usize);
            elements.extend(rest.map(|offset| Element { sid, iuc, offset }));
        }
    }
    elements.push(Element { sid: 0, iuc: NULL, offset: end });
    elements
}

/// Whether any modem may send a request in it, as in all time that nobody was granted.
fn is_contention(allocation: &Allocation) -> bool {
    match allocation.usage {
        Usage::Wasted | Usage::Idle => true,
        Usage::Fixed(FixedKind::Request) => allocation.sid == 0,
        Usage::Whole | Usage::Fragment | Usage::Fixed(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheduler::Burst;

    /// Each of `runs` is a use, a SID, a profile and a length. Each element is a SID, IUC and offset.
    fn elements(runs: &[(Usage, u32, Option<u8>, u32)]) -> Vec<(u32, u8, u32)> {
        let allocations = runs.iter().scan(0, |next, &(usage, sid, profile, minislots)| {
            let offset = std::mem::replace(next, *next + minislots);
            let burst = Burst { profile, ..Burst::default() };
            Some(Allocation { offset, minislots, sid, usage, burst })
        });
        let elements = of(&allocations.collect::<Vec<_>>(), &[5, 10]);
        elements.iter().map(|it| (it.sid, it.iuc, it.offset)).collect()
    }

    #[test]
    fn each_use_has_its_sid_and_code() {
        let runs = [
            (Usage::Whole, 7, Some(0), 4),
            (Usage::Fragment, 7, Some(1), 20),
            (Usage::Fixed(FixedKind::Unsolicited), 8, Some(1), 9),
            (Usage::Fixed(FixedKind::Ranging), 0, None, 300),
            (Usage::Fixed(FixedKind::Ranging), 9, None, 7),
        ];
        let expected =
            [(7, 5, 0), (7, 10, 4), (8, 10, 24), (BROADCAST, 3, 33), (9, 4, 333), (0, 7, 340)];
        assert_eq!(elements(&runs), expected);
    }

    #[test]
    fn request_time_is_joined_if_it_is_anybodys_and_split_into_255s() {
        let request = Usage::Fixed(FixedKind::Request);
        let runs = [
            (request, 0, None, 8),
            (Usage::Wasted, 0, None, 2),
            (Usage::Idle, 0, None, 500),
            (request, 7, None, 256),
            (Usage::Idle, 0, None, 1),
        ];
        let expected = [
            (BROADCAST, 1, 0),
            (BROADCAST, 1, 255),
            (7, 1, 510),
            (7, 1, 765),
            (BROADCAST, 1, 766),
            (0, 7, 767),
        ];
        assert_eq!(elements(&runs), expected);
    }
}
