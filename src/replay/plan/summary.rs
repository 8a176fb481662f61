//! A plan in plain words and a table, for the terminal and the report alike.

use std::cmp::Reverse;

use super::{Answer, Limit, Plan};
use crate::{
    replay::{
        Cause, Outcome,
        summary::{
            Conclusion, OPEN_LOOP, and_list, cpu_rank, explain, preference,
            setup::{self, Fact},
            tables::{Mark, Row, Table},
        },
    },
    scheduler::Policy,
    status::NOTHING,
    text::{bit_rate, counted, grouped, percent, round_time, time},
};

/// What one copy offers.
pub fn traffic(plan: &Plan) -> String {
    let (recording, minislot_bytes) = (&plan.recording, plan.spec.phy.cost.minislot_bytes);
    format!(
        "{}, {}, over {}, on {} in each copy",
        counted(recording.datagrams(), "datagram"),
        counted(recording.bytes(minislot_bytes), "byte"),
        time(recording.span_seconds()),
        counted(recording.senders(1).first_copy().len() as u64, "SID")
    )
}

/// The channel and the target.
pub fn facts(plan: &Plan) -> Vec<Fact> {
    let most = plan.answers.iter().max_by_key(|answer| answer.copies);
    let outcome = most.and_then(|answer| answer.outcome_of_one_more().or(answer.outcome()));
    let mut facts = setup::channel(&plan.spec, outcome);
    let (wait, rejected) = (round_time(plan.target.p99_seconds()), share(plan.target.max_rejected));
    facts.push(("Target", format!("a p99 wait within {wait}, and at most {rejected} rejected")));
    facts
}

/// A row for each policy.
pub fn answers(plan: &Plan, chosen: Option<Policy>) -> Table {
    let row = |answer: &Answer| {
        let mut cells = vec![answer.policy.name().into(), grouped(answer.copies.into())];
        cells.extend(figures(answer.outcome()));
        cells.push(limit_name(answer.limit).into());
        Row { cells, mark: (chosen == Some(answer.policy)).then_some(Mark::Chosen) }
    };
    let header = ["policy", "copies"].into_iter().chain(FIGURES).chain(["limited by"]).collect();
    Table { header, rows: plan.answers.iter().map(row).collect() }
}

/// The names of what [`figures`] gives.
pub const FIGURES: [&str; 6] = ["goodput", "utilisation", "rejected", "wait p50", "p99", "worst"];

pub fn figures(outcome: Option<&Outcome>) -> [String; 6] {
    let wait = |at: usize| outcome.and_then(Outcome::waits).map(|waits| time(waits[at]));
    let utilization = outcome.map(|outcome| percent(outcome.utilization(), 1));
    let rejected = outcome.map(|outcome| share(outcome.all.rejected_share()));
    let goodput = outcome.map(|outcome| bit_rate(outcome.rate_bps(&outcome.all)));
    [goodput, utilization, rejected, wait(0), wait(1), wait(2)]
        .map(|it| it.unwrap_or(NOTHING.into()))
}

fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::Wait => "the wait",
        Limit::Rejections => "rejections",
        Limit::OwnRate => "own rate",
        Limit::MaxCopies => "the search",
    }
}

/// What stops each policy, and what else a reader must know.
pub fn notes(plan: &Plan) -> Vec<String> {
    let failures = plan.answers.iter().map(|it| (it.policy.name(), failure(plan, it)));
    let failures: Vec<(&str, String)> = failures.collect();
    let note = |alike: &[(&str, String)]| {
        let names: Vec<&str> = alike.iter().map(|&(name, _)| name).collect();
        format!("{}: {}.", and_list(&names), alike[0].1)
    };
    let mut notes: Vec<String> =
        failures.chunk_by(|left, right| left.1 == right.1).map(note).collect();
    let most = plan.answers.iter().map(|answer| answer.copies).max().unwrap_or(0);
    let behind =
        plan.answers.iter().filter(|it| it.outcome().is_some_and(Outcome::never_catches_up));
    if let behind @ [_, ..] = &behind.map(|it| it.policy.name()).collect::<Vec<_>>()[..] {
        notes.push(format!(
            "Under {}, the channel stays full until the traffic ends, so fewer copies of longer traffic may fit.",
            and_list(behind)
        ));
    }
    notes.extend(first_change_of_tier(plan, most));
    if plan.answers.iter().any(|answer| answer.limit != Limit::MaxCopies) {
        notes.push(OPEN_LOOP.into());
    }
    notes
}

/// What happens with one copy more.
fn failure(plan: &Plan, answer: &Answer) -> String {
    let Some(outcome) = answer.outcome_of_one_more() else {
        return format!("the search stops at {}, and more may fit", copies(answer.copies));
    };
    let what = match (outcome.all.main_cause(), outcome.waits()) {
        (Some(cause), waits) if waits.is_none() || plan.target.rejects_too_many(outcome) => {
            format!(
                "{} of the datagrams are rejected because {}",
                share(outcome.all.rejected_share()),
                explain(&plan.spec, outcome, cause)
            )
        }
        (_, waits) => format!("the p99 wait is {}", waits.map_or(NOTHING.into(), |it| time(it[1]))),
    };
    let names_rate =
        plan.target.rejects_too_many(outcome) && outcome.all.main_cause() == Some(Cause::OwnRate);
    let rate = match answer.limit == Limit::OwnRate && !names_rate {
        true => {
            ", and the target would be met if flows were not held to their own rate (max_rate_bps)"
        }
        false => "",
    };
    format!("with {}, {what}{rate}", copies(answer.copies + 1))
}

/// Points out the first of `count` copies that falls under other rules than copy 0.
fn first_change_of_tier(plan: &Plan, count: u32) -> Option<String> {
    let (senders, tiers) = (plan.recording.senders(1), &plan.spec.rules.tiers);
    let block = senders.first_copy();
    let differs = |copy: &u32| {
        let offset = copy * block.len() as u32;
        block.iter().any(|it| tiers.rule_of(it.sid) != tiers.rule_of(it.sid + offset))
    };
    let copy = (1..count).find(differs)?;
    Some(format!(
        "Past {}, SIDs fall under other rules than the first copy has; widen the tier, or choose another with --first-sid.",
        copies(copy)
    ))
}

/// Names the policy that carries most.
pub fn conclusion(plan: &Plan) -> Conclusion {
    let (present, answers) = (plan.spec.rules.policy, || plan.answers.iter());
    let best = answers().min_by_key(|it| (Reverse(it.copies), preference(it.policy, present)));
    let Some(best) = best.filter(|best| best.copies > 0) else {
        return Conclusion { chosen: None, text: none_fits(plan) };
    };
    let fewer = answers().filter(|it| it.copies < best.copies);
    let rival = fewer.max_by_key(|it| (it.policy == present, it.copies));
    let (name, wait) = (best.policy.name(), round_time(plan.target.p99_seconds()));
    let carries = format!("carries {} with a p99 wait within {wait}", copies(best.copies));
    let verdict = match rival {
        None if plan.answers.len() == 1 => format!("{name} {carries}."),
        None => format!("The policy does not matter here: each {carries}."),
        Some(rival) => {
            let (count, other) = (grouped(rival.copies.into()), rival.policy.name());
            let mut text = format!("Choose {name}: it {carries}, against {count} under {other}.");
            if cpu_rank(best.policy) > cpu_rank(rival.policy) {
                text += " It costs more CPU time.";
            }
            let equals =
                answers().filter(|it| it.copies == best.copies && it.policy != best.policy);
            if let equals @ [_, ..] = &equals.map(|it| it.policy.name()).collect::<Vec<_>>()[..] {
                text += &format!(" {} would carry as many.", and_list(equals));
            }
            text
        }
    };
    let text = format!("{verdict} {}", limit_sentence(plan, best));
    Conclusion { chosen: rival.map(|_| best.policy), text }
}

fn none_fits(plan: &Plan) -> String {
    let mut text = "Not even one copy fits.".to_owned();
    let rejected = |answer: &&Answer| answer.outcome_of_one_more().map(|it| it.all.rejected());
    if let Some(mildest) = plan.answers.iter().min_by_key(rejected) {
        text += &format!(" Under {} {}.", mildest.policy.name(), failure(plan, mildest));
    }
    if plan.target.p99 <= plan.spec.lead {
        let lead = round_time(plan.spec.lead.as_secs_f64());
        text += &format!(" Every wait includes the lead of {lead}; raise --p99, or lower that.");
    }
    text
}

fn limit_sentence(plan: &Plan, answer: &Answer) -> String {
    let limit = match answer.limit {
        Limit::Wait => "The wait limits it",
        Limit::Rejections => "Rejections limit it",
        Limit::OwnRate => "The rate of a flow limits it",
        Limit::MaxCopies => return "The search stops there, and more may fit.".into(),
    };
    format!("{limit}: {}.", failure(plan, answer))
}

fn copies(count: u32) -> String {
    format!("{} {}", grouped(count.into()), if count == 1 { "copy" } else { "copies" })
}

/// In percent, to two or three figures however small it is.
fn share(fraction: f64) -> String {
    let decimals = (-fraction.max(1e-12).log10()).ceil().max(1.0) as usize;
    let number = format!("{:.decimals$}", 100.0 * fraction);
    format!("{}%", number.trim_end_matches('0').trim_end_matches('.'))
}
