//! The p99 wait against the number of copies, as a curve for each policy.

use std::fmt::{self, Display, Formatter};

use super::{
    axis::Axis,
    parts::{folded, write_heading},
};
use crate::{
    replay::{
        plan::{Answer, Plan, summary},
        summary::tables::{Row, Table},
    },
    text::{grouped, round_time},
};

const TOP_PIXELS: f64 = 10.0;
const PLOT_PIXELS: f64 = 280.0;
const AXIS_PIXELS: f64 = 38.0;

pub fn write(out: &mut Formatter, plan: &Plan) -> fmt::Result {
    let lead = "Each dot is a replay, and a hollow one missed the target. Waits are at p99.";
    write_heading(out, "Wait against copies", lead, legend(plan))?;
    if let Some(chart) = Chart::around(plan) {
        chart.draw(out, plan)?;
    }
    write!(out, "{}</section>", folded("Every replay in figures", &trials(plan)))
}

fn legend(plan: &Plan) -> impl Display {
    fmt::from_fn(|out| {
        out.write_str(r#"<ul class="legend">"#)?;
        for name in plan.answers.iter().map(|answer| answer.policy.name()) {
            let sample = r#"<svg width="28" height="10"><line x2="28" y1="5" y2="5"/></svg>"#;
            write!(out, r#"<li class="curve policy-{name}">{sample}{name}</li>"#)?;
        }
        out.write_str("</ul>")
    })
}

fn trials(plan: &Plan) -> Table {
    let mut rows = Vec::<Row>::new();
    for Answer { policy, trials, .. } in &plan.answers {
        rows.extend(trials.iter().map(|(&copies, outcome)| {
            let verdict = match outcome {
                Some(outcome) if plan.target.is_met_by(outcome) => "met",
                Some(_) => "missed",
                None => "missed by far, and stopped",
            };
            let first = [policy.name().into(), grouped(copies.into()), verdict.into()];
            first.into_iter().chain(summary::figures(outcome.as_ref())).collect::<Vec<_>>().into()
        }));
    }
    let header = ["policy", "copies", "target"].into_iter().chain(summary::FIGURES).collect();
    Table { header, rows }
}

#[derive(Clone, Copy)]
struct Dot {
    copies: u32,
    p99: f64,
    has_passed: bool,
}

fn dots(plan: &Plan, answer: &Answer) -> Vec<Dot> {
    let dots = answer.trials.iter().filter_map(|(&copies, outcome)| {
        let outcome = outcome.as_ref()?;
        Some(Dot { copies, p99: outcome.waits()?[1], has_passed: plan.target.is_met_by(outcome) })
    });
    dots.collect()
}

struct Chart {
    waits: Axis,
    /// Between two ticks.
    step_copies: u32,
    most_copies: u32,
}

impl Chart {
    fn around(plan: &Plan) -> Option<Self> {
        let dots: Vec<Dot> = plan.answers.iter().flat_map(|answer| dots(plan, answer)).collect();
        let most = dots.iter().map(|dot| dot.copies).max()?;
        let mut steps = (0..5).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u32.pow(power)));
        let step_copies = steps.find(|step| 7 * step >= most)?;
        let waits =
            Axis::around(dots.iter().map(|dot| dot.p99).chain([plan.target.p99_seconds()]))?;
        Some(Self { waits, step_copies, most_copies: most.next_multiple_of(step_copies) })
    }

    /// In percent of the width.
    fn x(&self, copies: u32) -> f64 {
        100.0 * f64::from(copies) / f64::from(self.most_copies)
    }

    /// In pixels.
    fn y(&self, seconds: f64) -> f64 {
        TOP_PIXELS + PLOT_PIXELS * (1.0 - self.waits.place_of(seconds))
    }

    fn draw(&self, out: &mut Formatter, plan: &Plan) -> fmt::Result {
        write!(
            out,
            r#"<div class="chart"><svg class="curves" width="100%" height="{}" role="img" aria-label="The p99 wait against the number of copies">"#,
            TOP_PIXELS + PLOT_PIXELS + AXIS_PIXELS
        )?;
        self.draw_axes(out)?;
        let y = self.y(plan.target.p99_seconds());
        write!(
            out,
            r#"<line class="target" x2="100%" y1="{y:.1}" y2="{y:.1}"/><text x="6" y="{:.1}">target</text>"#,
            y - 5.0
        )?;
        for answer in &plan.answers {
            write!(out, r#"<g class="curve policy-{}">"#, answer.policy.name())?;
            self.draw_curve(out, &dots(plan, answer))?;
            out.write_str("</g>")?;
        }
        out.write_str("</svg></div>")
    }

    fn draw_axes(&self, out: &mut Formatter) -> fmt::Result {
        for &tick in &self.waits.ticks {
            let (y, label) = (self.y(tick), round_time(tick));
            write!(
                out,
                r#"<line class="grid" x2="100%" y1="{y:.1}" y2="{y:.1}"/><text x="-6" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#
            )?;
        }
        let y = TOP_PIXELS + PLOT_PIXELS + 17.0;
        for copies in (0..=self.most_copies).step_by(self.step_copies as usize) {
            let (x, label) = (self.x(copies), grouped(copies.into()));
            write!(out, r#"<text x="{x:.2}%" y="{y}" text-anchor="middle">{label}</text>"#)?;
        }
        write!(out, r#"<text x="50%" y="{}" text-anchor="middle">copies</text>"#, y + 17.0)
    }

    fn draw_curve(&self, out: &mut Formatter, dots: &[Dot]) -> fmt::Result {
        for ends in dots.array_windows() {
            let [(x1, y1), (x2, y2)] = ends.map(|dot| (self.x(dot.copies), self.y(dot.p99)));
            write!(out, r#"<line x1="{x1:.2}%" y1="{y1:.1}" x2="{x2:.2}%" y2="{y2:.1}"/>"#)?;
        }
        dots.iter().try_for_each(|dot| {
            let (x, y) = (self.x(dot.copies), self.y(dot.p99));
            let class = if dot.has_passed { "met" } else { "missed" };
            write!(out, r#"<circle class="{class}" cx="{x:.2}%" cy="{y:.1}" r="3"/>"#)
        })
    }
}
