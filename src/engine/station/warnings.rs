//! What is wrong and does not stop paging.

use std::time::Duration;

use crate::engine::schedule::Time;

/// How long a warning of something that happened once stands, so that a monitor is sure to see it.
const LAPSES_AFTER: Duration = Duration::from_secs(15 * 60);
/// The same thing happening again counts as news after this.
const NEWS_AFTER: Duration = Duration::from_secs(5 * 60);

named_enum! {
    pub(crate) enum WarningKind as "warning" {
        RefusedUrgentPage = "refused_urgent_page",
        LateUrgentPage = "late_urgent_page",
        LostUrgentPage = "lost_urgent_page",
        LostPage = "lost_page",
        LongInhibit = "long_inhibit",
        RefusedConnections = "refused_connections",
        Reload = "reload",
        RestartNeeded = "restart_needed",
        LastGoodCopy = "last_good_copy",
        Diversion = "diversion",
        Database = "database",
        Clock = "clock",
        Licence = "licence",
        ProtectedFrequency = "protected_frequency",
        Receiver = "receiver",
        UnheardPage = "unheard_page",
        MarginalSignal = "marginal_signal",
        Alarm = "alarm",
        BrokerAccess = "broker_access",
        Dapnet = "dapnet",
        Network = "network",
    }
}

impl WarningKind {
    /// What anyone may be told. It names no page, sender, address or file.
    pub(crate) fn summary(self) -> &'static str {
        match self {
            Self::RefusedUrgentPage => "an urgent page was refused",
            Self::LateUrgentPage => "an urgent page has waited for a long time",
            Self::LostUrgentPage => "an urgent page ended without airing",
            Self::LostPage => "a page ended without airing",
            Self::LongInhibit => "an inhibit has stood for a long time, or through a restart",
            Self::RefusedConnections => "connections were refused",
            Self::Reload => "a reload failed, so older settings are in force",
            Self::RestartNeeded => "changed settings are not in force until a restart",
            Self::LastGoodCopy => "the last good configuration could not be saved",
            Self::Diversion => "a diversion cannot be followed",
            Self::Database => "the database was missing, or is an older copy",
            Self::Clock => "the clock may be wrong",
            Self::Licence => "the licence has run out, or soon will",
            Self::ProtectedFrequency => "a frequency is one for distress, safety or navigation",
            Self::Receiver => "the station's receiver is not working",
            Self::UnheardPage => "the station's receiver did not hear a page",
            Self::MarginalSignal => "the signal is outside the usual limits",
            Self::Alarm => "an alarm could not be delivered",
            Self::BrokerAccess => "the MQTT broker may be keeping pages from the station",
            Self::Dapnet => "the link to the DAPNET master is down",
            Self::Network => "the network has a problem",
        }
    }

    /// It tells of one event, where the others stand until their cause is cleared.
    fn lapses(self) -> bool {
        matches!(
            self,
            Self::RefusedUrgentPage
                | Self::LostUrgentPage
                | Self::LostPage
                | Self::RefusedConnections
                | Self::UnheardPage
                | Self::MarginalSignal
        )
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Warning {
    pub(crate) kind: WarningKind,
    /// For operators: what happened, and what to do.
    pub(crate) detail: String,
    /// Tells it from others of its kind, and stays the same while its words change.
    pub(crate) instance: String,
}

#[derive(Debug)]
struct Raised {
    detail: String,
    at: Time,
    /// When it was last news.
    first_at: Time,
}

/// The latest warning of each kind.
#[derive(Debug, Default)]
pub(super) struct Warnings([Option<Raised>; WarningKind::ALL.len()]);

impl Warnings {
    /// `None` clears it.
    pub(super) fn set(&mut self, kind: WarningKind, detail: Option<String>, at: Time) {
        let last = self.0[kind as usize].as_ref().map(|last| last.first_at);
        let first_at = last
            .filter(|&first| at.since(first) < NEWS_AFTER)
            .unwrap_or(at);
        self.0[kind as usize] = detail.map(|detail| Raised {
            detail,
            at,
            first_at,
        });
    }

    pub(super) fn standing(&self, now: Time) -> impl Iterator<Item = Warning> {
        WarningKind::ALL.into_iter().filter_map(move |kind| {
            let raised = self.0[kind as usize].as_ref()?;
            let instance = match kind.lapses() {
                true if now.since(raised.at) > LAPSES_AFTER => return None,
                true => raised.first_at.nanos().to_string(),
                false => String::new(),
            };
            let detail = raised.detail.clone();
            Some(Warning {
                kind,
                detail,
                instance,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_keeps_happening_is_news_again_every_five_minutes() {
        let mut warnings = Warnings::default();
        let instances = [0.0, 200.0, 400.0, 600.0]
            .map(Time::from_seconds)
            .map(|now| {
                warnings.set(WarningKind::LostUrgentPage, Some(String::new()), now);
                warnings.standing(now).next().unwrap().instance
            });
        let is_news = instances.windows(2).map(|pair| pair[0] != pair[1]);
        assert!(is_news.eq([false, true, false]));
    }
}
