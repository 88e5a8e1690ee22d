//! The station that is simulated.

use serde_json::{Value, json};

use crate::{
    air::{
        flex::FRAME,
        pocsag::{Baud, PREAMBLE_BITS},
        protocol::{Protocol, Speed},
    },
    engine::schedule::{Packer, Settings, SettingsError},
};

/// The transmitter under study, and how its senders behave.
#[derive(Debug, Clone)]
pub(crate) struct StationModel {
    pub(crate) settings: Settings,
    /// The speed of pages that name no baud.
    pub(crate) speed: Speed,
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
            speed: Speed::default(),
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
            [only] => self.speed = only.into(),
            _ => self.baud_shares = Some(amounts.map(|amount| amount / total)),
        }
        used.into_iter()
            .try_for_each(|baud| self.settings.check(baud))
    }

    /// The rate of the mix of bauds, given that of each alone.
    pub(super) fn mixed_rate(&self, rate_at: impl Fn(Speed) -> f64) -> f64 {
        let Some(shares) = self.baud_shares else {
            return rate_at(self.speed);
        };
        let used = Baud::ALL
            .into_iter()
            .zip(shares)
            .filter(|&(_, share)| share > 0.0);
        1.0 / used
            .map(|(baud, share)| share / rate_at(baud.into()))
            .sum::<f64>()
    }

    pub(crate) fn is_flex(&self) -> bool {
        self.speed.protocol() == Protocol::Flex
    }

    /// The frames of FLEX's longest transmission, and the seconds from one such to the next.
    pub(super) fn flex_round(&self) -> (f64, f64) {
        let spans = self.settings.spans(self.speed);
        let room = self.settings.packet().saturating_sub(spans.lead_in);
        let frames = room.div_duration_f64(FRAME).floor();
        (
            frames,
            (FRAME.mul_f64(frames) + spans.max_idle).as_secs_f64(),
        )
    }

    /// The packers that there are to choose from. FLEX has one way to fill a frame.
    pub(crate) fn packers(&self) -> &[Packer] {
        match self.is_flex() {
            true => std::slice::from_ref(&self.settings.packer),
            false => &Packer::ALL,
        }
    }

    /// What a row or a curve for `packer` is called.
    pub(super) fn label(&self, packer: Packer) -> String {
        match self.is_flex() {
            true => self.speed.to_string(),
            false => packer.to_string(),
        }
    }

    /// As in `the tight packer`, or `FLEX 1600/2 at collapse 0`.
    pub(super) fn method(&self, packer: Packer) -> String {
        match self.is_flex() {
            true => format!("{} at collapse {}", self.speed, self.settings.flex.collapse),
            false => format!("the {packer} packer"),
        }
    }

    /// The fields that say what was simulated.
    pub(crate) fn json(&self) -> Value {
        let mut json = json!({"protocol": self.speed.protocol()});
        if let Some(mode) = self.speed.flex_mode() {
            (json["flex_mode"], json["collapse"]) =
                (json!(mode), json!(self.settings.flex.collapse));
        }
        json
    }

    /// All settings that bear on the figures but the packer.
    pub(super) fn description(&self) -> String {
        let settings = &self.settings;
        let bauds = self
            .baud_shares
            .map_or(self.speed.bit_rate().to_string(), |shares| {
                let used = Baud::ALL.iter().filter(|baud| shares[baud.index()] > 0.0);
                used.map(Baud::to_string).collect::<Vec<_>>().join(" and ")
            });
        let (seconds, policy) = (settings.packet_seconds, settings.policy);
        let mut parts = vec![match self.is_flex() {
            true => format!(
                "{}, transmissions of up to {seconds} s, {policy} policy",
                self.method(settings.packer)
            ),
            false => format!(
                "{bauds} baud, {} mode, packets of up to {seconds} s, separator {}, {policy} policy",
                settings.mode, settings.separator
            ),
        }];
        let sync = settings.flex.sync.map(|every| every.as_secs_f64());
        parts.extend(sync.map(|every| format!("a frame at least every {every} s")));
        parts.extend(
            settings
                .flex
                .resync
                .then(|| "resynchronising bursts".into()),
        );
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
