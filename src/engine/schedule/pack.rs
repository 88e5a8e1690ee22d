//! Packs pages that all wait at once.

use super::{
    Job, Mode, PacketFigures, Refusal, Scheduler, Settings, SettingsError, Step, Time,
    flex::FlexEncoder,
};
use crate::air::{
    flex::{self, Frame},
    keying::Segment,
    page::{AnyPage, Page},
    pocsag::{BATCH_SLOTS, Baud, Codeword, Framer, PREAMBLE_BITS},
    protocol::{Encoded, Speed},
};

/// One transmission.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Packet {
    /// Everything that airs, from the preamble on, with the sync words.
    pub codewords: Vec<Codeword>,
    /// For each page in the order sent: its index in the input, and its address's in `codewords`.
    pub pages: Vec<(usize, usize)>,
    /// The speed at which it airs.
    pub baud: Baud,
    /// How many batches follow the preamble.
    pub batches: u32,
    /// Address and message codewords over all codewords of the batches, sync words left out.
    pub utilisation: f64,
}

impl Packet {
    pub(crate) fn figures(&self) -> PacketFigures {
        PacketFigures {
            airtime: self
                .baud
                .airtime(self.codewords.len() as u32 * Codeword::BITS),
            batches: self.batches,
            pages: self.pages.len() as u32,
            words: (self.utilisation * f64::from(self.batches * BATCH_SLOTS)).round() as u32,
            ..PacketFigures::empty(Time::ZERO, self.baud.into())
        }
    }
}

/// Why pages could not be packed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PackError {
    /// A setting is outside its limits.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// A page cannot be sent.
    #[error("page {index}: {refusal}")]
    #[non_exhaustive]
    Page {
        /// The page's index in the input.
        index: usize,
        /// The cause.
        refusal: Refusal,
    },
}

/// Packs `pages` into as many transmissions as they need, with the controller's own scheduler.
pub fn pack(pages: &[Page], settings: &Settings, baud: Baud) -> Result<Vec<Packet>, PackError> {
    let pages: Vec<_> = pages.iter().cloned().map(AnyPage::from).collect();
    pack_at_bauds(&pages, |_| None, settings, baud)
}

/// As [`pack`]. `own_baud` gives the baud of the page with this index, unless that is the usual one.
pub(crate) fn pack_at_bauds(
    pages: &[AnyPage],
    own_baud: impl Fn(usize) -> Option<Baud>,
    settings: &Settings,
    baud: Baud,
) -> Result<Vec<Packet>, PackError> {
    let settings = Settings {
        mode: Mode::Interval,
        ..settings.without_waiting()
    };
    let (mut packets, mut packet) = (Vec::new(), Packet::default());
    let mut encoder = settings.encoder(baud.into());
    for (step, page) in steps(pages, own_baud, &settings, baud.into(), Time::ZERO)? {
        if let Some(Segment::Words(words)) = encoder.encode(&step, page.as_ref(), false) {
            packet.codewords.extend(words);
        }
        match step {
            Step::Page { job, slot, .. } => {
                let bits = settings.preamble_bits - PREAMBLE_BITS + Framer::bits_before(slot);
                packet
                    .pages
                    .push((job.id as usize, (bits / Codeword::BITS) as usize));
            }
            Step::End(figures) => {
                packet.baud = figures.speed.baud().unwrap_or(baud);
                (packet.batches, packet.utilisation) = (figures.batches, figures.utilisation());
                packets.push(std::mem::take(&mut packet));
            }
            _ => {}
        }
    }
    Ok(packets)
}

/// One FLEX transmission.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct FrameRun {
    /// Its `on_air` counts from the Unix epoch.
    pub(crate) figures: PacketFigures,
    /// For how many frames' time the resynchronising burst comes first.
    pub(crate) resync_frames: u32,
    pub(crate) frames: Vec<Frame>,
}

/// As [`pack_at_bauds`], for FLEX. No transmission starts before `start`, which is a Unix time.
pub(crate) fn pack_frames(
    pages: &[AnyPage],
    settings: &Settings,
    (mode, start): (flex::Mode, Time),
) -> Result<Vec<FrameRun>, PackError> {
    let settings = settings.without_waiting();
    let (mut runs, mut frames) = (Vec::new(), Vec::new());
    let mut encoder = FlexEncoder::new(&settings, mode);
    for (step, page) in steps(
        pages,
        |_| None,
        &settings,
        Speed::Flex(mode),
        start - settings.lead(),
    )? {
        frames.extend(encoder.frame_of(&step, page.as_ref(), true));
        if let Step::End(figures) = step {
            runs.push(FrameRun {
                figures,
                resync_frames: encoder.resync_frames(),
                frames: std::mem::take(&mut frames),
            });
        }
    }
    Ok(runs)
}

/// Every step of a scheduler that has all `pages` at `start`, each with what its page says.
fn steps(
    pages: &[AnyPage],
    own_baud: impl Fn(usize) -> Option<Baud>,
    settings: &Settings,
    speed: Speed,
    start: Time,
) -> Result<impl Iterator<Item = (Step, Option<Encoded>)>, PackError> {
    let mut scheduler = Scheduler::new(settings, speed, start)?;
    for (index, page) in pages.iter().enumerate() {
        let mut job = Job::for_page(index as u64, page, start);
        job.baud = own_baud(index);
        (scheduler.enqueue(start, job)).map_err(|refusal| PackError::Page { index, refusal })?;
    }
    let polls = std::iter::from_fn(move || scheduler.due().map(|now| scheduler.poll(now)));
    Ok(polls.flatten().map(|step| {
        let page = match &step {
            Step::Page { job, .. } => Some(Encoded::of(&pages[job.id as usize])),
            _ => None,
        };
        (step, page)
    }))
}
