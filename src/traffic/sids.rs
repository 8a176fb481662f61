//! Which SID each datagram gets, and who is behind each SID.

use std::{num::NonZeroU32, sync::Arc};

use anyhow::Context;
use foldhash::HashMap;

use super::trace::Trace;

/// Which SID each datagram gets.
#[derive(Clone, Copy, Debug, Default)]
pub enum Sids {
    /// The trace's, or else 0.
    #[default]
    Recorded,
    /// One for each source address of each trace.
    BySource,
    /// This many, in turn.
    InTurn(NonZeroU32),
}

/// The SID that comes `offset` after `first`.
pub fn sid_at(first: u32, offset: u64) -> anyhow::Result<u32> {
    let sid = u32::try_from(u64::from(first) + offset).ok();
    sid.with_context(|| format!("the SIDs would pass {}; lower --first-sid", u32::MAX))
}

/// Hands out the SIDs of some traffic.
pub struct Numbering {
    sids: Sids,
    first_sid: u32,
    /// With several traces, each of which numbers its own sources: a trace's index and such a
    /// number, and the SID that they got when they first arrived.
    merged: Option<HashMap<(usize, u32), u32>>,
}

impl Numbering {
    pub fn new(sids: Sids, first_sid: u32, traces: usize) -> Self {
        Self { sids, first_sid, merged: (traces > 1).then(HashMap::default) }
    }

    /// The SID of arrival `id`, to which the trace at index `trace` gave the number `own`.
    #[inline]
    pub fn assign(&mut self, id: u64, trace: usize, own: u32) -> anyhow::Result<u32> {
        match (self.sids, &mut self.merged) {
            (Sids::InTurn(sids), _) => sid_at(self.first_sid, id % u64::from(sids.get())),
            (Sids::Recorded, _) => Ok(own),
            (Sids::BySource, None) if own == 0 => Ok(0),
            (Sids::BySource, None) => sid_at(self.first_sid, u64::from(own) - 1),
            (Sids::BySource, Some(merged)) => match merged.get(&(trace, own)) {
                Some(&sid) => Ok(sid),
                None => {
                    let sid = sid_at(self.first_sid, merged.len() as u64)?;
                    Ok(*merged.entry((trace, own)).or_insert(sid))
                }
            },
        }
    }

    /// The source addresses that `traces` have shown so far.
    pub fn senders(&self, traces: &[Trace]) -> Senders {
        let mut senders = Vec::new();
        for (index, trace) in traces.iter().enumerate() {
            let name: Arc<str> = trace.name().into();
            let numbered = trace.sources().numbered().map(|(own, it)| (own, Some(it.to_string())));
            for (own, address) in numbered.chain([(0, None)]) {
                let sid = match &self.merged {
                    Some(merged) => merged.get(&(index, own)).copied(),
                    None => own.checked_sub(1).and_then(|it| self.first_sid.checked_add(it)),
                };
                senders.extend(sid.map(|sid| Sender { sid, trace: name.clone(), address }));
            }
        }
        senders.sort_unstable_by_key(|sender| sender.sid);
        Senders { first_copy: senders.into(), copies: 1 }
    }
}

/// Who is behind a SID. Both texts are the user's.
#[derive(Clone, Debug, PartialEq)]
pub struct Sender {
    pub sid: u32,
    /// The trace's path, or the workload's name.
    pub trace: Arc<str>,
    /// Known when SIDs go by source.
    pub address: Option<String>,
}

/// Who is behind the SIDs that were given by source or to copies. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Senders {
    /// By SID, with none missing between them.
    pub(super) first_copy: Arc<[Sender]>,
    pub(super) copies: u32,
}

impl Senders {
    /// Those of copy 0, by SID. Each further copy repeats them on the next SIDs.
    pub fn first_copy(&self) -> &[Sender] {
        &self.first_copy
    }

    pub fn copies(&self) -> u32 {
        self.copies
    }

    pub fn has_several_traces(&self) -> bool {
        self.first_copy.array_windows().any(|[left, right]| left.trace != right.trace)
    }

    /// The copy that `sid` belongs to, from 0, and its sender as listed for copy 0.
    pub fn of(&self, sid: u32) -> Option<(u32, &Sender)> {
        let offset = sid.checked_sub(self.first_copy.first()?.sid)? as usize;
        let (copy, index) = (offset / self.first_copy.len(), offset % self.first_copy.len());
        (copy < self.copies as usize).then(|| (copy as u32, &self.first_copy[index]))
    }
}
