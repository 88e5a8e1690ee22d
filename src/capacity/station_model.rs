//! The station that is simulated.

use crate::{pocsag::Baud, schedule::Settings};

/// The transmitter under study, and how its senders behave.
#[derive(Debug, Clone)]
pub(crate) struct StationModel {
    pub(crate) settings: Settings,
    pub(crate) baud: Baud,
    /// How often a sender tries again, at the time that a full queue's refusal names.
    pub(crate) retries: u32,
}

impl Default for StationModel {
    /// Its queues have no limit to speak of, so that overload shows as delay and not as loss.
    fn default() -> Self {
        let settings = Settings {
            queue_limit: Settings::MAX_QUEUE_LIMIT,
            ..Settings::default()
        };
        Self {
            settings,
            baud: Baud::default(),
            retries: 0,
        }
    }
}

impl StationModel {
    /// All settings that bear on the figures but the packer.
    pub(super) fn description(&self) -> String {
        let settings = &self.settings;
        let mut parts = vec![format!(
            "{} baud, {} mode, packets of up to {} s, separator {}, {} policy",
            self.baud, settings.mode, settings.packet_seconds, settings.separator, settings.policy
        )];
        let limit =
            Some(settings.queue_limit).filter(|&own| own != Self::default().settings.queue_limit);
        parts.extend(limit.map(|limit| format!("queues of {limit}")));
        parts.extend(settings.slots.map(|slots| format!("slots {slots}")));
        parts.extend(
            settings
                .duty_cycle
                .map(|share| format!("duty cycle {share}")),
        );
        parts.join(", ")
    }
}
