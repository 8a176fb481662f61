//! A channel's last minute, and what is wrong with it.

use super::{Column, NOTHING, duration, is_full, ratio};
use crate::{
    proto::{self, Counts, Totals},
    scheduler::Reason,
    text::{bit_rate, grouped, percent},
};

/// A datagram that has waited for more MAPs than this marks its channel.
const LONG_WAIT_MAPS: u64 = 50;

/// One row of the table of channels. Its ratios and counts are of the last minute.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub channel: proto::Channel,
    pub last_minute: Counts,
    pub waiting_datagrams: u64,
    pub oldest_wait_ns: u64,
}

/// What an operator should look at, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    MissedMaps,
    Rejections,
    Backlog,
    Full,
}

/// A column that rows can be ranked by, and that may show a trouble.
pub struct Figure {
    pub column: Column<Summary>,
    pub value: fn(&Summary) -> f64,
    pub trouble: Option<Trouble>,
}

pub const FIGURES: [Figure; 7] = [
    Figure {
        column: Column {
            name: "goodput",
            meaning: "Payload granted in the last minute.",
            text: |it| bit_rate(it.goodput_bps()),
        },
        value: Summary::goodput_bps,
        trouble: None,
    },
    Figure {
        column: Column {
            name: "utilisation",
            meaning: "Payload ÷ gap minislots in the last minute. Marked when the channel is full: under 5% of its gaps were idle.",
            text: |it| percent(it.utilization(), 1),
        },
        value: Summary::utilization,
        trouble: Some(Trouble::Full),
    },
    Figure {
        column: Column {
            name: "loss",
            meaning: "Overhead and holes ÷ gap minislots. Shown only when the channel is full, since otherwise they cost no capacity.",
            text: |it| it.loss().map_or(NOTHING.into(), |loss| percent(loss, 1)),
        },
        value: |it| it.loss().unwrap_or(0.0),
        trouble: None,
    },
    Figure {
        column: Column {
            name: "backlog",
            meaning: "Datagrams that wait now.",
            text: |it| grouped(it.waiting_datagrams),
        },
        value: |it| it.waiting_datagrams as f64,
        trouble: None,
    },
    Figure {
        column: Column {
            name: "oldest",
            meaning: "How long the oldest of those has waited. Marked beyond 50 MAPs.",
            text: |it| match it.waiting_datagrams {
                0 => NOTHING.into(),
                _ => duration(it.oldest_wait_ns),
            },
        },
        value: |it| it.oldest_wait_ns as f64,
        trouble: Some(Trouble::Backlog),
    },
    Figure {
        column: Column {
            name: "rejected",
            meaning: "Datagrams rejected in the last minute, but for those that their sender withdrew.",
            text: |it| grouped(it.rejected()),
        },
        value: |it| it.rejected() as f64,
        trouble: Some(Trouble::Rejections),
    },
    Figure {
        column: Column {
            name: "missed",
            meaning: "MAPs of the last minute that the daemon did not get to publish in time.",
            text: |it| grouped(it.last_minute.maps_missed),
        },
        value: |it| it.last_minute.maps_missed as f64,
        trouble: Some(Trouble::MissedMaps),
    },
];

impl Figure {
    pub fn is_marked(&self, summary: &Summary) -> bool {
        self.trouble.is_some_and(|trouble| summary.has(trouble))
    }
}

impl From<&Totals> for Summary {
    fn from(totals: &Totals) -> Self {
        Self {
            channel: totals.channel.clone().unwrap_or_default(),
            last_minute: totals.last_minute.clone().unwrap_or_default(),
            waiting_datagrams: totals.waiting_datagrams,
            oldest_wait_ns: totals.oldest_wait_ns,
        }
    }
}

impl Summary {
    /// In channel time.
    pub fn goodput_bps(&self) -> f64 {
        let Counts { maps, maps_missed, payload_bytes, .. } = self.last_minute;
        let nanoseconds = (maps as f64 + maps_missed as f64) * self.channel.map_interval_ns as f64;
        8e9 * payload_bytes as f64 / nanoseconds.max(1.0)
    }

    pub fn utilization(&self) -> f64 {
        ratio(self.last_minute.payload_minislots, self.gap_minislots())
    }

    pub fn fragmentation(&self) -> f64 {
        ratio(self.last_minute.fragmented_datagrams, self.last_minute.granted_datagrams)
    }

    /// `None` while it costs no capacity.
    pub fn loss(&self) -> Option<f64> {
        let Counts { overhead_minislots, wasted_minislots, .. } = self.last_minute;
        let lost = overhead_minislots.saturating_add(wasted_minislots);
        self.has(Trouble::Full).then(|| ratio(lost, self.gap_minislots()))
    }

    /// Without those that their sender asked for.
    pub fn rejected(&self) -> u64 {
        let by_reason = self.last_minute.rejected_datagrams.iter();
        let unwanted = by_reason.filter(|(reason, _)| *reason != Reason::Cancelled.name());
        unwanted.fold(0, |sum, (_, &count)| sum.saturating_add(count))
    }

    pub fn has(&self, trouble: Trouble) -> bool {
        match trouble {
            Trouble::MissedMaps => self.last_minute.maps_missed > 0,
            Trouble::Rejections => self.rejected() > 0,
            Trouble::Backlog => self.oldest_wait_ns / LONG_WAIT_MAPS > self.channel.map_interval_ns,
            Trouble::Full => is_full(self.last_minute.idle_minislots, self.gap_minislots()),
        }
    }

    pub fn troubles(&self) -> impl Iterator<Item = Trouble> {
        Trouble::ALL.into_iter().filter(|&trouble| self.has(trouble))
    }

    fn gap_minislots(&self) -> u64 {
        let it = &self.last_minute;
        let uses =
            [it.payload_minislots, it.overhead_minislots, it.wasted_minislots, it.idle_minislots];
        uses.into_iter().fold(0, u64::saturating_add)
    }
}

impl Trouble {
    pub const ALL: [Self; 4] = [Self::MissedMaps, Self::Rejections, Self::Backlog, Self::Full];

    /// Its word in a table and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::MissedMaps => "missed",
            Self::Rejections => "rejected",
            Self::Backlog => "backlog",
            Self::Full => "full",
        }
    }

    /// Its words in a sentence.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::MissedMaps => "missed MAPs",
            Self::Rejections => "rejections",
            Self::Backlog => "long waits",
            Self::Full => "no room to spare",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(change: impl FnOnce(&mut Summary)) -> Summary {
        let mut summary = Summary::default();
        summary.channel.map_interval_ns = 2_000_000;
        let counts = &mut summary.last_minute;
        (counts.maps, counts.payload_bytes) = (500, 125_000);
        (counts.payload_minislots, counts.wasted_minislots, counts.idle_minislots) = (60, 20, 20);
        change(&mut summary);
        summary
    }

    #[test]
    fn holes_are_a_loss_only_on_a_full_channel() {
        let (light, full) = (summary(|_| {}), summary(|it| it.last_minute.idle_minislots = 0));
        assert_eq!((light.loss(), light.utilization(), light.goodput_bps()), (None, 0.6, 1e6));
        assert_eq!(full.loss(), Some(0.25));
    }

    #[test]
    fn each_trouble_has_its_own_cause() {
        let troubles =
            |change: &dyn Fn(&mut Summary)| summary(change).troubles().collect::<Vec<_>>();
        let reject = |it: &mut Summary, reason: &str| {
            it.last_minute.rejected_datagrams.insert(reason.into(), 1);
        };
        assert_eq!(troubles(&|it| it.last_minute.maps_missed = 1), [Trouble::MissedMaps]);
        assert_eq!(troubles(&|it| reject(it, "expired")), [Trouble::Rejections]);
        assert_eq!(troubles(&|it| it.oldest_wait_ns = 101_000_000), [Trouble::Backlog]);
        assert_eq!(troubles(&|it| it.last_minute.idle_minislots = 4), [Trouble::Full]);
        assert_eq!(troubles(&|it| reject(it, "cancelled")), []);
        assert_eq!(troubles(&|it| it.oldest_wait_ns = 100_000_000), []);
        assert_eq!(troubles(&|it| it.last_minute = Counts::default()), []);
    }
}
