//! A stand-in for a modem's firmware on a pty, with its buffers, its timing and some faults.

use std::{
    collections::VecDeque,
    fs,
    os::{fd::AsRawFd, unix::fs::symlink},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::{Duration, Instant},
};

use serial2::SerialPort;

use crate::support::{Decoded, eventually, multimon};

const BATCH_BYTES: usize = 68;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Model {
    Hotspot,
    /// Firmware 1.3, which has no POCSAG.
    OldHotspot,
    Board,
    /// It reports its space two bytes further on.
    BoardOf2021,
    BoardWithoutPocsag,
}

/// Each happens once.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Fault {
    LoseBatch,
    RefuseBatch,
    SkipPreamble,
}

pub(super) struct Transmission {
    pub(super) start: Instant,
    /// True is the lower tone. For Morse they only mark the time.
    pub(super) bits: Vec<bool>,
    pub(super) morse: Option<String>,
}

#[derive(Default)]
pub(super) struct State {
    request: Vec<u8>,
    /// The last requests of these types, whole.
    pub(super) frequency: Vec<u8>,
    pub(super) config: Vec<u8>,
    mode: u8,
    buffer: VecDeque<u8>,
    /// The bits that have left the buffer for the output stage, and those in that stage.
    unpacked: VecDeque<bool>,
    stage: VecDeque<bool>,
    morse: Option<String>,
    pub(super) transmitting: bool,
    pub(super) stuck: bool,
    pub(super) air: Vec<Transmission>,
    pub(super) fault: Option<Fault>,
    /// The most bits that it has had waiting behind the preamble.
    pub(super) most_waiting: usize,
    deaf_until: Option<Instant>,
    port: Option<(SerialPort, SerialPort)>,
}

pub(super) struct Modem {
    path: PathBuf,
    state: Arc<Mutex<State>>,
}

impl Modem {
    /// It is unplugged at first.
    pub(super) fn new(model: Model, path: &Path) -> Self {
        let state = Arc::new(Mutex::new(State::default()));
        let shared = Arc::downgrade(&state);
        thread::spawn(move || {
            while let Some(state) = shared.upgrade() {
                state.lock().unwrap().run(model);
                thread::sleep(Duration::from_millis(2));
            }
        });
        let path = path.to_owned();
        Self { path, state }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn plug_in(&self) {
        let (mut ours, theirs) = SerialPort::pair().unwrap();
        ours.set_read_timeout(Duration::ZERO).unwrap();
        let name = fs::read_link(format!("/proc/self/fd/{}", theirs.as_raw_fd())).unwrap();
        self.state().port = Some((ours, theirs));
        symlink(name, &self.path).unwrap();
    }

    pub(super) fn unplug(&self) {
        fs::remove_file(&self.path).unwrap();
        self.reset();
        self.state().port = None;
    }

    pub(super) fn reset(&self) {
        let mut state = self.state();
        *state = State {
            air: std::mem::take(&mut state.air),
            port: state.port.take(),
            deaf_until: Some(Instant::now() + Duration::from_millis(100)),
            ..State::default()
        };
    }

    /// Waits until a transmission has been on for so many bits.
    pub(super) fn wait_for_bits(&self, count: usize) {
        eventually("the modem to transmit", || {
            let state = self.state();
            (state.transmitting && state.air.last()?.bits.len() >= count).then_some(())
        });
    }

    /// What multimon-ng reads in the transmissions that had a whole preamble.
    pub(super) fn heard(&self) -> Vec<Decoded> {
        let mut audio = Vec::new();
        for Transmission { bits, .. } in &self.state().air {
            let preamble = bits.windows(2).take_while(|pair| pair[0] != pair[1]);
            if preamble.count() < 575 {
                continue;
            }
            let level = |sample: usize| {
                if bits[sample * 1200 / 22_050] {
                    -16_000
                } else {
                    16_000
                }
            };
            audio.extend((0..bits.len() * 22_050 / 1200).map(level));
            audio.extend([0_i16; 22_050]);
        }
        let path = self.path.with_extension("raw");
        fs::write(&path, bytemuck::cast_slice(&audio)).unwrap();
        multimon(&path, 1200)
    }
}

fn bits_of(byte: u8) -> impl Iterator<Item = bool> {
    (0..8).rev().map(move |bit| byte >> bit & 1 == 1)
}

impl Model {
    fn is_hotspot(self) -> bool {
        matches!(self, Self::Hotspot | Self::OldHotspot)
    }

    fn version(self) -> Vec<u8> {
        let board = |pocsag| {
            [
                &[2, 0x3F, pocsag, 2][..],
                &[0xE0; 16],
                b"MMDVM 20240113 12.0000 MHz",
            ]
            .concat()
        };
        match self {
            Self::Hotspot => b"\x01MMDVM_HS_Hat-v1.6.0 20210919 14.7456MHz ADF7021\0serial".into(),
            Self::OldHotspot => b"\x01ZUMspot-v1.3.3 20180224 14.7456MHz ADF7021".into(),
            Self::Board | Self::BoardOf2021 => board(1),
            Self::BoardWithoutPocsag => board(0),
        }
    }
}

impl State {
    fn run(&mut self, model: Model) {
        while let Some(on_air) = self.air.last().filter(|_| self.transmitting)
            && on_air.bits.len() < (on_air.start.elapsed().as_secs_f64() * 1200.0) as usize
        {
            match self.stage.pop_front().or(self.stuck.then_some(true)) {
                Some(bit) => self.air.last_mut().unwrap().bits.push(bit),
                None => self.transmitting = false,
            }
            self.fill_stage(model);
        }
        let mut bytes = [0; 1024];
        let count = (self.port.as_ref()).map_or(0, |(port, _)| port.read(&mut bytes).unwrap_or(0));
        if self.deaf_until.is_none_or(|end| end < Instant::now()) {
            bytes[..count]
                .iter()
                .for_each(|&byte| self.receive(model, byte));
        }
        self.fill_stage(model);
    }

    fn setting(&self, model: Model, protocol_1: usize, protocol_2: usize) -> u8 {
        let offset = if model.is_hotspot() {
            protocol_1
        } else {
            protocol_2
        };
        self.config.get(offset).copied().unwrap_or(0)
    }

    fn fill_stage(&mut self, model: Model) {
        if self.unpacked.is_empty() && !self.buffer.is_empty() {
            if self.transmitting
                || self
                    .fault
                    .take_if(|it| *it == Fault::SkipPreamble)
                    .is_some()
            {
                self.unpacked
                    .extend(self.buffer.drain(..BATCH_BYTES).flat_map(bits_of));
            } else {
                let bytes = 72 + usize::from(self.setting(model, 5, 6)) * 3 / 2;
                self.unpacked
                    .extend(vec![0xAA; bytes].into_iter().flat_map(bits_of));
            }
        }
        // A board's 1 is positive, and so the higher tone, unless it is told to invert.
        let inverts = !model.is_hotspot() && self.setting(model, 3, 3) & 0x02 == 0;
        while self.stage.len() < if model.is_hotspot() { 1024 } else { 25 }
            && let Some(bit) = self.unpacked.pop_front()
        {
            self.stage.push_back(bit != inverts);
        }
        // Its converters start with the first configuration.
        if !self.transmitting && !self.stage.is_empty() && !self.config.is_empty() {
            self.transmitting = true;
            self.air.push(Transmission {
                start: Instant::now(),
                bits: Vec::new(),
                morse: self.morse.take(),
            });
        }
    }

    fn receive(&mut self, model: Model, byte: u8) {
        if !self.request.is_empty() || byte == 0xE0 {
            self.request.push(byte);
        }
        if self.request.len() > 2 && self.request.len() >= self.request[1].into() {
            let request = std::mem::take(&mut self.request);
            match self.obey(model, &request) {
                Ok(None) => {}
                Ok(Some((kind, data))) => self.reply(kind, &data),
                Err(reason) => self.reply(0x7F, &[request[2], reason]),
            }
        }
    }

    fn reply(&self, kind: u8, data: &[u8]) {
        let debugging = b"\xE0\x07\xF1note";
        let frame = [debugging, &[0xE0, data.len() as u8 + 3, kind][..], data].concat();
        if let Some((port, _)) = &self.port {
            port.write_all(&frame).unwrap();
        }
    }

    fn has_pocsag(&self, model: Model) -> bool {
        let bit = if model.is_hotspot() { 0x20 } else { 0x01 };
        let is_on = self.config.is_empty() || self.setting(model, 4, 5) & bit != 0;
        is_on && !matches!(model, Model::OldHotspot | Model::BoardWithoutPocsag)
    }

    fn space(&self, model: Model) -> u8 {
        let bytes = if model.is_hotspot() { 1000 } else { 4000 };
        ((bytes - self.buffer.len()) / BATCH_BYTES) as u8 * u8::from(self.has_pocsag(model))
    }

    fn status(&self, model: Model) -> Vec<u8> {
        let (flags, space) = (u8::from(self.transmitting), self.space(model));
        // It starts with every mode on.
        let modes = self.config.get(4).copied().unwrap_or(0x3F);
        match model {
            Model::Hotspot => vec![modes, self.mode, flags, 0, 0, 0, 0, 0, 0, space, 0],
            Model::OldHotspot => vec![0, self.mode, flags, 0, 0, 0, 0, 0, 0],
            _ => {
                let mut data = [&[self.mode, flags][..], &[0; 15]].concat();
                data[if model == Model::BoardOf2021 { 13 } else { 11 }] = space;
                data
            }
        }
    }

    /// The reply's type and data, or the reason for a NAK.
    fn obey(&mut self, model: Model, request: &[u8]) -> Result<Option<(u8, Vec<u8>)>, u8> {
        let (kind, data) = (request[2], &request[3..]);
        match kind {
            0x00 => return Ok(Some((kind, model.version()))),
            0x01 => return Ok(Some((kind, self.status(model)))),
            0x02 if request.len() == if model.is_hotspot() { 26 } else { 40 } => {
                self.config = request.into();
            }
            0x03 if data == [0] || data == [6] && self.has_pocsag(model) => self.mode = data[0],
            0x04 if request.len() == 17 => self.frequency = request.into(),
            0x02..=0x04 => return Err(4),
            0x0A if self.mode != 0 => return Err(5),
            0x0A => {
                assert_eq!(data, b"E5", "only this callsign's length is known here");
                let dots = 8 + 4 + 12 + 5;
                self.unpacked.extend(vec![false; dots * 60]);
                self.morse = Some("E5".into());
                return Ok(None);
            }
            0x50 if !self.has_pocsag(model) => return Err(2),
            0x50 if data.len() != BATCH_BYTES => return Err(4),
            0x50 => {
                match self.fault.take_if(|it| *it != Fault::SkipPreamble) {
                    Some(Fault::LoseBatch) => return Ok(None),
                    Some(_) => return Err(5),
                    None => self.buffer.extend(data),
                }
                let waiting = 8 * self.buffer.len() + self.unpacked.len() + self.stage.len();
                (self.mode, self.most_waiting) = (6, self.most_waiting.max(waiting));
                return Ok(None);
            }
            _ => return Err(1),
        }
        Ok(Some((0x70, vec![kind])))
    }
}
