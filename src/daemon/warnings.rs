//! What is allowed in the settings, and yet probably not meant.

use tracing::warn;

use crate::config::{Clock, Settings, Spec};

/// `is_local` says whether only this machine can connect to `listen`.
pub fn of_port(settings: &Settings, is_local: bool) {
    if settings.tls.is_none() && !is_local {
        warn!(grpc = %settings.listen, "listening beyond loopback without TLS, so anyone who can connect can take the channels; add [tls] to the settings");
    }
}

pub fn of_control(settings: &Settings, is_local: bool) {
    if settings.token_file().is_some() && settings.tls.is_none() && !is_local {
        warn!(grpc = %settings.listen, "the control token crosses the network in plain text; add [tls] to the settings");
    }
}

pub fn of_channels<'a>(specs: impl IntoIterator<Item = &'a Spec>) {
    for spec in specs {
        if spec.clock == Clock::Demand && spec.rules.needs_time() {
            warn!(
                channel = spec.name,
                "the demand clock ignores rate limits, minimum rates and expiry (`max_rate_bps`, `min_rate_bps`, `max_wait`)"
            );
        }
    }
}
