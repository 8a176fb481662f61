//! The settings that only a restart can change.
//!
//! The patterns name the fields, so that a new setting does not compile until it is put on one side.

use anyhow::bail;

use crate::{
    config::{Limits, Settings, Spec},
    docsis::{Framer, Header},
    scheduler::{Bursts, Cost, Headers},
};

pub fn check_daemon(old: &Settings, new: &Settings) -> anyhow::Result<()> {
    let Settings {
        listen,
        metrics_listen,
        limits: Limits { connections, streams, flows, memory_bytes },
        tls,
        drain: _,
        control: _,
        channels: _,
        has_written_channels: _,
    } = new;
    refuse_first([
        ("`listen`", *listen != old.listen),
        ("`metrics_listen`", *metrics_listen != old.metrics_listen),
        ("`limits.connections`", *connections != old.limits.connections),
        ("`limits.streams`", *streams != old.limits.streams),
        ("`limits.flows`", *flows != old.limits.flows),
        ("`limits.memory`", *memory_bytes != old.limits.memory_bytes),
        ("whether there is a [tls]", tls.is_some() != old.tls.is_some()),
    ])
}

pub fn check_channel(old: &Spec, new: &Spec) -> anyhow::Result<()> {
    let Spec { clock, phy, docsis, name: _, lead: _, max_fixed: _, rules: _ } = new;
    refuse_first([
        ("`clock`", *clock != old.clock),
        ("`map_minislots`", phy.tempo.map_minislots != old.phy.tempo.map_minislots),
        ("`map_interval`", phy.tempo.map_interval != old.phy.tempo.map_interval),
    ])?;
    check_cost(&old.phy.cost, &phy.cost)?;
    check_docsis(old.docsis.as_ref(), docsis.as_ref())
}

fn check_cost(old: &Cost, new: &Cost) -> anyhow::Result<()> {
    let (Some(old), Some(new)) = (old.bursts(), new.bursts()) else {
        return refuse_first([
            ("`minislot_symbols`", new.bursts() != old.bursts()),
            ("`overhead`", new.overhead != old.overhead),
            ("`minislot_bytes`", new.minislot_bytes != old.minislot_bytes),
        ]);
    };
    let Bursts { minislot_symbols, headers, default_list, concatenate, .. } = *new;
    let Headers { frame, concatenation, fragment } = headers;
    refuse_first([
        ("`minislot_symbols`", minislot_symbols != old.minislot_symbols),
        ("`frame_header_bytes`", frame != old.headers.frame),
        ("`concatenation_header_bytes`", concatenation != old.headers.concatenation),
        ("`fragment_header_bytes`", fragment != old.headers.fragment),
        ("a [[channel.profile]]", new.profiles().ne(old.profiles())),
        ("the channel's `profiles`", default_list != old.default_list),
        ("the channel's `concatenate`", concatenate != old.concatenate),
    ])
}

/// The rest of the two channels is the same.
fn check_docsis(old: Option<&Framer>, new: Option<&Framer>) -> anyhow::Result<()> {
    let (Some(old), Some(new)) = (old, new) else {
        return refuse_first([("whether there is a [channel.docsis]", new != old)]);
    };
    let Header { channel_id, source, ucd_count, ranging_backoff, data_backoff } = new.header;
    refuse_first([
        ("`docsis.channel_id`", channel_id != old.header.channel_id),
        ("`docsis.source`", source != old.header.source),
        ("`docsis.ucd_count`", ucd_count != old.header.ucd_count),
        ("`docsis.ranging_backoff`", ranging_backoff != old.header.ranging_backoff),
        ("`docsis.data_backoff`", data_backoff != old.header.data_backoff),
        ("`docsis.ack_delay`", new != old),
    ])
}

fn refuse_first<const N: usize>(differences: [(&str, bool); N]) -> anyhow::Result<()> {
    match differences.into_iter().find(|(_, differs)| *differs) {
        Some((what, _)) => bail!(
            "{what} has changed, which takes a restart; change it back, or restart the daemon"
        ),
        None => Ok(()),
    }
}
