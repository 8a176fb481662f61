//! `grantd reload`.

use serde_json::json;

use super::Target;
use crate::{
    client::ControlClient,
    proto::{ReloadRequest, ReloadResponse},
    text::listed,
};

#[derive(clap::Args)]
#[command(mut_arg("channel", |it| it.help("Any of the daemon's channels, if it is behind a router")))]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: &Args) -> anyhow::Result<()> {
    let ReloadResponse { added, changed, removed } = target.run(async |daemon| {
        daemon.call(target.route(), ControlClient::reload, ReloadRequest {}).await
    })?;
    let mut text = String::from("reloaded");
    for (verb, names) in [("added", &added), ("changed", &changed), ("removed", &removed)] {
        if !names.is_empty() {
            text += &format!("; {verb} {}", listed(names.iter().map(String::as_str)));
        }
    }
    if added.len() + changed.len() + removed.len() == 0 {
        text += "; no channel has changed";
    }
    target.print(&json!({ "added": added, "changed": changed, "removed": removed }), &text)
}
