//! A progress bar for traffic.

use std::{
    io::{self, IsTerminal},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::{text::grouped, traffic::Traffic};

/// Shows how much of some traffic has been taken, if standard error is a terminal, until dropped.
///
/// It draws from a thread of its own, so it costs the work nothing and moves while the work waits.
#[must_use = "the bar goes when it is dropped"]
pub struct Bar(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Bar {
    pub fn show(traffic: &Traffic) -> Self {
        const REDRAW_PERIOD: Duration = Duration::from_millis(100);
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let (progress, arrived) = (traffic.progress(), traffic.arrived());
        let template = match progress.total() {
            Some(_) => "{bar:30} {percent:>3}%  {msg} datagrams  {elapsed}",
            None => "{spinner} {msg} datagrams  {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = ProgressBar::new(progress.total().unwrap_or(0)).with_style(style);
        let (stop, stopped) = mpsc::channel();
        let drawer = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(REDRAW_PERIOD) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(grouped(arrived.get()));
                bar.set_position(progress.done());
            }
            bar.finish_and_clear();
        });
        Self(drawer.ok().map(|drawer| (stop, drawer)))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((stop, drawer)) = self.0.take() {
            drop(stop);
            // The line must be clear before results are printed. A failed bar is no failed run.
            drop(drawer.join());
        }
    }
}
