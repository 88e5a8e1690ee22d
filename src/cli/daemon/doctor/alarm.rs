//! The checks of `[alarm]`. Nothing is sent unless the user asks for that.

use super::findings::{Findings, Status};
use crate::daemon::{
    alarm::{AlarmEvent, Settings, Target, message},
    health::Health,
};

pub(super) fn check(
    settings: &Settings,
    may_send: bool,
    findings: &mut Findings,
) -> anyhow::Result<()> {
    let targets = Target::for_alarms(settings)?;
    if may_send && targets.is_empty() {
        findings.add(
            "alarm",
            Status::Failed,
            "there is no alarm.command or alarm.url to test",
        );
    }
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let json = message(
        AlarmEvent::Test,
        "this is a test from `pagerd doctor`",
        &Health::default(),
    );
    for target in targets {
        let outcome = target.check().and_then(|place| {
            if !may_send {
                return Ok(format!(
                    "{}: {place}; --test-alarm sends a test",
                    target.key
                ));
            }
            runtime.block_on(target.deliver(&json))?;
            Ok(format!("{}: {place} took a test alarm", target.key))
        });
        findings.judge("alarm", outcome);
    }
    // A post would tell its service that the station is alive.
    if let Some(target) = Target::for_heartbeat(settings)? {
        let place = target.check()?;
        findings.add(
            "alarm",
            Status::Ok,
            format!("{}: {place}; only `serve` posts to it", target.key),
        );
    }
    // A name look-up that is still running must not hold up the exit.
    runtime.shutdown_background();
    Ok(())
}
