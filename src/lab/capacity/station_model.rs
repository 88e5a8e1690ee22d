//! The station that is simulated.

use crate::{
    air::pocsag::{Baud, PREAMBLE_BITS},
    engine::schedule::{Settings, SettingsError},
};

/// The transmitter under study, and how its senders behave.
#[derive(Debug, Clone)]
pub(crate) struct StationModel {
    pub(crate) settings: Settings,
    /// The baud of pages that name none.
    pub(crate) baud: Baud,
    /// Each baud's share of the codewords, if there are several.
    pub(crate) baud_shares: Option<[f64; Baud::ALL.len()]>,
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
            baud_shares: None,
            retries: 0,
        }
    }
}

impl StationModel {
    /// `amounts` are the traffic's codewords at each baud, in any unit.
    pub(crate) fn set_bauds(
        &mut self,
        amounts: [f64; Baud::ALL.len()],
    ) -> Result<(), SettingsError> {
        let used: Vec<_> = (Baud::ALL.into_iter())
            .filter(|baud| amounts[baud.index()] > 0.0)
            .collect();
        let total: f64 = amounts.iter().sum();
        match used[..] {
            [] => {}
            [only] => self.baud = only,
            _ => self.baud_shares = Some(amounts.map(|amount| amount / total)),
        }
        used.into_iter()
            .try_for_each(|baud| self.settings.check(baud))
    }

    /// The rate of the mix of bauds, given that of each alone.
    pub(super) fn mixed_rate(&self, rate_at: impl Fn(Baud) -> f64) -> f64 {
        let Some(shares) = self.baud_shares else {
            return rate_at(self.baud);
        };
        let used = Baud::ALL
            .into_iter()
            .zip(shares)
            .filter(|&(_, share)| share > 0.0);
        1.0 / used.map(|(baud, share)| share / rate_at(baud)).sum::<f64>()
    }

    /// All settings that bear on the figures but the packer.
    pub(super) fn description(&self) -> String {
        let settings = &self.settings;
        let bauds = self.baud_shares.map_or(self.baud.to_string(), |shares| {
            let used = Baud::ALL.iter().filter(|baud| shares[baud.index()] > 0.0);
            used.map(Baud::to_string).collect::<Vec<_>>().join(" and ")
        });
        let mut parts = vec![format!(
            "{} baud, {} mode, packets of up to {} s, separator {}, {} policy",
            bauds, settings.mode, settings.packet_seconds, settings.separator, settings.policy
        )];
        let limit =
            Some(settings.queue_limit).filter(|&own| own != Self::default().settings.queue_limit);
        parts.extend(limit.map(|limit| format!("queues of {limit}")));
        let preamble = Some(settings.preamble_bits).filter(|&bits| bits != PREAMBLE_BITS);
        parts.extend(preamble.map(|bits| format!("a preamble of {bits} bits")));
        parts.extend(settings.slots.map(|slots| format!("slots {slots}")));
        parts.extend(
            settings
                .duty_cycle
                .map(|share| format!("duty cycle {share}")),
        );
        parts.join(", ")
    }
}
