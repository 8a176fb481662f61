//! What the metrics port shows.

use std::sync::Arc;

use hyper::{StatusCode, Uri};

use crate::{
    daemon::{
        metrics::Metrics,
        registry::Registry,
        upstream::{Broken, Selection, Upstream},
    },
    picture::live::{self, View},
    status::channels::Summary,
};

#[derive(Clone, PartialEq)]
pub enum Page {
    Metrics,
    Live(View),
}

impl Page {
    pub fn at(address: &Uri) -> Option<Self> {
        match address.path() {
            "/metrics" => Some(Self::Metrics),
            "/" => Some(Self::Live(View::of(address.query().unwrap_or_default()))),
            _ => None,
        }
    }

    pub fn content_type(&self) -> &'static str {
        match self {
            Self::Metrics => "text/plain; version=0.0.4; charset=utf-8",
            Self::Live(_) => "text/html; charset=utf-8",
        }
    }
}

pub struct Site {
    registry: Arc<Registry>,
    metrics: Metrics,
}

impl Site {
    pub fn new(registry: &Arc<Registry>, metrics: Metrics) -> Self {
        Self { registry: Arc::clone(registry), metrics }
    }

    pub fn render(&self, page: &Page) -> Result<(StatusCode, String), Broken> {
        match page {
            Page::Metrics => Ok((StatusCode::OK, self.metrics.render(&self.registry.all())?)),
            Page::Live(view) => live_page(&self.registry.all(), view),
        }
    }
}

fn live_page(upstreams: &[Arc<Upstream>], view: &View) -> Result<(StatusCode, String), Broken> {
    let Some(name) = &view.channel else {
        let summary = |upstream: &Arc<Upstream>| Ok(Summary::from(&upstream.totals()?));
        let summaries = upstreams.iter().map(summary).collect::<Result<_, _>>()?;
        let only = match upstreams {
            [only] => Some(channel(only, &View::default())?),
            _ => None,
        };
        return Ok((StatusCode::OK, live::overview(summaries, only.as_ref(), view)));
    };
    Ok(match upstreams.iter().find(|upstream| upstream.name() == name) {
        Some(upstream) => (StatusCode::OK, live::channel(&channel(upstream, view)?, view)),
        None => (StatusCode::NOT_FOUND, live::no_channel(name)),
    })
}

fn channel(upstream: &Upstream, view: &View) -> Result<live::Channel, Broken> {
    let (spec, snapshot) = (upstream.spec(), upstream.snapshot()?);
    let maps = upstream.latest_maps(live::MAPS_SHOWN)?;
    let look_up = |sid| upstream.list_flows(Selection::Sids(&[sid]));
    Ok(live::Channel {
        totals: snapshot.totals(&spec),
        spec: Arc::unwrap_or_clone(spec),
        maps: maps.iter().map(|map| (map.number, map.allocations())).collect(),
        backlogs: snapshot.backlogs,
        flows: upstream.list_flows(Selection::Top(live::FLOWS_SHOWN, view.order()))?,
        looked_up: view.sid().map(look_up).transpose()?,
    })
}
