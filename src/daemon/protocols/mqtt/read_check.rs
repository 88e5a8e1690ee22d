//! Finds out whether the broker lets pagerd read its pages.
//!
//! A broker may grant a subscription, and then apply its access list to each message without a
//! word. So pagerd publishes a probe under its own subscription, and expects it back.

/// The address in the probe's topic. No pager's name has a colon.
pub(super) const PROBE: &str = ":probe";
/// Probes in a row that may go unanswered, or cost the connection.
const MAX_MISSES: u8 = 2;

#[derive(Debug, Default)]
pub(super) struct ReadCheck {
    is_off: bool,
    has_ever_echoed: bool,
    has_had_page: bool,
    unanswered: u8,
    /// A probe is out, and the broker has answered no ping since.
    is_exposed: bool,
    hang_ups: u8,
}

impl ReadCheck {
    pub(super) fn new(is_on: bool) -> Self {
        Self {
            is_off: !is_on,
            ..Self::default()
        }
    }

    /// Some brokers hang up at a message that their access list denies.
    pub(super) fn note_connection(&mut self) {
        self.unanswered = 0;
        if std::mem::take(&mut self.is_exposed) && !self.has_ever_echoed {
            self.hang_ups += 1;
            if self.hang_ups == MAX_MISSES {
                self.give_up("hangs up at");
            }
        }
    }

    /// Whether to publish a probe now, which is then awaited.
    pub(super) fn begin_probe(&mut self) -> bool {
        (self.is_exposed, self.unanswered) = (!self.is_off, self.unanswered.saturating_add(1));
        !self.is_off
    }

    pub(super) fn note_echo(&mut self) {
        (self.has_ever_echoed, self.unanswered) = (true, 0);
    }

    /// A page proves that pagerd may read. If no probe ever came, it may only not write them.
    pub(super) fn note_page(&mut self) {
        (self.has_had_page, self.unanswered) = (true, 0);
    }

    /// Called at each answer to a ping.
    pub(super) fn note_ping(&mut self) {
        (self.is_exposed, self.hang_ups) = (false, 0);
        if self.is_denied() && self.has_had_page && !self.has_ever_echoed {
            self.give_up("delivers pages but not");
        }
    }

    pub(super) fn is_denied(&self) -> bool {
        !self.is_off && self.unanswered >= MAX_MISSES
    }

    fn give_up(&mut self, conduct: &str) {
        self.is_off = true;
        tracing::warn!(
            "the broker {conduct} pagerd's probe, so a change to its access list will go unnoticed"
        );
    }
}
