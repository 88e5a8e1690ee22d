//! Opens the transmitter together with the receiver that hears it.

use std::time::Duration;

use anyhow::Context;

use super::Config;
use crate::{
    radio::{self, Transmitter},
    receive::{Monitor, MonitorReport},
};

/// The virtual radio is heard through its tap, and any other by the `[receiver]`, if there is one.
/// `on_report` runs on the receiver's thread, for as long as the monitor is kept.
pub(crate) fn open(
    config: &Config,
    lead: Duration,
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
    Ok((radio::open(&config.radio, &channel, lead, tap)?, monitor))
}
