//! The buffers between a write and the antenna.
//!
//! No driver says how much it has sent. But one that has taken more samples than its buffers hold
//! has sent the difference, even if it stalled just after. So the buffers are sized to the caller's
//! lead, and that difference then trails the air by only a block or two.

use std::time::Duration;

use crate::{
    dsp::Modulator,
    radio::{Family, Latency},
};

const HACKRF_BUFFER: u64 = 131_072;
const HACKRF_TRANSFERS: u64 = 4;
/// The board's own memory.
const HACKRF_ON_BOARD: u64 = 16_384;
const LIME_PACKET: u64 = 1020;
const LIME_TRANSFERS: u64 = 16;
/// Generous for the FPGA's queue.
const LIME_ON_BOARD: u64 = 16 * LIME_PACKET;
const BLOCK: Duration = Duration::from_millis(10);
/// How late an unknown device may air a sample.
const UNKNOWN_DELAY: Duration = Duration::from_millis(200);

/// All counts are in samples.
#[derive(Debug, Clone)]
pub(super) struct Pipeline {
    pub(super) family: Family,
    rate: f64,
    /// The size of every write.
    pub(super) block: u64,
    /// The most that can have been written and not yet sent.
    pub(super) capacity: u64,
    /// The part of that which is the driver's own queue, where it is known.
    pub(super) queue: Option<u64>,
    pub(super) stream_arguments: String,
    pub(super) latency: Latency,
}

impl Pipeline {
    pub(super) fn new(family: Family, rate: f64, lead: Duration) -> Self {
        let samples = |time: Duration| (time.as_secs_f64() * rate).ceil() as u64;
        let time = |samples: u64| Duration::from_secs_f64(samples as f64 / rate);
        let (block, key_up) = match family {
            // It sends whole buffers only, and starts with its transfers full of zeros.
            Family::HackRf => (HACKRF_BUFFER, HACKRF_TRANSFERS * HACKRF_BUFFER),
            Family::Lime => (samples(BLOCK).next_multiple_of(LIME_PACKET), 0),
            Family::Other => (samples(BLOCK), 0),
        };
        let least_lead = key_up + (3 * block).max(samples(5 * BLOCK));
        let lead = samples(lead).max(least_lead);
        let (capacity, queue, stream_arguments) = match family {
            Family::HackRf => {
                let ring = (lead - key_up).div_ceil(block);
                (
                    ring * block + key_up + HACKRF_ON_BOARD,
                    Some(ring * block),
                    format!("buffers={ring}"),
                )
            }
            Family::Lime => {
                let queue = lead.next_multiple_of(LIME_PACKET);
                // LimeSuite puts fewer packets than this in a transfer.
                let packets = ((rate / 1e6 + 5.0) / 2.0).ceil() as u64;
                let below = LIME_TRANSFERS * packets * LIME_PACKET + LIME_ON_BOARD;
                (
                    queue + below,
                    Some(queue),
                    format!("bufferLength={queue},skipCal=true"),
                )
            }
            Family::Other => (lead + samples(UNKNOWN_DELAY), None, String::new()),
        };
        let latency = Latency {
            key_up: time(key_up),
            least_lead: time(least_lead),
            tail: time(capacity - lead + block) + 2 * Modulator::RAMP,
            ..Latency::default()
        };
        Self {
            family,
            rate,
            block,
            capacity,
            queue,
            stream_arguments,
            latency,
        }
    }

    pub(super) fn time(&self, samples: u64) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.rate)
    }

    pub(super) fn samples(&self, time: Duration) -> u64 {
        (time.as_secs_f64() * self.rate) as u64
    }
}
