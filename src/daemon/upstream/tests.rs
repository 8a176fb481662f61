//! Streams and watchers, with no socket and no timer: a second passes when a test does the chores.

mod neighbours;
mod paced;

use std::{
    pin::{Pin, pin},
    task::{Context, Poll, Waker},
};

use prost::Message;
use tokio_stream::Stream;
use tonic::Code;

use super::*;
use crate::{
    config,
    daemon::budget::Pressure,
    proto::{Datagram, ScheduleRequest, ScheduleResponse, datagram::Size, rejection::Reason},
    scheduler::Refusal,
};

fn upstream(settings: &str, budget: &Arc<Budget>) -> Arc<Upstream> {
    let spec = config::parse(&format!("[[channel]]\n{settings}")).unwrap().channels.remove(0);
    Upstream::new(spec, WallClock::start(), budget)
}

fn roomy(settings: &str) -> Arc<Upstream> {
    upstream(settings, &Budget::new(1 << 30))
}

fn request(count: usize, minislots: u32) -> ScheduleRequest {
    let datagram = Datagram {
        id: u64::MAX,
        sid: u32::MAX,
        size: Some(Size::Minislots(minislots)),
        no_fragment: false,
    };
    ScheduleRequest { datagrams: vec![datagram; count], ..Default::default() }
}

fn advance(maps: u32) -> ScheduleRequest {
    ScheduleRequest { advance: Some(maps), ..Default::default() }
}

/// Polls far more often than any test has slices of work, so `Pending` means that it is stuck.
fn drive<T>(mut work: Pin<&mut impl Future<Output = T>>) -> Poll<T> {
    let mut polls =
        (0..100_000).map(|_| work.as_mut().poll(&mut Context::from_waker(Waker::noop())));
    polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
}

fn apply(session: &Session, request: &ScheduleRequest) -> Poll<Result<(), Code>> {
    drive(pin!(session.apply(request))).map_err(|status| status.code())
}

/// The responses that are ready, and the error if one ends the stream.
fn read(session: &Session) -> (Vec<ScheduleResponse>, Option<Code>) {
    let mut responses = Vec::new();
    loop {
        match session.poll_batch(&Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(Ok(batch))) => responses.push(batch.into_response()),
            Poll::Ready(Some(Err(status))) => return (responses, Some(status.code())),
            Poll::Ready(None) | Poll::Pending => return (responses, None),
        }
    }
}

/// The number and the `skipped` of each MAP that is ready.
fn watch(watcher: &mut Watcher) -> Vec<(u64, u64)> {
    let mut next =
        || match Pin::new(&mut *watcher).poll_next(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(Ok(map))) => Some((map.map_number, map.skipped)),
            _ => None,
        };
    std::iter::from_fn(&mut next).collect()
}

#[test]
fn a_map_that_spans_responses_is_not_called_complete_too_early() {
    let session = Session::open(&roomy("clock = 'manual'\nmap_minislots = 10000")).unwrap();
    assert_eq!(
        apply(&session, &ScheduleRequest { flush: true, ..request(12_000, 1) }),
        Poll::Ready(Ok(()))
    );
    let outline: Vec<_> =
        read(&session).0.iter().map(|it| (it.grants.len(), it.next_map_number, it.done)).collect();
    assert_eq!(outline, [(4096, 0, false), (4096, 0, false), (3808, 2, true)]);
}

#[test]
fn a_response_of_the_longest_rejections_stays_under_a_mebibyte() {
    let session = Session::open(&roomy("clock = 'manual'\nmax_backlog = '500ms'")).unwrap();
    assert_eq!(apply(&session, &request(5000, 65_535)), Poll::Ready(Ok(())));
    let (responses, _) = read(&session);
    assert_eq!(responses[0].rejections.len(), 4096);
    assert!(responses[0].encoded_len() < 1 << 20);
}

#[test]
fn a_wrong_request_does_nothing() {
    let upstream = roomy("clock = 'manual'");
    let session = Session::open(&upstream).unwrap();
    let wrong = ScheduleRequest { advance: Some(100_001), ..request(3, 4) };
    assert_eq!(apply(&session, &wrong), Poll::Ready(Err(Code::InvalidArgument)));
    assert_eq!(upstream.snapshot().unwrap().counts, crate::scheduler::Counts::default());
}

#[test]
fn a_stream_that_falls_behind_is_paused_and_loses_nothing() {
    let upstream = roomy("clock = 'demand'");
    let session = Session::open(&upstream).unwrap();
    let request = ScheduleRequest { flush: true, ..request(200_000, 4) };
    let (mut sending, mut grants) = (pin!(session.apply(&request)), 0);
    while drive(sending.as_mut()).is_pending() {
        (0..10).for_each(|_| assert_eq!(upstream.do_chores().unwrap().streams_cut_off, 0));
        let unsent: usize = read(&session).0.iter().map(|it| it.grants.len()).sum();
        assert!((65_536..67_000).contains(&unsent), "{unsent}");
        grants += unsent;
    }
    assert_eq!(grants + read(&session).0.iter().map(|it| it.grants.len()).sum::<usize>(), 200_000);
}

#[test]
fn a_stream_that_never_reads_is_cut_off_and_others_go_on() {
    for request in [request(1000, 4), request(1000, 0), advance(0)] {
        let upstream = roomy("clock = 'manual'");
        let (deaf, other) = (Session::open(&upstream).unwrap(), Session::open(&upstream).unwrap());
        let request = ScheduleRequest { flush: true, ..request };
        while apply(&deaf, &request).is_ready() {}
        assert_eq!(apply(&other, &advance(1)), Poll::Ready(Ok(())));
        let cut_off: Vec<_> =
            (0..12).map(|_| upstream.do_chores().unwrap().streams_cut_off).collect();
        assert_eq!(cut_off, [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0]);
        assert_eq!(read(&deaf), (Vec::new(), Some(Code::ResourceExhausted)));
        let (responses, error) = read(&other);
        assert!(responses[0].done && error.is_none());
        assert_eq!((upstream.snapshot().unwrap().streams, upstream.waiting().unwrap()), (1, 0));
        assert_eq!(upstream.snapshot().unwrap().streams_cut_off, 1);
    }
}

#[test]
fn spent_memory_refuses_datagrams_on_every_channel_until_it_is_freed() {
    let budget = Budget::new(1 << 20);
    let [full, other] = [(); 2].map(|()| upstream("clock = 'manual'", &budget));
    let (hog, bystander) = (Session::open(&full).unwrap(), Session::open(&other).unwrap());
    assert!(apply(&hog, &request(70_000, 1)).is_pending());
    assert!(budget.pressure() == Pressure::Spent && full.waiting().unwrap() < 20_000);

    assert!(apply(&bystander, &request(1, 4)).is_ready());
    let refused = read(&bystander).0.remove(0).rejections.remove(0);
    assert_eq!(
        (refused.reason(), refused.detail),
        (Reason::QueueFull, Refusal::OutOfMemory.to_string())
    );

    drop(hog);
    assert!(apply(&bystander, &request(1, 4)).is_ready());
    assert_eq!(other.waiting().unwrap(), 1);
}

#[test]
fn grants_that_nobody_reads_cannot_outgrow_the_memory_limit() {
    let upstream = upstream(
        "clock = 'manual'\nmap_minislots = 2\nmax_backlog = '1day'",
        &Budget::new(8 << 20),
    );
    let (deaf, clock) = (Session::open(&upstream).unwrap(), Session::open(&upstream).unwrap());
    assert!(apply(&deaf, &request(10, 65_535)).is_ready());
    assert_eq!(apply(&clock, &advance(100_000)), Poll::Ready(Ok(())));
    assert_eq!(read(&deaf), (Vec::new(), Some(Code::ResourceExhausted)));
    assert_eq!(upstream.snapshot().unwrap().counts.abandoned, 9);
}

#[test]
fn a_slow_watcher_is_told_what_it_skipped_and_a_quick_one_sees_all() {
    let upstream = roomy("clock = 'manual'");
    let session = Session::open(&upstream).unwrap();
    assert!(apply(&session, &advance(7)).is_ready());
    let (mut slow, mut quick) =
        (Watcher::join(&upstream, false).unwrap(), Watcher::join(&upstream, false).unwrap());
    for first in [7, 3007] {
        assert!(apply(&session, &advance(3000)).is_ready());
        assert!(watch(&mut quick).into_iter().eq((first..first + 3000).map(|map| (map, 0))));
    }
    let seen = watch(&mut slow);
    assert_eq!((seen.len(), seen[0], seen[1]), (4096, (1911, 1904), (1912, 0)));
}

#[test]
fn a_flush_jumps_over_a_long_wait_for_tokens() {
    let upstream = roomy(
        "clock = 'manual'\nmax_backlog = '30days'\n[[channel.flow]]\nsid = 4294967295\nmax_rate_bps = 8\nmax_burst_bytes = 0",
    );
    let (session, mut watcher) =
        (Session::open(&upstream).unwrap(), Watcher::join(&upstream, false).unwrap());
    assert!(apply(&session, &ScheduleRequest { flush: true, ..request(2, 100) }).is_ready());
    // The first datagram's 3,200 bytes take as many seconds to pay for.
    let (responses, _) = read(&session);
    assert_eq!(
        responses[0].grants.iter().map(|it| it.map_number).collect::<Vec<_>>(),
        [0, 1_600_000]
    );
    let (first, skipped) = watch(&mut watcher)[0];
    assert_eq!((first, skipped), (1_600_001 - 4096, 1_600_001 - 4096));
}

#[test]
fn stopping_answers_what_waits_before_it_ends_the_stream() {
    let upstream = roomy("clock = 'manual'");
    let session = Session::open(&upstream).unwrap();
    assert!(apply(&session, &request(2, 4)).is_ready());
    upstream.enter(Phase::Draining).unwrap();
    assert!(apply(&session, &request(1, 4)).is_ready());
    upstream.enter(Phase::Closed).unwrap();
    let (responses, error) = read(&session);
    let reasons: Vec<_> = responses[0].rejections.iter().map(|it| it.reason()).collect();
    assert_eq!((reasons, error), (vec![Reason::ShuttingDown; 3], Some(Code::Unavailable)));
    assert_eq!(Session::open(&upstream).unwrap_err().code(), Code::Unavailable);
}

#[test]
fn slow_readers_give_way_before_anyone_is_refused() {
    let budget = Budget::new(4 << 20);
    let upstream = upstream("clock = 'manual'", &budget);
    let _watcher = Watcher::join(&upstream, false).unwrap();
    let deaf = [(); 5].map(|()| Session::open(&upstream).unwrap());
    for session in &deaf {
        while apply(session, &ScheduleRequest { flush: true, ..request(1000, 1) }).is_ready() {}
    }
    assert_eq!(budget.pressure(), Pressure::Tight);
    let healthy = Session::open(&upstream).unwrap();
    assert!(apply(&healthy, &ScheduleRequest { flush: true, ..request(1, 4) }).is_ready());
    assert_eq!(read(&healthy).0[0].grants.len(), 1);
}
