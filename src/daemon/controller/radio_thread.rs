//! The thread that drives one radio.

use std::time::Duration;

use super::dispatch::{Dispatcher, Wakeup};
use crate::{
    air::keying::RadioError,
    engine::station::{ChannelId, Event, RadioCommand},
    radio::{Transmitter, priority},
};

/// Fails if only a restart can bring the radio back.
pub(super) fn run(
    dispatcher: &Dispatcher,
    channel: ChannelId,
    mut radio: Box<dyn Transmitter>,
    wakeup: &Wakeup,
) -> Result<(), RadioError> {
    priority::raise_for(radio.needs());
    let mut known = (radio.describe(), radio.needs());
    let (mut report, mut keyed) = (Ok(Duration::ZERO), false);
    loop {
        let done = match dispatcher.report_radio(channel, report) {
            RadioCommand::Close => return Ok(()),
            RadioCommand::Wait(until) => {
                wakeup.sleep_until(&dispatcher.clock, until);
                Ok(())
            }
            RadioCommand::Probe => {
                let probed = radio.probe();
                if probed == Err(RadioError::Moved) {
                    return probed;
                }
                let (name, needs) = (radio.describe(), radio.needs());
                if (&name, needs) != (&known.0, known.1) {
                    known = (name.clone(), needs);
                    dispatcher.tell(Event::RadioChanged(channel, name, needs));
                }
                probed
            }
            RadioCommand::Key => {
                keyed = true;
                radio.key()
            }
            RadioCommand::Send(segment) => radio.send(&segment),
            RadioCommand::Unkey => {
                keyed = false;
                radio.unkey()
            }
        };
        report = done.and_then(|()| {
            if keyed {
                radio.sent()
            } else {
                Ok(Duration::ZERO)
            }
        });
    }
}
