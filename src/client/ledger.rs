//! What has been sent, and what became of it.

use std::collections::{BTreeMap, hash_map::Entry};

use anyhow::{Context, bail, ensure};
use foldhash::HashMap;
use serde::Serialize;

use crate::{
    channel::{Datagram, Size},
    proto::{Grant, Rejection},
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
    pub rejections: BTreeMap<String, u64>,
    pub fragmented: u64,
    pub cuts: u64,
    /// How often a datagram met a full queue and was sent again.
    pub resent: u64,
}

/// Holds each datagram until it is answered, and refuses an answer that does not fit.
pub struct Ledger {
    minislot_bytes: u32,
    unanswered: HashMap<u64, Unanswered>,
    unanswered_minislots: u64,
    summary: Summary,
}

struct Unanswered {
    datagram: Datagram,
    /// In the unit of its size.
    granted: u64,
}

impl Ledger {
    pub fn new(minislot_bytes: u32) -> Self {
        Self {
            minislot_bytes: minislot_bytes.max(1),
            unanswered: HashMap::default(),
            unanswered_minislots: 0,
            summary: Summary::default(),
        }
    }

    pub fn unanswered(&self) -> usize {
        self.unanswered.len()
    }

    pub fn unanswered_minislots(&self) -> u64 {
        self.unanswered_minislots
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn sent(&mut self, datagram: Datagram) {
        let bytes = match datagram.size {
            Size::Bytes(bytes) => bytes.into(),
            Size::Minislots(minislots) => u64::from(minislots) * u64::from(self.minislot_bytes),
        };
        self.summary.datagrams += 1;
        self.summary.bytes = self.summary.bytes.saturating_add(bytes);
        self.await_answer(datagram);
    }

    pub fn resent(&mut self, datagram: Datagram) {
        self.summary.resent += 1;
        self.await_answer(datagram);
    }

    pub fn granted(&mut self, grant: &Grant) -> anyhow::Result<()> {
        let id = grant.id;
        let Entry::Occupied(mut entry) = self.unanswered.entry(id) else {
            bail!("it granted datagram {id}, which awaited no answer");
        };
        let Unanswered { datagram, granted } = entry.get_mut();
        let (size, payload) = match datagram.size {
            Size::Bytes(size) => (size, grant.payload_bytes),
            Size::Minislots(size) => (size, grant.minislots.saturating_sub(grant.overhead)),
        };
        *granted += u64::from(payload);
        if grant.last {
            ensure!(
                *granted == u64::from(size),
                "it granted {granted} for datagram {id}, whose size is {size}"
            );
            let size = entry.remove().datagram.size;
            self.unanswered_minislots -= self.minislots(size);
            self.summary.granted += 1;
        } else {
            self.summary.cuts += 1;
            self.summary.fragmented += u64::from(grant.fragment == 0);
        }
        Ok(())
    }

    /// Takes back a datagram that was turned away, without ending it.
    pub fn returned(&mut self, id: u64) -> anyhow::Result<Datagram> {
        let unanswered = self.unanswered.remove(&id);
        let Unanswered { datagram, .. } = unanswered
            .with_context(|| format!("it rejected datagram {id}, which awaited no answer"))?;
        self.unanswered_minislots -= self.minislots(datagram.size);
        Ok(datagram)
    }

    pub fn rejected(&mut self, rejection: &Rejection) -> anyhow::Result<()> {
        self.returned(rejection.id)?;
        let reason = rejection
            .reason()
            .as_str_name()
            .trim_start_matches("REASON_");
        let count = self
            .summary
            .rejections
            .entry(reason.to_lowercase())
            .or_default();
        if *count == 0 {
            let (id, detail) = (rejection.id, rejection.detail.escape_debug());
            tracing::warn!("datagram {id} is the first to be rejected as {reason}: {detail}");
        }
        *count += 1;
        self.summary.rejected += 1;
        Ok(())
    }

    fn await_answer(&mut self, datagram: Datagram) {
        self.unanswered_minislots += self.minislots(datagram.size);
        self.unanswered.insert(
            datagram.id,
            Unanswered {
                datagram,
                granted: 0,
            },
        );
    }

    fn minislots(&self, size: Size) -> u64 {
        match size {
            Size::Bytes(bytes) => bytes.div_ceil(self.minislot_bytes).into(),
            Size::Minislots(minislots) => minislots.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger_awaiting_100_bytes() -> Ledger {
        let mut ledger = Ledger::new(32);
        ledger.sent(Datagram {
            id: 7,
            size: Size::Bytes(100),
            sid: 0,
            no_fragment: false,
        });
        ledger
    }

    fn grant(fragment: u32, payload_bytes: u32, last: bool) -> Grant {
        Grant {
            id: 7,
            fragment,
            payload_bytes,
            last,
            ..Grant::default()
        }
    }

    #[test]
    fn a_datagram_in_three_fragments_is_one_grant_with_two_cuts() {
        let mut ledger = ledger_awaiting_100_bytes();
        ledger.granted(&grant(0, 32, false)).unwrap();
        ledger.granted(&grant(1, 32, false)).unwrap();
        assert_eq!(ledger.unanswered_minislots(), 4);
        ledger.granted(&grant(2, 36, true)).unwrap();
        let summary = ledger.summary();
        assert_eq!(
            (summary.granted, summary.fragmented, summary.cuts),
            (1, 1, 2)
        );
        assert_eq!((ledger.unanswered(), ledger.unanswered_minislots()), (0, 0));
    }

    #[test]
    fn a_short_grant_or_a_second_answer_is_an_error() {
        assert!(
            ledger_awaiting_100_bytes()
                .granted(&grant(0, 99, true))
                .is_err()
        );
        let mut ledger = ledger_awaiting_100_bytes();
        ledger.granted(&grant(0, 100, true)).unwrap();
        assert!(ledger.granted(&grant(0, 100, true)).is_err());
        assert!(
            ledger
                .rejected(&Rejection {
                    id: 7,
                    ..Rejection::default()
                })
                .is_err()
        );
    }
}
