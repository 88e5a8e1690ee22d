//! What one simulated station is configured with, and who sends to it.

use std::{num::NonZeroU32, sync::Arc, time::Duration};

use jiff::tz::TimeZone;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::flex_air::FRAME;
use crate::{
    air::{
        flex,
        keying::{Modulation, MorseStyle, RadioNeeds},
        page::TimeFormat,
        pocsag::Baud,
        protocol::Speed,
    },
    engine::{
        schedule,
        schedule::{FlexSettings, Mode, Packer, Policy, Slots},
        station::{ChannelSettings, Identification, Settings, StationTable, TimePage},
    },
};

pub(super) const CALLSIGN: &str = "N0CALL";
pub(super) const CALLSIGN_RIC: u32 = 7;
pub(super) const CLOCK_RIC: u32 = 2504;
/// What a DAPNET master may assign. Each carries a page of 100 characters at any baud.
pub(super) const SLOT_PLANS: [&str; 6] =
    ["129", "048C", "F01", "3", "0123456789ABCDEF", "13579BDF"];

/// How a simulated sender behaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SenderProfile {
    /// One urgent page at a time, to a pager of its own. It must never be refused for room.
    Doctor,
    /// Now and then a page or a group, with keys, holds, repeats, time limits and cancellations.
    Ward,
    /// Keeps its queues full.
    Flood,
    /// Holds pages for months, and asks for many repeats.
    Hoard,
    /// Sends pages that expire at once.
    Waste,
}

#[derive(Debug, Clone)]
pub(super) struct Sender {
    pub(super) name: Arc<str>,
    pub(super) profile: SenderProfile,
    pub(super) pages_per_minute: Option<NonZeroU32>,
}

/// The station's settings and the senders of one simulation.
#[derive(Debug, Clone)]
pub(super) struct Scenario {
    pub(super) settings: Settings,
    pub(super) erase_text: bool,
    /// Pagers differ in their bauds.
    pub(super) mixes_bauds: bool,
    /// The gap that some pagers need between their pages.
    pub(super) gap: Duration,
    /// The doctor is first.
    pub(super) senders: Vec<Sender>,
}

pub(super) fn pick<T: Copy>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())]
}

pub(super) fn seconds(rng: &mut ChaCha8Rng, range: std::ops::Range<f64>) -> Duration {
    Duration::from_secs_f64(rng.random_range(range))
}

pub(super) fn modulation(speed: impl Into<Speed>) -> Modulation {
    Modulation {
        speed: speed.into(),
        deviation_hz: 4500.0,
        invert: false,
    }
}

pub(super) fn time_page(every_seconds: u32) -> TimePage {
    TimePage {
        format: TimeFormat::Skyper,
        zone: TimeZone::UTC,
        every_seconds,
        ric: TimeFormat::Skyper.usual_ric(true),
        function: None,
        baud: None,
    }
}

impl Scenario {
    /// The defaults, with the doctor and two wards.
    pub(super) fn plain() -> Self {
        let main = ChannelSettings::main(modulation(Baud::B1200), schedule::Settings::default());
        Self {
            settings: Settings {
                channels: vec![main],
                retention_days: 90,
                ..Settings::default()
            },
            erase_text: false,
            mixes_bauds: false,
            gap: Duration::ZERO,
            senders: senders(&[
                SenderProfile::Doctor,
                SenderProfile::Ward,
                SenderProfile::Ward,
            ]),
        }
    }

    pub(super) fn draw(seed: u64, has_flex: bool) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut channels = vec![if has_flex {
            draw_flex_channel(rng)
        } else {
            draw_channel(rng)
        }];
        if rng.random_bool(0.2) {
            channels.push(ChannelSettings {
                name: "ward".into(),
                ..draw_channel(rng)
            });
        }
        let mut profiles = vec![
            SenderProfile::Doctor,
            SenderProfile::Ward,
            SenderProfile::Flood,
        ];
        profiles.extend(
            [
                SenderProfile::Ward,
                SenderProfile::Flood,
                SenderProfile::Hoard,
                SenderProfile::Waste,
            ]
            .into_iter()
            .filter(|_| rng.random_bool(0.3)),
        );
        let mut senders = senders(&profiles);
        for sender in &mut senders[1..] {
            sender.pages_per_minute = NonZeroU32::new(pick(rng, &[0, 0, 0, 5, 60]));
        }
        let settings = Settings {
            text_days: 0,
            channels,
            station: StationTable {
                resends: pick(rng, &[0, 2, 5, 5]),
                // By the seed, so that no other draw changes.
                silence_seconds: [30.0, 5.0][seed as usize % 2],
                ..StationTable::default()
            },
            licence: None,
            is_test: false,
            retention_days: pick(rng, &[0, 1, 2, 90]),
            unaired_limit_bytes: pick(rng, &[None, Some(20_000)]),
            network: None,
            max_results_per_commit: seed.is_multiple_of(3).then_some(4),
        };
        Self {
            settings,
            erase_text: rng.random_bool(0.3),
            mixes_bauds: rng.random_bool(0.5),
            gap: Duration::from_millis(pick(rng, &[0, 0, 400, 3000, 20_000])),
            senders,
        }
    }

    /// By the standard: the callsign with the pauses around it is 78 dots, and a word is 50.
    pub(super) fn morse_length(&self, channel: usize) -> Option<Duration> {
        let channel = &self.settings.channels[channel];
        let table = channel.identification.as_ref()?;
        let (wpm, dots) = match channel.radio.own_morse {
            Some(style) => (style.wpm, 78 + style.extra_dots),
            None => (table.wpm, 78),
        };
        (table.address().is_none()).then(|| Duration::from_secs(60) / (50 * wpm) * dots)
    }

    /// The lowest speed at which its pages air.
    pub(super) fn slowest(&self, channel: usize) -> Speed {
        match self.settings.channels[channel].modulation.speed {
            Speed::Pocsag(_) if self.mixes_bauds => Baud::B512.into(),
            speed => speed,
        }
    }

    /// By the manual: the burst lasts as long as a pager sleeps, and two frames at least.
    pub(super) fn resync_frames(&self, channel: usize) -> u32 {
        let flex = &self.settings.channels[channel].schedule.flex;
        u32::from(flex.resync) * flex.collapse.period().max(2)
    }

    /// The longest until a FLEX page's frame, with the burst and the time for keying. Zero in POCSAG.
    pub(super) fn wait_for_frame(&self, channel: usize) -> Duration {
        let settings = &self.settings.channels[channel];
        let frames = settings.schedule.flex.collapse.period() + self.resync_frames(channel) + 1;
        (settings.modulation.speed.flex_mode()).map_or(Duration::ZERO, |_| FRAME * frames)
    }

    pub(super) fn longest_opening(&self, channel: usize, slots: Slots) -> Duration {
        let channel = &self.settings.channels[channel];
        let schedule = schedule::Settings {
            slots: Some(slots),
            ..channel.schedule_for_radio()
        };
        schedule.longest_opening()
    }

    pub(super) fn describe(&self) -> String {
        let profiles: Vec<_> = self
            .senders
            .iter()
            .map(|sender| (sender.profile, sender.pages_per_minute))
            .collect();
        let (settings, mixes_bauds) = (&self.settings, self.mixes_bauds);
        format!("{settings:?}\n{profiles:?}, mixed bauds: {mixes_bauds}")
    }
}

fn senders(profiles: &[SenderProfile]) -> Vec<Sender> {
    let sender = |(index, &profile)| Sender {
        name: format!("{profile:?}-{index}").into(),
        profile,
        pages_per_minute: None,
    };
    profiles.iter().enumerate().map(sender).collect()
}

/// Draws until the settings are ones that `serve` would start with.
fn draw_channel(rng: &mut ChaCha8Rng) -> ChannelSettings {
    loop {
        let baud = pick(rng, &Baud::ALL);
        let channel = ChannelSettings {
            identification: rng.random_bool(0.5).then(|| Identification {
                callsign: CALLSIGN.into(),
                ric: rng
                    .random_bool(0.4)
                    .then(|| CALLSIGN_RIC.to_string().parse().unwrap()),
                capcode: None,
                every_seconds: pick(rng, &[20, 120, 600]),
                wpm: pick(rng, &[12, 20, 40]),
            }),
            radio_name: "simulated".into(),
            radio: RadioNeeds {
                key_up: Duration::from_millis(pick(rng, &[0, 65, 600])),
                keying: Duration::ZERO,
                settling: Duration::ZERO,
                min_lead: Duration::from_millis(pick(rng, &[50, 115])),
                tail: Duration::from_millis(pick(rng, &[0, 60, 220])),
                whole_batches: rng.random_bool(0.25),
                extra_carrier: pick(rng, &[None, None, Some(160), Some(650)])
                    .map(Duration::from_millis),
                own_morse: rng.random_bool(0.2).then_some(MorseStyle {
                    wpm: 24,
                    extra_dots: 11,
                    max_dots: 299,
                }),
            },
            time_pages: rng
                .random_bool(0.2)
                .then(|| time_page(pick(rng, &[60, 600])))
                .into_iter()
                .collect(),
            confirm: rng.random_bool(0.3),
            ..ChannelSettings::main(modulation(baud), draw_schedule(rng))
        };
        if channel.check().is_ok() {
            return channel;
        }
    }
}

fn draw_flex_channel(rng: &mut ChaCha8Rng) -> ChannelSettings {
    loop {
        let (mut channel, usual) = (draw_channel(rng), schedule::Settings::default());
        channel.modulation = modulation(Speed::Flex(pick(rng, &flex::Mode::ALL)));
        channel.time_pages.clear();
        (channel.radio.whole_batches, channel.radio.own_morse) = (false, None);
        if let Some(table) = &mut channel.identification {
            table.capcode = table
                .ric
                .take()
                .and_then(|ric| ric.to_string().parse().ok());
        }
        let schedule = &mut channel.schedule;
        (schedule.mode, schedule.packer, schedule.separator) =
            (usual.mode, usual.packer, usual.separator);
        // Only a DAPNET master assigns slots.
        schedule.slots = schedule.slots.filter(|&slots| slots != Slots::NONE);
        schedule.flex = FlexSettings {
            collapse: pick(rng, &["0", "0", "1", "2", "4"]).parse().unwrap(),
            sync: pick(rng, &[None, None, Some(Duration::from_secs(60))]),
            resync: rng.random_bool(0.15),
            zone: Some(TimeZone::UTC),
        };
        if channel.check().is_ok() {
            return channel;
        }
    }
}

fn draw_schedule(rng: &mut ChaCha8Rng) -> schedule::Settings {
    let mut schedule = schedule::Settings {
        preamble_bits: pick(rng, &[576, 576, 1152]),
        packet_seconds: pick(rng, &[4.0, 10.0, 30.0, 30.0]),
        separator: pick(rng, &[0, 1, 1, 3]),
        lead_seconds: pick(rng, &[0.05, 0.25, 0.25, 1.0]),
        queue_limit: pick(rng, &[2, 8, 25]),
        hold_limit: pick(rng, &[None, None, Some(3)]),
        public_wait_seconds: pick(rng, &[None, None, Some(40.0)]),
        ..schedule::Settings::default()
    };
    // The rest stay at their defaults often, since the tightest promises are made for those.
    if rng.random_bool(0.75) {
        schedule.mode = pick(rng, &[Mode::Continuous, Mode::Continuous, Mode::Interval]);
        schedule.packer = pick(
            rng,
            &[
                Packer::Tight,
                Packer::Tight,
                Packer::Tight,
                Packer::A1,
                Packer::A2,
                Packer::Fifo,
            ],
        );
        schedule.policy = pick(rng, &Policy::ALL);
        schedule.emergency_wait_seconds = rng.random_bool(0.1).then_some(90.0);
        schedule.duty_cycle = pick(rng, &[None, None, Some(0.1), Some(0.2), Some(0.5)]);
        schedule.duty_window_seconds = pick(rng, &[60.0, 60.0, 150.0]);
        let plan = pick(rng, &SLOT_PLANS).parse().ok();
        // With none, a master assigns them after each start.
        schedule.slots = pick(rng, &[None, None, plan, plan, Some(Slots::NONE)]);
    }
    schedule
}
