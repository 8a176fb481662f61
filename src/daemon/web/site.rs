//! What the metrics port shows.

use std::sync::Arc;

use crate::{
    daemon::{
        metrics::Metrics,
        registry::Registry,
        upstream::{Broken, Upstream},
    },
    picture::live,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Page {
    Metrics,
    Live,
}

impl Page {
    /// The most urgent first.
    pub const ALL: [Self; 2] = [Self::Metrics, Self::Live];

    pub fn at(path: &str) -> Option<Self> {
        match path {
            "/metrics" => Some(Self::Metrics),
            "/" => Some(Self::Live),
            _ => None,
        }
    }

    pub fn content_type(self) -> &'static str {
        match self {
            Self::Metrics => "text/plain; version=0.0.4; charset=utf-8",
            Self::Live => "text/html; charset=utf-8",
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

    pub fn render(&self, page: Page) -> Result<String, Broken> {
        match page {
            Page::Metrics => self.metrics.render(&self.registry.all()),
            Page::Live => self.live_page(),
        }
    }

    fn live_page(&self) -> Result<String, Broken> {
        let upstreams = self.registry.all();
        let view = |upstream: &Arc<Upstream>| {
            let (spec, snapshot) = (upstream.spec(), upstream.snapshot()?);
            let maps = upstream.latest_maps(live::maps_shown(upstreams.len()))?;
            Ok(live::Channel {
                spec: (*spec).clone(),
                maps: maps.iter().map(|map| (map.number, map.allocations())).collect(),
                utilization: crate::status::ratio(
                    snapshot.last_minute.minislots.payload,
                    snapshot.last_minute.minislots.in_gaps(),
                ),
                fragmentation: crate::status::ratio(
                    snapshot.last_minute.fragmented,
                    snapshot.last_minute.granted,
                ),
                streams: snapshot.streams,
                backlogs: snapshot.backlogs,
            })
        };
        Ok(live::page(&upstreams.iter().map(view).collect::<Result<Vec<_>, _>>()?))
    }
}
