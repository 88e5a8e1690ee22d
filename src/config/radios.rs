//! Opens the transmitter together with the receiver that hears it.

use anyhow::Context;

use super::Config;
use crate::{
    radio::{self, Transmitter},
    receive::{Monitor, MonitorReport},
};

/// The virtual radio is heard through its tap, and any other by the `[receiver]`, if there is one.
/// `on_report` runs on the receiver's thread, for as long as the monitor is kept. With `may_wait`,
/// a missing transmitter is no error.
pub(crate) fn open(
    config: &Config,
    may_wait: bool,
    on_report: impl FnMut(MonitorReport) + Send + 'static,
) -> anyhow::Result<(Box<dyn Transmitter>, Option<Monitor>)> {
    let (channel, bauds) = (config.channel.signal(), [config.channel.baud]);
    let (monitor, tap) = if config.radio.is_virtual() {
        let (monitor, tap) =
            Monitor::on_tap(&bauds, on_report).context("cannot start the receiver")?;
        (Some(monitor), Some(tap))
    } else if let Some(settings) = &config.receiver {
        let monitor = Monitor::on_device(settings, channel.frequency_hz, &bauds, on_report)?;
        if let Some(fault) = monitor.fault() {
            tracing::warn!("{fault} (the receiver will be opened again)");
        }
        (Some(monitor), None)
    } else {
        (None, None)
    };
    let lead = config.schedule.lead();
    let radio = if may_wait && config.radio.is_real() {
        radio::open_or_await(&config.radio, &channel, lead)?
    } else {
        radio::open(&config.radio, &channel, lead, tap)?
    };
    Ok((radio, monitor))
}
