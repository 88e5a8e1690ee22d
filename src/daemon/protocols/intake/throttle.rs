//! Keeps what a sender can cause from flooding the log.

use std::time::{Duration, Instant};

const LINES_A_MINUTE: u32 = 100;

#[derive(Debug, Default)]
pub(crate) struct LogThrottle {
    minute_began: Option<Instant>,
    lines: u32,
}

impl LogThrottle {
    /// Whether one more line may be logged.
    pub(crate) fn allows(&mut self, now: Instant) -> bool {
        if (self.minute_began)
            .is_none_or(|began| now.duration_since(began) >= Duration::from_secs(60))
        {
            (self.minute_began, self.lines) = (Some(now), 0);
        }
        self.lines = self.lines.saturating_add(1);
        if self.lines == LINES_A_MINUTE + 1 {
            tracing::warn!(
                "over {LINES_A_MINUTE} such lines in a minute, so the rest of them are left out"
            );
        }
        self.lines <= LINES_A_MINUTE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_on_log_lines_starts_afresh_each_minute() {
        let (mut throttle, start) = (LogThrottle::default(), Instant::now());
        let allowed =
            (0..12_000).filter(|&n| throttle.allows(start + Duration::from_millis(10 * n)));
        assert_eq!(allowed.count(), 2 * LINES_A_MINUTE as usize);
    }
}
