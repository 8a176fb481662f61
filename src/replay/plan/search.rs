//! Searches for a number of copies that passes while one more fails.
//!
//! Each search doubles the copies until a trial fails, and then bisects. Cores that no search needs
//! run the trials that may come next. That saves time and changes no result, since a search looks
//! only at the trials that it would have run alone.

use std::{
    collections::BTreeMap,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc,
    },
    thread,
};

use crate::traffic::MAX_COPIES;

/// How many steps ahead a trial may be run. One further ahead is seldom needed.
const MAX_STEPS_AHEAD: u32 = 2;

/// What a search knows so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bracket {
    /// 0 until a trial has passed.
    pub passes: u32,
    pub fails: Option<u32>,
}

impl Bracket {
    /// The copies to try next, unless the search is over.
    pub fn next(self) -> Option<u32> {
        let doubled = (2 * self.passes).clamp(1, MAX_COPIES);
        let next = self.fails.map_or(doubled, |fails| self.passes.midpoint(fails));
        (next > self.passes).then_some(next)
    }

    fn after(self, copies: u32, has_passed: bool) -> Self {
        match has_passed {
            true => Self { passes: copies, ..self },
            false => Self { fails: Some(copies), ..self },
        }
    }

    fn holds(self, copies: u32) -> bool {
        copies > self.passes && self.fails.is_none_or(|fails| copies < fails)
    }
}

/// A trial's result, and whether it passed.
type Judged<T> = anyhow::Result<(T, bool)>;

pub struct Search<T> {
    pub bracket: Bracket,
    /// The trials that led to the bracket, by their copies.
    pub trials: BTreeMap<u32, T>,
    /// Finished before the search came to them.
    early: BTreeMap<u32, Judged<T>>,
    /// Each with the flag that tells it to give up.
    running: BTreeMap<u32, Arc<AtomicBool>>,
}

impl<T> Search<T> {
    fn new() -> Self {
        let (trials, early, running) = Default::default();
        Self { bracket: Bracket::default(), trials, early, running }
    }

    /// A trial that is not yet started, and may be needed `steps` unknown results after `bracket`.
    fn wanted(&self, bracket: Bracket, steps: u32) -> Option<u32> {
        let copies = bracket.next()?;
        match (self.early.get(&copies), steps.checked_sub(1)) {
            (Some(Ok((_, has_passed))), _) => {
                self.wanted(bracket.after(copies, *has_passed), steps)
            }
            (Some(Err(_)), _) => None,
            (None, None) => (!self.running.contains_key(&copies)).then_some(copies),
            (None, Some(fewer)) => [true, false]
                .into_iter()
                .find_map(|has_passed| self.wanted(bracket.after(copies, has_passed), fewer)),
        }
    }

    fn take(&mut self, copies: u32, result: Judged<T>) -> anyhow::Result<()> {
        self.running.remove(&copies);
        self.early.insert(copies, result);
        while let Some(next) = self.bracket.next()
            && let Some(result) = self.early.remove(&next)
        {
            let (trial, has_passed) = result?;
            self.trials.insert(next, trial);
            self.bracket = self.bracket.after(next, has_passed);
        }
        let bracket = self.bracket;
        self.early.retain(|&copies, _| bracket.holds(copies));
        self.call_off(|copies| !bracket.holds(copies));
        Ok(())
    }

    fn call_off(&self, is_needless: impl Fn(u32) -> bool) {
        let needless = self.running.iter().filter(|(copies, _)| is_needless(**copies));
        needless.for_each(|(_, flag)| flag.store(true, Relaxed));
    }
}

/// Runs `count` searches on `threads` threads, and tells `show` of each step.
///
/// `try_out` gets a search's index and the copies. Once its flag is set, what it returns is ignored.
pub fn run<T: Send>(
    count: usize,
    threads: usize,
    try_out: impl Fn(usize, u32, &AtomicBool) -> Judged<T> + Sync,
    mut show: impl FnMut(&[Bracket]),
) -> anyhow::Result<Vec<Search<T>>> {
    let mut searches: Vec<Search<T>> = (0..count).map(|_| Search::new()).collect();
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        let mut step = || {
            while searches.iter().map(|search| search.running.len()).sum::<usize>() < threads
                && let Some((index, copies)) = most_wanted(&searches)
            {
                let flag = Arc::clone(searches[index].running.entry(copies).or_default());
                let (sender, try_out) = (sender.clone(), &try_out);
                thread::Builder::new().spawn_scoped(scope, move || {
                    // A trial that died in silence would be waited for for ever.
                    let trial = AssertUnwindSafe(|| try_out(index, copies, &flag));
                    sender.send((index, copies, panic::catch_unwind(trial))).ok();
                })?;
            }
            let brackets: Vec<Bracket> = searches.iter().map(|search| search.bracket).collect();
            show(&brackets);
            if brackets.iter().all(|bracket| bracket.next().is_none()) {
                return Ok(false);
            }
            let (index, copies, result) = results.recv()?;
            let result = result.unwrap_or_else(|cause| panic::resume_unwind(cause));
            searches[index].take(copies, result).map(|()| true)
        };
        let outcome = loop {
            match step() {
                Ok(true) => {}
                ended => break ended,
            }
        };
        searches.iter().for_each(|search| search.call_off(|_| true));
        outcome
    })?;
    Ok(searches)
}

/// The trial that is likeliest to be needed, in the search that has had the fewest.
fn most_wanted<T>(searches: &[Search<T>]) -> Option<(usize, u32)> {
    (0..=MAX_STEPS_AHEAD).find_map(|steps| {
        let wanted = searches.iter().enumerate().filter_map(|(index, search)| {
            Some((search.trials.len(), index, search.wanted(search.bracket, steps)?))
        });
        wanted.min().map(|(_, index, copies)| (index, copies))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(threads: usize, passes: impl Fn(u32) -> bool + Sync) -> Search<()> {
        run(1, threads, |_, copies, _| Ok(((), passes(copies))), |_| {}).unwrap().remove(0)
    }

    #[test]
    fn it_finds_any_edge() {
        for edge in [0, 1, 2, 3, 100, 4096, 8190, MAX_COPIES] {
            let fails = (edge < MAX_COPIES).then_some(edge + 1);
            assert_eq!(search(2, |copies| copies <= edge).bracket, Bracket { passes: edge, fails });
        }
    }

    #[test]
    fn among_several_edges_it_finds_the_same_on_any_number_of_threads() {
        for seed in 0..20 {
            let passes = |copies| {
                copies < fastrand::Rng::with_seed(seed << 16 | u64::from(copies)).u32(300..400)
            };
            let alone = search(1, passes);
            assert!(passes(alone.bracket.passes) && !passes(alone.bracket.passes + 1));
            for threads in [2, 16] {
                assert_eq!(search(threads, passes).trials, alone.trials);
            }
        }
    }

    #[test]
    fn an_error_counts_only_in_a_trial_that_is_needed() {
        let outcome = |limit| {
            let try_out = |_, copies, _: &AtomicBool| {
                anyhow::ensure!(copies <= limit, "too many");
                Ok(((), copies <= 5))
            };
            run(2, 16, try_out, |_| {}).map(|searches| searches[1].bracket.passes).ok()
        };
        assert_eq!((outcome(8), outcome(7)), (Some(5), None));
    }
}
