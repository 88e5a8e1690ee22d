//! The certificate, the serial ports and the broker's settings. No port is opened, as that would
//! take a panel's bytes from a running station.

use std::os::unix::fs::FileTypeExt;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use rustix::fs::{Access, access};

use super::findings::{Findings, Status};
use crate::daemon::{config::Config, protocols::serial};

pub(super) fn check(config: &Config, findings: &mut Findings) {
    let now = Timestamp::now();
    match config.tls.as_ref().map(|table| table.load()) {
        None => {}
        Some(Err(error)) => findings.judge("tls", Err(error)),
        Some(Ok(credentials)) => match (credentials.warning(now), credentials.expires_at) {
            (Some(warning), Some(end)) if end < now => findings.add("tls", Status::Failed, warning),
            (Some(warning), _) => findings.add("tls", Status::Warning, warning),
            (None, Some(end)) => findings.add(
                "tls",
                Status::Ok,
                format!("the certificate lasts until {end}"),
            ),
            (None, None) => findings.add(
                "tls",
                Status::Warning,
                "the certificate's end cannot be read",
            ),
        },
    }
    for (name, port) in &config.serial {
        findings.judge(
            "serial",
            check_device(port).with_context(|| format!("serial.{name}")),
        );
        if port.protocol == serial::Protocol::Espa && port.supervision().silence.is_none() {
            let advice =
                format!("serial.{name} has no silence_seconds, so a cut cable would go unseen");
            findings.add("serial", Status::Warning, advice);
        }
    }
    if let Some(Err(error)) = config.mqtt.as_ref().map(|mqtt| mqtt.tls()) {
        findings.judge("mqtt", Err(error));
    }
}

fn check_device(port: &serial::Settings) -> anyhow::Result<String> {
    let device = port.device.display();
    let file = port.device.metadata().with_context(|| device.to_string())?;
    ensure!(
        file.file_type().is_char_device(),
        "{device} is not a serial port"
    );
    access(&port.device, Access::READ_OK | Access::WRITE_OK).with_context(|| {
        format!("{device} may not be opened: is this user in the group dialout?")
    })?;
    Ok(format!("{device} for {}", port.protocol))
}
