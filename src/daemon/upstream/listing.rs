//! A channel's flows, for `ListFlows` and the live page.
//!
//! They are read in short slices, so that no number of them can hold up a MAP. Each flow's figures
//! are from one instant, but not all flows' from the same.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Broken, Upstream};
use crate::{
    daemon::wire,
    proto::{self, ListFlowsResponse, list_flows_request::Order},
    scheduler::{Cursor, FlowReport, Hold, Tempo},
};

/// The flows read under one hold of the lock, which takes some tens of microseconds.
const SLICE: usize = 256;

/// Which flows to list.
#[derive(Clone, Copy, Debug)]
pub enum Selection<'a> {
    /// These, in this order.
    Sids(&'a [u32]),
    /// So many of those that the channel remembers, greatest first.
    Top(usize, Order),
}

/// What a look at every remembered flow has found.
#[derive(Default)]
struct Census {
    flows: usize,
    recent_bps: u64,
    /// The foremost so far, with the last of them on top.
    ranks: BinaryHeap<Rank>,
}

/// The figure that is asked for, then the recent rate, and then the SID, to settle ties.
type Rank = (Reverse<(u64, u64)>, u32);

impl Upstream {
    /// It may block for some tens of milliseconds.
    pub fn list_flows(&self, selection: Selection) -> Result<ListFlowsResponse, Broken> {
        // Read once however often it is named, since it takes a look at every stream.
        let sid_zero = self.with(|state| state.channel.flow(0))?;
        let (census, reports) = match selection {
            Selection::Sids(sids) => {
                (self.census(0, Order::Unspecified, &sid_zero)?, self.reports(sids, &sid_zero)?)
            }
            Selection::Top(most, order) => {
                let census = self.census(most, order, &sid_zero)?;
                let mut sids: Vec<u32> = census.ranks.iter().map(|&(_, sid)| sid).collect();
                // A flow that was forgotten and came back meanwhile has been met twice.
                sids.sort_unstable();
                sids.dedup();
                let mut reports = self.reports(&sids, &sid_zero)?;
                reports.sort_by_key(|report| rank(report, order));
                (census, reports)
            }
        };
        let tempo = self.spec().phy.tempo;
        Ok(ListFlowsResponse {
            flows: reports.iter().map(|report| encode(report, tempo)).collect(),
            total: census.flows.try_into().unwrap_or(u32::MAX),
            total_recent_bps: census.recent_bps,
        })
    }

    fn census(&self, most: usize, order: Order, sid_zero: &FlowReport) -> Result<Census, Broken> {
        let (mut census, mut cursor) = (Census::default(), Cursor::default());
        if sid_zero.is_remembered() {
            census.add(rank(sid_zero, order), most);
        }
        self.read_in_slices(|state| {
            let before = census.flows;
            for (sid, recent_bps) in state.channel.rates(&mut cursor).take(SLICE) {
                let rank = match order {
                    Order::Unspecified => (Reverse((recent_bps, recent_bps)), sid),
                    _ => rank(&state.channel.flow(sid), order),
                };
                census.add(rank, most);
            }
            census.flows - before < SLICE
        })?;
        Ok(census)
    }

    fn reports(&self, sids: &[u32], sid_zero: &FlowReport) -> Result<Vec<FlowReport>, Broken> {
        let mut reports = Vec::with_capacity(sids.len());
        self.read_in_slices(|state| {
            let report = |&sid| if sid == 0 { sid_zero.clone() } else { state.channel.flow(sid) };
            reports.extend(sids[reports.len()..].iter().take(SLICE).map(report));
            reports.len() == sids.len()
        })?;
        Ok(reports)
    }
}

impl Census {
    fn add(&mut self, rank @ (Reverse((_, recent_bps)), _): Rank, most: usize) {
        self.flows += 1;
        self.recent_bps = self.recent_bps.saturating_add(recent_bps);
        if self.ranks.len() < most {
            self.ranks.push(rank);
        } else if let Some(mut last) = self.ranks.peek_mut().filter(|last| rank < **last) {
            *last = rank;
        }
    }
}

fn rank(report: &FlowReport, order: Order) -> Rank {
    let figure = match order {
        Order::Unspecified => report.recent_bps,
        Order::Waiting => report.waiting_bytes,
        Order::Rejected => report.figures.rejected_datagrams,
        Order::LongestWait => report.figures.longest_wait,
    };
    (Reverse((figure, report.recent_bps)), report.sid)
}

fn encode(report: &FlowReport, tempo: Tempo) -> proto::Flow {
    let hold = match report.hold {
        None => proto::flow::Hold::Unspecified,
        Some(Hold::Share) => proto::flow::Hold::Share,
        Some(Hold::Rate) => proto::flow::Hold::Rate,
        Some(Hold::Priority) => proto::flow::Hold::Priority,
    };
    let figures = &report.figures;
    let rule = wire::own_rule(report.sid, &report.rule);
    proto::Flow {
        rule: Some(proto::FlowRule {
            weight: Some(report.rule.weight),
            concatenate: rule.concatenate.or(Some(false)),
            ..rule
        }),
        waiting_datagrams: report.waiting_datagrams,
        waiting_bytes: report.waiting_bytes,
        hold: hold.into(),
        granted_datagrams: figures.granted_datagrams,
        granted_bytes: figures.granted_bytes,
        granted_minislots: figures.granted_minislots,
        rejected_datagrams: figures.rejected_datagrams,
        cuts: figures.cuts,
        total_wait_ns: tempo.nanoseconds_of(figures.total_wait),
        longest_wait_ns: tempo.nanoseconds_of(figures.longest_wait),
        recent_bps: report.recent_bps,
    }
}
