//! A channel's series in Prometheus's text format.

use std::fmt::Write;

use crate::histogram::{BOUNDS, Histogram};

/// Labels beside `channel`. Their values are our own words and numbers, and need no escapes.
pub type Labels<'a> = &'a [(&'a str, &'a str)];

/// The label that names a channel, as in `channel="default"`.
pub fn channel_label(name: &str) -> String {
    format!("channel=\"{}\"", name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

/// A histogram's `le` labels.
pub struct Bounds([String; BOUNDS]);

impl Bounds {
    pub fn of_microseconds(bounds: [u64; BOUNDS]) -> Self {
        Self(bounds.map(|bound| (bound as f64 / 1e6).to_string()))
    }
}

/// Writes one channel's series of one metric.
pub struct Series<'a> {
    pub page: &'a mut String,
    pub name: &'a str,
    /// From [`channel_label`].
    pub channel: &'a str,
}

impl Series<'_> {
    pub fn count(&mut self, labels: Labels, value: impl itoa::Integer) {
        self.start_line("", labels, None);
        self.end_line(value);
    }

    pub fn number(&mut self, labels: Labels, value: f64) {
        self.start_line("", labels, None);
        let _ = writeln!(self.page, "{value}");
    }

    /// `histogram` counts in units of `unit_seconds`.
    pub fn histogram(
        &mut self,
        labels: Labels,
        bounds: &Bounds,
        histogram: &Histogram,
        unit_seconds: f64,
    ) {
        let (bounds, mut total) = (bounds.0.iter().map(String::as_str).chain(["+Inf"]), 0);
        for (bound, count) in bounds.zip(histogram.cumulative()) {
            self.start_line("_bucket", labels, Some(("le", bound)));
            self.end_line(count);
            total = count;
        }
        self.start_line("_sum", labels, None);
        let _ = writeln!(self.page, "{}", histogram.sum() as f64 * unit_seconds);
        self.start_line("_count", labels, None);
        self.end_line(total);
    }

    fn start_line(&mut self, suffix: &str, labels: Labels, last_label: Option<(&str, &str)>) {
        self.page.extend([self.name, suffix, "{", self.channel]);
        for (key, value) in labels.iter().copied().chain(last_label) {
            self.page.extend([",", key, "=\"", value, "\""]);
        }
        self.page.push_str("} ");
    }

    fn end_line(&mut self, value: impl itoa::Integer) {
        self.page.extend([itoa::Buffer::new().format(value), "\n"]);
    }
}
