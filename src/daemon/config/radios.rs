//! Opens each channel's transmitter together with the receiver that hears it.

use anyhow::Context;

use super::{Config, channels::Channel};
use crate::{
    radio,
    radio::{
        Transmitter,
        receive::{Monitor, MonitorReport},
    },
};

/// The open transmitters and receivers, indexed by channel.
pub(crate) struct Radios {
    pub(crate) transmitters: Vec<Box<dyn Transmitter>>,
    pub(crate) monitors: Vec<Option<Monitor>>,
}

/// A virtual radio is heard through its tap, and any other by its channel's receiver, if there is
/// one. `listener` makes what runs on that receiver's thread, for as long as its monitor is kept.
/// With `may_wait`, a transmitter whose settings allow it may be missing.
pub(crate) fn open<F: FnMut(MonitorReport) + Send + 'static>(
    config: &Config,
    may_wait: bool,
    mut listener: impl FnMut(usize, &Channel<'_>) -> anyhow::Result<F>,
) -> anyhow::Result<Radios> {
    let channels = config.channels()?;
    let may_wait = |radio: &radio::Settings| may_wait && radio.wait_for_device && radio.is_real();
    let sharing_channels = || channels.iter().filter(|channel| channel.shares);
    let signals: Vec<_> = sharing_channels().map(|channel| channel.signal).collect();
    let mut shared = match sharing_channels()
        .map(|channel| channel.settings.schedule.lead())
        .max()
    {
        Some(lead) => radio::open_shared(&config.radio, &signals, lead, may_wait(&config.radio))?,
        None => Vec::new(),
    }
    .into_iter();
    let mut open = |index, channel: &Channel<'_>| -> anyhow::Result<_> {
        let (on_report, signal) = (listener(index, channel)?, &channel.signal);
        let (lead, speeds) = (
            channel.settings.schedule.lead(),
            signal.speed.protocol().speeds(),
        );
        if channel.radio.is_virtual() {
            let (monitor, tap) =
                Monitor::on_tap(&speeds, on_report).context("cannot start the receiver")?;
            return Ok((
                radio::open(channel.radio, signal, lead, Some(tap))?,
                Some(monitor),
            ));
        }
        // It comes first, so that it keeps its board if the receiver names the same one.
        let transmitter = match channel.shares.then(|| shared.next()).flatten() {
            Some(shared_channel) => shared_channel,
            None if may_wait(channel.radio) => radio::open_or_await(channel.radio, signal, lead)?,
            None => radio::open(channel.radio, signal, lead, None)?,
        };
        let listen = |it| Monitor::on_device(it, signal.frequency_hz, &speeds, on_report);
        let monitor = channel.receiver.map(listen).transpose()?;
        if let Some(fault) = monitor.as_ref().and_then(Monitor::fault) {
            tracing::warn!("{fault} (the receiver will be opened again)");
        }
        Ok((transmitter, monitor))
    };
    let opened = channels
        .iter()
        .enumerate()
        .map(|(index, channel)| match index {
            0 => open(index, channel),
            _ => {
                open(index, channel).with_context(|| format!("channels.{}", channel.settings.name))
            }
        });
    let (transmitters, monitors) = opened.collect::<anyhow::Result<_>>()?;
    Ok(Radios {
        transmitters,
        monitors,
    })
}
