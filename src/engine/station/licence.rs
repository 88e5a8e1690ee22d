//! The last day of the station's licence, and what follows it.

use jiff::{SignedDuration, Timestamp, civil::Date};

use super::{Warning, WarningKind, context::Context};

const NOTICE: SignedDuration = SignedDuration::from_hours(30 * 24);

#[derive(Debug, Clone, Copy)]
pub(crate) struct LicenceTerm {
    pub(crate) last_day: Date,
    /// The end of that day.
    pub(crate) ends_at: Timestamp,
    /// Nothing airs from then on. Otherwise pages do, since a wrong clock must not silence a ward.
    pub(crate) stops: bool,
}

impl LicenceTerm {
    pub(crate) fn has_run_out(&self, now: Timestamp) -> bool {
        now >= self.ends_at
    }

    /// What to say of it from 30 days before its end.
    pub(crate) fn notice(&self, now: Timestamp) -> Option<String> {
        let verb = match self.ends_at.duration_since(now) {
            _ if self.has_run_out(now) => "ran",
            left if left <= NOTICE => "runs",
            _ => return None,
        };
        Some(format!(
            "the licence {verb} out at the end of {}: once it is renewed, change licence.valid_until and restart",
            self.last_day
        ))
    }

    /// Its end is news, even after 30 days of notice.
    pub(super) fn warning(&self, now: Timestamp) -> Option<Warning> {
        Some(Warning {
            kind: WarningKind::Licence,
            detail: self.notice(now)?,
            instance: self.has_run_out(now).to_string(),
        })
    }

    pub(crate) fn forbids_keying(&self, now: Timestamp) -> bool {
        self.stops && self.has_run_out(now)
    }
}

impl Context {
    pub(super) fn licence_forbids_keying(&self, now: Timestamp) -> bool {
        self.licence.is_some_and(|term| term.forbids_keying(now))
    }

    /// Set while the end of the licence keeps the station off the air.
    pub(super) fn licence_fault(&self, now: Timestamp) -> Option<String> {
        let term = self.licence.filter(|term| term.forbids_keying(now))?;
        Some(format!(
            "the licence ran out at the end of {}, and licence.stop_when_expired is set",
            term.last_day
        ))
    }
}
