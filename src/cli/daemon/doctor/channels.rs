//! The checks of each channel's identification and sync, and of a station's further channels.

use std::{path::Path, time::Duration};

use super::{
    Config,
    findings::{Findings, Status},
    radios,
};
use crate::engine::station::ChannelSettings;

/// Closer than this, a carrier leak or a mirror image falls in a channel.
const CHANNEL_HZ: f64 = 12_500.0;
const MAX_SYNC: Duration = Duration::from_secs(60);

/// A FLEX pager that has lost the frames' timing can miss its page, and nothing here would know.
fn sync_warning(channel: &ChannelSettings) -> Option<String> {
    let flex = (channel.modulation.speed.flex_mode()).map(|_| &channel.schedule.flex)?;
    let is_often = flex.sync.is_some_and(|every| every <= MAX_SYNC);
    (!is_often && !flex.resync).then(|| {
        "FLEX pagers need a frame at least once a minute, or they may miss pages: \
         set channel.sync_seconds = 60, unless another transmitter sends frames on this frequency"
            .into()
    })
}

pub(super) fn check(
    config: &Config,
    path: Option<&Path>,
    findings: &mut Findings,
) -> anyhow::Result<()> {
    let channels = config.channels()?;
    for settings in channels.iter().map(|channel| &channel.settings) {
        for mut warning in [settings.long_morse_warning(), sync_warning(settings)]
            .into_iter()
            .flatten()
        {
            if channels.len() > 1 {
                warning.insert_str(0, &format!("{}: ", settings.name));
            }
            findings.add("channel", Status::Warning, warning);
        }
    }
    for channel in &channels[1..] {
        let (name, first) = (&channel.settings.name, findings.0.len());
        let mut alone = Config::load(path, drop)?;
        alone.keep_only(Some(name))?;
        if !channel.shares {
            radios::check_transmitter(&alone, findings);
        }
        if channel.receiver.is_some() {
            radios::check_receiver(&alone, findings);
        }
        for finding in &mut findings.0[first..] {
            finding.message.insert_str(0, &format!("{name}: "));
        }
    }
    let sharing_channels: Vec<_> = channels.iter().filter(|channel| channel.shares).collect();
    if sharing_channels.is_empty() {
        return Ok(());
    }
    let signals: Vec<_> = sharing_channels
        .iter()
        .map(|channel| channel.signal)
        .collect();
    let (_, signals) = config.radio.plan_shared(&signals)?;
    let message = format!(
        "{} channels share the radio, each {:.1} dB below its full power; an amplifier must be linear",
        sharing_channels.len(),
        20.0 * (sharing_channels.len() as f64).log10()
    );
    findings.add("channel", Status::Ok, message);
    for (channel, own) in sharing_channels
        .iter()
        .zip(&signals)
        .filter(|_| config.radio.is_real())
    {
        let mut spurs = signals.iter().map(|other| -other.offset_hz).chain([0.0]);
        if spurs.any(|spur| (spur - own.offset_hz).abs() < CHANNEL_HZ) {
            let warning = format!(
                "{} lies on the carrier leak or on a channel's mirror image: \
                 set radio.offset_hz so that all lie on one side of the centre",
                channel.settings.name
            );
            findings.add("channel", Status::Warning, warning);
        }
    }
    Ok(())
}
