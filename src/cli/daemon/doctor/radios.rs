//! The checks of the transmitter and the receiver.

use std::time::Duration;

use super::{
    Config,
    files::check_writable,
    findings::{Findings, Status},
};
use crate::radio::{self, Family, Plan, Target, source};

/// Within this of the tuned centre, the carrier leak is in the channel or the next one.
const MIN_OFFSET_HZ: f64 = 25_000.0;

pub(super) fn check_transmitter(config: &Config, findings: &mut Findings) {
    let channel = config.channel.signal();
    let plan = match config.radio.plan(&channel) {
        Ok(plan) => plan,
        Err(error) => return findings.add("radio", Status::Failed, error.to_string()),
    };
    match plan.target {
        Target::Virtual => {
            let message = "the virtual radio; nothing goes on the air until radio.device is set";
            findings.add("radio", Status::Ok, message);
            #[cfg(feature = "soapysdr")]
            findings.add("devices", Status::Ok, devices::in_reach());
        }
        Target::File(path, format) => {
            let writable = if path.as_os_str() == "-" {
                Ok(())
            } else {
                check_writable(path)
            };
            let message = format!(
                "{} ({format}, {} samples/s)",
                path.display(),
                plan.sample_rate
            );
            findings.judge("radio", writable.map(|()| message));
        }
        Target::Mmdvm(_) => {
            let opened = radio::open(&config.radio, &channel, Duration::ZERO, None);
            findings.judge(
                "radio",
                opened.map(|radio| radio.describe()).map_err(Into::into),
            );
        }
        Target::Audio(name) => super::transceiver::check(config, name, findings),
        Target::Device(arguments) => {
            let opened = radio::open(&config.radio, &channel, Duration::ZERO, None);
            let described = opened.map(|radio| radio.describe()).map_err(Into::into);
            findings.judge("radio", described);
            #[cfg(feature = "soapysdr")]
            findings.add("devices", Status::Ok, devices::survey(arguments));
            for warning in advice(config, &plan, Family::of(arguments)) {
                findings.add("radio", Status::Warning, warning);
            }
        }
    }
}

/// Settings that work, but may not do what their owner wants.
fn advice(config: &Config, plan: &Plan<'_>, family: Family) -> impl Iterator<Item = &'static str> {
    let hackrf = family == Family::HackRf;
    [
        (
            config.radio.gains.is_empty(),
            "radio.gains is not set, and a driver's default is often its weakest signal",
        ),
        (
            plan.fsk.offset_hz.abs() < MIN_OFFSET_HZ,
            "the carrier leak falls in or beside the channel: set radio.offset_hz to 100000",
        ),
        (
            hackrf && plan.sample_rate < 8_000_000,
            "a HackRF sends strong images below 8 Msps: set radio.sample_rate to 8000000",
        ),
        (
            hackrf && config.radio.ppm == 0.0,
            "a HackRF with no TCXO or reference can be kilohertz off: set radio.ppm from `pagerd loopback`",
        ),
        (
            family == Family::LimeNg,
            "under LimeSuiteNG a short pause of this machine can damage a page unseen: use driver=lime, or confirm pages with a [receiver]",
        ),
    ]
    .into_iter()
    .filter_map(|(applies, warning)| applies.then_some(warning))
}

pub(super) fn check_receiver(config: &Config, findings: &mut Findings) {
    if let Some(settings) = &config.receiver {
        findings.judge("receiver", hear(settings, config.channel.frequency_hz));
    }
}

fn hear(settings: &source::Settings, frequency_hz: Option<u64>) -> anyhow::Result<String> {
    let mut receiver = source::open_device(settings, frequency_hz)?;
    // A source that stays empty ends this with an error of its own.
    while !matches!(receiver.read()?, source::Block::Samples([_, ..])) {}
    Ok(format!(
        "it delivers samples, at {} a second",
        receiver.stream().sample_rate
    ))
}

#[cfg(feature = "soapysdr")]
pub(super) mod devices {
    use soapysdr::Direction::{Rx, Tx};

    use super::Config;
    use crate::{air::keying::RadioError, radio::soapy::device};

    /// Asking every installed driver could search the network.
    const DRIVERS: [&str; 4] = ["hackrf", "lime", "limesuiteng", "rtlsdr"];

    pub(super) fn in_reach() -> String {
        let found = DRIVERS.map(|driver| {
            let labels = device::find(driver).into_iter();
            labels
                .map(|label| format!("driver={driver} finds {label}\n"))
                .collect::<String>()
        });
        match found.concat() {
            none if none.is_empty() => "no HackRF, LimeSDR or RTL-SDR is in reach".into(),
            found => found.trim_end().into(),
        }
    }

    /// What the device offers or, if it does not open, what else there is.
    pub(super) fn survey(arguments: &str) -> String {
        let opened = device::connect(arguments, Tx).ok();
        opened
            .and_then(|(opened, _)| device::survey(&opened, Tx).ok())
            .unwrap_or_else(in_reach)
    }

    /// Opens all the devices together, as `serve` does, to find two that are one board.
    pub(in crate::cli::daemon::doctor) fn find_clash(config: &Config) -> Option<String> {
        let channels = config.channels().unwrap_or_default();
        let owners = (channels.iter().enumerate()).filter(|(index, it)| *index == 0 || !it.shares);
        let transmitters = owners.filter_map(|(_, it)| Some((it.radio.device.as_deref()?, Tx)));
        let receivers = channels.iter().filter_map(|it| it.receiver);
        let receivers = receivers
            .filter(|it| it.audio.is_none())
            .map(|it| (&*it.device, Rx));
        let wanted: Vec<_> = transmitters.chain(receivers).collect();
        if wanted.len() < 2 {
            return None;
        }
        let open = |(arguments, direction)| device::connect(arguments, direction);
        let opened: Vec<_> = wanted.into_iter().map(open).collect();
        // Any other fault is found when that device is checked alone.
        opened.iter().find_map(|opened| match opened {
            Err(RadioError::Settings(clash)) => Some(clash.clone()),
            _ => None,
        })
    }
}
