//! When each radio's samples were written, and what multimon-ng reads in them.

use std::{
    fs,
    ops::Range,
    path::PathBuf,
    sync::mpsc,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crate::support::{Decoded, multimon};

const LOOK_EVERY: Duration = Duration::from_millis(10);
/// In samples. A file has 0.1 s of silence after each transmission.
const GAP: usize = 1000;

/// The file had reached this many samples at some time in the range.
type Growth = (usize, Range<Instant>);

#[derive(Debug)]
pub struct Transmission {
    pub station: usize,
    /// It had begun by then, and had not ended before this.
    pub begun: Instant,
    pub lasted_until: Instant,
    pub pages: Vec<Decoded>,
}

pub struct Watcher {
    files: Vec<PathBuf>,
    stop: mpsc::Sender<()>,
    thread: JoinHandle<Vec<Vec<Growth>>>,
}

impl Watcher {
    /// Of each station's `.raw` file.
    pub fn start(files: Vec<PathBuf>) -> Self {
        let ((stop, stopped), paths) = (mpsc::channel(), files.clone());
        let thread = thread::spawn(move || {
            let (mut growths, mut before) =
                (vec![Vec::<Growth>::new(); paths.len()], Instant::now());
            loop {
                let is_last =
                    stopped.recv_timeout(LOOK_EVERY) != Err(mpsc::RecvTimeoutError::Timeout);
                let began = Instant::now();
                for (path, own) in paths.iter().zip(&mut growths) {
                    let samples = path.metadata().map_or(0, |file| file.len() as usize / 2);
                    if samples > own.last().map_or(0, |last| last.0) {
                        own.push((samples, before..Instant::now()));
                    }
                }
                before = began;
                if is_last {
                    return growths;
                }
            }
        });
        Self {
            files,
            stop,
            thread,
        }
    }

    /// In order.
    pub fn finish(self, baud: u32) -> Vec<Transmission> {
        drop(self.stop);
        let (growths, mut air) = (self.thread.join().unwrap(), Vec::new());
        for (station, (path, growths)) in self.files.iter().zip(growths).enumerate() {
            let samples: Vec<i16> = (fs::read(path).unwrap().as_chunks().0.iter())
                .map(|it| i16::from_le_bytes(*it))
                .collect();
            let written = |sample| {
                growths[growths.partition_point(|it| it.0 <= sample)]
                    .1
                    .clone()
            };
            for signal in signals(&samples) {
                let part = path.with_file_name("part.raw");
                let padded = [&samples[signal.clone()], &[0; GAP]].concat();
                fs::write(&part, bytemuck::cast_slice(&padded)).unwrap();
                // A process that thaws first ends the codeword and the ramp that it had begun.
                let before_the_end = signal.end.saturating_sub(GAP / 2).max(signal.start);
                air.push(Transmission {
                    station,
                    begun: written(signal.start).end,
                    lasted_until: written(before_the_end).start,
                    pages: multimon(&part, baud),
                });
            }
        }
        air.sort_by_key(|it| it.begun);
        air
    }
}

fn signals(samples: &[i16]) -> Vec<Range<usize>> {
    let mut signals: Vec<Range<usize>> = Vec::new();
    for index in (0..samples.len()).filter(|&index| samples[index] != 0) {
        match signals.last_mut().filter(|last| index - last.end < GAP) {
            Some(last) => last.end = index + 1,
            None => signals.push(index..index + 1),
        }
    }
    signals
}
