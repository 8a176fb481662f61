//! Choosing the bin that an item goes into whole.
//!
//! Each rule scans a short row of bins and indexes a long one, answers needs in any order, and
//! allocates nothing once it has seen its longest row.

mod best;
mod first;
mod splay;

pub use best::BestFit;
pub use first::FirstFit;

/// A rule for choosing among bins, with whatever index makes it quick.
pub trait Fit {
    /// Begins a packing into bins with these rooms. Until the next one, rooms may only shrink.
    fn start(&mut self, rooms: &[u32]);
    /// A bin with at least `need` room. No need is zero.
    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize>;
    /// Notes that `bin` has less room than before.
    fn shrank(&mut self, rooms: &[u32], bin: usize);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with(mut fit: impl Fit, definition: fn(&[u32], u32) -> Option<usize>) {
        let mut random = fastrand::Rng::with_seed(1);
        let lengths = [0, 1, 700, 25, 64, 65, 256, 257, 4200, 3];
        for length in lengths {
            for largest in [4, 100, u32::MAX] {
                let mut rooms: Vec<u32> = (0..length).map(|_| random.u32(..=largest)).collect();
                fit.start(&rooms);
                let mut need = 1;
                for _ in 0..(3 * length).clamp(5, 3000) {
                    if random.bool() {
                        need = random.u32(1..=largest);
                    }
                    let found = fit.find(&rooms, need);
                    assert_eq!(found, definition(&rooms, need), "{length} bins");
                    // As a cut does, sometimes shrink another bin than the one found.
                    let other = random.choice(0..length).filter(|_| random.u8(..4) == 0);
                    if let Some(bin) = other.or(found) {
                        rooms[bin] = rooms[bin].saturating_sub(need);
                        fit.shrank(&rooms, bin);
                    }
                }
            }
        }
    }

    #[test]
    fn first_fit_finds_the_first_bin_with_room_in_any_order() {
        agrees_with(FirstFit::default(), |rooms, need| rooms.iter().position(|&room| room >= need));
    }

    #[test]
    fn best_fit_finds_the_first_of_the_fullest_bins_with_room_in_any_order() {
        agrees_with(BestFit::default(), |rooms, need| {
            let fitting = (0..rooms.len()).filter(|&bin| rooms[bin] >= need);
            fitting.min_by_key(|&bin| rooms[bin])
        });
    }
}
