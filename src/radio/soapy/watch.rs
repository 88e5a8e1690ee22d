//! Finds, by the clock, the gaps that a driver does not report.
//!
//! While a device's buffers are full, it takes each block just as an earlier one has aired. So the
//! time of a write, less the air time of all that was written, is a constant: the lag. A gap, whether
//! this process paused or the USB bus did, adds its length to the lag for good. A thread that only
//! woke late adds to the lag of a few writes, and then catches up. Samples therefore count as
//! unharmed only once a later write has come on time, and a lag that will not come down is a gap.
//!
//! Times count from a burst's first write.

use std::time::Duration;

use super::pipeline::Pipeline;

/// A device may start unevenly. A burst opens with a lead of silence, which that does not harm.
const SETTLING: Duration = Duration::from_millis(50);
/// How late, in seconds, a write may be and still be on time. Copying a block takes some of it.
const JITTER: f64 = 3e-3;
/// How late a write may be, in seconds, after a pause that the transfers may not have outlasted: a
/// quarter of the shortest bit.
const HARMLESS_GAP: f64 = 1e-4;
/// How much slower than the host's clock a device may run.
const DRIFT: f64 = 200e-6;
/// How long writes may be late before that is a gap. On a busy machine most of them are.
const TIMEOUT: Duration = Duration::from_millis(400);
const TIMEOUT_IN_BLOCKS: u64 = 8;
/// How long writes may be late once one was nearly on time, which makes a late thread likelier than
/// a gap. Any longer, and a device that runs fast could make up for a gap.
const LONG_TIMEOUT: Duration = Duration::from_secs(1);
/// An unknown device may have no queue, and return from each write only when it has aired.
const UNKNOWN_WRITE_DELAY: Duration = Duration::from_millis(60);
/// A device that was this far ahead of the air at its last write has a queue, and is not allowed
/// `UNKNOWN_WRITE_DELAY`.
const SURE_QUEUE: Duration = Duration::from_millis(30);
/// Until this time, an unknown device may have filled its queue and not have started.
const UNKNOWN_START: Duration = Duration::from_millis(500);

/// Detects gaps in a burst from the times of its writes.
pub(super) struct GapDetector {
    pipeline: Pipeline,
    /// The lag of a write that is on time, in seconds.
    lag: f64,
    doubt: Option<LateWrites>,
    is_ahead: bool,
    /// The count of samples at the last write that was on time.
    vouched_for: u64,
}

/// A run of late writes, which may prove to be a gap.
struct LateWrites {
    since: Duration,
    /// By how much the least late of them missed.
    nearest: f64,
    /// One was so late that the transfers may have run out.
    paused: bool,
}

impl GapDetector {
    pub(super) fn new(pipeline: Pipeline) -> Self {
        Self {
            lag: pipeline.transfers.map_or(0.0, |_| f64::INFINITY),
            pipeline,
            doubt: None,
            is_ahead: false,
            vouched_for: 0,
        }
    }

    /// How many samples have surely left, with no gap among them.
    pub(super) fn unharmed(&self) -> u64 {
        self.vouched_for.saturating_sub(self.pipeline.capacity)
    }

    /// Takes note of a write that ended at `now`, and brought the count of samples to `accepted`.
    pub(super) fn finds_gap(&mut self, accepted: u64, now: Duration) -> bool {
        let lag = now.as_secs_f64() - self.seconds(accepted);
        match self.pipeline.transfers {
            Some(transfers) => self.stays_late(accepted, now, lag, transfers),
            None => self.came_too_late(accepted, now, lag),
        }
    }

    fn stays_late(&mut self, accepted: u64, now: Duration, lag: f64, transfers: u64) -> bool {
        let Pipeline {
            block, capacity, ..
        } = self.pipeline;
        if accepted <= capacity + self.pipeline.samples(SETTLING) {
            return false;
        }
        let late = lag - self.lag;
        // Of the transfers, one may not have been handed back, and one has aired by the next write.
        let paused = late > self.seconds((transfers - 2) * block)
            || self.doubt.as_ref().is_some_and(|doubt| doubt.paused);
        if late <= if paused { HARMLESS_GAP } else { JITTER } {
            self.lag = lag.min(self.lag + DRIFT * self.seconds(accepted - self.vouched_for));
            (self.doubt, self.vouched_for) = (None, accepted);
            return false;
        }
        let doubt = self.doubt.get_or_insert(LateWrites {
            since: now,
            nearest: late,
            paused,
        });
        (doubt.nearest, doubt.paused) = (doubt.nearest.min(late), paused);
        let timeout = if doubt.nearest <= JITTER {
            LONG_TIMEOUT
        } else {
            TIMEOUT.max(self.pipeline.time(TIMEOUT_IN_BLOCKS * block))
        };
        now - doubt.since > timeout
    }

    /// With buffers of unknown size, a gap shows only when all that was written must have run out.
    /// Such a device may lag more and more without harm, so only a sudden lag counts.
    fn came_too_late(&mut self, accepted: u64, now: Duration, lag: f64) -> bool {
        let overdue = lag + self.seconds(self.pipeline.block) - self.lag;
        (self.lag, self.vouched_for) = (self.lag.max(lag), accepted);
        let allowed = if self.is_ahead {
            Duration::ZERO
        } else {
            UNKNOWN_WRITE_DELAY
        };
        self.is_ahead = now > UNKNOWN_START && lag < self.lag - SURE_QUEUE.as_secs_f64();
        overdue > allowed.as_secs_f64()
    }

    fn seconds(&self, samples: u64) -> f64 {
        self.pipeline.time(samples).as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::Family;

    const KNOWN: [(Family, f64); 3] = [
        (Family::HackRf, 8e6),
        (Family::Lime, 2.304e6),
        (Family::Pluto, 2e6),
    ];

    /// A device with full buffers, on virtual time.
    struct Device {
        watch: GapDetector,
        accepted: u64,
        now: f64,
        /// When the sample that was written last will have aired.
        air_end: f64,
        /// The length of a block by the host's clock.
        period: f64,
    }

    impl Device {
        fn running(family: Family, rate: f64, slow_by: f64) -> Self {
            let watch = GapDetector::new(Pipeline::new(family, rate, Duration::from_millis(250)));
            let mut device = Self {
                period: watch.seconds(watch.pipeline.block) * (1.0 + slow_by),
                watch,
                accepted: 0,
                now: 0.0,
                air_end: 0.0,
            };
            assert!(!device.finds_gap_within(2.0, |_| 0.0));
            device
        }

        /// `delay` gives how late the writer wakes for each block.
        fn finds_gap_within(&mut self, seconds: f64, delay: impl Fn(u64) -> f64) -> bool {
            let Pipeline {
                block, capacity, ..
            } = self.watch.pipeline;
            let end = self.now + seconds;
            while self.now < end {
                self.accepted += block;
                self.air_end += self.period;
                let has_room = self.air_end - self.watch.seconds(capacity);
                self.now = self.now.max(has_room + delay(self.accepted / block));
                let now = Duration::from_secs_f64(self.now);
                if self.watch.finds_gap(self.accepted, now) {
                    return true;
                }
            }
            false
        }

        fn assert_finds_gap(&mut self) {
            let before = self.watch.unharmed();
            assert!(self.finds_gap_within(3.0, |_| 0.0));
            assert_eq!(self.watch.unharmed(), before);
        }

        fn assert_all_is_well(&mut self, seconds: f64, delay: impl Fn(u64) -> f64) {
            assert!(!self.finds_gap_within(seconds, delay));
            let unsure = self.accepted - self.watch.unharmed() - self.watch.pipeline.capacity;
            assert!(unsure < 8 * self.watch.pipeline.block);
        }
    }

    #[test]
    fn a_pause_is_a_gap_exactly_if_it_outlasted_the_transfers() {
        for (family, rate) in KNOWN {
            for milliseconds in 1..=500 {
                let mut device = Device::running(family, rate, 0.0);
                let pause = f64::from(milliseconds) / 1e3;
                let transfers = device.watch.pipeline.transfers.unwrap();
                let gap = pause - (transfers - 1) as f64 * device.period;
                device.now += pause;
                device.air_end += gap.max(0.0);
                if gap > HARMLESS_GAP {
                    device.assert_finds_gap();
                } else {
                    device.assert_all_is_well(2.0, |_| 0.0);
                }
            }
        }
    }

    #[test]
    fn a_gap_on_the_bus_is_found_though_the_process_never_paused() {
        for (family, rate) in KNOWN {
            let mut device = Device::running(family, rate, 0.0);
            device.air_end += 0.0035;
            device.assert_finds_gap();
        }
    }

    #[test]
    fn a_writer_that_is_mostly_late_on_a_drifting_device_finds_no_gap() {
        for (family, rate) in KNOWN {
            for slow_by in [-100e-6, 100e-6] {
                let mut device = Device::running(family, rate, slow_by);
                let period = device.period;
                device.assert_all_is_well(330.0, |block| (block % 4) as f64 * period / 4.0);
                // Nor is it the drift that hides one.
                device.assert_all_is_well(0.2, |_| 0.0);
                device.now += 0.1;
                device.air_end += 0.0003;
                device.assert_finds_gap();
            }
        }
    }

    #[test]
    fn a_writer_that_paused_alone_has_time_to_show_it_on_a_busy_machine() {
        for (family, rate) in KNOWN {
            let mut device = Device::running(family, rate, 0.0);
            device.now += 0.1;
            assert!(!device.finds_gap_within(0.8, |_| 0.001));
            device.assert_all_is_well(1.0, |_| 0.0);
        }
    }

    #[test]
    fn an_unknown_device_with_a_queue_is_late_as_soon_as_that_has_run_out() {
        let pipeline = Pipeline::new(Family::Other, 2e6, Duration::from_millis(250));
        for (pause_ms, is_gap) in [(200, false), (255, true), (280, true)] {
            let mut watch = GapDetector::new(pipeline.clone());
            let mut taken_at = |blocks: u64, pause_ms| {
                let due =
                    pipeline.time((blocks - 1) * pipeline.block) + Duration::from_millis(pause_ms);
                let now = due.saturating_sub(Duration::from_millis(250));
                watch.finds_gap(blocks * pipeline.block, now)
            };
            assert!((1..1000).all(|blocks| !taken_at(blocks, 0)));
            assert_eq!(taken_at(1000, pause_ms), is_gap);
        }
    }

    #[test]
    fn a_device_with_no_queue_is_late_only_after_a_real_pause() {
        let pipeline = Pipeline::new(Family::Other, 2e6, Duration::from_millis(250));
        let mut watch = GapDetector::new(pipeline.clone());
        let mut taken_at = |blocks: u64, pause_ms| {
            let aired = pipeline.time(blocks * pipeline.block).mul_f64(1.02);
            watch.finds_gap(
                blocks * pipeline.block,
                aired + Duration::from_millis(pause_ms),
            )
        };
        assert!((2..5000).all(|blocks| !taken_at(blocks, 0)));
        assert!(taken_at(5000, 60));
    }
}
