//! Which flows are eligible, in which class, and what each waits for.

use std::collections::BTreeSet;

use super::{
    class::{Class, Classes},
    flow::{Flow, FlowKey, Standing},
    flows::Flows,
    list::List,
    share::Tag,
    turns::Turns,
};

#[derive(Debug)]
pub struct Roster {
    classes: Box<[Members; Class::COUNT]>,
    /// Those that have any.
    occupied: Classes,
    /// By class, then by the least room that the flow can use, then by turn.
    parked: BTreeSet<(Class, u16, Tag, FlowKey)>,
}

#[derive(Debug, Default)]
pub struct Members {
    pub ready: Turns,
    pub awaiting_seat: List,
    /// None of those would start its next seat at a lower tag.
    pub slowest: Tag,
    pub count: u32,
}

impl Default for Roster {
    fn default() -> Self {
        let classes = Box::new(std::array::from_fn(|_| Members::default()));
        Self { classes, occupied: Classes::default(), parked: BTreeSet::new() }
    }
}

impl Roster {
    #[inline]
    pub fn occupied(&self) -> Classes {
        self.occupied
    }

    #[inline]
    pub fn of(&self, class: Class) -> &Members {
        &self.classes[class.index()]
    }

    /// Whether any eligible flow is not the only one of `class`.
    #[inline]
    pub fn has_others_than(&self, class: Class) -> bool {
        self.of(class).count > 1 || !self.occupied.without(class).is_empty()
    }

    /// Counts a flow in `class`, with no standing yet.
    #[inline]
    pub fn join(&mut self, flows: &mut Flows, key: FlowKey, class: Class) {
        (flows[key].class, flows[key].standing) = (class, Standing::Seated);
        self.classes[class.index()].count += 1;
        self.occupied.insert(class);
    }

    #[inline]
    pub fn leave(&mut self, flows: &mut Flows, key: FlowKey) {
        self.stand_down(flows, key);
        let class = flows[key].class;
        let members = &mut self.classes[class.index()];
        members.count -= 1;
        if members.count == 0 {
            self.occupied = self.occupied.without(class);
        }
    }

    #[inline(always)]
    pub fn make_ready(&mut self, flows: &mut Flows, key: FlowKey, turn: u64) {
        self.stand_down(flows, key);
        flows[key].standing = Standing::Ready;
        self.classes[flows[key].class.index()].ready.push(flows, key, turn);
    }

    #[inline]
    pub fn await_seat(&mut self, flows: &mut Flows, key: FlowKey) {
        if flows[key].standing != Standing::AwaitingSeat {
            self.stand_down(flows, key);
            flows[key].standing = Standing::AwaitingSeat;
            let members = &mut self.classes[flows[key].class.index()];
            members.slowest = members.slowest.min(flows[key].next_tag());
            members.awaiting_seat.push(flows, key);
        }
    }

    /// Makes [`Members::slowest`] exact.
    pub fn find_slowest(&mut self, flows: &Flows, class: Class) {
        let members = &mut self.classes[class.index()];
        let tags = members.awaiting_seat.iter(flows).map(|key| flows[key].next_tag());
        members.slowest = tags.min().unwrap_or(Tag::MAX);
    }

    /// Sets aside a flow of a parked class until a gap has `least_room`.
    pub fn park(&mut self, flows: &mut Flows, key: FlowKey, least_room: u16, turn: Tag) {
        let flow = &mut flows[key];
        (flow.standing, flow.turn) = (Standing::Parked { least_room }, turn);
        self.parked.insert((flow.class, least_room, flow.turn, key));
    }

    /// The flow with the first turn among those of a parked `class` that can use `room`.
    pub fn first_to_fit(&self, class: Class, room: u32) -> Option<FlowKey> {
        let first_from = |least_room: u16| {
            let first = self.parked.range((class, least_room, 0, FlowKey::FIRST)..).next();
            first.filter(|first| first.0 == class && u32::from(first.1) <= room)
        };
        let firsts =
            std::iter::successors(first_from(0), |last| first_from(last.1.checked_add(1)?));
        firsts.min_by_key(|first| first.2).map(|first| first.3)
    }

    /// Leaves a flow in its class, but in none of its lists.
    #[inline(always)]
    pub fn stand_down(&mut self, flows: &mut Flows, key: FlowKey) {
        let flow = &mut flows[key];
        let members = &mut self.classes[flow.class.index()];
        match std::mem::replace(&mut flow.standing, Standing::Seated) {
            Standing::Ready => members.ready.remove(flows, key),
            Standing::AwaitingSeat => members.awaiting_seat.remove(flows, key),
            Standing::Parked { least_room } => self.unpark(&flows[key], key, least_room),
            _ => {}
        }
    }

    #[cold]
    fn unpark(&mut self, flow: &Flow, key: FlowKey, least_room: u16) {
        self.parked.remove(&(flow.class, least_room, flow.turn, key));
    }

    #[cfg(feature = "internals")]
    pub fn check_invariants(&self, flows: &Flows) {
        let (mut listed, mut counts) = (BTreeSet::new(), [0; Class::COUNT]);
        for (members, index) in self.classes.iter().zip(0..) {
            let ready = members.ready.checked(flows).map(|key| (key, Standing::Ready));
            let awaiting =
                members.awaiting_seat.iter(flows).map(|key| (key, Standing::AwaitingSeat));
            for (key, standing) in ready.chain(awaiting) {
                assert_eq!((flows[key].class.index(), flows[key].standing), (index, standing));
                assert!(listed.insert(key));
            }
        }
        for &(class, least_room, turn, key) in &self.parked {
            let flow = &flows[key];
            assert_eq!((flow.class, flow.turn), (class, turn));
            assert!(flow.standing == Standing::Parked { least_room } && listed.insert(key));
        }
        let mut occupied = Classes::default();
        for (key, flow) in flows.checked().filter(|(_, flow)| flow.standing.is_eligible()) {
            assert_eq!(listed.contains(&key), flow.standing != Standing::Seated);
            counts[flow.class.index()] += 1;
            occupied.insert(flow.class);
        }
        assert_eq!((counts, occupied), (self.classes.each_ref().map(|it| it.count), self.occupied));
    }
}
