//! The checks of the licence's date, and of frequencies that nobody may page on.

use jiff::Timestamp;

use super::{
    Config,
    findings::{Findings, Status},
};

/// A configuration that loads has no channel outside its licence.
pub(super) fn check(config: &Config, findings: &mut Findings) {
    if let Some(warning) = config.protected_frequency_warning() {
        findings.add("channel", Status::Warning, warning);
    }
    let Some(licence) = &config.licence else {
        return;
    };
    let (term, now) = (licence.term(), Timestamp::now());
    let status = match term.is_some_and(|term| term.forbids_keying(now)) {
        true => Status::Failed,
        false => Status::Warning,
    };
    match term.and_then(|term| term.notice(now)) {
        Some(notice) => findings.add("licence", status, notice),
        None => findings.add("licence", Status::Ok, "it covers every channel"),
    }
}
