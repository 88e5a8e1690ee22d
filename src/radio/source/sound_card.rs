//! A sound card on a receiver's discriminator output.

use std::time::{Duration, Instant};

use alsa::Direction;
use num_complex::Complex32;

use super::{Block, Layout, Source, Stream};
use crate::{
    air::keying::RadioError,
    radio::sound_card::{SoundCard, Trouble},
};

const BUFFER: Duration = Duration::from_secs(1);
const READ_TIMEOUT_MILLISECONDS: u32 = 100;
const STALL: Duration = Duration::from_secs(3);
const BLOCK_FRAMES: usize = 4_096;

pub(super) struct SoundCardSource {
    card: SoundCard,
    sample_rate: f64,
    interleaved: Vec<i16>,
    block: Vec<Complex32>,
    last_heard: Instant,
}

impl SoundCardSource {
    pub(super) fn open(name: &str, rate: u32, ppm: f64) -> Result<Self, RadioError> {
        let card = SoundCard::open(name, Direction::Capture, rate, BUFFER)?;
        card.pcm.start().map_err(|error| card.failed(&error))?;
        Ok(Self {
            sample_rate: f64::from(rate) * (1.0 + ppm * 1e-6),
            interleaved: vec![0; BLOCK_FRAMES * card.channels],
            block: Vec::new(),
            last_heard: Instant::now(),
            card,
        })
    }
}

impl Source for SoundCardSource {
    fn stream(&self) -> Stream {
        Stream {
            layout: match self.card.channels {
                1 => Layout::Mono,
                _ => Layout::Stereo,
            },
            sample_rate: self.sample_rate,
            offset_hz: 0.0,
        }
    }

    fn read(&mut self) -> Result<Block<'_>, RadioError> {
        let (card, pcm) = (&self.card, &self.card.pcm);
        let read = (pcm.wait(Some(READ_TIMEOUT_MILLISECONDS)))
            .and_then(|_| pcm.io_i16()?.readi(&mut self.interleaved));
        let frames = match read {
            Ok(frames) => frames,
            Err(error) => match Trouble::of(&error) {
                Trouble::NotReady => 0,
                Trouble::Gap => {
                    let restarted = pcm.prepare().and_then(|()| pcm.start());
                    restarted.map_err(|error| card.failed(&error))?;
                    self.last_heard = Instant::now();
                    return Ok(Block::Gap);
                }
                Trouble::Broken => return Err(card.failed(&error)),
            },
        };
        if frames > 0 {
            self.last_heard = Instant::now();
        } else if self.last_heard.elapsed() > STALL {
            return Err(card.fault("has stopped giving samples"));
        }
        let scaled = |sample: Option<&i16>| sample.map_or(0.0, |&it| f32::from(it) / 32_768.0);
        let frames = self.interleaved.chunks(card.channels).take(frames);
        self.block.clear();
        (self.block).extend(frames.map(|it| Complex32::new(scaled(it.first()), scaled(it.get(1)))));
        Ok(Block::Samples(&self.block))
    }
}
