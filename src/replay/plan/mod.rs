//! How many copies of some traffic a channel carries, under each policy.
//!
//! `search` chooses the numbers to try, `trial` replays one, and `summary` puts the result in words.

mod search;
pub mod summary;
mod trial;

use std::{collections::BTreeMap, panic, sync::Arc, thread};

pub use self::{search::Bracket, trial::Target};
use self::{search::Search, trial::Trial};
use super::{Cause, Outcome};
use crate::{
    config::{Clock, Spec},
    scheduler::{FlowRule, Policy, Tier, Tiers},
    traffic::Recording,
};

/// Near the edge any change can tip a trial, so rates are blamed only if lifting them shortens the
/// p99 wait to this share.
const WAIT_WITHOUT_RATES: f64 = 0.9;

pub struct Plan {
    /// On the paced clock. Its policy is only the one to beat.
    pub spec: Spec,
    pub target: Target,
    pub recording: Recording,
    pub answers: Vec<Answer>,
}

/// What one policy carries.
pub struct Answer {
    pub policy: Policy,
    /// 0 if even one fails.
    pub copies: u32,
    pub limit: Limit,
    /// By their copies. One that was far from the target may have stopped early, and has no outcome.
    pub trials: BTreeMap<u32, Option<Outcome>>,
}

/// Why one copy more fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Wait,
    Rejections,
    /// Flows are held to their `max_rate_bps`, though the channel has room.
    OwnRate,
    /// It was not tried, since there can be no more.
    MaxCopies,
}

impl Answer {
    pub fn outcome(&self) -> Option<&Outcome> {
        self.trials.get(&self.copies)?.as_ref()
    }

    pub fn outcome_of_one_more(&self) -> Option<&Outcome> {
        self.trials.get(&(self.copies + 1))?.as_ref()
    }
}

impl Plan {
    /// Searches on `threads` threads, and tells `show` how far it is with each policy.
    pub fn find(
        spec: &Spec,
        policies: &[Policy],
        recording: Recording,
        target: Target,
        threads: usize,
        show: impl FnMut(&[Bracket]),
    ) -> anyhow::Result<Self> {
        let spec = spec.clone().with_clock(Clock::Paced);
        let trial = |policy, copies| Trial { spec: &spec, policy, recording: &recording, copies };
        let try_out = |index: usize, copies, called_off: &_| {
            let outcome = trial(policies[index], copies).run_while_hopeful(target, called_off)?;
            let has_passed = outcome.as_ref().is_some_and(|outcome| target.is_met_by(outcome));
            Ok((outcome, has_passed))
        };
        let searches = search::run(policies.len(), threads, try_out, show)?;
        let answers = thread::scope(|scope| {
            let start = |(search, &policy): (Search<_>, &Policy)| {
                let one_more = trial(policy, search.bracket.passes + 1);
                thread::Builder::new().spawn_scoped(scope, move || answer(search, one_more, target))
            };
            let threads = searches.into_iter().zip(policies).map(start);
            let threads = threads.collect::<Result<Vec<_>, _>>()?.into_iter();
            let answers = threads.map(|it| it.join().unwrap_or_else(|it| panic::resume_unwind(it)));
            answers.collect::<anyhow::Result<_>>()
        })?;
        Ok(Self { spec, target, recording, answers })
    }
}

fn answer(
    search: Search<Option<Outcome>>,
    one_more: Trial,
    target: Target,
) -> anyhow::Result<Answer> {
    let mut trials = search.trials;
    let limit = match trials.get_mut(&one_more.copies) {
        Some(Some(failure)) => limit(one_more, failure, target)?,
        Some(stopped) => limit(one_more, stopped.insert(one_more.run_to_end()?), target)?,
        None => Limit::MaxCopies,
    };
    Ok(Answer { policy: one_more.policy, copies: search.bracket.passes, limit, trials })
}

/// Why `trial` ended in `failure`.
fn limit(trial: Trial, failure: &Outcome, target: Target) -> anyhow::Result<Limit> {
    if target.rejects_too_many(failure) && failure.all.main_cause() == Some(Cause::OwnRate) {
        return Ok(Limit::OwnRate);
    }
    let tiers = failure.tallies.tiers();
    if tiers.iter().any(|(tier, _)| tier.is_some_and(|tier| tier.rule.max_rate_bps.is_some())) {
        let free = Trial { spec: &without_max_rates(trial.spec)?, ..trial }.run_to_end()?;
        let waits = free.waits().zip(failure.waits());
        let is_quicker = waits.is_none_or(|(free, held)| free[1] <= WAIT_WITHOUT_RATES * held[1]);
        let rejects_fewer = 2 * free.all.rejected() < failure.all.rejected();
        if target.is_met_by(&free) && (is_quicker || rejects_fewer) {
            return Ok(Limit::OwnRate);
        }
    }
    Ok(if target.rejects_too_many(failure) { Limit::Rejections } else { Limit::Wait })
}

fn without_max_rates(spec: &Spec) -> anyhow::Result<Spec> {
    let free = |Tier { sids, rule }: &Tier| {
        let max_burst_bytes = rule.max_burst_bytes.filter(|_| rule.min_rate_bps.is_some());
        let rule = FlowRule { max_rate_bps: None, max_burst_bytes, ..rule.clone() };
        Tier { sids: sids.clone(), rule }
    };
    let mut spec = spec.clone();
    spec.rules.tiers = Arc::new(Tiers::new(spec.rules.tiers.iter().map(free).collect())?);
    Ok(spec)
}
