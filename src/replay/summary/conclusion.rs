//! Which policy to choose, what that gains, and what it costs.

use super::{
    notes::{OPEN_LOOP, explain, waits_for_rate},
    tables::headline,
};
use crate::{
    replay::{Cause, Comparison, Outcome, congestion::FULL_MAPS},
    scheduler::Policy,
    text::{grouped, percent, time},
};

/// Under saturation, policies whose goodput is within this share of the best are as good.
const SAME_GOODPUT: f64 = 0.002;
/// With times, so are those whose p99 wait is within this share of the best, and half a MAP.
const SAME_WAIT: f64 = 0.05;
/// If grants take less than this share of the gaps, a tie is put down to the load.
const LIGHT_LOAD: f64 = 0.5;
/// A figure counts as a cost if it is this many times the rival's.
const COSTLIER: f64 = 1.1;

pub struct Conclusion {
    /// `None` if the policy does not matter, or none carries the traffic.
    pub chosen: Option<Policy>,
    /// A few sentences, with no user's text.
    pub text: String,
}

impl Conclusion {
    pub fn of(comparison: &Comparison) -> Self {
        let (able, unable): (Vec<&Outcome>, Vec<&Outcome>) =
            comparison.outcomes.iter().partition(|outcome| outcome.carries());
        let (chosen, verdict) = match (&able[..], &unable[..]) {
            ([], _) => (None, none_carries(comparison)),
            ([only], []) => {
                (None, format!("{} carries this traffic{}.", name(only), result(comparison, only)))
            }
            ([only], _) => {
                let reason = "it alone carries this traffic";
                (
                    Some(only.policy),
                    format!("Choose {}: {reason}{}.", name(only), result(comparison, only)),
                )
            }
            // Where the last grant happens to end would outweigh all else.
            _ if comparison.is_saturated() && able.iter().all(|it| it.counts.maps < FULL_MAPS) => {
                let reason = format!("it fills fewer than {FULL_MAPS} MAPs");
                (None, format!("There is too little traffic to tell the policies apart: {reason}."))
            }
            _ => choose(comparison, &able),
        };
        let mut sentences = vec![verdict];
        if let Some(first) = able.first().filter(|_| !comparison.is_saturated()) {
            sentences.extend(waits_for_rate(&comparison.spec, first));
        }
        if !able.is_empty() {
            sentences.extend(cannot_carry(comparison, &unable));
        }
        let overload = comparison.load().filter(|&load| load > 1.0);
        sentences.extend(
            overload
                .map(|load| format!("The traffic offers {} of the capacity.", percent(load, 0))),
        );
        let is_rejecting =
            |cause| comparison.outcomes.iter().any(|it| it.all.rejected_for(cause) > 0);
        if overload.is_some()
            || comparison.outcomes.iter().any(Outcome::never_catches_up)
            || Cause::ALL.into_iter().any(|it| it.is_overload() && is_rejecting(it))
        {
            sentences.push(OPEN_LOOP.into());
        }
        Self { chosen, text: sentences.join(" ") }
    }
}

/// Among several that carry the traffic.
fn choose(comparison: &Comparison, able: &[&Outcome]) -> (Option<Policy>, String) {
    let mut ranked = able.to_vec();
    ranked.sort_by(|left, right| badness(left).total_cmp(&badness(right)));
    let least = badness(ranked[0]);
    let bound = match comparison.is_saturated() {
        true => least * (1.0 + SAME_GOODPUT),
        false => least * (1.0 + SAME_WAIT) + ranked[0].tempo.map_interval.as_secs_f64() / 2.0,
    };
    let (best, worse) = ranked.split_at(ranked.partition_point(|it| badness(it) <= bound));
    let present = comparison.spec.rules.policy;
    let chosen = best.iter().min_by_key(|it| preference(it.policy, present));
    let rival = worse.iter().find(|it| it.policy == present).or(worse.first());
    let (Some(chosen), Some(rival)) = (chosen, rival) else {
        return (None, tie(comparison, &ranked));
    };

    let as_set =
        |it: &Outcome| if it.policy == present { ", as the channel is set now" } else { "" };
    let (own, other) = (name(chosen), name(rival));
    let gain = match comparison.is_saturated() {
        true => {
            let (figure, against) = (headline(comparison, chosen), headline(comparison, rival));
            // Rounding may hide a small gain.
            let against = if against == figure { String::new() } else { format!(" ({against})") };
            format!(
                "it {}, and so carries {} more than {other}{against}",
                when_full(comparison, &figure),
                percent(chosen.goodput() / rival.goodput() - 1.0, 1),
            )
        }
        false => format!(
            "its p99 wait is {}, against {} under {other}",
            time(badness(chosen)),
            time(badness(rival))
        ),
    };
    let mut text = format!("Choose {own}{}: {gain}. {}", as_set(chosen), cost(chosen, rival));
    let equals = able.iter().filter(|it| it.policy != chosen.policy && badness(it) <= bound);
    let equals: Vec<&str> = equals.map(|it| name(it)).collect();
    if !equals.is_empty() {
        text += &format!(" {} would do about as well.", and_list(&equals));
    }
    (Some(chosen.policy), text)
}

/// Among equals the least wins: the channel's `present` policy, or else the one that takes least CPU.
pub fn preference(policy: Policy, present: Policy) -> impl Ord {
    (policy != present, cpu_rank(policy))
}

/// The policies are declared in order of the CPU time that they take.
pub fn cpu_rank(policy: Policy) -> u8 {
    policy as u8
}

/// Under saturation the gap minislots that a byte takes, and otherwise the p99 wait.
fn badness(outcome: &Outcome) -> f64 {
    match outcome.used_minislots {
        Some(_) => outcome.goodput().recip(),
        None => outcome.wait_seconds(&outcome.all, 99).unwrap_or(f64::INFINITY),
    }
}

fn tie(comparison: &Comparison, ranked: &[&Outcome]) -> String {
    let (best, worst) = (ranked[0], ranked[ranked.len() - 1]);
    let range =
        |low: String, high: String| if low == high { low } else { format!("{low} to {high}") };
    let which = match ranked.len() == comparison.outcomes.len() {
        true => "each",
        false => "each that carries the traffic",
    };
    if comparison.is_saturated() {
        let figures = range(headline(comparison, best), headline(comparison, worst));
        return format!(
            "The policy hardly matters here: {which} {}.",
            when_full(comparison, &figures)
        );
    }
    let verdict = match best.granted_share() < LIGHT_LOAD {
        true => "The load is too light for the policy to matter",
        false => "The policy hardly matters here",
    };
    format!(
        "{verdict}: grants take {} of the gaps, and the p99 wait is {} under {which}.",
        percent(best.granted_share(), 1),
        range(time(badness(best)), time(badness(worst)))
    )
}

/// A sentence on what `chosen` does worse than `rival`.
fn cost(chosen: &Outcome, rival: &Outcome) -> String {
    let mut costs = Vec::new();
    let (cuts, other_cuts) = (chosen.counts.cuts, rival.counts.cuts);
    if cuts as f64 > COSTLIER * other_cuts as f64 {
        costs.push(format!("more cuts ({} against {})", grouped(cuts), grouped(other_cuts)));
    }
    if let Some(([.., worst], [.., other])) = chosen.waits().zip(rival.waits())
        && worst > COSTLIER * other
    {
        let queue = if chosen.used_minislots.is_some() { " in a full queue" } else { "" };
        costs.push(format!("a longer worst wait{queue} ({} against {})", time(worst), time(other)));
    }
    if cpu_rank(chosen.policy) > cpu_rank(rival.policy) {
        costs.push("more CPU time".into());
    }
    match &costs[..] {
        [] => "It costs no more cuts, waiting or CPU time.".into(),
        costs => format!("It costs {}.", and_list(costs)),
    }
}

/// The main figure of a policy that has no rival, to end a sentence.
fn result(comparison: &Comparison, outcome: &Outcome) -> String {
    match comparison.is_saturated() {
        true => format!(", and {}", when_full(comparison, &headline(comparison, outcome))),
        false => format!(", with a p99 wait of {}", time(badness(outcome))),
    }
}

/// What a policy does under saturation, given its headline `figure`.
fn when_full(comparison: &Comparison, figure: &str) -> String {
    match comparison.has_profiles() {
        true => format!("reaches a goodput of {figure}"),
        false => format!("loses {figure} of a full channel"),
    }
}

fn none_carries(comparison: &Comparison) -> String {
    let outcomes: Vec<&Outcome> = comparison.outcomes.iter().collect();
    let mut text = match (&outcomes[..], rejections(comparison, &outcomes)) {
        ([_, _, ..], Some(rejections)) => {
            let are_all = outcomes.len() == Policy::ALL.len();
            let none = if are_all { "No policy" } else { "None of these policies" };
            format!("{none} can carry this traffic: {rejections}.")
        }
        _ => cannot_carry(comparison, &outcomes).unwrap_or_default(),
    };
    if outcomes.iter().any(|it| it.all.main_cause() == Some(Cause::OwnRate)) {
        text += " If the traffic is meant for another tier, move it there with --first-sid.";
    }
    text
}

fn cannot_carry(comparison: &Comparison, unable: &[&Outcome]) -> Option<String> {
    let names: Vec<&str> = unable.iter().map(|it| name(it)).collect();
    let rejections = rejections(comparison, unable)?;
    Some(format!("{} cannot carry this traffic: {rejections}.", and_list(&names)))
}

/// How much the mildest of `unable` rejects, and why.
fn rejections(comparison: &Comparison, unable: &[&Outcome]) -> Option<String> {
    let mildest = unable.iter().min_by_key(|outcome| outcome.all.rejected())?;
    let (all, cause) = (&mildest.all, mildest.all.main_cause()?);
    let who = if unable.len() == 1 { "it rejects" } else { "each rejects at least" };
    let share = |share: f64| percent(share, if share < 0.01 { 2 } else { 1 });
    let bytes =
        match unable.len() == 1 && all.refused_bytes_share() > COSTLIER * all.rejected_share() {
            true => format!(", with {} of the bytes", share(all.refused_bytes_share())),
            false => String::new(),
        };
    let mostly = if all.rejected_for(cause) < all.rejected() { "mostly " } else { "" };
    let because = explain(&comparison.spec, mildest, cause);
    let datagrams = share(all.rejected_share());
    Some(format!("{who} {datagrams} of the datagrams{bytes}, {mostly}because {because}"))
}

fn name(outcome: &Outcome) -> &'static str {
    outcome.policy.name()
}

/// `a, b and c`.
pub fn and_list(words: &[impl AsRef<str>]) -> String {
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    match &words[..] {
        [most @ .., _, last] => format!("{} and {last}", words[..=most.len()].join(", ")),
        few => few.concat(),
    }
}
