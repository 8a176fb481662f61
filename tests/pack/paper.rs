//! The results of Menakerman and Rom, on lists made from their formulas. Letters are theirs.

use grantd::pack::{Algorithm::*, pack};

use crate::judge::{Case, small_cases};

#[test]
fn lemma_1_all_bins_but_one_lose_at_most_two_overheads() {
    for r in [1, 2] {
        for case in small_cases(r) {
            let (u, (optimum, _)) = (case.capacity, case.optimum());
            for algorithm in [NfF, NfdF, NfiF, FfdFI, BfdFI, Fill] {
                let (bins, _) = case.score(algorithm);
                assert!(optimum <= bins, "{algorithm:?} {case:?}");
                assert!((bins - 1) * (u - 2 * r) < optimum * u, "{algorithm:?} {case:?}");
            }
        }
    }
}

#[test]
fn lemma_1_holds_on_long_lists_against_their_volume() {
    for seed in 0..300 {
        let (u, r) = (7 + seed % 40, 1 + seed % 3);
        let case = Case::random(seed.into(), u, r, u * (1 + seed % 2), 500);
        for algorithm in [NfF, NfdF, NfiF, FfdFI, BfdFI] {
            let (bins, _) = case.score(algorithm);
            assert!(u64::from((bins - 1) * (u - 2 * r)) < case.total(), "{case:?}");
        }
    }
}

#[test]
fn theorem_1_nf_f_takes_u_bins_for_every_u_minus_2() {
    let k = 4;
    for u in 6_u32..=33 {
        let ones = u.div_ceil(2) - 2;
        let case = Case::of_runs(u, 1, &[(u / 2, 1), (1, ones)], k * u);
        assert_eq!(case.score(NfF), (u * k, u * k - 1), "U = {u}");
        assert_eq!(case.score(Fill), ((u - 2) * k, 0), "U = {u}");
    }
}

#[test]
fn equations_3_and_4_sorting_does_not_save_nf_f() {
    let k = 120;
    for u in 5..=33 {
        let case = Case::of_runs(u, 1, &[(u - 2, k), (2, k)], 1);
        let bins = k + (2 * (k - 1)).div_ceil(u - u % 2);
        assert_eq!(case.score(NfdF).0, bins, "U = {u}");
        // NFI_f meets the large items part of the way into a bin, which may cost it one more.
        assert!((bins..=bins + 1).contains(&case.score(NfiF).0), "U = {u}");
        assert_eq!(case.score(Fill), (k, 0), "U = {u}");
    }
}

#[test]
fn sorted_nf_f_can_be_as_bad_as_nf_f() {
    let k = 10;
    let case = Case::of_runs(32, 1, &[(10, 15 * k), (6, 15 * k)], 1);
    assert_eq!([case.score(NfdF).0, case.score(NfiF).0], [8 * k; 2]);
    assert_eq!(case.score(Fill), (15 * k / 2, 0));
}

fn theorem_2_list(u: u32, k: u32) -> Case {
    Case::of_runs(u, 1, &[(u / 2 - 2, k), (u / 2 - 3, k), (5, k)], 1)
}

#[test]
fn theorem_2_from_16_up_ffd_f_i_loses_between_one_and_two_units_a_bin() {
    let k = 1200;
    for u in [16, 20, 24, 32, 40] {
        let case = theorem_2_list(u, k);
        assert_eq!(case.score(Fill), (k, 0), "U = {u}");
        for algorithm in [FfdFI, BfdFI] {
            let (bins, _) = case.score(algorithm);
            assert!(bins * 4 * u >= k * (4 * u + 5), "equation 5, U = {u}");
            assert!(bins * (u - 1) > k * u && bins * (u - 2) < k * u, "U = {u}");
        }
    }
}

#[test]
fn theorem_2s_list_misses_equation_5_where_three_6s_fill_a_bin() {
    assert_eq!(theorem_2_list(18, 120).score(FfdFI), (127, 48));
}

#[test]
fn theorem_2_up_to_15_ffd_f_i_loses_at_most_one_unit_a_bin() {
    let mut random = fastrand::Rng::with_seed(1);
    let k = 500;
    for u in (3..=15).cycle().take(260) {
        // Two random ways to fill a bin exactly, k times each, so the optimum is 2k.
        let mut runs = Vec::new();
        for mut left in [u, u] {
            while left > 0 {
                let size = random.u32(1..=left);
                runs.push((size, k));
                left -= size;
            }
        }
        let (bins, _) = Case::of_runs(u, 1, &runs, 1).score(FfdFI);
        assert!((bins - 1) * (u - 1) <= 2 * k * u, "U = {u}, {runs:?}");
    }
}

#[test]
fn lemma_2_m_bins_take_at_most_m_minus_1_cuts() {
    for case in small_cases(0) {
        let (m, fewest) = case.optimum();
        for algorithm in [NfF, NfdF, NfiF, FfdF, BfdF, Fill] {
            let (bins, cuts) = case.score(algorithm);
            assert!(bins == m && (fewest..m).contains(&cuts), "{algorithm:?} {case:?}");
        }
    }
}

#[test]
fn theorem_3_nf_f_makes_m_minus_1_needless_cuts() {
    for (u, m) in [(2, 2), (2, 30), (10, 8), (100, 50)] {
        let case = Case::of_runs(u, 0, &[(u - 1, 1), (u, m - 1)], 1);
        assert_eq!(case.score(NfF), (m, m - 1));
        assert_eq!(case.score(Fill), (m, 0));
    }
}

#[test]
fn so_does_ffd_f_if_the_bins_are_large_enough() {
    for k in 1..=20 {
        let (m, u) = (2 * k, 4 * k + 24);
        let sizes = [u / 2 + 2, u / 2 + 1, u / 4 + 2, u / 4 + 1, u / 4 - 3, u / 4 - 3];
        let case = Case::of_runs(u, 0, &sizes.map(|size| (size, 1)), k);
        assert_eq!(case.score(FfdF), (m, m - 1), "m = {m}");
        assert_eq!(case.score(Fill), (m, 0), "m = {m}");
    }
}

#[test]
fn the_iterative_algorithms_match_trying_every_m_from_scratch() {
    for seed in 0..240 {
        let (u, r) = (8 + seed % 50, seed % 6);
        let case = Case::random(seed.into(), u, r, u * (1 + seed % 5 / 4), 200);
        for (algorithm, best_fit) in [(FfdFI, false), (BfdFI, true)] {
            let packing = pack(&case.sizes, case.options(algorithm)).unwrap();
            let bins = packing.bins();
            let payloads = bins.map(|bin| bin.iter().map(|piece| piece.payload).collect());
            let payloads: Vec<Vec<u32>> = payloads.collect();
            assert_eq!(payloads, case.iterate_literally(best_fit), "{case:?}");
        }
    }
}

#[test]
fn ffd_f_i_finds_a_success_that_lies_below_a_failure() {
    let case = Case::of_runs(79, 8, &[(57, 192), (46, 195), (42, 198), (7, 173)], 1);
    let succeeds = |m| pack(&case.sizes, case.options(FfdF).bins(m)).is_ok();
    assert_eq!([416, 417, 419].map(succeeds), [false, true, false]);
    assert_eq!(case.score(FfdFI).0, 417);
}

#[test]
fn ffd_f_i_gets_to_the_bottom_of_hundreds_of_alternations() {
    let case = Case::of_runs(79, 8, &[(57, 192), (46, 195), (42, 198), (7, 173)], 100);
    // From trying every m upwards. Above it, two in three still fail for over 600 more.
    assert_eq!(case.score(FfdFI).0, 41_538);
}
