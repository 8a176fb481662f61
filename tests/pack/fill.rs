//! Offline `fill`, against FFD_f-I and against optima known by construction or by brute force.

use grantd::pack::{Algorithm::*, pack};

use crate::judge::{Case, small_cases};

#[test]
fn it_is_never_worse_than_ffd_f_i() {
    let mut random = fastrand::Rng::with_seed(1);
    for seed in 0..300 {
        let capacity = random.choice([1, 2, 7, 16, 40, 5000, u32::MAX / 4]).unwrap();
        let overhead = random.choice([0, 1, 2, capacity / 4, capacity / 2]).unwrap();
        let stretch = if overhead < capacity { random.u32(1..4) } else { 1 };
        let case = Case::random(seed, capacity, overhead, capacity * stretch, 24);
        assert!(case.score(Fill) <= case.score(FfdFI), "{case:?}");
    }
}

#[test]
fn without_overhead_it_makes_the_fewest_cuts_on_small_lists() {
    for case in small_cases(0) {
        assert_eq!(case.score(Fill), case.optimum(), "{case:?}");
    }
}

/// Bins of `capacity` broken into three items each, as in Falkenauer's triplets.
fn triplets(capacity: u32, overhead: u32, bins: u32) -> Case {
    let mut random = fastrand::Rng::with_seed(bins.into());
    let mut sizes = Vec::new();
    for _ in 0..bins {
        let first = random.u32(capacity * 38 / 100..capacity * 49 / 100);
        let second = random.u32(capacity / 4..=(capacity - first) / 2);
        sizes.extend([first, second, capacity - first - second]);
    }
    random.shuffle(&mut sizes);
    Case { sizes, capacity, overhead }
}

#[test]
fn it_finds_a_hidden_perfect_packing() {
    for (capacity, bins) in [(1000, 20), (1000, 160), (100, 5000), (20_000, 12)] {
        for overhead in [0, 1, 30] {
            let case = triplets(capacity, overhead, bins);
            assert_eq!(case.score(Fill), (bins, 0), "U = {capacity}, r = {overhead}");
            assert_ne!(case.score(FfdFI), (bins, 0));
        }
    }
}

#[test]
fn it_groups_what_is_left_of_items_larger_than_a_bin() {
    // 41 is two fragments of 18 and one of 5, which with its overhead fills a bin beside 7 and 6.
    let case = Case::of_runs(20, 2, &[(41, 50), (7, 50), (6, 50)], 1);
    assert_eq!(case.score(Fill), (150, 100));
}

#[test]
fn spare_bins_go_to_saving_cuts() {
    let case = Case::of_runs(9, 0, &[(6, 30)], 1);
    for (bins, cuts) in [(20, 10), (24, 6), (30, 0)] {
        let packing = pack(&case.sizes, case.options(Fill).bins(bins as usize)).unwrap();
        assert_eq!(case.check(&packing), (bins, cuts));
    }
}

#[test]
fn it_gives_the_same_packing_every_time() {
    let case = triplets(1000, 1, 100);
    let [first, second] = [(); 2].map(|()| pack(&case.sizes, case.options(Fill)));
    assert_eq!(first, second);
}
