//! A comparison or a plan as one self-contained page, which needs no script.

mod axis;
mod curves;
mod glossary;
mod maps;
mod minislots;
mod parts;
mod waits;

use std::fmt;

use self::parts::{page, table, write_heading, write_notes, write_setup};
use super::{
    Comparison,
    plan::{self, Plan},
    summary::{
        self, Conclusion,
        setup::{self, Call},
        tables::{self, Groups},
    },
};
use crate::{picture::meanings, scheduler::Policy};

const FLOWS_SHOWN: usize = 32;

pub fn of_comparison(call: &Call, comparison: &Comparison) -> String {
    let conclusion = Conclusion::of(comparison);
    let body = fmt::from_fn(|out| {
        let policies = tables::policies(comparison, conclusion.chosen);
        write!(out, r#"<section id="policies">{}"#, table("The policies compared", &policies))?;
        write_notes(out, &summary::notes(comparison))?;
        out.write_str("</section>")?;
        let facts = setup::channel(&comparison.spec, comparison.outcomes.first());
        write_setup(out, call, &setup::traffic(comparison), &facts)?;
        maps::write(out, comparison, conclusion.chosen)?;
        if let Some(bursts) = tables::bursts(comparison) {
            write_heading(
                out,
                "Bursts",
                "What each profile carried, in its bursts' own minislots.",
                "",
            )?;
            write!(out, r#"<div id="bursts">{}</div></section>"#, table("Bursts", &bursts))?;
        }
        minislots::write(out, comparison)?;
        waits::write(out, comparison)?;
        for groups in tables::groups(comparison, &call.senders, FLOWS_SHOWN) {
            let Groups { title, cells, table: rows } = &groups;
            write_heading(out, title, &format!("For each policy: {cells}."), "")?;
            write!(out, r#"<div class="pairs">{}</div></section>"#, table(title, rows))?;
        }
        let policies: Vec<Policy> = comparison.outcomes.iter().map(|it| it.policy).collect();
        let colours: Vec<_> = meanings().collect();
        let own: &[_] = if comparison.has_profiles() { &glossary::BURSTS } else { &glossary::LOSS };
        glossary::write(out, &policies, &[own, &glossary::BASICS, &glossary::REPLAY, &colours])
    });
    page("replay", call, &conclusion, body)
}

pub fn of_plan(call: &Call, plan: &Plan) -> String {
    let conclusion = plan::summary::conclusion(plan);
    let body = fmt::from_fn(|out| {
        let answers = plan::summary::answers(plan, conclusion.chosen);
        write!(out, r#"<section id="policies">{}"#, table("What each policy carries", &answers))?;
        write_notes(out, &plan::summary::notes(plan))?;
        out.write_str("</section>")?;
        curves::write(out, plan)?;
        write_setup(out, call, &plan::summary::traffic(plan), &plan::summary::facts(plan))?;
        let policies: Vec<Policy> = plan.answers.iter().map(|it| it.policy).collect();
        glossary::write(out, &policies, &[&glossary::PLAN, &glossary::BASICS])
    });
    page("plan", call, &conclusion, body)
}
