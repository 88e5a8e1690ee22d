//! One burst's stream. Each burst has a new one, because only closing a stream empties a HackRF's
//! ring, whose leftovers would otherwise open the next burst.

use std::time::{Duration, Instant};

use num_complex::{Complex, Complex32};
use soapysdr::{Device, Direction, ErrorCode, Format, StreamSample, TxStream};

use super::{
    device::{CHANNEL, failed},
    pipeline::Pipeline,
    watch::Watch,
};
use crate::{
    dsp::{Modulator, Sample},
    radio::{Family, RadioError},
};

/// A device that takes nothing for this long has stalled.
const STALL: Duration = Duration::from_millis(500);
const LAST_WRITE_TIMEOUT_US: i64 = 20_000;
/// Bounds the work if a driver has an endless supply of harmless events.
const MOST_EVENTS: usize = 16;

/// An active stream of any sample type. Dropping it stops and closes the stream.
pub(super) trait BurstStream: Send {
    /// Writes every whole block that `modulator` can give.
    fn feed(&mut self, modulator: &mut Modulator) -> Result<(), RadioError>;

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

struct Stream<S: Sample + StreamSample> {
    stream: TxStream<S>,
    pipeline: Pipeline,
    watch: Watch,
    block: Vec<S>,
    filled: usize,
    accepted: u64,
    /// When the first block was offered.
    began: Option<Instant>,
}

impl<S: Sample + StreamSample> Stream<S> {
    fn start(device: &Device, pipeline: &Pipeline) -> Result<Box<dyn BurstStream>, RadioError> {
        let mut stream = device
            .tx_stream_args::<S, _>(&[CHANNEL], pipeline.stream_arguments.as_str())
            .map_err(failed("open a stream"))?;
        let mtu = stream.mtu().map_err(failed("give its block size"))? as u64;
        if pipeline.family == Family::HackRf && mtu != pipeline.block {
            return Err(RadioError::Fault(format!(
                "this HackRF driver has buffers of {mtu} samples, and pagerd can time only those of {}",
                pipeline.block
            )));
        }
        let block = vec![S::zeroed(); pipeline.block as usize];
        stream.activate(None).map_err(failed("start its stream"))?;
        let pipeline = pipeline.clone();
        Ok(Box::new(Self {
            stream,
            watch: Watch::new(pipeline.clone()),
            pipeline,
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
            written += self.write_from(written, began)?;
        }
        let ran_dry = if self.accepted == 0 {
            // Waiting for the first block counts as an underflow. It is harmless, unless this
            // thread was held up for long enough to miss the second block too.
            self.underflowed()? && began.elapsed() > self.pipeline.time(self.pipeline.block)
        } else {
            self.watch.came_late(self.accepted, began.elapsed())
        };
        self.accepted += self.pipeline.block;
        if ran_dry {
            Err(RadioError::Underflow)
        } else {
            Ok(())
        }
    }

    /// Returns once the driver has taken some of the block.
    fn write_from(&mut self, start: usize, began: Instant) -> Result<usize, RadioError> {
        // Not waiting at first shows whether a queue of known size is full. An unknown driver gets
        // all the time at once, as it may lose count of a write that times out.
        let (mut timeout, patience) = match self.pipeline.queue {
            Some(_) => (Duration::ZERO, self.pipeline.time(self.pipeline.block)),
            None => (STALL, STALL),
        };
        let (since, mut starved) = (Instant::now(), false);
        loop {
            let (rest, elapsed) = ([&self.block[start..]], began.elapsed());
            match self
                .stream
                .write(&rest, None, false, timeout.as_micros() as i64)
            {
                Ok(1..) if starved => return Err(RadioError::Underflow),
                Ok(count @ 1..) => return Ok(count),
                Err(error) if error.code == ErrorCode::Underflow => {
                    return Err(RadioError::Underflow);
                }
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(failed("take samples")(error));
                }
                Ok(0) | Err(_) => {}
            }
            if since.elapsed() >= STALL {
                return Err(RadioError::Fault(
                    "the radio has stopped taking samples: it has stalled or is unplugged".into(),
                ));
            }
            starved |= self
                .watch
                .starved_though_full(self.accepted + start as u64, elapsed);
            timeout = patience;
            // Some drivers return at once, whatever the timeout.
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Reads and clears the driver's events.
    fn underflowed(&mut self) -> Result<bool, RadioError> {
        let mut underflowed = false;
        for _ in 0..MOST_EVENTS {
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
    fn feed(&mut self, modulator: &mut Modulator) -> Result<(), RadioError> {
        loop {
            self.filled += modulator.read(&mut self.block[self.filled..]);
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
        Ok(self
            .accepted
            .saturating_sub(self.pipeline.capacity)
            .min(by_clock))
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
                .write(&[&zeros], None, true, LAST_WRITE_TIMEOUT_US);
        }
    }
}
