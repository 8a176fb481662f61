//! Warnings about a trace.

/// Logs each kind of warning once, since a trace may give cause for it millions of times.
#[derive(Debug)]
pub struct Warnings {
    /// `None` if nothing is logged.
    trace: Option<String>,
    given: Vec<(&'static str, String)>,
}

impl Warnings {
    pub fn about(trace: &str) -> Self {
        Self { trace: Some(trace.to_owned()), given: Vec::new() }
    }

    /// For a trial reading, whose result may be thrown away.
    pub fn unlogged() -> Self {
        Self { trace: None, given: Vec::new() }
    }

    pub fn once(&mut self, kind: &'static str, message: impl FnOnce() -> String) {
        if self.given.iter().all(|(given, _)| *given != kind) {
            let message = message();
            if let Some(trace) = &self.trace {
                tracing::warn!("{trace}: {message}");
            }
            self.given.push((kind, message));
        }
    }

    #[cfg(feature = "internals")]
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.given.iter().map(|(_, message)| message.as_str())
    }
}
