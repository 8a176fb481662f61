//! The paced clock, on a wall clock that moves only when a test sets it.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    task::Wake,
};

use super::*;
use crate::{proto::list_flows_request::Order, scheduler::MapNumber};

const START: Duration = Duration::from_secs(1_000_000);
const MAP: Duration = Duration::from_millis(2);

/// Counts how often it is woken.
#[derive(Default)]
pub struct Wakes(pub AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// A channel that is visited as the pacer would: when it is due, or has asked.
struct Rig {
    upstream: Arc<Upstream>,
    session: Session,
    asked: Arc<Wakes>,
    due: Option<Duration>,
    visits: usize,
}

impl Rig {
    fn new(settings: &str) -> Self {
        let spec = config::parse(&format!("[[channel]]\n{settings}")).unwrap().channels.remove(0);
        let upstream = Upstream::new(spec, WallClock::stopped_at(START), &Budget::new(1 << 30));
        let session = Session::open(&upstream).unwrap();
        let mut rig =
            Self { upstream, session, asked: Arc::default(), due: Some(START), visits: 0 };
        rig.run_until(START);
        rig
    }

    fn set_time(&self, time: Duration) {
        self.upstream.state.with(|state| state.wall = WallClock::stopped_at(time)).unwrap();
    }

    fn visit(&mut self) {
        let mut unwoken = Vec::new();
        self.due = match self.upstream.poll_pace(&Arc::clone(&self.asked).into(), &mut unwoken) {
            Poll::Ready(due) => Some(due.unwrap()),
            Poll::Pending => None,
        };
        self.visits += 1;
    }

    fn run_until(&mut self, time: Duration) {
        if self.asked.0.swap(0, Relaxed) > 0 {
            assert_eq!(self.due, None, "it asked for a visit that it would have got");
            self.visit();
        }
        while let Some(due) = self.due.filter(|&due| due <= time) {
            self.set_time(due);
            self.visit();
        }
        self.set_time(time);
    }

    fn send(&self, request: &ScheduleRequest) {
        assert_eq!(apply(&self.session, request), Poll::Ready(Ok(())));
    }

    fn next_map(&self) -> MapNumber {
        self.upstream.with(|state| state.channel.next_map()).unwrap()
    }
}

#[test]
fn nobody_can_tell_that_a_channel_slept() {
    let settings = "fixed = [
            { kind = 'request', minislots = 8, period = 160, offset = 0 },
            { kind = 'ranging', minislots = 40, period = 1120, offset = 50 },
        ]
        flow = [
            { sid = 1, max_rate_bps = 200000, max_burst_bytes = 3000, max_wait = '80ms' },
            { sid = 2, min_rate_bps = 500000 },
            { sid = 3, priority = 5, weight = 3 },
        ]";
    let (mut sleeper, mut watched) = (Rig::new(settings), Rig::new(settings));
    let _watcher = Watcher::join(&watched.upstream, false).unwrap();
    let (mut random, mut time) = (fastrand::Rng::with_seed(1), START);
    for step in 0..600 {
        // Now and then for so long that flows are forgotten.
        let longest = if step % 100 == 99 { 100_000_000 } else { 1 << random.u32(8..21) };
        time += Duration::from_micros(random.u64(longest / 2..longest));
        let mut datagram = || Datagram {
            id: step,
            sid: random.u32(..5),
            size: Some(Size::Minislots(random.u32(1..120))),
            no_fragment: false,
        };
        let datagrams = (0..step % 3 * 4).map(|_| datagram()).collect();
        let request = ScheduleRequest { datagrams, ..Default::default() };
        let [slept, stayed] = [&mut sleeper, &mut watched].map(|rig| {
            rig.run_until(time);
            rig.send(&request);
            let maps = rig.upstream.latest_maps(24).unwrap();
            (
                read(&rig.session),
                rig.upstream.snapshot().unwrap().counts,
                Vec::from_iter(maps.iter().map(|map| (map.number, map.allocations()))),
                rig.upstream.list_flows(Selection::Top(9, Order::Unspecified)).unwrap(),
            )
        });
        assert_eq!(slept, stayed, "at step {step}");
    }
    let counts = sleeper.upstream.snapshot().unwrap().counts;
    assert!(counts.granted > 1000 && counts.rejected.iter().sum::<u64>() > 0, "{counts:?}");
    assert_eq!((counts.maps, counts.maps_missed), (watched.visits as u64 - 2, 0));
    assert!(sleeper.visits < watched.visits / 10, "{} visits", sleeper.visits);
}

#[test]
fn a_watcher_wakes_a_channel_and_sees_every_map_from_then_on() {
    let mut rig = Rig::new("");
    rig.run_until(START + 1000 * MAP);
    let (first, mut watcher) = (rig.next_map().0, Watcher::join(&rig.upstream, false).unwrap());
    assert_eq!(rig.visits, 1);
    rig.run_until(START + 1100 * MAP);
    assert!(watch(&mut watcher).into_iter().eq((first..first + 100).map(|map| (map, 0))));
    drop(watcher);
    rig.run_until(START + 1200 * MAP);
    assert_eq!(rig.due, None);
}

#[test]
fn a_channel_that_ends_asleep_has_published_all_that_was_due() {
    let rig = Rig::new("lead = '10ms'");
    rig.set_time(START + 500 * MAP);
    assert_eq!(rig.upstream.close().unwrap(), START + 506 * MAP);
}

#[test]
fn a_visit_leaves_the_waking_of_streams_to_its_caller() {
    let (rig, wakes, mut unwoken) = (Rig::new(""), Arc::new(Wakes::default()), Vec::new());
    rig.send(&request(1, 4));
    assert!(rig.session.poll_batch(&Context::from_waker(&Arc::clone(&wakes).into())).is_pending());
    rig.set_time(START + MAP);
    assert!(rig.upstream.poll_pace(Waker::noop(), &mut unwoken).is_ready());
    assert_eq!(wakes.0.load(Relaxed), 0);
    unwoken.into_iter().for_each(Waker::wake);
    assert_eq!(wakes.0.load(Relaxed), 1);
}

#[test]
fn grants_that_have_begun_when_their_stream_takes_them_are_late() {
    let mut rig = Rig::new("lead = '10ms'\nfixed = []\npolicy = 'nf-f'");
    let first_start = START + 6 * MAP;
    rig.send(&request(4, 40));
    rig.run_until(first_start + MAP * 3 / 8);
    assert_eq!(read(&rig.session).0[0].grants.len(), 4);
    assert_eq!(rig.upstream.snapshot().unwrap().late_grants, 2);

    rig.send(&request(4, 40));
    rig.run_until(first_start + 2 * MAP);
    assert_eq!(read(&rig.session).0[0].grants.len(), 4);
    assert_eq!(rig.upstream.snapshot().unwrap().late_grants, 2);
}

#[test]
fn a_drain_waits_only_for_flows_whose_rates_let_them_finish() {
    // Each datagram takes a second to pay for, and the last starts when the others are paid.
    let mut rig = Rig::new(
        "max_backlog = '1m'\n[[channel.flow]]\nsid = 4294967295\nmax_rate_bps = 25600\nmax_burst_bytes = 0",
    );
    let finishes_within = |rig: &Rig, milliseconds| {
        rig.upstream.has_flow_to_finish(START + Duration::from_millis(milliseconds)).unwrap()
    };
    assert!(!finishes_within(&rig, 5000));
    rig.send(&request(11, 100));
    for seconds in [0, 3] {
        rig.run_until(START + Duration::from_secs(seconds));
        assert!(!finishes_within(&rig, 9990) && finishes_within(&rig, 10_010));
    }
    let mut unlimited = request(1, 4);
    unlimited.datagrams[0].sid = 1;
    rig.send(&unlimited);
    assert!(finishes_within(&rig, 5000));
}

#[test]
fn a_long_backlog_leaves_a_paced_channel_in_slices() {
    let Rig { upstream, session, .. } = Rig::new("max_backlog = '30days'");
    assert!(apply(&session, &request(10_000, 1)).is_ready());
    drop(session);
    assert!((7000..10_000).contains(&upstream.waiting().unwrap()));
    for _ in 0..4 {
        let _ = upstream.poll_pace(Waker::noop(), &mut Vec::new());
    }
    let Snapshot { counts, streams, .. } = upstream.snapshot().unwrap();
    assert_eq!((counts.abandoned, streams), (10_000, 0));
}

#[test]
fn a_cancel_of_a_long_backlog_lets_others_in_between_slices() {
    let rig = Rig::new("max_backlog = '30days'");
    rig.send(&request(400_000, 1));
    let cancel = ScheduleRequest { cancel_sids: vec![u32::MAX], ..Default::default() };
    let (mut cancelling, mut left) = (pin!(rig.session.apply(&cancel)), 400_000);
    while left > 0 {
        let _ = cancelling.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let taken = left - rig.upstream.waiting().unwrap();
        assert!((1..=2048).contains(&taken), "{taken}");
        assert_eq!(
            rig.session
                .poll_batch(&Context::from_waker(Waker::noop()))
                .map(|it| it.unwrap().unwrap().len()),
            Poll::Ready(taken)
        );
        left -= taken;
    }
}
