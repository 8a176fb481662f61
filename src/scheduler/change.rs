//! Changing a channel's rules between two MAPs.

use super::{
    Channel, datagram::Rejection, flow_rule::FlowRule, packer::Packer, rules::Rules,
    timeline::Layout,
};

impl Channel {
    /// Applies `rules`, which have passed their [`check`](Rules::check), from the next MAP on and to
    /// what waits too. Returns the datagrams that no gap can carry any more.
    #[must_use]
    pub fn set_rules(&mut self, rules: Rules) -> Vec<Rejection> {
        let old = std::mem::replace(&mut self.rules, rules);
        let (new, mut rejections) = (&self.rules, Vec::new());
        if (new.policy, new.timeline.largest_gap()) != (old.policy, old.timeline.largest_gap()) {
            self.packer = Packer::new(new);
        }
        self.plan.drop_rest();
        (self.layout, self.later_layout) = (Layout::default(), Layout::default());
        self.queue.set_rules(&self.phy, (&old, new), self.next_start(), &mut rejections);
        self.counts.add_rejections(&rejections);
        rejections
    }

    /// Gives a SID above 0 a rule of its own in place of its tier's, or with `None` takes it back.
    /// The rule has passed [`Rules::check_flow`]. Returns what the SID can no longer send.
    #[must_use]
    pub fn set_flow(&mut self, sid: u32, rule: Option<FlowRule>) -> Vec<Rejection> {
        let (now, mut rejections) = (self.next_start(), Vec::new());
        self.queue.set_flow((sid, rule), &self.phy, &self.rules, now, &mut rejections);
        self.counts.add_rejections(&rejections);
        rejections
    }
}
