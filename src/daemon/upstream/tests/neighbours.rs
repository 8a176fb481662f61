//! What takes long on one channel leaves the daemon's threads to the others.

use std::{
    sync::{
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    task::Wake,
    thread,
};

use tokio::runtime::Builder;

use super::{paced::Wakes, *};
use crate::daemon::pacer::Pacer;

/// Only a test that fails waits for so long.
const FOR_EVER: Duration = Duration::from_secs(30);

/// Does `work` while another thread holds `upstream`.
fn while_held(upstream: &Upstream, work: impl FnOnce()) {
    let ((held, is_held), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    thread::scope(|scope| {
        scope.spawn(move || upstream.with(|_| (held.send(()), released.recv())));
        is_held.recv().unwrap();
        work();
        drop(release);
    });
}

#[test]
fn streams_watchers_and_the_clock_leave_a_held_channel_and_are_called_back() {
    let (upstream, wakes) = (roomy(""), [(); 4].map(|()| Arc::new(Wakes::default())));
    let (session, request) = (Session::open(&upstream).unwrap(), request(1, 4));
    let mut watcher = Watcher::join(&upstream, false).unwrap();
    let mut sending = pin!(session.apply(&request));
    let [reader, writer, watching, clock] = wakes.clone().map(Waker::from);
    while_held(&upstream, || {
        assert!(sending.as_mut().poll(&mut Context::from_waker(&reader)).is_pending());
        assert!(session.poll_batch(&Context::from_waker(&writer)).is_pending());
        assert!(Pin::new(&mut watcher).poll_next(&mut Context::from_waker(&watching)).is_pending());
        assert!(upstream.poll_pace(&clock, &mut Vec::new()).is_pending());
    });
    assert_eq!(wakes.map(|it| it.0.load(Relaxed)), [1; 4]);
    assert!(drive(sending).is_ready());
}

#[test]
fn a_task_that_must_wait_for_a_channel_holds_up_no_other() {
    let runtime = Builder::new_multi_thread().worker_threads(1).build().unwrap();
    let (upstream, (ran, has_run)) = (roomy(""), mpsc::channel());
    while_held(&upstream, || {
        let upstream = Arc::clone(&upstream);
        runtime.spawn(async move {
            tokio::spawn(async move { ran.send(()) });
            Session::open(&upstream)
        });
        has_run.recv_timeout(FOR_EVER).unwrap();
    });
}

#[test]
fn only_a_long_map_makes_another_thread_take_over_the_runtime() {
    let wide = "map_minislots = 65535\nwindow = 4096";
    for (settings, datagrams, threads) in [("", 5000, 1), (wide, 3, 1), (wide, 200, 2)] {
        let started = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&started);
        let count = move || _ = counter.fetch_add(1, Relaxed);
        let runtime =
            Builder::new_multi_thread().worker_threads(1).on_thread_start(count).build().unwrap();
        let upstream = roomy(&format!("clock = 'demand'\npolicy = 'fill'\n{settings}"));
        let session = Session::open(&upstream).unwrap();
        let request = ScheduleRequest { flush: true, ..request(datagrams, 4) };
        let sending = runtime.spawn(async move { session.apply(&request).await });
        runtime.block_on(sending).unwrap().unwrap();
        drop(runtime);
        assert_eq!(started.load(Relaxed), threads, "{datagrams} datagrams with {settings:?}");
    }
}

/// Keeps the thread that wakes it, as a long MAP would.
struct Trap {
    caught: mpsc::Sender<()>,
    release: std::sync::Mutex<mpsc::Receiver<()>>,
}

impl Wake for Trap {
    fn wake(self: Arc<Self>) {
        self.caught.send(()).unwrap();
        let _ = self.release.lock().unwrap().recv();
    }
}

#[test]
fn maps_go_on_while_several_clock_threads_are_kept() {
    let pacer = Pacer::start(WallClock::start()).unwrap();
    let (caught, is_caught) = mpsc::channel();
    let watched = || {
        let upstream = roomy("lead = '1s'");
        (Watcher::join(&upstream, false).unwrap(), upstream)
    };
    let _kept = [(); 3].map(|()| {
        let ((mut watcher, upstream), (release, released)) = (watched(), mpsc::channel());
        let trap = Arc::new(Trap { caught: caught.clone(), release: released.into() }).into();
        assert!(Pin::new(&mut watcher).poll_next(&mut Context::from_waker(&trap)).is_pending());
        pacer.add(&upstream);
        is_caught.recv_timeout(FOR_EVER).unwrap();
        (watcher, release)
    });
    let (watcher, light) = watched();
    pacer.add(&light);
    let maps =
        tokio_stream::StreamExt::collect::<Vec<_>>(tokio_stream::StreamExt::take(watcher, 20));
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    let maps = runtime.block_on(async { tokio::time::timeout(FOR_EVER, maps).await }).unwrap();
    assert!(maps.iter().all(Result::is_ok));
}
