//! `grantd plan`: how many copies of some traffic fit.

use std::{
    io::{self, Write},
    num::NonZeroUsize,
    path::PathBuf,
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{json, setup, terminal};
use crate::{
    cli::{
        error::WrongCall,
        files::{self, Document},
        quantities,
    },
    replay::{
        plan::{Bracket, Plan, Target},
        report,
        summary::setup::Call,
    },
    scheduler::Policy,
};

#[derive(clap::Args)]
#[group(id = "plan")]
#[command(mut_arg("copies", |it| it.hide(true)), mut_arg("saturate", |it| it.hide(true)))]
pub struct Args {
    /// The wait that 99% of the datagrams must be within, such as 20ms
    #[arg(long, value_name = "TIME", value_parser = quantities::time)]
    p99: Duration,
    /// The share of the datagrams that may be rejected
    #[arg(long, value_name = "PERCENT", default_value = "0.1%", value_parser = share)]
    max_rejected: f64,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// Write a self-contained HTML page that draws wait against copies; `-` is standard output
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Known only so that its refusal can name the cure.
    #[arg(long, hide = true)]
    grants: Option<PathBuf>,
    #[command(flatten)]
    setup: setup::Args,
}

/// `arguments` are for the report to state.
pub fn run(args: Args, arguments: String) -> anyhow::Result<()> {
    if args.grants.is_some() {
        let cure = "for the grants of its answer, use `grantd replay --copies N --grants FILE`";
        return Err(WrongCall(format!("plan runs many replays; {cure}")).into());
    }
    files::check(&args.setup.inputs(), &[("--report", args.report.as_deref())], args.json)?;
    let (spec, policies) = (args.setup.spec()?, args.setup.policies());
    let recording = args.setup.traffic.record_for_plan()?;
    let report = args.report.as_deref().map(Document::open).transpose()?;

    let target = Target { p99: args.p99, max_rejected: args.max_rejected };
    let threads = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let plan = Plan::find(&spec, &policies, recording, target, threads, progress(&policies))?;

    let most = plan.answers.iter().map(|answer| answer.copies).max().unwrap_or(0);
    let senders = plan.recording.senders(most.max(1));
    let call = Call { name: plan.recording.name().into(), arguments, senders };
    if let Some(report) = report {
        report.write(|out| out.write_all(report::of_plan(&call, &plan).as_bytes()))?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&json::PlanSummary::of(&plan))?)?;
    } else if !args.report.as_deref().is_some_and(files::is_standard) {
        terminal::write_plan(&mut out, &call, &plan)?;
    }
    Ok(())
}

/// Shows what is known of each policy's answer, if standard error is a terminal, until dropped.
fn progress(policies: &[Policy]) -> impl FnMut(&[Bracket]) {
    let style = ProgressStyle::with_template("{spinner} {elapsed}  copies: {wide_msg}");
    let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
    let bar = bar.with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    move |brackets| {
        let known = policies.iter().zip(brackets).map(|(policy, bracket)| {
            let (name, least) = (policy.name(), bracket.passes);
            match (bracket.next(), bracket.fails) {
                (None, _) => format!("{name} {least}"),
                (_, None) => format!("{name} {least}+"),
                (_, Some(fails)) => format!("{name} {least}-{}", fails - 1),
            }
        });
        bar.set_message(known.collect::<Vec<_>>().join(", "));
    }
}

/// A bare number other than 0 could be a percentage or a fraction.
fn share(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').or((text == "0").then_some(text));
    // Dividing by 100 would round twice, and could refuse a share that is just at the limit.
    let share = percent.and_then(|percent| format!("{}e-2", percent.trim()).parse().ok());
    let share = share.filter(|share| (0.0..=1.0).contains(share));
    share.ok_or("expected 0% to 100%, with the % sign, such as 0.1%")
}
