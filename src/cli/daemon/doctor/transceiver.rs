//! The checks of a sound card and its PTT, which touch nothing that could key or unkey the rig.

use std::path::Path;

use anyhow::{Context, ensure};

use super::{
    Config,
    files::check_writable,
    findings::{Findings, Status},
};
use crate::radio::{
    self, Settings,
    ptt::{Method, Rigctld},
};

/// A rig that is off by more than this is on another channel.
const TUNING_HZ: u64 = 1_000;

pub(super) fn check(config: &Config, name: &str, findings: &mut Findings) {
    let card_alone = Settings {
        ptt: None,
        ..config.radio.clone()
    };
    let (channel, lead) = (config.channel.signal(), config.schedule.lead());
    let opened = radio::open(&card_alone, &channel, lead, None).map_err(Into::into);
    findings.judge("radio", opened.map(|_| format!("sound card {name:?}")));
    if ["default", "pulse", "pipewire"].contains(&name) {
        let warning = "other programs' sounds would go on the air, and the default card may be \
                       another one: name the card itself, as in \"plughw:CARD=Device\"";
        findings.add("radio", Status::Warning, warning);
    }
    match &config.radio.ptt {
        None => findings.add(
            "ptt",
            Status::Warning,
            "radio.ptt is not set, so the transceiver must key itself, and pagerd cannot tell that it did",
        ),
        Some(method @ Method::Rigctld { address, data, .. }) => {
            let checked = check_rig(address, *data, channel.frequency_hz, findings);
            let checked = checked.with_context(|| method.to_string());
            findings.judge("ptt", checked.map(|()| method.to_string()));
        }
        Some(
            method @ (Method::Serial { path, .. }
            | Method::Gpio { path, .. }
            | Method::Cm108 { path, .. }),
        ) => {
            let message = format!("{method} may be used; it was not opened, which can key a rig");
            findings.judge("ptt", check_device(path).map(|()| message));
        }
    }
}

fn check_device(path: &Path) -> anyhow::Result<()> {
    ensure!(path.exists(), "{path:?} does not exist: is it plugged in?");
    check_writable(path)
}

fn check_rig(
    address: &str,
    data: bool,
    wanted_hz: Option<u64>,
    findings: &mut Findings,
) -> anyhow::Result<()> {
    let mut rig = Rigctld::connect(address)?;
    let warning = match rig.ptt()? {
        Some(false) => None,
        Some(true) => Some("the rig is keyed: unless pagerd is sending, run `pagerd unkey`"),
        None => Some(
            "the rig does not say whether it is keyed: has rigctld a way to key, such as `-P RIG`?",
        ),
    };
    if let Some(warning) = warning {
        findings.add("ptt", Status::Warning, warning);
    }
    if let Some((tuned, wanted)) = rig.frequency_hz()?.zip(wanted_hz)
        && tuned.abs_diff(wanted) > TUNING_HZ
    {
        let warning = format!(
            "the rig is on {tuned} Hz, but channel.frequency_hz is {wanted}, and pagerd does not tune it"
        );
        findings.add("ptt", Status::Warning, warning);
    }
    let Some(abilities) = rig.ptt_abilities() else {
        return Ok(());
    };
    if !abilities.is_readable {
        let warning = "the PTT cannot be checked: Hamlib cannot ask this model whether it is keyed, and answers \
                       from memory. A page that the rig cuts off counts as aired, unless a [receiver] confirms pages";
        findings.add("ptt", Status::Warning, warning);
    }
    if data && !abilities.has_data_input {
        let warning = "Hamlib drops `data = true` for this model, and keys the microphone input: \
                       key the data input by a serial line, a GPIO pin or a CM108";
        findings.add("ptt", Status::Warning, warning);
    }
    Ok(())
}
