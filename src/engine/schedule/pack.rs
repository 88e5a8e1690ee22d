//! Packs pages that all wait at once.

use std::iter::repeat_n;

use super::{Job, Mode, Refusal, Scheduler, Settings, SettingsError, Step, Time};
use crate::air::{
    page::Page,
    pocsag,
    pocsag::{Baud, Codeword, Framer, PREAMBLE_BITS},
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
    pack_at_bauds(pages, |_| None, settings, baud)
}

/// As [`pack`]. `own_baud` gives the baud of the page with this index, unless that is the usual one.
pub(crate) fn pack_at_bauds(
    pages: &[Page],
    own_baud: impl Fn(usize) -> Option<Baud>,
    settings: &Settings,
    baud: Baud,
) -> Result<Vec<Packet>, PackError> {
    // Nothing arrives later and no time passes, so the settings about waiting do not apply.
    let settings = Settings {
        mode: Mode::Interval,
        emergency_wait_seconds: None,
        public_wait_seconds: None,
        slots: None,
        duty_cycle: None,
        ..settings.clone()
    };
    let mut scheduler = Scheduler::new(&settings, baud, Time::ZERO)?;
    for (index, page) in pages.iter().enumerate() {
        let mut job = Job::for_page(index as u64, page, Time::ZERO);
        job.baud = own_baud(index);
        scheduler
            .enqueue(Time::ZERO, job)
            .map_err(|refusal| PackError::Page { index, refusal })?;
    }
    let (mut packets, mut packet, mut framer) = (Vec::new(), Packet::default(), Framer::default());
    while let Some(now) = scheduler.due() {
        match scheduler.poll(now) {
            Some(Step::Begin { baud, .. }) => {
                packet.baud = baud;
                framer.begin_with(settings.preamble_bits, &mut packet.codewords);
            }
            Some(Step::Idle(count)) => framer.fill(
                repeat_n(Codeword::IDLE, count as usize),
                &mut packet.codewords,
            ),
            Some(Step::Page { job, slot, .. }) => {
                let index = job.id as usize;
                let bits = settings.preamble_bits - PREAMBLE_BITS + Framer::bits_before(slot);
                packet.pages.push((index, (bits / Codeword::BITS) as usize));
                framer.fill(pocsag::encode(&pages[index]), &mut packet.codewords);
            }
            Some(Step::End(figures)) => {
                (packet.batches, packet.utilisation) = (figures.batches, figures.utilisation());
                packets.push(std::mem::take(&mut packet));
            }
            Some(Step::Dropped(..)) | None => {}
        }
    }
    Ok(packets)
}
