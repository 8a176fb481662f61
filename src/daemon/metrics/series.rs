//! A channel's series in Prometheus's text format.

use std::fmt::Write;

use crate::histogram::{BOUNDS, Histogram};

/// Labels beside `channel`. Their values are our own words and numbers, and need no escapes.
pub type Labels<'a> = &'a [(&'a str, &'a str)];

/// The label that names a channel, as in `channel="default"`.
pub fn channel_label(name: &str) -> String {
    format!("channel=\"{}\"", name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

/// For each of a histogram's buckets, what comes between the other labels and its count.
pub struct Bounds(Vec<String>);

impl Bounds {
    pub fn of_microseconds(bounds: [u64; BOUNDS]) -> Self {
        let bounds = bounds.map(|bound| (bound as f64 / 1e6).to_string()).into_iter();
        Self(bounds.chain(["+Inf".into()]).map(|bound| format!(",le=\"{bound}\"}} ")).collect())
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
        self.start_line("", labels);
        self.end_line("} ", value);
    }

    pub fn number(&mut self, labels: Labels, value: f64) {
        self.start_line("", labels);
        self.end_line_with_number(value);
    }

    /// `histogram` counts in units of `unit_seconds`.
    pub fn histogram(
        &mut self,
        labels: Labels,
        bounds: &Bounds,
        histogram: &Histogram,
        unit_seconds: f64,
    ) {
        // Most of a scrape is buckets, so their lines' common start is put together only once.
        let start = self.page.len();
        self.start_line("_bucket", labels);
        let (common, mut total) = (start..self.page.len(), 0);
        for (bound, count) in bounds.0.iter().zip(histogram.cumulative()) {
            if self.page.len() > common.end {
                self.page.extend_from_within(common.clone());
            }
            self.end_line(bound, count);
            total = count;
        }
        self.start_line("_sum", labels);
        self.end_line_with_number(histogram.sum() as f64 * unit_seconds);
        self.start_line("_count", labels);
        self.end_line("} ", total);
    }

    #[inline]
    fn start_line(&mut self, suffix: &str, labels: Labels) {
        self.page.push_str(self.name);
        self.page.push_str(suffix);
        self.page.push('{');
        self.page.push_str(self.channel);
        for (key, value) in labels {
            self.page.push(',');
            self.page.push_str(key);
            self.page.push_str("=\"");
            self.page.push_str(value);
            self.page.push('"');
        }
    }

    fn end_line_with_number(&mut self, value: f64) {
        let _ = writeln!(self.page, "}} {value}");
    }

    #[inline]
    fn end_line(&mut self, end_of_labels: &str, value: impl itoa::Integer) {
        self.page.push_str(end_of_labels);
        self.page.push_str(itoa::Buffer::new().format(value));
        self.page.push('\n');
    }
}
