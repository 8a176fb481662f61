//! The daemon's live page, which leads from an `overview` of all channels to one `channel`, its
//! `maps` and its `flows`.
//!
//! Each address is a whole page that works without scripts. `live.js` fetches it again every second.

mod channel;
mod flows;
mod maps;
mod overview;
mod view;

use std::{
    fmt::{self, Display},
    sync::LazyLock,
};

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::digest::{SHA256, digest};

pub use self::{channel::Channel, view::View};
use super::{escaped, page::document};
use crate::{status::channels::Summary, text::quoted};

pub const MAPS_SHOWN: usize = 24;
pub const FLOWS_SHOWN: usize = 50;

const SCRIPT: &str = include_str!("live.js");

/// The `Content-Security-Policy` to serve the page with.
pub static POLICY: LazyLock<String> = LazyLock::new(|| {
    // A browser drops carriage returns before it takes the hash.
    let hash = BASE64_STANDARD.encode(digest(&SHA256, SCRIPT.replace('\r', "").as_bytes()));
    format!(
        "default-src 'none'; script-src 'sha256-{hash}'; style-src 'unsafe-inline'; \
        connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; \
        frame-ancestors 'none'"
    )
});

/// The table of all channels. If a daemon has `only` one, that is shown in full below it.
pub fn overview(channels: Vec<Summary>, only: Option<&Channel>, view: &View) -> String {
    let filter = r#"<input id="filter" type="search" placeholder="Filter channels" aria-label="Filter channels">"#;
    let channels = overview::sorted(channels, view);
    let main = fmt::from_fn(|out| {
        overview::write(out, &channels, view)?;
        only.map_or(Ok(()), |only| only.write(out, &View::of_channel(&only.spec.name)))
    });
    page("grantd", filter, main)
}

pub fn channel(channel: &Channel, view: &View) -> String {
    let title = format!("{} · grantd", channel.spec.name);
    page(&title, TO_OVERVIEW, fmt::from_fn(|out| channel.write(out, view)))
}

pub fn no_channel(name: &str) -> String {
    let main =
        format!("<section><p>This daemon has no channel {}.</p></section>", escaped(&quoted(name)));
    page("grantd", TO_OVERVIEW, main)
}

const TO_OVERVIEW: &str = r#"<a href="?">All channels</a>"#;

/// `control` stands in the bar, which a refresh leaves alone.
fn page(title: &str, control: &str, main: impl Display) -> String {
    let body = format_args!(
        r#"<header class="bar spread"><h1>grantd</h1>{control}
<button id="pause" type="button">Pause</button>
<p id="status" role="status">Reload to refresh</p></header>
<main>{main}</main><script type="module">{SCRIPT}</script>"#
    );
    document(title, include_str!("live.css"), body)
}

#[cfg(test)]
mod tests;
