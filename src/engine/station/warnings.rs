//! What is wrong and does not stop paging.

use std::time::Duration;

use crate::engine::schedule::Time;

/// How long a warning of something that happened once stands, so that a monitor is sure to see it.
const LAPSES_AFTER: Duration = Duration::from_secs(15 * 60);

named_enum! {
    pub(crate) enum WarningKind as "warning" {
        RefusedUrgentPage = "refused_urgent_page",
        LateUrgentPage = "late_urgent_page",
        LostPage = "lost_page",
        LongInhibit = "long_inhibit",
        RefusedConnections = "refused_connections",
        Reload = "reload",
        RestartNeeded = "restart_needed",
        LastGoodCopy = "last_good_copy",
        Database = "database",
        Clock = "clock",
        Alarm = "alarm",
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
            Self::LostPage => "a page ended without airing",
            Self::LongInhibit => "the transmitter has been inhibited for a long time",
            Self::RefusedConnections => "connections were refused",
            Self::Reload => "a reload failed, so older settings are in force",
            Self::RestartNeeded => "changed settings are not in force until a restart",
            Self::LastGoodCopy => "the last good configuration could not be saved",
            Self::Database => "the database was missing, or is an older copy",
            Self::Clock => "the clock may be wrong",
            Self::Alarm => "an alarm could not be delivered",
            Self::Dapnet => "the link to the DAPNET master is down",
            Self::Network => "the network has a problem",
        }
    }

    /// It tells of one event, where the others stand until their cause is cleared.
    fn lapses(self) -> bool {
        matches!(
            self,
            Self::RefusedUrgentPage | Self::LostPage | Self::RefusedConnections
        )
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Warning {
    pub(crate) kind: WarningKind,
    /// For operators: what happened, and what to do.
    pub(crate) detail: String,
}

/// The latest warning of each kind, with the time at which it was raised.
#[derive(Debug, Default)]
pub(super) struct Warnings([Option<(String, Time)>; WarningKind::ALL.len()]);

impl Warnings {
    /// `None` clears it.
    pub(super) fn set(&mut self, kind: WarningKind, detail: Option<String>, now: Time) {
        self.0[kind as usize] = detail.map(|detail| (detail, now));
    }

    pub(super) fn standing(&self, now: Time) -> impl Iterator<Item = Warning> {
        WarningKind::ALL.into_iter().filter_map(move |kind| {
            let (detail, raised) = self.0[kind as usize].clone()?;
            let has_lapsed = kind.lapses() && now.since(raised) > LAPSES_AFTER;
            (!has_lapsed).then_some(Warning { kind, detail })
        })
    }
}
