//! Rules 2 and 14: a burst is exactly as long as what it carries needs. And a DOCSIS MAP message has
//! room for all of them.

use grantd::internals::scheduler::{Allocation, FixedKind, Grant, Usage};

use super::{Case, Checker, Published, Verdict, ledger::Entry, tariff::Tariff};

const MOST_PIECES: usize = 1024;
/// In a MAP message, beside the Null element.
const MOST_ELEMENTS: u32 = 239;
const LONGEST_ELEMENT: u32 = 255;

/// A grant, and its datagram as it stood before.
pub type Piece = (Grant, Entry);

impl Checker {
    /// To be called once the `pieces` have been taken from the flow at `index`.
    pub(super) fn is_shortest(&mut self, pieces: &[Piece], index: usize) -> Verdict {
        let (flow, (lead, first)) = (&self.ledger.flows[index], &pieces[0]);
        require!(
            !lead.concatenated && lead.end == lead.offset + lead.minislots,
            ExactSize,
            "{lead:?} cannot lead a burst"
        );
        let (Some(tariff), Some(bursts)) = (flow.tariff.as_deref(), &self.setup.bursts) else {
            require!(pieces.len() == 1, Concatenation, "{pieces:?} share a burst");
            return Ok(());
        };
        for [(before, _), (grant, entry)] in pieces.array_windows() {
            let place = |it: &Grant| (it.sid, it.stream, it.offset, it.end, it.profile);
            require!(
                flow.concatenates()
                    && pieces.len() <= MOST_PIECES
                    && before.last
                    && !(first.is_request || entry.is_request)
                    && place(grant) == place(lead)
                    && (grant.minislots, grant.overhead) == (0, 0),
                Concatenation,
                "{grant:?} may not ride with {lead:?}"
            );
        }

        let payload_bytes: u32 = pieces.iter().map(|(grant, _)| grant.payload_bytes).sum();
        let has_fragment = pieces.iter().any(|(grant, _)| grant.fragment > 0 || !grant.last);
        let bytes = payload_bytes
            + pieces.iter().map(|(_, entry)| flow.frame_header(entry)).sum::<u32>()
            + if pieces.len() > 1 { tariff.concatenation_header } else { 0 }
            + if has_fragment { tariff.fragment_header } else { 0 };
        let is_as_asked = first.is_request && !has_fragment;
        let length = if is_as_asked { Some(first.minislots) } else { tariff.shortest(bytes) };
        let profile = tariff.profile_of(lead.minislots).unwrap_or(0);
        let bits = bursts.profiles[profile].bits_per_symbol * bursts.minislot_symbols;
        let payload = (8 * u64::from(payload_bytes)).div_ceil(bits.into()) as u32;
        require!(
            (length, profile) == (Some(lead.minislots), lead.profile.into())
                && tariff.bytes_in(lead.minislots) >= Some(bytes)
                && lead.overhead + payload == lead.minislots,
            ShortestBurst,
            "{lead:?} leads {bytes} bytes, which need {length:?} of profile {profile}, {payload} of \
             them payload"
        );

        let cases = &mut self.cases;
        cases.note(Case::Concatenated, pieces.len() > 1);
        cases.note(Case::ConcatenatedFragment, pieces.len() > 1 && has_fragment);
        cases.note(Case::RequestAboveShortest, length > tariff.shortest(bytes));
        cases.note(Case::RequestCut, first.is_request && has_fragment);
        cases.note(Case::LongerThanAnyBurst, first.is_over_longest);
        self.leaves_none_behind(pieces, index, tariff, bytes)
    }

    /// A flow that concatenates, and has no rate to stop it, adds what fits whole.
    fn leaves_none_behind(
        &self,
        pieces: &[Piece],
        index: usize,
        tariff: &Tariff,
        bytes: u32,
    ) -> Verdict {
        let (flow, (lead, first)) = (&self.ledger.flows[index], &pieces[0]);
        let is_free = flow.concatenates()
            && (flow.meter.is_none() && flow.floor.is_none())
            && flow.account.disturbed_in != Some(self.next_map)
            && (pieces.len() < MOST_PIECES && !first.is_request);
        let Some(next) = flow.entries.front().filter(|_| is_free) else { return Ok(()) };
        let header = if pieces.len() == 1 { tariff.concatenation_header } else { 0 };
        let longer = tariff.shortest(bytes + header + tariff.frame_header + next.bytes);
        let room = self.calendar.page(self.next_map).gap_at(lead.offset).end - lead.offset;
        require!(
            next.grants > 0
                || next.is_request
                || next.stream != first.stream
                || longer.is_none_or(|longer| longer > room),
            Concatenation,
            "{next:?} would have fitted with {lead:?}"
        );
        Ok(())
    }

    /// Returns whether the MAP may have had no element for another grant, which other rules yield to.
    pub(super) fn fits_its_message(&mut self, map: &Published) -> Result<bool, super::Violation> {
        if !self.setup.is_docsis {
            return Ok(false);
        }
        let is_hole = |it: &Allocation| matches!(it.usage, Usage::Wasted | Usage::Idle);
        let elements = |run: &[Allocation]| match run[0].usage {
            Usage::Wasted | Usage::Idle | Usage::Fixed(FixedKind::Request) => {
                run.iter().map(|it| it.minislots).sum::<u32>().div_ceil(LONGEST_ELEMENT)
            }
            _ => 1,
        };
        let runs = || map.allocations.chunk_by(|one, next| is_hole(one) && is_hole(next));
        let count: u32 = runs().map(elements).sum();
        require!(count <= MOST_ELEMENTS, Elements, "MAP {} has {count} elements", map.number);

        // The channel keeps enough back for each gap to stay empty, and one for each lull in a gap.
        let gaps = self.calendar.page(map.number).gaps.iter();
        let kept: u32 = gaps.map(|gap| (gap.end - gap.start).div_ceil(LONGEST_ELEMENT)).sum();
        let taken: u32 = runs().filter(|run| !is_hole(&run[0])).map(elements).sum();
        let is_lull = |[one, next]: &&[Allocation; 2]| {
            one.usage == Usage::Idle && !matches!(next.usage, Usage::Fixed(_))
        };
        let lulls = map.allocations.array_windows().filter(is_lull).count() as u32;
        let is_full = kept + taken + lulls >= MOST_ELEMENTS;
        self.cases.note(Case::OutOfElements, is_full);
        Ok(is_full)
    }
}
