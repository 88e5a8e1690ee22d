//! What each packer would need for the pages that another transmitter sent.
//!
//! Pages that aired without a pause were all waiting, so they are packed together. Those that a
//! pause parts are not, since the later ones may not have existed yet.

use serde::Serialize;

use super::{Recorder, RunError, StationModel, engine::Engine};
use crate::{
    air::{
        page::{Kind, Priority},
        pocsag,
        pocsag::{BATCH_BITS, BATCH_SLOTS, Baud, Codeword},
    },
    engine::schedule::{Mode, Packer, Settings, Time},
    lab::traces::{AiredPage, OfferedPage, PageText, RelativeLifetime},
};

/// The time to unkey and key again.
const PAUSE_SECONDS: f64 = 1.0;
/// Bounds the memory for a carrier that never drops.
const MAX_WAITING: usize = 100_000;

/// The air that some pages take.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct AirTime {
    pub(crate) pages: u64,
    pub(crate) carrier_seconds: f64,
    pub(crate) preambles: u64,
    pub(crate) batches: u64,
    /// Address and message codewords.
    pub(crate) codewords: u64,
    pub(crate) utilisation: f64,
}

/// The air that one packer would need.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct PackerNeed {
    pub(crate) packer: Packer,
    #[serde(flatten)]
    pub(crate) air: AirTime,
}

/// Packs recorded pages again with every packer.
pub(crate) struct Repacker {
    settings: Settings,
    needs: [PackerNeed; Packer::ALL.len()],
    waiting: Vec<(Baud, OfferedPage)>,
    /// The latest time at which the last page's transmission would have ended.
    busy_until: f64,
}

impl Repacker {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            // All pages wait at once, so the settings about waiting do not apply.
            settings: Settings {
                mode: Mode::Interval,
                queue_limit: Settings::MAX_QUEUE_LIMIT,
                ..settings.without_waiting()
            },
            needs: Packer::ALL.map(|packer| PackerNeed {
                packer,
                air: AirTime::default(),
            }),
            waiting: Vec::new(),
            busy_until: 0.0,
        }
    }

    /// `began` is the start of the transmission that carried `page`. FLEX has no packers.
    pub(crate) fn add(&mut self, page: &AiredPage, began: f64) -> Result<(), RunError> {
        let Some(baud) = page.speed.baud() else {
            return Ok(());
        };
        if began > self.busy_until + PAUSE_SECONDS || self.waiting.len() == MAX_WAITING {
            self.pack()?;
        }
        let message_words = pocsag::words_for(page.kind, page.text.chars().count());
        let bits = (1 + message_words) * BATCH_BITS / BATCH_SLOTS + BATCH_BITS + Codeword::BITS;
        self.busy_until = page.at + baud.airtime(bits).as_secs_f64();
        let offer = page.page.address().map(|address| OfferedPage {
            at: Time::ZERO,
            address,
            priority: Priority::Normal,
            baud: None,
            message_words,
            body: PageText::Filler {
                kind: Kind::Tone,
                characters: 0,
            },
            life: RelativeLifetime::default(),
        });
        self.waiting.extend(offer.map(|offer| (baud, offer)));
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Vec<PackerNeed>, RunError> {
        self.pack()?;
        Ok(self.needs.into())
    }

    fn pack(&mut self) -> Result<(), RunError> {
        for baud in Baud::ALL {
            let pages = self.waiting.iter().filter(|(own, _)| *own == baud);
            if pages.clone().next().is_none() {
                continue;
            }
            for PackerNeed { packer, air } in &mut self.needs {
                let station = StationModel {
                    settings: Settings {
                        packer: *packer,
                        ..self.settings.clone()
                    },
                    speed: baud.into(),
                    ..StationModel::default()
                };
                let (mut recorder, never) = (Recorder::default(), Time::from_nanos(i128::MAX));
                let mut engine = Engine::new(&station, Time::ZERO, 0.0..0.0, never, &mut recorder)?;
                pages
                    .clone()
                    .try_for_each(|(_, page)| engine.offer(page.clone()))?;
                engine.finish()?;
                air.add(&recorder, baud, self.settings.preamble_bits);
            }
        }
        self.waiting.clear();
        Ok(())
    }
}

impl AirTime {
    fn add(&mut self, run: &Recorder, baud: Baud, preamble_bits: u32) {
        let figures = run.outcome().figures;
        let bits =
            figures.packets * u64::from(preamble_bits) + figures.batches * u64::from(BATCH_BITS);
        self.pages += figures.sent;
        self.carrier_seconds += bits as f64 / f64::from(baud.get());
        self.preambles += figures.packets;
        self.batches += figures.batches;
        self.codewords += figures.codewords;
        let slots = self.batches * u64::from(BATCH_SLOTS);
        self.utilisation = self.codewords as f64 / slots.max(1) as f64;
    }
}
