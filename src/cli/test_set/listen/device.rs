//! Listening with a radio.

use std::{sync::mpsc, time::Duration};

use anyhow::bail;

use super::Args;
use crate::{
    air::protocol::Speed,
    cli::{output, test_set::input::Device},
    daemon::{config::Config, logging::Log},
    radio::receive::{Heard, Monitor, MonitorReport},
};

/// Pages that may wait for a slow reader of standard output.
const BACKLOG: usize = 4_096;
/// How often the receiver is asked whether it has heard FLEX.
const POLL: Duration = Duration::from_millis(500);

/// Runs until `print` fails. A device that is lost on the way is waited for.
pub(super) fn listen(
    args: &Args,
    config: &Config,
    speeds: &[Speed],
    mut print: impl FnMut(Heard) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let Device {
        settings,
        frequency_hz: frequency,
        in_words: source,
    } = args.input.device(config)?;
    if args.all && settings.audio.is_some() {
        bail!("--all needs IQ samples, and receiver.audio gives one channel");
    }

    let _log = Log::start(&config.log);
    let (sender, pages) = mpsc::sync_channel(BACKLOG);
    let monitor = Monitor::reaching(args.reach(), &settings, frequency, speeds, move |report| {
        if let MonitorReport::Page(heard) = report {
            // This fails only once printing has.
            let _ = sender.send(heard);
        }
    })?;
    if let Some(fault) = monitor.fault() {
        bail!(fault);
    }
    output::remark(format_args!("listening {source}"));
    let mut hint = args.flex_hint();
    loop {
        match pages.recv_timeout(POLL) {
            Ok(heard) => print(heard)?,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => bail!("the receiver stopped"),
        }
        if let Some(tell) = hint.take_if(|_| monitor.has_heard_flex()) {
            tell();
        }
    }
}
