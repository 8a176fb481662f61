//! What the policies and the figures mean.

use std::fmt::{self, Formatter};

use super::parts::{definitions, write_heading};
use crate::scheduler::Policy;

pub type Term = (&'static str, &'static str);

pub const BASICS: [Term; 6] = [
    ("MAP", "The schedule of one short stretch of the upstream, in minislots."),
    ("gap", "A run of minislots between fixed allocations, into which datagrams are packed."),
    ("SID", "The number of a flow, such as one modem's traffic."),
    (
        "wait",
        "From a datagram's arrival to the end of its last grant, with the lead by which a MAP is \
         published early. Half of the granted datagrams are within p50, and 99% within p99.",
    ),
    ("utilisation", "The share of the gaps' minislots that carried payload."),
    ("rejected", "Datagrams that got no grant. Those that expired are among them."),
];

pub const LOSS: [Term; 1] = [(
    "loss",
    "The share of a full channel's gaps that carried no payload, but overhead or nothing. It \
         is lost capacity, not lost datagrams, and is given only if the queue was kept full.",
)];

pub const BURSTS: [Term; 4] = [
    (
        "goodput",
        "The payload that the channel carried, as a rate and in bytes for each minislot of the \
         gaps. If the queue was kept full, it is all that the channel can carry of this traffic.",
    ),
    (
        "burst",
        "What a modem sends at once. It pays for a preamble, headers, error correction and a \
         guard time, which are drawn as its overhead.",
    ),
    (
        "piece",
        "A datagram or a fragment in a burst. A flow that concatenates sends several in one.",
    ),
    (
        "profile",
        "The modulation and error correction of a burst, chosen by its flow and its length.",
    ),
];

pub const REPLAY: [Term; 3] = [
    ("fragmented", "Datagrams that were cut at least once."),
    ("cuts", "How often datagrams were cut. Three pieces take two cuts."),
    ("window", "How many waiting datagrams a policy may choose from."),
];

pub const PLAN: [Term; 3] = [
    ("goodput", "The mean rate of the payload that was granted."),
    (
        "copies",
        "The traffic so many times at once, each copy shifted in time and on SIDs of its own. \
         That many meet the target, and one more does not.",
    ),
    (
        "limited by",
        "What fails with one copy more: the wait, rejections, or a flow's own rate, which holds \
         it back although the channel has room.",
    ),
];

pub fn write(out: &mut Formatter, policies: &[Policy], terms: &[&[Term]]) -> fmt::Result {
    write_heading(out, "The policies", "Each takes more CPU time than those above it.", "")?;
    let policies = Policy::ALL.into_iter().filter(|policy| policies.contains(policy));
    write!(out, "{}</section>", definitions(policies.map(|it| (it.name(), meaning(it)))))?;
    write_heading(out, "The words", "", "")?;
    write!(out, "{}</section>", definitions(terms.iter().copied().flatten().copied()))
}

fn meaning(policy: Policy) -> &'static str {
    match policy {
        Policy::Nf => {
            "Next fit: takes datagrams in order and never cuts one, so it rejects any that is \
             larger than every gap. It is the baseline."
        }
        Policy::NfF => "Next fit with fragments: fills each gap in order, and cuts what overflows.",
        Policy::FfdF => {
            "First fit decreasing: packs a window of waiting datagrams largest first, and cuts \
             only those that fit nowhere whole."
        }
        Policy::BfdF => "Best fit decreasing: as ffd-f, but each goes into the tightest gap.",
        Policy::Fill => {
            "Chooses for each gap the datagrams that fill it best, so that few are cut."
        }
    }
}
