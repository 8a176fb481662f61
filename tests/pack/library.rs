//! The edges of `grantd::pack`.

use grantd::pack::{Algorithm, Algorithm::*, Error, Options, pack};

use crate::judge::{Case, small_cases};

#[test]
fn the_lower_bound_never_exceeds_the_optimum() {
    let oversized = (0..60).map(|seed| Case::random(seed, 6, 2, 9, 3));
    for case in small_cases(1).chain(small_cases(3)).chain(oversized) {
        let packing = pack(&case.sizes, case.options(NfF)).unwrap();
        assert!(packing.lower_bound() as u32 <= case.optimum().0, "{case:?}");
    }
}

#[test]
fn the_lower_bound_counts_overhead_that_cannot_be_avoided() {
    let bound = |sizes: &[u32]| pack(sizes, Options::new(NfF, 10)).unwrap().lower_bound();
    assert_eq!(bound(&[6; 30]), 20);
    assert_eq!(bound(&[90]), 10);
}

#[test]
fn extreme_numbers_give_a_legal_packing_or_an_error() {
    let extremes = [1, 2, u32::MAX / 2, u32::MAX - 1, u32::MAX];
    let mut random = fastrand::Rng::with_seed(1);
    let mut packed = 0;
    for _ in 0..400 {
        let mut extreme = || random.choice(extremes).unwrap();
        let case = Case {
            sizes: vec![extreme(), extreme(), extreme()],
            capacity: extreme(),
            overhead: extreme() - 1,
        };
        // Bins that take a unit of each fragment are slow to fill, and have a test of their own.
        if case.capacity > 2 && matches!(case.capacity.checked_sub(case.overhead), Some(1..=3)) {
            continue;
        }
        for &algorithm in Algorithm::ALL {
            if let Ok(packing) = pack(&case.sizes, case.options(algorithm).bins(usize::MAX)) {
                packed += case.check(&packing).0.min(1);
            }
        }
    }
    assert!(packed > 500);
}

#[test]
fn an_empty_list_takes_no_bins() {
    for &algorithm in Algorithm::ALL {
        let packing = pack(&[], Options::new(algorithm, 5).overhead(0)).unwrap();
        assert_eq!((packing.bins().len(), packing.cuts()), (0, 0));
    }
}

#[test]
fn bins_that_stay_empty_cost_nothing() {
    let packing = pack(&[6, 6, 25], Options::new(FfdF, 10).bins(usize::MAX)).unwrap();
    assert_eq!((packing.bins().len(), packing.cuts()), (5, 2));
}

#[test]
fn what_cannot_be_packed_is_an_error() {
    let error = |sizes: &[u32], options| pack(sizes, options).unwrap_err();
    let ten = |algorithm| Options::new(algorithm, 10);
    let (item, size) = (1, 11);
    assert_eq!(error(&[1], Options::new(Nf, 0)), Error::ZeroCapacity);
    assert_eq!(error(&[3, 0], ten(Fill)), Error::ZeroSize { item });
    assert_eq!(error(&[3, 11], ten(Ffd)), Error::LargerThanBin { item, size });
    assert_eq!(error(&[3, 11], ten(NfF).overhead(10)), Error::NoRoomForFragment { item, size });
    let size = u32::MAX;
    assert_eq!(error(&[3, size], ten(NfF)), Error::SizeOverflow { item, size });
    assert_eq!(error(&[3], ten(BfdF)), Error::BinsNotGiven);
    assert_eq!(error(&vec![1; 10_000_001], ten(Nf)), Error::TooManyItems);
    assert_eq!(error(&[4_000_000_000], ten(Fill)), Error::TooManyBins);
    for &algorithm in Algorithm::ALL {
        let (bins, lower_bound) = (2, 3);
        let expected = Error::DoesNotFit { bins, lower_bound };
        assert_eq!(error(&[9, 9, 9], ten(algorithm).bins(bins)), expected);
    }
}

#[test]
fn nf_f_stops_at_the_limit_on_bins_that_the_bound_did_not_foresee() {
    // The small item leaves room for one unit of the next, whose rest then goes two units a bin.
    let options = Options::new(NfF, 100_000_000).overhead(99_999_998);
    assert_eq!(pack(&[1, 100_000_000], options), Err(Error::TooManyBins));
}
