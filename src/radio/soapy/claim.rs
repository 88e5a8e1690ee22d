//! Keeps two channels, or a transmitter and a receiver, from using one board.
//!
//! Different arguments can name the same board, and SoapySDR then hands out the same object again.
//! Each user would retune it under the other, so what counts is the board that was opened.

use parking_lot::Mutex;
use soapysdr::{Device, Direction};

use super::device::CHANNEL;
use crate::{air::keying::RadioError, radio::Family};

static USES: Mutex<Vec<Use>> = Mutex::new(Vec::new());

#[derive(Clone, PartialEq)]
struct Use {
    board: String,
    arguments: String,
    transmits: bool,
}

/// The right to use a board in one direction. It lasts until it is dropped.
pub(crate) struct Claim(Use);

impl Claim {
    /// Opens the device with `open`, and refuses it if it is in use.
    pub(super) fn open(
        arguments: &str,
        direction: Direction,
        open: impl FnOnce() -> Result<Device, RadioError>,
    ) -> Result<(Device, Self), RadioError> {
        refuse_second_pluto(arguments)?;
        let device = open()?;
        let own = Use {
            board: board(&device, arguments),
            arguments: arguments.into(),
            transmits: direction == Direction::Tx,
        };
        let is_duplex = device.full_duplex(direction, CHANNEL).unwrap_or(false);
        let mut uses = USES.lock();
        let Some(other) = (uses.iter())
            .find(|it| it.board == own.board && !(is_duplex && it.transmits != own.transmits))
        else {
            uses.push(own.clone());
            return Ok((device, Self(own)));
        };
        let remedy = match (own.transmits, other.transmits) {
            (true, true) => "to share an SDR, put it in [radio] alone",
            (false, false) => "each channel needs a receiver of its own",
            _ => "it cannot transmit and receive at once, so the receiver must be another one",
        };
        Err(RadioError::Settings(format!(
            "{arguments:?} and {:?} are the same board: {remedy}",
            other.arguments
        )))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        USES.lock().retain(|it| *it != self.0);
    }
}

/// Its driver keeps one connection for the whole process, so a second Pluto would be the first, and
/// closing either would close both.
fn refuse_second_pluto(arguments: &str) -> Result<(), RadioError> {
    let is_pluto = |arguments| Family::of(arguments) == Family::Pluto;
    let uses = USES.lock();
    let other = (uses.iter()).find(|it| is_pluto(&it.arguments) && it.arguments != arguments);
    match other.filter(|_| is_pluto(arguments)) {
        Some(other) => Err(RadioError::Settings(format!(
            "{arguments:?} and {:?} would be the same board, as the driver can open only one PlutoSDR: \
             run a pagerd for each",
            other.arguments
        ))),
        None => Ok(()),
    }
}

/// The serial number that the open board gives, or else what SoapySDR itself tells boards apart by:
/// the first that it finds for the arguments.
fn board(device: &Device, arguments: &str) -> String {
    let facts = device.hardware_info().unwrap_or_default();
    let serial = (facts.iter()).find(|(key, _)| key.to_lowercase().contains("serial"));
    match serial {
        Some((_, serial)) => format!("{} {serial}", device.hardware_key().unwrap_or_default()),
        None => super::device::first_found(arguments).unwrap_or(arguments.into()),
    }
}
