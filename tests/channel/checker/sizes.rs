//! What a datagram counts as, and whether the channel can ever carry it.

use grantd::internals::scheduler::{Refusal, Size};

use super::{
    Checker,
    ledger::{Entry, Flow},
};

const MOST_MINISLOTS: u32 = 65_535;

impl Checker {
    /// Gives a new datagram its size, or says why it has none that the channel could take.
    pub(super) fn sized(&self, flow: &Flow, entry: Entry, size: Size) -> Result<Entry, Refusal> {
        let each = self.setup.minislot_bytes;
        let entry = match (&flow.tariff, size) {
            _ if self.setup.is_docsis && !(1..=8191).contains(&flow.sid) => {
                return Err(Refusal::UnnamedSid);
            }
            (_, Size::Minislots(0) | Size::Bytes(0)) => return Err(Refusal::NoSize),
            (None, Size::Minislots(minislots)) => {
                Entry { minislots, bytes: minislots.saturating_mul(each), ..entry }
            }
            (None, Size::Bytes(bytes)) => Entry { minislots: bytes.div_ceil(each), bytes, ..entry },
            (Some(_), Size::Bytes(bytes)) => flow.own_burst(Entry { bytes, ..entry }),
            (Some(tariff), Size::Minislots(minislots)) => match tariff.bytes_in(minislots) {
                None => {
                    return Err(Refusal::OverLongestBurst { minislots, longest: tariff.longest() });
                }
                Some(0) => return Err(Refusal::HoldsNothing { minislots }),
                Some(bytes) => Entry { minislots, bytes, is_request: true, ..entry },
            },
        };
        let minislots = entry.minislots;
        if minislots > MOST_MINISLOTS {
            Err(Refusal::OverSizeLimit { minislots })
        } else if u64::from(minislots) > self.backlog_minislots {
            Err(Refusal::OverBacklog { minislots, limit: self.backlog_minislots as u32 })
        } else {
            flow.misfit(&entry, self.calendar.largest_gap).map_or(Ok(entry), Err)
        }
    }
}

impl Flow {
    /// With profiles, what is left of a datagram is costed by its bytes.
    pub fn costed(&self, entry: Entry) -> Entry {
        let entry = self.own_burst(entry);
        Entry { minislots: entry.minislots.min(MOST_MINISLOTS), ..entry }
    }

    fn own_burst(&self, entry: Entry) -> Entry {
        let Some(tariff) = &self.tariff else { return entry };
        if entry.bytes == 0 {
            return Entry { minislots: 0, ..entry };
        }
        let bytes = entry.bytes.saturating_add(self.frame_header(&entry));
        let header = if entry.grants > 0 { tariff.fragment_header } else { 0 };
        let own = tariff.shortest(bytes.saturating_add(header));
        let minislots = own.unwrap_or_else(|| tariff.fragments(bytes));
        Entry { minislots, is_over_longest: own.is_none(), ..entry }
    }

    /// The frame header that a datagram's next piece starts with.
    pub fn frame_header(&self, entry: &Entry) -> u32 {
        let is_due = entry.grants == 0 && !entry.is_request;
        self.tariff.as_ref().filter(|_| is_due).map_or(0, |tariff| tariff.frame_header)
    }

    /// Why no gap of up to `gap` minislots can carry any of a datagram.
    pub fn misfit(&self, entry: &Entry, gap: u32) -> Option<Refusal> {
        let mut minislots = entry.minislots;
        match &self.tariff {
            None if entry.may_cut => return None,
            Some(tariff) if entry.may_cut && entry.bytes > 1 => {
                minislots = minislots.min(tariff.fragments(self.frame_header(entry) + 1));
            }
            Some(tariff) if entry.is_over_longest => {
                return Some(Refusal::OverLongestBurst { minislots, longest: tariff.longest() });
            }
            _ => {}
        }
        (minislots > gap).then_some(Refusal::NoGapFits { minislots, gap })
    }

    /// Whether rule 5 makes no promise for a datagram.
    pub fn is_awkward(&self, entry: &Entry) -> bool {
        let may_lose_by_joining = self.concatenates()
            && self.tariff.as_ref().is_some_and(|tariff| !tariff.gains_by_joining);
        !entry.may_cut || entry.is_over_longest || may_lose_by_joining
    }

    pub fn concatenates(&self) -> bool {
        self.tier.concatenate == Some(true)
    }
}
