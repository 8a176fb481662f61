//! The paper's FFD_f and BFD_f, on a fixed number of bins.

use super::{bins::Bins, fit::Fit, item::Item};

/// Packs `items`, which the caller has put in decreasing order, into the bins as they stand: FFD_f
/// with a first `fit` and BFD_f with a best one. Returns whether all were placed in full.
pub fn ffd_f(bins: &mut Bins, fit: &mut impl Fit, items: impl IntoIterator<Item = Item>) -> bool {
    fit.start(bins.rooms());
    let mut placed_all = true;
    // Bins only fill up, so the first that can take a fragment only moves right.
    let mut first_open = 0;
    for mut item in items {
        // With profiles, a remainder may fit a bin before its first piece. It must not go there.
        let (mut first, count) = (0, bins.rooms().len());
        loop {
            let found = fit.find(bins.rooms(), item.need).and_then(|bin| {
                if bin < first {
                    (first..count).find(|&bin| bins.fits(bin, item))
                } else {
                    Some(bin)
                }
            });
            if let Some(bin) = found {
                bins.put(bin, item);
                fit.shrank(bins.rooms(), bin);
                break;
            }
            while first_open < count && !bins.takes_fragment(first_open) {
                first_open += 1;
            }
            let open = if item.least < item.need { first_open.max(first)..count } else { 0..0 };
            let Some(bin) = open.into_iter().find(|&bin| item.least <= bins.rooms()[bin]) else {
                placed_all = false;
                break;
            };
            (item, first) = (bins.cut(bin, item), bin);
            fit.shrank(bins.rooms(), bin);
        }
    }
    placed_all
}
