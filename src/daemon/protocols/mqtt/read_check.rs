//! Finds out whether the broker lets pagerd read its pages.
//!
//! A broker may grant a subscription, and then apply its access list to each message without a
//! word. So pagerd publishes a probe under its own subscription, and expects it back. A lost probe
//! shows a denied read only if the broker says that it took it, as pagerd may just not write there.

/// The address in the probe's topic. No pager's name has a colon.
pub(super) const PROBE: &str = ":probe";
/// Probes in a row that may go unanswered, or cost the connection.
const MAX_MISSES: u8 = 2;

/// What is known of pagerd's right to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// Nothing speaks against it.
    Allowed,
    /// Neither a probe nor a page has come, and the probe may never have been taken.
    InDoubt,
    Denied,
}

#[derive(Debug, Default)]
pub(super) struct ReadCheck {
    is_off: bool,
    has_ever_echoed: bool,
    /// Since the last echo.
    has_had_page: bool,
    unanswered: u8,
    /// Whether the broker has said, since the last echo, that it takes the probe.
    is_taken: Option<bool>,
    /// The broker has been asked that, and no echo has settled it since.
    awaits_answer: bool,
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
        if self.is_taken.is_none() {
            self.unanswered = 0;
        }
        if std::mem::take(&mut self.is_exposed) && !self.has_ever_echoed {
            self.hang_ups += 1;
            if self.hang_ups == MAX_MISSES {
                self.is_taken = Some(false);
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
        (self.has_ever_echoed, self.has_had_page) = (true, false);
        (self.unanswered, self.is_taken, self.awaits_answer) = (0, None, false);
    }

    /// A page proves that pagerd may read. If no probe ever came, it may only not write them.
    pub(super) fn note_page(&mut self) {
        (self.has_had_page, self.unanswered) = (true, 0);
    }

    /// Called at each answer to a ping.
    pub(super) fn note_ping(&mut self) {
        (self.is_exposed, self.hang_ups) = (false, 0);
        if self.misses_probes() && self.has_had_page && !self.has_ever_echoed {
            self.give_up("delivers pages but not");
        }
    }

    /// Whether to ask the broker if it takes the probe. A fault is asked about until it ends.
    pub(super) fn begin_question(&mut self) -> bool {
        let has_question = self.misses_probes() && self.is_taken != Some(false);
        self.awaits_answer |= has_question;
        has_question
    }

    /// `None` if the broker did not say. Asking may have cost the connection, and counts even then.
    pub(super) fn note_answer(&mut self, is_taken: Option<bool>) {
        if !std::mem::take(&mut self.awaits_answer) {
            return;
        }
        if is_taken == Some(true) && self.is_taken != Some(true) {
            // That probe may still be on its way.
            self.unanswered = MAX_MISSES - 1;
        }
        self.is_taken = is_taken.or(self.is_taken).or(Some(false));
    }

    pub(super) fn reading(&self) -> Reading {
        match self.is_taken {
            Some(true) if self.misses_probes() => Reading::Denied,
            Some(false) if !self.has_had_page => Reading::InDoubt,
            _ => Reading::Allowed,
        }
    }

    fn misses_probes(&self) -> bool {
        !self.is_off && self.unanswered >= MAX_MISSES
    }

    fn give_up(&mut self, conduct: &str) {
        self.is_off = true;
        tracing::warn!(
            "the broker {conduct} pagerd's probe, so a change to its access list will go unnoticed"
        );
    }
}
