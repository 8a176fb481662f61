//! A row of more runs than a picture can show, in fewer.

use super::runs::{Kind, Row, Run};

/// What two runs must have in common to be pooled: their kind, and whether they are picked out.
type Colour = (Kind, bool);

/// `row` in at most `max_runs` runs, or one of each colour. Only the label `picked` is kept.
///
/// The row is cut into pools of one length, and each is sorted by colour. So every colour keeps its
/// area, and nothing moves by more than a pool. Fixed allocations do not move at all, unless they
/// alone are too many.
pub fn pooled(row: &Row, max_runs: usize, picked: Option<&str>) -> Row {
    let runs = || row.runs.iter().filter(|run| run.length > 0);
    let colour_of = |run: &Run| (run.kind, Some(run.label.as_str()) == picked);
    let mut colours: Vec<Colour> = Vec::new();
    for colour in runs().map(colour_of) {
        if !colours.contains(&colour) {
            colours.push(colour);
        }
    }
    // One that stays in place takes a run, and cuts a pool in two.
    let for_fixed = runs().filter(|run| run.kind == Kind::Fixed).count() * (colours.len() + 1);
    let keeps_fixed = for_fixed + colours.len() <= max_runs * 3 / 4;
    let pools = (max_runs - if keeps_fixed { for_fixed } else { 0 }) / colours.len().max(1);
    let pool_length = row.length().div_ceil(pools.max(1) as u64);

    let (mut pooled, mut pool_start, mut offset) = (Vec::<(Colour, u64)>::new(), 0, 0);
    for run in runs() {
        let (colour, end) = (colour_of(run), offset + run.length);
        if keeps_fixed && run.kind == Kind::Fixed {
            pooled.push((colour, run.length));
            (pool_start, offset) = (pooled.len(), end);
        }
        while offset < end {
            let length = (pool_length - offset % pool_length).min(end - offset);
            match pooled[pool_start..].iter_mut().find(|(it, _)| *it == colour) {
                Some((_, sum)) => *sum += length,
                None => pooled.push((colour, length)),
            }
            offset += length;
            if offset % pool_length == 0 {
                pool_start = pooled.len();
            }
        }
    }

    let run = |alike: &[(Colour, u64)]| {
        let (kind, is_picked) = alike[0].0;
        Run {
            kind,
            length: alike.iter().map(|(_, length)| length).sum(),
            label: picked.filter(|_| is_picked).unwrap_or_default().into(),
            tooltip: format!("{}, pooled", kind.name()),
        }
    };
    let runs = pooled.chunk_by(|one, next| one.0 == next.0).map(run).collect();
    Row { label: row.label.clone(), runs }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(runs: impl IntoIterator<Item = (Kind, u64)>) -> Row {
        let run = |(kind, length): (Kind, u64)| Run {
            kind,
            length,
            label: length.to_string(),
            tooltip: String::new(),
        };
        Row { label: String::new(), runs: runs.into_iter().map(run).collect() }
    }

    /// The kind of each minislot.
    fn kinds(row: &Row) -> Vec<Kind> {
        row.runs.iter().flat_map(|run| vec![run.kind; run.length as usize]).collect()
    }

    #[test]
    fn the_runs_are_bounded_and_each_colour_keeps_its_area() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let runs = (0..random.usize(..2000))
                .map(|_| (Kind::ALL[random.usize(..6)], random.u64(..4).pow(5)));
            let (row, max_runs) = (row(runs), random.usize(12..300));
            let areas = |row: &Row| {
                let area = |kind, is_picked| {
                    let runs = row.runs.iter().filter(|run| run.kind == kind);
                    runs.filter(|run| (run.label == "32") == is_picked)
                        .map(|run| run.length)
                        .sum::<u64>()
                };
                Kind::ALL.map(|kind| [area(kind, true), area(kind, false)])
            };
            let pooled = pooled(&row, max_runs, Some("32"));
            assert!(pooled.runs.len() <= max_runs);
            assert_eq!(areas(&pooled), areas(&row));
        }
    }

    #[test]
    fn fixed_allocations_stay_in_their_places() {
        let gap = |pairs| [(Kind::Whole, 3), (Kind::Wasted, 1)].repeat(pairs);
        let row = row([vec![(Kind::Fixed, 8)], gap(20), vec![(Kind::Fixed, 10)], gap(15)].concat());
        let is_fixed = |row| kinds(row).iter().map(|&kind| kind == Kind::Fixed).collect::<Vec<_>>();
        for max_runs in [16, 25, 60] {
            let pooled = pooled(&row, max_runs, None);
            assert!(pooled.runs.len() <= max_runs);
            assert_eq!(
                is_fixed(&row),
                kinds(&pooled).iter().map(|&it| it == Kind::Fixed).collect::<Vec<_>>()
            );
        }
    }

    #[test]
    fn a_long_run_pushes_nothing_far() {
        let row = row([(Kind::Whole, 1), (Kind::Wasted, 1), (Kind::Whole, 998)]);
        let place = kinds(&pooled(&row, 200, None)).iter().position(|&kind| kind == Kind::Wasted);
        assert_eq!(place, Some(9));
    }
}
