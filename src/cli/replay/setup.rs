//! The flags that `replay` and `plan` share.

use crate::{
    cli::{
        choice::{choose_channel, one_of},
        error::WrongCall,
        files::Named,
        settings::ChannelArgs,
        traffic,
    },
    config::{Overrides, Spec},
    scheduler::Policy,
};

#[derive(clap::Args)]
#[group(id = "setup")]
pub struct Args {
    #[command(flatten)]
    pub traffic: traffic::Args,
    #[command(flatten)]
    channels: ChannelArgs,
    /// Which channel of the settings to use, if they have several
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// The policies to compare [default: all]
    #[arg(long, env = "GRANTD_POLICY", value_name = "POLICY,...", value_delimiter = ',')]
    #[arg(value_parser = one_of(&Policy::ALL, Policy::name))]
    policy: Vec<Policy>,
}

impl Args {
    pub fn inputs(&self) -> Vec<Named<'_>> {
        let mut inputs = self.traffic.inputs();
        inputs.push(("--config", self.channels.path()));
        inputs
    }

    pub fn spec(&self) -> Result<Spec, WrongCall> {
        let mut channels = self.channels.load(Overrides::default())?.channels;
        let names: Vec<&str> = channels.iter().map(|spec| spec.name.as_str()).collect();
        let place = choose_channel(&names, self.channel.as_deref())?;
        Ok(channels.swap_remove(place))
    }

    /// In the order asked for, each once.
    pub fn policies(&self) -> Vec<Policy> {
        let mut policies = Vec::new();
        for &policy in &self.policy {
            if !policies.contains(&policy) {
                policies.push(policy);
            }
        }
        if policies.is_empty() { Policy::ALL.into() } else { policies }
    }
}
