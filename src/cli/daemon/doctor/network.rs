//! Whether etcd and the peer links work, and whether this station's settings and clock suit the others'.

use super::findings::{Findings, Status};
use crate::daemon::{config::Config, network::Survey};

/// The margins of a transmission in its time slot cover about this much.
const MAX_CLOCK_ERROR_SECONDS: f64 = 0.1;

pub(super) fn check(config: &Config, findings: &mut Findings) -> anyhow::Result<()> {
    let Some((settings, mut profile)) = config.network.as_ref().zip(config.network_profile()?)
    else {
        return Ok(());
    };
    // Another check reports a directory that cannot be read.
    let rules = || {
        let (charsets, sheet) = (config.charsets().ok()?, config.directory.read_file().ok()?);
        let directory = config.directory_from(&config.directory, &sheet, &charsets);
        config.rules(charsets, directory.ok()?).ok()
    };
    (profile.checksums).extend(rules().into_iter().flat_map(|it| it.checksums()));
    let survey = Survey::take(settings, &profile)?;
    let message = format!(
        "etcd answers, and knows of {} stations",
        survey.clocks.len()
    );
    findings.add("network", Status::Ok, message);
    for name in survey.linked {
        findings.add(
            "network",
            Status::Ok,
            format!("the peer link to {name} works"),
        );
    }
    for (status, all) in [
        (Status::Failed, survey.faults),
        (Status::Warning, survey.warnings),
    ] {
        (all.into_iter()).for_each(|finding| findings.add("network", status, finding));
    }
    for ((site, name), ahead) in survey.clocks {
        let who = format!("{name} of the site {site}");
        let (status, message) = match ahead {
            _ if (&site, &name) == (&profile.site, &profile.station) => continue,
            None => (Status::Warning, format!("{who} is silent")),
            Some(ahead) if ahead.abs() > MAX_CLOCK_ERROR_SECONDS => (
                Status::Failed,
                format!(
                    "the clock of {who} is {ahead:+.2} s from this one's, which upsets time slots and time limits: run NTP on both"
                ),
            ),
            Some(_) => (
                Status::Ok,
                format!("the clock of {who} is within {MAX_CLOCK_ERROR_SECONDS} s of this one's"),
            ),
        };
        findings.add("clock", status, message);
    }
    Ok(())
}
