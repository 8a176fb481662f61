//! Packing a whole list that is known in advance.

mod error;
mod iterative;
mod limits;
mod list;
mod options;
mod packing;
mod search;

pub use self::{
    error::Error,
    limits::MAX_ITEMS,
    options::{Algorithm, Options},
    packing::Packing,
};
use self::{iterative::ffd_f_i, limits::MAX_BINS, list::List};
use super::fit::{BestFit, FirstFit};

/// Packs items of these `sizes`. The same call always gives the same packing.
///
/// # Errors
///
/// If an item is empty or can go nowhere, if the list does not fit [`Options::bins`], or if it has
/// over 10 million items or takes over 20 million bins. See [`Error`].
pub fn pack(sizes: &[u32], options: Options) -> Result<Packing, Error> {
    let list = List::new(sizes, options)?;
    let lower_bound = list.lower_bound()?;
    // Without overhead, every bin can be filled, so the bound is enough.
    let limit = (options.bins).or((options.overhead == 0).then_some(lower_bound));
    let fixed = || limit.ok_or(Error::BinsNotGiven);
    let (first, best) = (&mut FirstFit::default(), &mut BestFit::default());
    let bins = match options.algorithm {
        Algorithm::Nf | Algorithm::NfF => Some(list.next_fit()?),
        Algorithm::NfdF => Some(list.decreasing().next_fit()?),
        Algorithm::NfiF => Some(list.increasing().next_fit()?),
        Algorithm::Ffd => list.decreasing().fit_into(usize::MAX, first)?,
        Algorithm::FfdF => list.decreasing().fit_into(fixed()?, first)?,
        Algorithm::BfdF => list.decreasing().fit_into(fixed()?, best)?,
        Algorithm::FfdFI => Some(ffd_f_i(&list.decreasing(), first)?),
        Algorithm::BfdFI => Some(ffd_f_i(&list.decreasing(), best)?),
        Algorithm::Fill => Some(search::fill(&list.decreasing(), limit)?),
    };
    let allowed = options.bins.unwrap_or(MAX_BINS);
    bins.map(|bins| Packing::new(bins, sizes.len(), lower_bound))
        .filter(|packing| packing.bins().len() <= allowed)
        .ok_or(Error::DoesNotFit { bins: allowed, lower_bound })
}
