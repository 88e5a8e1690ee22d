//! What a station is started with, and the `[station]` and `[identification]` tables.

use std::{collections::BTreeMap, iter::repeat_n, sync::Arc, time::Duration};

use jiff::tz::TimeZone;
use serde::Deserialize;

use super::{LicenceTerm, Membership};
use crate::{
    air::{
        flex::Capcode,
        keying::{Modulation, MorseStyle, RadioNeeds},
        limits::Limits,
        morse,
        page::{Address, Function, MAIN_CHANNEL, Ric, TimeFormat},
        pocsag::{BATCH_BITS, Baud},
        protocol::Protocol,
    },
    engine::schedule,
    support::range::within,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    /// The channels, of which there is at least one. The first is the main channel.
    pub(crate) channels: Vec<ChannelSettings>,
    pub(crate) station: StationTable,
    pub(crate) licence: Option<LicenceTerm>,
    /// The run is a test, which leaves the waiting pages in the store for a later one.
    pub(crate) is_test: bool,
    /// Days for which ended pages are kept; 0 is for ever.
    pub(crate) retention_days: u16,
    /// Days for which their texts are kept; 0 is as long as the pages.
    pub(crate) text_days: u16,
    /// How much is kept of each sender's pages that did not air.
    pub(crate) unaired_limit_bytes: Option<u64>,
    /// In a network, the station keys only with a permit.
    pub(crate) network: Option<Membership>,
    /// Lets a test make a few results count as more than one commit may hold.
    pub(crate) max_results_per_commit: Option<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct ChannelSettings {
    pub(crate) name: Arc<str>,
    pub(crate) frequency_hz: Option<u64>,
    /// The radio's settings that decide its power, for the station log.
    pub(crate) gains: Arc<BTreeMap<String, f64>>,
    pub(crate) modulation: Modulation,
    pub(crate) schedule: schedule::Settings,
    pub(crate) identification: Option<Identification>,
    pub(crate) time_pages: Vec<TimePage>,
    pub(crate) radio_name: String,
    pub(crate) radio: RadioNeeds,
    /// A receiver reports what it hears, so a page that it misses is flagged.
    pub(crate) confirm: bool,
    /// What that receiver's figures are held to.
    pub(crate) limits: Option<Limits>,
}

/// A page that sets pagers' clocks.
#[derive(Debug, Clone)]
pub(crate) struct TimePage {
    pub(crate) format: TimeFormat,
    pub(crate) zone: TimeZone,
    pub(crate) every_seconds: u32,
    pub(crate) ric: Ric,
    pub(crate) function: Option<Function>,
    pub(crate) baud: Option<Baud>,
}

impl ChannelSettings {
    pub(crate) fn main(modulation: Modulation, schedule: schedule::Settings) -> Self {
        Self {
            name: MAIN_CHANNEL.into(),
            frequency_hz: None,
            gains: Arc::default(),
            modulation,
            schedule,
            identification: None,
            time_pages: Vec::new(),
            radio_name: String::new(),
            radio: RadioNeeds::default(),
            confirm: false,
            limits: None,
        }
    }

    pub(crate) fn can_send(&self, baud: Baud) -> bool {
        (self.modulation.speed.baud()).is_some_and(|own| !self.radio.whole_batches || own == baud)
    }

    /// The schedule, with the lead and the tail lengthened to what the radio needs.
    pub(crate) fn schedule_for_radio(&self) -> schedule::Settings {
        let RadioNeeds {
            key_up,
            mut min_lead,
            tail,
            whole_batches,
            ..
        } = self.radio;
        if whole_batches {
            // A batch or a preamble is handed over only when its last codeword is due.
            let airtime = |bits| self.modulation.speed.airtime(bits);
            min_lead = (min_lead + airtime(BATCH_BITS)).max(airtime(self.schedule.preamble_bits));
        }
        let least = min_lead.max(key_up).as_secs_f64().max(MIN_LEAD_SECONDS);
        let mut schedule = self.schedule.clone();
        schedule.lead_seconds = schedule.lead_seconds.max(least);
        schedule.tail = schedule.tail.max(tail + UNKEY_MARGIN);
        (schedule.keying, schedule.settling) = (self.radio.keying, self.radio.settling);
        schedule.has_ptt = self.radio.extra_carrier.is_some();
        let run_up = schedule.spans(self.modulation.speed).run_up;
        schedule.extra_carrier =
            (self.radio.extra_carrier).map_or(Duration::ZERO, |it| it + run_up);
        schedule
    }

    /// A callsign is never cut, so its Morse may be longer than any packet.
    pub(crate) fn long_morse_warning(&self) -> Option<String> {
        let table = (self.identification.as_ref()).filter(|table| table.address().is_none())?;
        let elements = table.morse(self.radio.own_morse).ok()?;
        let length: Duration = elements.iter().map(|element| element.length).sum();
        (length > self.schedule.packet()).then(|| {
            format!(
                "identification by Morse takes {:.1} s and is never cut, so it outlasts \
                 schedule.packet_seconds ({} s): see that the transmitter's time-out allows it, or {}",
                length.as_secs_f64(),
                self.schedule.packet_seconds,
                morse_remedy(self.radio.own_morse.is_some()),
            )
        })
    }

    /// Refuses what the schedule cannot do once the radio's needs are allowed for.
    pub(crate) fn check(&self) -> Result<(), String> {
        let schedule = self.schedule_for_radio();
        schedule
            .check(self.modulation.speed)
            .map_err(|error| error.to_string())?;
        let longest = schedule.longest_opening();
        let check = |table: &Identification| table.check(longest, self.radio.own_morse);
        self.identification.as_ref().map_or(Ok(()), check)
    }
}

/// Below this, the thread's own wake-ups would be late.
const MIN_LEAD_SECONDS: f64 = 0.02;
/// The key ramp, and the wait until the drained radio is next looked at.
const UNKEY_MARGIN: Duration = Duration::from_millis(40);

/// The `[station]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StationTable {
    /// How often a page that is cut on the air is sent again before it fails.
    pub(crate) resends: u8,
    /// A channel is unhealthy once due pages have waited this long, and nothing has aired.
    pub(crate) silence_seconds: f64,
    /// An inhibit that has stood for this long is warned of.
    pub(crate) long_inhibit_seconds: f64,
}

impl StationTable {
    pub(crate) fn check(&self) -> Result<(), String> {
        within(
            "station.silence_seconds",
            self.silence_seconds,
            1.0..=86_400.0,
        )?;
        within(
            "station.long_inhibit_seconds",
            self.long_inhibit_seconds,
            1.0..=31_622_400.0,
        )?;
        Ok(())
    }
}

impl Default for StationTable {
    fn default() -> Self {
        Self {
            resends: 5,
            silence_seconds: 30.0,
            long_inhibit_seconds: 600.0,
        }
    }
}

/// The `[identification]` table. The callsign goes by Morse, or by a page to `ric`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Identification {
    pub(crate) callsign: String,
    pub(crate) ric: Option<Ric>,
    /// In place of `ric`, on a FLEX channel.
    pub(crate) capcode: Option<Capcode>,
    #[serde(default = "ten_minutes")]
    pub(crate) every_seconds: u32,
    #[serde(default = "twenty")]
    pub(crate) wpm: u32,
}

fn ten_minutes() -> u32 {
    600
}

fn twenty() -> u32 {
    20
}

impl Identification {
    /// Where its page goes, if it is sent as one.
    pub(crate) fn address(&self) -> Option<Address> {
        Address::either(self.ric, self.capcode)
    }

    /// The table with only the address that a channel of `protocol` uses.
    pub(crate) fn for_protocol(&self, protocol: Protocol) -> Result<Self, String> {
        let own = Self {
            ric: self.ric.filter(|_| protocol == Protocol::Pocsag),
            capcode: self.capcode.filter(|_| protocol == Protocol::Flex),
            ..self.clone()
        };
        if own.address().is_none() && self.address().is_some() {
            let (title, key) = (protocol.title(), protocol.address_field());
            return Err(format!(
                "identification by a page needs identification.{key} on a {title} channel"
            ));
        }
        Ok(own)
    }

    /// `longest` is the longest transmission that the time slots and the duty cycle allow.
    fn check(&self, longest: Duration, own_morse: Option<MorseStyle>) -> Result<(), String> {
        if !(1..=32).contains(&self.callsign.trim().len()) {
            return Err("identification.callsign must have 1 to 32 characters".into());
        }
        for (key, value, allowed) in [
            ("every_seconds", self.every_seconds, 5..=86_400),
            ("wpm", self.wpm, 5..=60),
        ] {
            within(format_args!("identification.{key}"), value, allowed)?;
        }
        let elements = self.morse(own_morse).map_err(|bad| {
            format!("identification.callsign holds {bad:?}: use letters, digits, space, / and -")
        })?;
        if self.address().is_some() {
            return Ok(());
        }
        if own_morse.is_some_and(|style| elements.len() > style.max_dots as usize) {
            return Err(
                "identification.callsign is too long for the modem's Morse: \
                        shorten it, or set identification.ric to identify by a page"
                    .into(),
            );
        }
        let length = elements.iter().map(|element| element.length).sum();
        if length > longest {
            return Err(morse_too_long(length, longest, own_morse.is_some()));
        }
        Ok(())
    }

    /// The callsign in Morse, as pagerd sends it, or as long as a radio that makes its own takes.
    pub(super) fn morse(&self, own: Option<MorseStyle>) -> Result<Vec<morse::Element>, char> {
        let wpm = own.map_or(self.wpm, |style| style.wpm);
        let mut elements = morse::elements(&self.callsign, wpm)?;
        let bare = elements[0];
        elements.extend(repeat_n(
            bare,
            own.map_or(0, |style| style.extra_dots as usize),
        ));
        Ok(elements)
    }
}

pub(super) fn morse_too_long(length: Duration, longest: Duration, has_fixed_speed: bool) -> String {
    format!(
        "identification by Morse takes {:.1} s, and the slots or the duty cycle allow {:.1} s: {}",
        length.as_secs_f64(),
        longest.as_secs_f64(),
        morse_remedy(has_fixed_speed),
    )
}

fn morse_remedy(has_fixed_speed: bool) -> &'static str {
    if has_fixed_speed {
        "set identification.ric to identify by a page"
    } else {
        "raise identification.wpm, or set identification.ric to identify by a page"
    }
}
