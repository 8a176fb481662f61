//! What has been sent, and what became of it.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Context, bail, ensure};
use serde::Serialize;

use crate::{
    proto::{Channel, Grant, Rejection},
    scheduler::{Datagram, Size},
};

/// The answers to a stream of datagrams.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Summary {
    /// Each counted once, however often it was sent.
    pub datagrams: u64,
    /// Their size. One given in minislots counts as that many full ones.
    pub bytes: u64,
    pub granted: u64,
    pub rejected: u64,
    /// The rejected, by reasons such as `too_large`.
    pub rejected_by_reason: BTreeMap<String, u64>,
    pub fragmented: u64,
    pub cuts: u64,
    /// Grants that rode in the burst of the grant before them.
    pub concatenated: u64,
    /// How often a datagram met a full queue and was sent again.
    pub resent: u64,
}

/// Holds each datagram until it is answered, and refuses an answer that does not fit.
pub struct Ledger {
    minislot_bytes: u32,
    has_profiles: bool,
    /// By id, from the oldest that has not ended. Answers come nearly in order, which suits caches.
    entries: VecDeque<Entry>,
    first_id: u64,
    unanswered: usize,
    unanswered_minislots: u64,
    summary: Summary,
}

struct Entry {
    datagram: Datagram,
    /// In the unit of its size.
    granted: u32,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unanswered,
    /// To be sent again.
    Returned,
    Ended,
}

impl Ledger {
    pub fn new(channel: &Channel) -> Self {
        Self {
            minislot_bytes: channel.minislot_bytes.max(1),
            has_profiles: channel.minislot_symbols > 0,
            entries: VecDeque::new(),
            first_id: 0,
            unanswered: 0,
            unanswered_minislots: 0,
            summary: Summary::default(),
        }
    }

    pub fn unanswered(&self) -> usize {
        self.unanswered
    }

    /// How many datagrams it holds: all since the oldest that has not ended.
    pub fn span(&self) -> usize {
        self.entries.len()
    }

    pub fn unanswered_minislots(&self) -> u64 {
        self.unanswered_minislots
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Ids must count from 0, as those of arrivals do.
    pub fn sent(&mut self, datagram: Datagram) {
        debug_assert_eq!(datagram.id, self.summary.datagrams);
        let bytes = datagram.size.bytes(self.minislot_bytes);
        self.summary.datagrams += 1;
        self.summary.bytes = self.summary.bytes.saturating_add(bytes);
        self.entries.push_back(Entry { datagram, granted: 0, state: State::Unanswered });
        self.await_answer(datagram.size);
    }

    /// For a datagram that was [`returned`](Self::returned).
    pub fn resent(&mut self, datagram: Datagram) {
        self.entries[(datagram.id - self.first_id) as usize].state = State::Unanswered;
        self.summary.resent += 1;
        self.await_answer(datagram.size);
    }

    /// Takes the grants of one response. A burst is never split between two.
    pub fn granted(&mut self, grants: &[Grant]) -> anyhow::Result<()> {
        for burst in grants.chunk_by(|_, next| next.concatenated) {
            if burst.len() > 1 || burst[0].concatenated {
                self.check_shared(burst)?;
                self.summary.concatenated += burst.len() as u64 - 1;
            }
            burst.iter().try_for_each(|grant| self.add(grant))?;
        }
        Ok(())
    }

    /// Whether the grants of `burst` may share it.
    fn check_shared(&mut self, burst: &[Grant]) -> anyhow::Result<()> {
        let first = &burst[0];
        let is_allowed = self.has_profiles && first.sid != 0 && !first.concatenated;
        for grant in burst {
            let is_in_bytes =
                matches!(self.unanswered_entry(grant.id)?.datagram.size, Size::Bytes(_));
            let rides = (grant.sid, grant.start, grant.minislots) == (first.sid, first.start, 0);
            ensure!(
                is_allowed && is_in_bytes && (rides || !grant.concatenated),
                "it put datagram {} in a burst that it may not share",
                grant.id
            );
        }
        Ok(())
    }

    fn add(&mut self, grant: &Grant) -> anyhow::Result<()> {
        let has_profiles = self.has_profiles;
        let Entry { datagram, granted, .. } = self.unanswered_entry(grant.id)?;
        ensure!(grant.payload_bytes > 0, "it gave datagram {} an empty grant", grant.id);
        let (size, payload) = match datagram.size {
            Size::Bytes(size) => (Some(size), grant.payload_bytes),
            // The request was for a burst. Only the daemon knows how many bytes that holds, and so
            // what its fragments add up to.
            Size::Minislots(size) if has_profiles => {
                ((grant.fragment == 0).then_some(size), grant.minislots)
            }
            Size::Minislots(size) => (Some(size), grant.minislots.saturating_sub(grant.overhead)),
        };
        *granted = granted.saturating_add(payload);
        if !grant.last {
            self.summary.cuts += 1;
            self.summary.fragmented += u64::from(grant.fragment == 0);
            return Ok(());
        }
        if let Some(size) = size.filter(|size| size != granted) {
            bail!("it granted {granted} for datagram {}, whose size is {size}", grant.id);
        }
        self.answer(grant.id, State::Ended)?;
        self.summary.granted += 1;
        Ok(())
    }

    /// Takes back a datagram that was turned away, without ending it.
    pub fn returned(&mut self, id: u64) -> anyhow::Result<Datagram> {
        self.answer(id, State::Returned)
    }

    pub fn rejected(&mut self, rejection: &Rejection) -> anyhow::Result<()> {
        self.answer(rejection.id, State::Ended)?;
        let reason = rejection.reason().as_str_name().trim_start_matches("REASON_");
        let count = self.summary.rejected_by_reason.entry(reason.to_lowercase()).or_default();
        if *count == 0 {
            let (id, detail) = (rejection.id, rejection.detail.escape_debug());
            tracing::warn!("datagram {id} is the first to be rejected as {reason}: {detail}");
        }
        *count += 1;
        self.summary.rejected += 1;
        Ok(())
    }

    fn await_answer(&mut self, size: Size) {
        self.unanswered += 1;
        self.unanswered_minislots += self.minislots(size);
    }

    fn answer(&mut self, id: u64, state: State) -> anyhow::Result<Datagram> {
        let entry = self.unanswered_entry(id)?;
        entry.state = state;
        let datagram = entry.datagram;
        self.unanswered -= 1;
        self.unanswered_minislots -= self.minislots(datagram.size);
        while self.entries.pop_front_if(|oldest| oldest.state == State::Ended).is_some() {
            self.first_id += 1;
        }
        Ok(datagram)
    }

    fn unanswered_entry(&mut self, id: u64) -> anyhow::Result<&mut Entry> {
        let index = id.checked_sub(self.first_id).and_then(|index| usize::try_from(index).ok());
        let entry = index.and_then(|index| self.entries.get_mut(index));
        let entry = entry.filter(|entry| entry.state == State::Unanswered);
        entry.with_context(|| format!("it answered datagram {id}, which awaited no answer"))
    }

    fn minislots(&self, size: Size) -> u64 {
        size.minislots(self.minislot_bytes).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger_awaiting_100_bytes() -> Ledger {
        let mut ledger = Ledger::new(&Channel { minislot_bytes: 32, ..Channel::default() });
        ledger.sent(Datagram { id: 0, size: Size::Bytes(100), sid: 0, no_fragment: false });
        ledger
    }

    fn grant(fragment: u32, payload_bytes: u32, last: bool) -> Grant {
        Grant { id: 0, fragment, payload_bytes, last, ..Grant::default() }
    }

    #[test]
    fn a_datagram_in_three_fragments_is_one_grant_with_two_cuts() {
        let mut ledger = ledger_awaiting_100_bytes();
        ledger.granted(&[grant(0, 32, false)]).unwrap();
        ledger.granted(&[grant(1, 32, false)]).unwrap();
        assert_eq!(ledger.unanswered_minislots(), 4);
        ledger.granted(&[grant(2, 36, true)]).unwrap();
        let summary = ledger.summary();
        assert_eq!((summary.granted, summary.fragmented, summary.cuts), (1, 1, 2));
        assert_eq!((ledger.unanswered(), ledger.unanswered_minislots()), (0, 0));
    }

    #[test]
    fn a_short_grant_or_a_second_answer_is_an_error() {
        assert!(ledger_awaiting_100_bytes().granted(&[grant(0, 99, true)]).is_err());
        let mut ledger = ledger_awaiting_100_bytes();
        ledger.granted(&[grant(0, 100, true)]).unwrap();
        assert!(ledger.granted(&[grant(0, 100, true)]).is_err());
        assert!(ledger.rejected(&Rejection { id: 0, ..Rejection::default() }).is_err());
    }

    fn ledger_with_profiles(sizes: &[Size]) -> Ledger {
        let mut ledger = Ledger::new(&Channel { minislot_symbols: 64, ..Channel::default() });
        for (id, &size) in (0..).zip(sizes) {
            ledger.sent(Datagram { id, size, sid: 7, no_fragment: false });
        }
        ledger
    }

    #[test]
    fn with_profiles_a_whole_request_gets_its_length_with_the_overhead() {
        let accepts =
            |grants: &[Grant]| ledger_with_profiles(&[Size::Minislots(9)]).granted(grants).is_ok();
        let burst = |fragment, minislots, last| Grant {
            minislots,
            overhead: 2,
            ..grant(fragment, 50, last)
        };
        assert!(accepts(&[burst(0, 9, true)]) && !accepts(&[burst(0, 11, true)]));
        assert!(accepts(&[burst(0, 5, false), burst(1, 8, true)]));
    }

    #[test]
    fn a_concatenated_grant_must_ride_in_a_burst_of_its_sid() {
        let first = Grant { sid: 7, start: 40, minislots: 6, ..grant(0, 64, true) };
        let second = Grant { id: 1, minislots: 0, concatenated: true, ..first };
        let mut ledger = ledger_with_profiles(&[Size::Bytes(64); 2]);
        ledger.granted(&[first, second]).unwrap();
        assert_eq!((ledger.summary().granted, ledger.summary().concatenated), (2, 1));
        for grants in [
            &[second][..],
            &[first, Grant { sid: 8, ..second }],
            &[first, Grant { start: 46, ..second }],
            &[first, Grant { minislots: 2, ..second }],
        ] {
            assert!(ledger_with_profiles(&[Size::Bytes(64); 2]).granted(grants).is_err());
        }
        let request = [Size::Minislots(6), Size::Bytes(64)];
        assert!(ledger_with_profiles(&request).granted(&[first, second]).is_err());
    }
}
