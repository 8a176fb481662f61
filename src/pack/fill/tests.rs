use super::*;
use crate::pack::{bins::Piece, cost::Cost, item::Form};

impl Entries for Vec<Entry> {
    fn count(&self) -> usize {
        self.len()
    }

    fn need(&self) -> u64 {
        self.iter().map(|entry| u64::from(entry.item.need)).sum()
    }

    fn get(&self, index: usize) -> Entry {
        self[index]
    }
}

/// Entries that came one after another, each with a payload, a form and a sequence.
fn window(overhead: u32, entries: &[(u32, Form, Option<u32>)]) -> Vec<Entry> {
    let entry = |(&(payload, form, sequence), id)| Entry {
        item: Cost::of_overhead(overhead).item(id, payload, form),
        age: entries.len() as u32 - id,
        sequence,
    };
    entries.iter().zip(0..).map(entry).collect()
}

fn pack(fill: &mut Fill, room: u32, overhead: u32, entries: &Vec<Entry>) -> Vec<Piece> {
    let mut bins = Bins::new(Cost::of_overhead(overhead));
    let bin = bins.open(room);
    fill.pack(&mut bins, bin, entries, Haste::None);
    bins.into_pieces()
}

/// The payloads that go into a gap of 100, largest first.
fn payloads(entries: &[(u32, Form, Option<u32>)]) -> Vec<u32> {
    let pieces = pack(&mut Fill::new(100), 100, 1, &window(1, entries));
    let mut payloads: Vec<u32> = pieces.iter().map(|piece| piece.payload).collect();
    payloads.sort_by(|one, other| other.cmp(one));
    payloads
}

#[test]
fn an_exact_fit_beats_cutting_in_order() {
    assert_eq!(payloads(&[70, 55, 19, 26].map(|size| (size, Form::Whole, None))), [55, 26, 19]);
}

#[test]
fn a_sequence_gives_up_an_exact_fit_to_keep_its_order() {
    assert_eq!(payloads(&[70, 55, 19, 26].map(|size| (size, Form::Whole, Some(3)))), [70, 29]);
}

#[test]
fn what_may_not_be_cut_fills_the_gap_as_far_as_it_goes() {
    assert_eq!(payloads(&[60, 45, 44].map(|size| (size, Form::Uncuttable, None))), [45, 44]);
}

#[test]
fn an_overdue_entry_goes_first_however_badly_it_fits() {
    let mut entries = window(1, &[7, 50, 50].map(|size| (size, Form::Whole, None)));
    let first = |entries: &Vec<Entry>| pack(&mut Fill::new(100), 100, 1, entries)[0].item;
    assert_ne!(first(&entries), 0);
    entries[0].age = 13;
    assert_eq!(first(&entries), 0);
}

#[test]
fn neither_the_cpu_nor_earlier_bins_change_the_pieces() {
    let mut random = fastrand::Rng::with_seed(1);
    for largest_gap in [2, 9, 100, 3000] {
        let mut used = Fill::new(largest_gap);
        for _ in 0..300 {
            let (room, overhead) = (random.u32(1..=largest_gap), random.u32(..largest_gap.min(4)));
            let (count, largest) = (random.usize(1..70), random.u32(1..=3 * largest_gap));
            let entry = |_| {
                let form =
                    [Form::Uncuttable, Form::Remainder, Form::Whole][random.usize(..8).min(2)];
                (random.u32(1..=largest), form, random.bool().then(|| random.u32(..6)))
            };
            let entries = window(overhead, &(0..count).map(entry).collect::<Vec<_>>());
            let mut plain =
                Fill { vectors: fearless_simd::Level::baseline(), ..Fill::new(largest_gap) };
            assert_eq!(
                pack(&mut used, room, overhead, &entries),
                pack(&mut plain, room, overhead, &entries)
            );
        }
    }
}
