//! A call's deadline, from its `grpc-timeout` header.

use std::{future::pending, time::Duration};

use hyper::HeaderMap;
use tokio::time::{Instant, sleep_until};
use tonic::Status;

use crate::text::quoted;

pub fn timeout_of(headers: &HeaderMap) -> Result<Option<Duration>, Status> {
    let Some(header) = headers.get("grpc-timeout") else {
        return Ok(None);
    };
    let text = String::from_utf8_lossy(header.as_bytes());
    parse_timeout(&text).map(Some).ok_or_else(|| {
        Status::internal(format!(
            "the grpc-timeout header is {}, but must be digits and one of the units H, M, S, m, u and n",
            quoted(&text)
        ))
    })
}

fn parse_timeout(text: &str) -> Option<Duration> {
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let count: u64 = digits.parse().ok()?;
    Some(match unit {
        "H" => Duration::from_secs(count.saturating_mul(3600)),
        "M" => Duration::from_secs(count.saturating_mul(60)),
        "S" => Duration::from_secs(count),
        "m" => Duration::from_millis(count),
        "u" => Duration::from_micros(count),
        "n" => Duration::from_nanos(count),
        _ => return None,
    })
}

#[derive(Clone, Copy)]
pub struct Deadline {
    at: Instant,
    timeout: Duration,
}

impl Deadline {
    /// `None` if it is further off than gRPC's eight digits can say.
    pub fn after(timeout: Duration) -> Option<Self> {
        (timeout < Duration::from_hours(100_000_000))
            .then(|| Self { at: Instant::now() + timeout, timeout })
    }

    pub async fn passed(deadline: Option<Self>) -> Status {
        match deadline {
            None => pending().await,
            // A timer would take up to a millisecond, in which the call would take effect.
            Some(Self { at, .. }) if at <= Instant::now() => {}
            Some(Self { at, .. }) => sleep_until(at).await,
        }
        Status::deadline_exceeded("the call did not end within its deadline; allow it more time")
    }

    /// A client's timer starts before ours does, so at its deadline it usually cancels first.
    pub fn explains_a_cancel(self) -> bool {
        let slack = (self.timeout / 10).clamp(Duration::from_millis(10), Duration::from_secs(1));
        Instant::now() + slack >= self.at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timeouts_are_read_in_every_unit() {
        for text in ["2H", "120M", "7200S", "7200000m", "7200000000u", "7200000000000n"] {
            assert_eq!(parse_timeout(text), Some(Duration::from_hours(2)), "{text}");
        }
        for text in ["", "S", "5", "5s", "-5S", "1.5S", "5é"] {
            assert_eq!(parse_timeout(text), None, "{text}");
        }
        assert!(Deadline::after(parse_timeout("99999999H").unwrap()).is_some());
        assert!(Deadline::after(parse_timeout(&format!("{}H", u64::MAX)).unwrap()).is_none());
    }

    #[tokio::test(start_paused = true)]
    async fn only_a_cancel_just_before_the_deadline_is_put_down_to_it() {
        for (timeout, elapsed, expected) in
            [(200, 170, false), (200, 190, true), (60_000, 58_000, false), (60_000, 59_500, true)]
        {
            let deadline = Deadline::after(Duration::from_millis(timeout)).unwrap();
            tokio::time::advance(Duration::from_millis(elapsed)).await;
            assert_eq!(deadline.explains_a_cancel(), expected, "{elapsed} of {timeout} ms");
        }
    }
}
