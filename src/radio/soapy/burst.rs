//! One burst's stream. Each burst has a new one, because only closing a stream empties a HackRF's
//! ring, whose leftovers would otherwise open the next burst.

use std::time::{Duration, Instant};

use num_complex::{Complex, Complex32};
use soapysdr::{Device, Direction, ErrorCode, Format, StreamSample, TxStream};

use super::{
    device::{CHANNEL, failed},
    driver_log::BackgroundErrors,
    pipeline::Pipeline,
    watch::GapDetector,
};
use crate::{
    air::{
        dsp::{Sample, Signal},
        keying::RadioError,
    },
    radio::Family,
};

/// A device that takes nothing for this long has stalled.
const STALL: Duration = Duration::from_millis(500);
const LAST_WRITE: Duration = Duration::from_millis(20);
/// Bounds the work if a driver has an endless supply of harmless events.
const MAX_EVENTS: usize = 16;

/// An active stream of any sample type. Dropping it stops and closes the stream.
pub(super) trait BurstStream: Send {
    /// Writes every whole block that `signal` can give.
    fn feed(&mut self, signal: Signal<'_>) -> Result<(), RadioError>;

    /// How many samples are sure to have left unharmed.
    fn sent(&mut self) -> Result<u64, RadioError>;
}

/// Keys the device, in its native sample format if that uses its type's whole range.
pub(super) fn start(
    device: &Device,
    pipeline: &Pipeline,
) -> Result<Box<dyn BurstStream>, RadioError> {
    let native = device.native_stream_format(Direction::Tx, CHANNEL);
    match native.map_err(failed("name its sample format"))? {
        (Format::CS8, 127.0..) => Stream::<Complex<i8>>::start(device, pipeline),
        (Format::CS16, 32_767.0..) => Stream::<Complex<i16>>::start(device, pipeline),
        _ => Stream::<Complex32>::start(device, pipeline),
    }
}

/// A [`BurstStream`] whose samples are of type `S`.
struct Stream<S: Sample + StreamSample> {
    stream: TxStream<S>,
    pipeline: Pipeline,
    watch: GapDetector,
    /// A LimeSDR's drivers drop the samples of a failed USB transfer, and say so only in the log.
    usb_errors: Option<BackgroundErrors>,
    block: Vec<S>,
    filled: usize,
    accepted: u64,
    /// When the first block was offered.
    began: Option<Instant>,
}

impl<S: Sample + StreamSample> Stream<S> {
    fn start(device: &Device, planned: &Pipeline) -> Result<Box<dyn BurstStream>, RadioError> {
        let usb_errors = planned.family.is_lime().then(BackgroundErrors::from_now);
        let mut stream = device
            .tx_stream_args::<S, _>(&[CHANNEL], planned.stream_arguments.as_str())
            .map_err(failed("open a stream"))?;
        let mtu = stream.mtu().map_err(failed("give its block size"))?;
        let pipeline = planned.with_driver_block(mtu as u64)?;
        let block = vec![S::zeroed(); pipeline.block as usize];
        stream.activate(None).map_err(failed("start its stream"))?;
        Ok(Box::new(Self {
            stream,
            watch: GapDetector::new(pipeline.clone()),
            pipeline,
            usb_errors,
            block,
            filled: 0,
            accepted: 0,
            began: None,
        }))
    }

    fn write_block(&mut self) -> Result<(), RadioError> {
        let began = *self.began.get_or_insert_with(Instant::now);
        let mut written = 0;
        while written < self.block.len() {
            written += self.write_from(written)?;
        }
        let is_first = self.accepted == 0;
        self.accepted += self.pipeline.block;
        let ran_dry = if is_first {
            // Waiting for the first block counts as an underflow. It is harmless, unless this
            // thread was held up for long enough to miss the second block too.
            self.underflowed()? && began.elapsed() > self.pipeline.time(self.pipeline.block)
        } else {
            self.watch.finds_gap(self.accepted, began.elapsed())
        };
        self.check_usb()?;
        if ran_dry {
            Err(RadioError::Underflow)
        } else {
            Ok(())
        }
    }

    /// Returns once the driver has taken some of the block.
    fn write_from(&mut self, start: usize) -> Result<usize, RadioError> {
        let (since, rest) = (Instant::now(), &self.block[start..]);
        // The driver gets all the time at once, as some lose count of a write that times out.
        let mut timeout = STALL;
        loop {
            match self
                .stream
                .write(&[rest], None, false, timeout.as_micros() as i64)
            {
                // Its driver gives the log level of an error, 3, in place of an error code.
                Ok(count) if self.pipeline.family == Family::Pluto && count != rest.len() => {
                    return Err(RadioError::Fault(
                        "the radio refused its samples: it has stalled or is unplugged".into(),
                    ));
                }
                Ok(count @ 1..) => return Ok(count),
                Err(error) if error.code == ErrorCode::Underflow => {
                    return Err(RadioError::Underflow);
                }
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(failed("take samples")(error));
                }
                Ok(0) | Err(_) => self.check_usb()?,
            }
            if timeout == LAST_WRITE {
                return Err(RadioError::Fault(
                    "the radio has stopped taking samples: it has stalled or is unplugged".into(),
                ));
            }
            // One more try, since it may be this process that stood still.
            if since.elapsed() >= STALL {
                timeout = LAST_WRITE;
            }
            // Some drivers return at once, whatever the timeout.
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn check_usb(&self) -> Result<(), RadioError> {
        match self.usb_errors.as_ref().and_then(BackgroundErrors::latest) {
            Some(message) => Err(RadioError::Fault(format!(
                "USB transfers to the radio fail ({message}): check its cable and its power"
            ))),
            None => Ok(()),
        }
    }

    /// Reads and clears the driver's events.
    fn underflowed(&mut self) -> Result<bool, RadioError> {
        let mut underflowed = false;
        for _ in 0..MAX_EVENTS {
            let Err(event) = self.stream.read_status(&mut 0, &mut 0, &mut 0, 0) else {
                continue;
            };
            match event.code {
                ErrorCode::Timeout | ErrorCode::NotSupported => break,
                ErrorCode::Underflow | ErrorCode::TimeError => underflowed = true,
                ErrorCode::Overflow => {}
                _ => return Err(failed("keep its stream going")(event)),
            }
        }
        Ok(underflowed)
    }
}

impl<S: Sample + StreamSample> BurstStream for Stream<S> {
    fn feed(&mut self, mut signal: Signal<'_>) -> Result<(), RadioError> {
        loop {
            self.filled += signal.read(&mut self.block[self.filled..]);
            if self.filled < self.block.len() {
                return Ok(());
            }
            self.filled = 0;
            self.write_block()?;
        }
    }

    fn sent(&mut self) -> Result<u64, RadioError> {
        let Some(began) = self.began else {
            return Ok(0);
        };
        if self.underflowed()? {
            return Err(RadioError::Underflow);
        }
        // The clock matters only if the device holds more than was thought.
        let by_clock = self.pipeline.samples(began.elapsed());
        Ok(self.watch.unharmed().min(by_clock))
    }
}

impl<S: Sample + StreamSample> Drop for Stream<S> {
    fn drop(&mut self) {
        // Some devices stay keyed until they see the end of a burst. A HackRF ignores the flag.
        if self.pipeline.family != Family::HackRf {
            let zeros = [S::zeroed(); 64];
            // The stream stops next, whether this got through or not.
            let _ = self
                .stream
                .write(&[&zeros], None, true, LAST_WRITE.as_micros() as i64);
        }
    }
}
