//! Fair shares, in virtual time.
//!
//! A flow's *tag* is the minislots that it has been granted, divided by its weight. Flows of one
//! priority take turns in order of their tags. The priority's *clock* is how far those that are
//! busy have got.

/// A tag counts in parts of a minislot, so that dividing by a weight loses next to nothing.
const PARTS: u64 = 1 << 20;

// The figures below are in MAPs' worth of minislots. They come from a search over fairness to
// shallow queues, the wait of light flows and the loss with many SIDs.

/// How far ahead of the slowest flow another may be seated. More is unfair to shallow queues, and
/// less leaves the policy too little to choose from.
const MOST_LEAD: f64 = 2.0;
/// A flow this far behind the clock goes ahead of the plans of others.
const LATE: f64 = 3.0;
/// What a flow is owed beyond this is forgotten.
const MOST_LAG: f64 = 4.0;
/// Up to this weight, those two are multiplied by it. A heavier flow could save up for too long.
const MOST_LAG_WEIGHT: u64 = 8;
/// What a flow starts with after a pause.
const HEAD_START: f64 = 1.0;
/// How far below half its share a flow's recent use can be, and how far above.
const LIGHT_CREDIT: f64 = 2.0;
const LIGHT_DEBT: f64 = 4.0;

pub type Tag = u64;

/// Where a priority's clock starts, so that no lag takes a tag below 0.
pub const FIRST_TAG: Tag = 1 << 40;
/// Where it starts again, before any tag can overflow.
pub const LAST_TAG: Tag = 1 << 62;

/// How far a priority's clock moves when `minislots` are left over for anyone.
pub fn spare(minislots: u64) -> Tag {
    minislots.min(1 << 20) * PARTS
}

/// The figures above, as tags for one weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weight {
    pub weight: u32,
    per_minislot: Tag,
    /// Flows whose tags differ only in these bits take turns in order of arrival, which is quicker
    /// than sorting them.
    turn_mask: Tag,
    pub most_lead: Tag,

    late: Tag,
    most_lag: Tag,
    most_lag_unweighted: Tag,
    head_start: Tag,
    light_credit: Tag,
    light_debt: Tag,
}

impl Weight {
    pub fn new(weight: u32, map_minislots: u32) -> Self {
        let per_minislot = PARTS / u64::from(weight);
        let maps = |maps: f64| (maps * f64::from(map_minislots)).ceil() as u64 * per_minislot;
        let lag_weight = MOST_LAG_WEIGHT.min(weight.into());
        Self {
            weight,
            per_minislot,
            turn_mask: (1 << maps(1.0).ilog2()) - 1,
            most_lead: maps(MOST_LEAD),
            late: maps(LATE) * lag_weight,
            most_lag: maps(MOST_LAG) * lag_weight,
            most_lag_unweighted: maps(MOST_LAG) * u64::from(weight),
            head_start: maps(HEAD_START),
            light_credit: maps(LIGHT_CREDIT),
            light_debt: maps(LIGHT_DEBT),
        }
    }

    /// The first tag of the turn that `tag` is in.
    #[inline]
    pub fn turn_of(&self, tag: Tag) -> Tag {
        tag & !self.turn_mask
    }

    #[inline]
    pub fn end_of_turn(&self, tag: Tag) -> Tag {
        tag | self.turn_mask
    }
}

/// What one flow has had.
#[derive(Clone, Copy, Debug, Default)]
pub struct Share {
    tag: Tag,
    /// The clock from which it is light. Its grants count twice here, so it stays light only while
    /// it takes less than half its share.
    light_at: Tag,
}

impl Share {
    /// Neither ahead of the flows of a priority nor behind them.
    pub fn level_with(clock: Tag) -> Self {
        Self { tag: clock, light_at: clock }
    }

    #[inline]
    pub fn tag(self) -> Tag {
        self.tag
    }

    /// The tag that it will have after `minislots` more.
    #[inline]
    pub fn tag_after(self, minislots: u32, weight: &Weight) -> Tag {
        self.tag + u64::from(minislots) * weight.per_minislot
    }

    #[inline]
    pub fn charge(&mut self, minislots: u32, weight: &Weight, clock: Tag) {
        let cost = u64::from(minislots) * weight.per_minislot;
        self.tag += cost;
        let light_at = self.light_at.max(clock - weight.light_credit) + 2 * cost;
        self.light_at = light_at.min(self.tag.max(clock) + weight.light_debt);
    }

    /// Forgives what a minimum rate took beyond the flow's share.
    pub fn forgive_lead(&mut self, weight: &Weight, clock: Tag) {
        self.tag = self.tag.min(clock + 2 * weight.most_lead);
        self.light_at = self.light_at.min(self.tag.max(clock) + weight.light_debt);
    }

    /// A flow saves up little share while it pauses.
    #[inline]
    pub fn resume(&mut self, weight: &Weight, clock: Tag) {
        self.tag = self.tag.max(clock - weight.head_start);
    }

    /// Nor does it save up much while it waits for tokens or for a gap.
    #[inline]
    pub fn limit_lag(&mut self, weight: &Weight, clock: Tag) {
        self.tag = self.tag.max(clock - weight.most_lag);
    }

    /// The clock, held back for a busy flow that it has left too far behind. One turn of a flow with
    /// a low weight moves it by more than a heavy flow may lag, which would cost that its share.
    #[inline]
    pub fn hold_back(self, weight: &Weight, clock: Tag) -> Tag {
        let most = weight.most_lag_unweighted.saturating_sub(weight.most_lag);
        (self.tag + weight.most_lag).clamp(clock - most, clock)
    }

    #[inline]
    pub fn is_late(self, weight: &Weight, clock: Tag) -> bool {
        self.tag + weight.late <= clock
    }

    /// Whether its next datagram is light, with `behind` minislots waiting after that.
    #[inline]
    pub fn is_light(self, behind: u64, weight: &Weight, clock: Tag) -> bool {
        self.light_at <= clock && {
            let cost = behind.saturating_mul(2 * weight.per_minislot);
            cost <= weight.light_credit.min(clock - self.light_at)
        }
    }
}
