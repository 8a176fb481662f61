//! Renders each page once for all who wait for it, and limits the renderings that are kept.
//!
//! A request never gets a rendering that began before it came, so a scrape is never stale. Scrapes
//! and other pages take turns, so a scrape waits for at most two renderings before its own.

use std::{
    collections::VecDeque,
    io::Write,
    iter,
    ops::Range,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    task::{Context, Poll},
    time::Instant,
};

use flate2::{Compression, write::GzEncoder};
use hyper::{
    StatusCode,
    body::{Body, Bytes, Frame, SizeHint},
};
use tokio::sync::{mpsc, oneshot};

use super::site::Page;

/// Renderings that are still being read are kept up to this size in all...
const KEPT_BYTES: usize = 16 << 20;
/// ...or up to this number, whatever their size.
const KEPT_RENDERINGS: usize = 4;
/// The part of a rendering that a connection copies at a time.
const PIECE_BYTES: usize = 64 << 10;

/// A request for a page. `answer` is dropped if the page cannot be made.
pub struct Order {
    pub page: Page,
    pub is_gzip: bool,
    pub answer: oneshot::Sender<(StatusCode, Download)>,
}

/// Blocks until no order can come any more. `render` returns `None` if it fails.
pub fn run(
    mut orders: mpsc::Receiver<Order>,
    mut render: impl FnMut(&Page) -> Option<(StatusCode, String)>,
) {
    let (mut waiting, mut kept, mut was_scrape) = (Vec::<Order>::new(), Kept::default(), false);
    while !waiting.is_empty() || orders.blocking_recv_many(&mut waiting, 1) > 0 {
        waiting.extend(iter::from_fn(|| orders.try_recv().ok()));
        waiting.retain(|order| !order.answer.is_closed());
        let in_turn = waiting.iter().find(|order| (order.page == Page::Metrics) != was_scrape);
        let Some(page) = in_turn.or(waiting.first()).map(|order| order.page.clone()) else {
            continue;
        };
        was_scrape = page == Page::Metrics;
        let (gzip, plain): (Vec<_>, Vec<_>) =
            waiting.extract_if(.., |order| order.page == page).partition(|order| order.is_gzip);
        if let Some((status, text)) = render(&page) {
            if !gzip.is_empty() {
                kept.share(status, compress(&text), gzip);
            }
            if !plain.is_empty() {
                kept.share(status, text.into_bytes(), plain);
            }
        }
    }
}

fn compress(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    let compressed = encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish());
    compressed.expect("writing to memory cannot fail")
}

struct Rendering {
    /// Emptied when the rendering is discarded.
    bytes: Vec<u8>,
    last_read: Instant,
}

fn lock(rendering: &Mutex<Rendering>) -> MutexGuard<'_, Rendering> {
    rendering.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The renderings that someone has yet to finish reading.
#[derive(Default)]
struct Kept(Vec<Weak<Mutex<Rendering>>>);

impl Kept {
    fn share(&mut self, status: StatusCode, bytes: Vec<u8>, orders: Vec<Order>) {
        self.make_room(bytes.len());
        let download = Download::from(bytes);
        self.0.push(Arc::downgrade(&download.rendering));
        for order in orders {
            let _ = order.answer.send((status, download.clone()));
        }
    }

    /// Discards those that have gone unread for longest, which fails their downloads.
    fn make_room(&mut self, new_bytes: usize) {
        let mut kept: VecDeque<_> = self.0.iter().filter_map(Weak::upgrade).collect();
        kept.make_contiguous().sort_by_cached_key(|rendering| lock(rendering).last_read);
        let mut bytes = new_bytes + kept.iter().map(|it| lock(it).bytes.len()).sum::<usize>();
        while bytes > KEPT_BYTES
            && kept.len() >= KEPT_RENDERINGS
            && let Some(stalest) = kept.pop_front()
        {
            bytes -= std::mem::take(&mut lock(&stalest).bytes).len();
        }
        self.0 = kept.iter().map(Arc::downgrade).collect();
    }
}

/// One client's way through a rendering, as the body of a response.
#[derive(Clone)]
pub struct Download {
    rendering: Arc<Mutex<Rendering>>,
    unsent: Range<usize>,
}

impl From<Vec<u8>> for Download {
    fn from(bytes: Vec<u8>) -> Self {
        let unsent = 0..bytes.len();
        Self {
            rendering: Arc::new(Mutex::new(Rendering { bytes, last_read: Instant::now() })),
            unsent,
        }
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = &'static str;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        if self.is_end_stream() {
            return Poll::Ready(None);
        }
        let piece = self.unsent.start..self.unsent.end.min(self.unsent.start + PIECE_BYTES);
        self.unsent.start = piece.end;
        let mut rendering = lock(&self.rendering);
        rendering.last_read = Instant::now();
        // A copy, since a slice would keep all of a discarded rendering in memory.
        let piece = rendering.bytes.get(piece).map(Bytes::copy_from_slice);
        Poll::Ready(Some(piece.map(Frame::data).ok_or("the page went unread for too long")))
    }

    fn is_end_stream(&self) -> bool {
        self.unsent.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.unsent.len() as u64)
    }
}

#[cfg(test)]
mod tests {
    use std::io::read_to_string;

    use flate2::read::GzDecoder;
    use futures_util::FutureExt;
    use http_body_util::BodyExt;

    use super::*;
    use crate::picture::live::View;

    fn order(is_gzip: bool) -> (Order, oneshot::Receiver<(StatusCode, Download)>) {
        let (answer, download) = oneshot::channel();
        (Order { page: Page::Metrics, is_gzip, answer }, download)
    }

    fn read(download: Download) -> Result<Bytes, &'static str> {
        Ok(download.collect().now_or_never().unwrap()?.to_bytes())
    }

    #[test]
    fn those_who_wait_share_a_rendering_and_a_latecomer_gets_the_next() {
        let (orders, queue) = mpsc::channel(8);
        let [first, second, zipped] = [false, false, true].map(|is_gzip| {
            let (order, download) = order(is_gzip);
            assert!(orders.try_send(order).is_ok());
            download
        });
        let (late_order, late) = order(false);
        let (mut latecomer, mut renderings) = (Some((orders, late_order)), 0);
        run(queue, |_| {
            if let Some((orders, order)) = latecomer.take() {
                assert!(orders.try_send(order).is_ok());
            }
            renderings += 1;
            Some((StatusCode::OK, format!("rendering {renderings}")))
        });

        let [first, second, zipped, late] =
            [first, second, zipped, late].map(|it| read(it.blocking_recv().unwrap().1).unwrap());
        assert_eq!([first, second, late], ["rendering 1", "rendering 1", "rendering 2"]);
        assert_eq!(read_to_string(GzDecoder::new(&zipped[..])).unwrap(), "rendering 1");
    }

    #[test]
    fn a_scrape_does_not_wait_for_a_crowd_of_other_pages() {
        let (orders, queue) = mpsc::channel(8);
        let pages = ["sid=1", "sid=2", "sid=3"].map(|query| Page::Live(View::of(query)));
        let _downloads: Vec<_> = (pages.iter().chain([&Page::Metrics]))
            .map(|page| {
                let (order, download) = order(false);
                assert!(orders.try_send(Order { page: page.clone(), ..order }).is_ok());
                download
            })
            .collect();
        drop(orders);
        let mut rendered = Vec::new();
        run(queue, |page| {
            rendered.push(page.clone());
            None
        });
        assert!(rendered[0] == Page::Metrics && rendered[1..] == pages);
    }

    #[test]
    fn unread_renderings_are_discarded_before_one_that_is_being_read() {
        let mut kept = Kept::default();
        let mut share = || {
            let (order, download) = order(false);
            kept.share(StatusCode::OK, vec![0; KEPT_BYTES / 2], vec![order]);
            download.blocking_recv().unwrap().1
        };
        let (mut active, mut idle) = (share(), Vec::new());
        for _ in 0..10 {
            idle.push(share());
            assert!(active.frame().now_or_never().flatten().unwrap().is_ok());
        }
        assert!(read(active).is_ok());
        let survivors: Vec<_> =
            (0..).zip(idle).filter(|(_, it)| read(it.clone()).is_ok()).collect();
        assert!(survivors.iter().map(|(index, _)| *index).eq(7..10));
    }
}
