//! The paper's NF_f. On items that may not be cut it is plain next fit.

use super::{bins::Bins, item::Item};

/// Offers `item` to the one open bin. If anything comes back, the bin is finished and that goes
/// first into the next one.
#[must_use]
#[inline(always)]
pub fn nf_f(bins: &mut Bins, open: usize, item: Item) -> Option<Item> {
    if bins.fits(open, item) {
        bins.put(open, item);
        None
    } else if item.least <= bins.rooms()[open] {
        Some(bins.cut(open, item))
    } else {
        Some(item)
    }
}
