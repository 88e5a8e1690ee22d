//! The buffers between a write and the antenna.
//!
//! No driver says how much it has sent. But one that has taken more samples than its buffers hold
//! has sent the difference, even if it stalled just after. Where the buffers are known, they are
//! sized to a little less than the caller's lead. They then stay full, so that each write ends just
//! as the device makes room for it, and the difference trails the air by only a block or two.

use std::time::Duration;

use crate::{
    air::{
        dsp::Modulator,
        keying::{RadioError, RadioNeeds},
    },
    radio::Family,
};

const HACKRF_BUFFER: u64 = 131_072;
const HACKRF_TRANSFERS: u64 = 4;
/// The board's own memory.
const HACKRF_ON_BOARD: u64 = 16_384;
const LIME_PACKET: u64 = 1020;
const LIME_TRANSFERS: u64 = 16;
/// Generous for the FPGA's queue.
const LIME_ON_BOARD: u64 = 16 * LIME_PACKET;
/// The kernel's buffers on a Pluto.
const PLUTO_BUFFERS: u64 = 4;
/// Its older drivers keep to this, whatever they are asked and whatever MTU they give.
const PLUTO_OLD_BUFFER: u64 = 4096;
/// A Pluto's buffers, plus one being filled and one on its way to the board.
const PLUTO_HELD: u64 = PLUTO_BUFFERS + 2;
/// What the lead has over the buffers, so that they stay full though the radio's clock runs fast.
const SURPLUS: Duration = Duration::from_millis(10);
const UNKNOWN_BLOCK: Duration = Duration::from_millis(10);
/// How late an unknown device may air a sample.
const UNKNOWN_DELAY: Duration = Duration::from_millis(200);

/// The sizes of a device's buffers. All counts are in samples.
#[derive(Debug, Clone)]
pub(super) struct Pipeline {
    pub(super) family: Family,
    rate: f64,
    /// The size of every write.
    pub(super) block: u64,
    /// The most that can have been written and not yet sent.
    pub(super) capacity: u64,
    /// How many blocks go on to the device with no help from this process, where that is known.
    pub(super) transfers: Option<u64>,
    pub(super) stream_arguments: String,
    pub(super) needs: RadioNeeds,
}

impl Pipeline {
    pub(super) fn new(family: Family, rate: f64, lead: Duration) -> Self {
        let mut pipeline = Self {
            family,
            rate,
            block: 0,
            capacity: 0,
            transfers: None,
            stream_arguments: String::new(),
            needs: RadioNeeds::default(),
        };
        let lead = pipeline.samples(lead);
        let (min_lead, tail) = match family {
            Family::HackRf => pipeline.size_for_hackrf(lead),
            Family::Lime => pipeline.size_for_lime(lead),
            Family::Pluto => pipeline.size_for_pluto(),
            // LimeSuiteNG's queue cannot be sized, and differs between its versions.
            Family::LimeNg | Family::Other => pipeline.size_for_unknown(lead),
        };
        pipeline.needs.min_lead = pipeline.time(min_lead);
        pipeline.needs.tail = pipeline.time(tail) + 2 * Modulator::RAMP;
        pipeline
    }

    /// Like each `size_for_` method, this returns the minimum lead and the tail.
    fn size_for_hackrf(&mut self, lead: u64) -> (u64, u64) {
        // It sends whole buffers only, and starts with its transfers full of zeros.
        (self.block, self.transfers) = (HACKRF_BUFFER, Some(HACKRF_TRANSFERS));
        let in_transfers = HACKRF_TRANSFERS * self.block;
        self.needs.key_up = self.time(in_transfers);
        let outside_ring = in_transfers + self.block.max(self.samples(SURPLUS));
        let min_lead = outside_ring + (3 * self.block).max(self.samples(4 * SURPLUS));
        let ring = (lead.max(min_lead) - outside_ring) / self.block;
        self.capacity = ring * self.block + in_transfers + HACKRF_ON_BOARD;
        self.stream_arguments = format!("buffers={ring}");
        (min_lead, 2 * self.block + HACKRF_ON_BOARD)
    }

    fn size_for_lime(&mut self, lead: u64) -> (u64, u64) {
        // A transfer's packets are the greatest power of two below `latency` × (Msps + 5), where
        // `latency` is at most 1. The value asked for keeps that product clear of any such power.
        let most = self.rate / 1e6 + 5.0;
        let packets = 1 << ((most * 0.999) as u64).ilog2();
        let latency = (1.5 * packets as f64 / most).min(1.0);
        (self.block, self.transfers) = (packets * LIME_PACKET, Some(LIME_TRANSFERS));
        let below_queue = LIME_TRANSFERS * self.block + LIME_ON_BOARD;
        let outside_queue = below_queue + self.block + self.samples(SURPLUS);
        let min_lead = outside_queue + (3 * self.block).max(self.samples(2 * SURPLUS));
        let queue = (lead.max(min_lead) - outside_queue) / self.block * self.block;
        self.capacity = queue + below_queue;
        self.stream_arguments = format!("bufferLength={queue},latency={latency:.4},skipCal=true");
        (min_lead, 2 * self.block + LIME_ON_BOARD)
    }

    fn size_for_pluto(&mut self) -> (u64, u64) {
        // What the newer drivers choose themselves.
        let block = ((self.rate / 60.0).round() as u64).next_power_of_two();
        self.set_pluto_block(block.max(PLUTO_OLD_BUFFER));
        self.stream_arguments = format!("bufflen={}", self.block);
        (self.capacity + self.block, 4 * self.block)
    }

    fn set_pluto_block(&mut self, block: u64) {
        (self.block, self.capacity) = (block, PLUTO_HELD * block);
        self.transfers = Some(PLUTO_BUFFERS);
    }

    fn size_for_unknown(&mut self, lead: u64) -> (u64, u64) {
        self.block = self.samples(UNKNOWN_BLOCK);
        let (min_lead, delay) = (5 * self.block, self.samples(UNKNOWN_DELAY));
        self.capacity = lead.max(min_lead) + delay;
        (min_lead, delay + self.block)
    }

    /// The pipeline of a stream whose driver works in blocks of `mtu` samples.
    pub(super) fn with_driver_block(&self, mtu: u64) -> Result<Self, RadioError> {
        let mut actual = self.clone();
        if self.transfers.is_none() || mtu == self.block {
            return Ok(actual);
        }
        if self.family == Family::Pluto {
            actual.set_pluto_block(PLUTO_OLD_BUFFER);
            return Ok(actual);
        }
        Err(RadioError::Fault(format!(
            "this driver has buffers of {mtu} samples, and pagerd can time only those of {}",
            self.block
        )))
    }

    pub(super) fn time(&self, samples: u64) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.rate)
    }

    pub(super) fn samples(&self, time: Duration) -> u64 {
        (time.as_secs_f64() * self.rate) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A driver passes over a key that it does not know, and then uses its own buffer sizes.
    #[test]
    fn stream_arguments_have_the_keys_that_each_driver_reads() {
        for (family, keys) in [
            (Family::HackRf, &["buffers"][..]),
            (Family::Lime, &["bufferLength", "latency", "skipCal"]),
            (Family::Pluto, &["bufflen"]),
        ] {
            let arguments = Pipeline::new(family, 2e6, Duration::from_millis(250)).stream_arguments;
            let given: Vec<_> = arguments.split([',', '=']).step_by(2).collect();
            assert_eq!(given, keys);
        }
    }

    #[test]
    fn the_lead_overfills_known_buffers_at_every_rate() {
        for family in [Family::HackRf, Family::Lime, Family::Pluto] {
            for rate in [1e6, 2.304e6, 3e6, 8e6, 11e6, 20e6] {
                for lead in [0, 100, 250, 5000].map(Duration::from_millis) {
                    let pipeline = Pipeline::new(family, rate, lead);
                    let lead = lead.max(pipeline.needs.min_lead);
                    let surplus = lead.saturating_sub(pipeline.time(pipeline.capacity));
                    assert!(surplus >= Duration::from_millis(9), "{pipeline:?}");
                }
            }
        }
    }

    #[test]
    fn only_a_pluto_may_have_other_buffers_than_it_was_asked_for() {
        let with_4096 = |family| Pipeline::new(family, 2e6, Duration::ZERO).with_driver_block(4096);
        let pluto = with_4096(Family::Pluto).unwrap();
        assert_eq!((pluto.block, pluto.capacity), (4096, 24_576));
        assert_eq!(with_4096(Family::Other).unwrap().block, 20_000);
        assert!(with_4096(Family::HackRf).is_err() && with_4096(Family::Lime).is_err());
    }
}
