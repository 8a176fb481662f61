//! `grantd flow set` and `grantd flow reset`.

use std::{collections::BTreeSet, ops::RangeInclusive, time::Duration};

use serde_json::json;

use super::Target;
use crate::{
    cli::{error::WrongCall, quantities},
    client::ControlClient,
    proto::{FlowRule, ResetFlowsRequest, SetFlowsRequest},
    text::counted,
    transport::MAX_FLOWS_A_CALL,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give SIDs a rule of their own, in place of the settings' rule and of any earlier one
    Set(SetArgs),
    /// Return SIDs to the settings' rules
    Reset(ResetArgs),
}

#[derive(clap::Args)]
struct Sids {
    /// Each a SID, or a range like 100-199
    #[arg(value_name = "SID", required = true, value_delimiter = ',', value_parser = quantities::sids)]
    sids: Vec<RangeInclusive<u32>>,
}

#[derive(clap::Args)]
pub struct SetArgs {
    #[command(flatten)]
    sids: Sids,
    /// 0 to 7, higher first
    #[arg(long, default_value_t = 0)]
    priority: u32,
    /// Its share within its priority, 1 to 1000 [default: 1]
    #[arg(long)]
    weight: Option<u32>,
    /// The most that each SID gets, in bits a second, like 2M
    #[arg(long, value_name = "RATE", value_parser = quantities::rate_bps)]
    max_rate: Option<u64>,
    /// What each SID is promised, in bits a second, like 64k
    #[arg(long, value_name = "RATE", value_parser = quantities::rate_bps)]
    min_rate: Option<u64>,
    /// What an idle SID may save up of its rates [default: 3044]
    #[arg(long, value_name = "BYTES", value_parser = quantities::bytes)]
    max_burst: Option<u32>,
    /// Reject a datagram that cannot start within this time, like 30ms [default: the channel's]
    #[arg(long, value_name = "TIME", value_parser = quantities::time)]
    max_wait: Option<Duration>,
    /// Its burst profiles, on a channel that has some [default: the channel's]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    profiles: Vec<String>,
    /// Whether its datagrams may share a burst, on a channel with profiles [default: the channel's]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    concatenate: Option<bool>,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct ResetArgs {
    #[command(flatten)]
    sids: Sids,
    #[command(flatten)]
    target: Target,
}

pub fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Set(args) => set(args),
        Command::Reset(args) => reset(args),
    }
}

fn set(args: &SetArgs) -> anyhow::Result<()> {
    let rule = |sid| FlowRule {
        sid,
        priority: args.priority,
        weight: args.weight,
        max_rate_bps: args.max_rate,
        max_burst_bytes: args.max_burst,
        min_rate_bps: args.min_rate,
        max_wait_ns: args.max_wait.map(|wait| wait.as_nanos() as u64),
        profiles: args.profiles.clone(),
        concatenate: args.concatenate,
    };
    let rules: Vec<FlowRule> = args.sids.each()?.into_iter().map(rule).collect();
    let flows = rules.len();
    let response = args.target.run_on_channel(async |daemon, channel| {
        let request = SetFlowsRequest { channel: channel.name.clone(), rules };
        daemon.call(&channel.name, ControlClient::set_flows, request).await
    })?;
    report(&args.target, "set", flows, response.map_number)
}

fn reset(args: &ResetArgs) -> anyhow::Result<()> {
    let sids = Vec::from_iter(args.sids.each()?);
    let flows = sids.len();
    let response = args.target.run_on_channel(async |daemon, channel| {
        let request = ResetFlowsRequest { channel: channel.name.clone(), sids };
        daemon.call(&channel.name, ControlClient::reset_flows, request).await
    })?;
    report(&args.target, "reset", flows, response.map_number)
}

fn report(target: &Target, verb: &str, flows: usize, map_number: u64) -> anyhow::Result<()> {
    let text = format!("{verb} {}, from MAP {map_number} on", counted(flows as u64, "flow"));
    target.print(&json!({ "flows": flows, "map_number": map_number }), &text)
}

impl Sids {
    /// As many as one call takes, so that the command does all of its work or none.
    fn each(&self) -> Result<BTreeSet<u32>, WrongCall> {
        let mut each = BTreeSet::new();
        for sid in self.sids.iter().cloned().flatten() {
            if each.insert(sid) && each.len() > MAX_FLOWS_A_CALL {
                return Err(WrongCall(format!(
                    "that is over {MAX_FLOWS_A_CALL} SIDs; name fewer at a time, or give the range its rule in the settings"
                )));
            }
        }
        Ok(each)
    }
}
