//! The paper's FFD_f and BFD_f, on a fixed number of bins.

use super::{
    bins::Bins,
    fit::Fit,
    item::{Form, Item},
};

/// Packs `items`, which the caller has put in decreasing order, into the bins as they stand: FFD_f
/// with a first `fit` and BFD_f with a best one. Returns whether all were placed in full.
pub fn ffd_f(bins: &mut Bins, fit: &mut impl Fit, items: impl IntoIterator<Item = Item>) -> bool {
    fit.start(bins.rooms());
    let mut placed_all = true;
    // Bins only fill up, so the first that can take a fragment only moves right.
    let mut first_open = 0;
    for mut item in items {
        loop {
            if let Some(bin) = fit.find(bins.rooms(), bins.need(item)) {
                bins.put(bin, item);
                fit.shrank(bins.rooms(), bin);
                break;
            }
            let count = bins.rooms().len();
            while first_open < count && !bins.takes_fragment(first_open) {
                first_open += 1;
            }
            if first_open == count || item.form == Form::Uncuttable {
                placed_all = false;
                break;
            }
            item = bins.cut(first_open, item);
            fit.shrank(bins.rooms(), first_open);
        }
    }
    placed_all
}
