//! What the checks found.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Ok,
    Warning,
    Failed,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Finding {
    pub(super) check: String,
    pub(super) status: Status,
    pub(super) message: String,
}

#[derive(Debug, Default)]
pub(super) struct Findings(pub(super) Vec<Finding>);

impl Findings {
    pub(super) fn add(&mut self, check: &'static str, status: Status, message: impl Into<String>) {
        let message = message.into();
        self.0.push(Finding {
            check: check.into(),
            status,
            message,
        });
    }

    pub(super) fn judge(&mut self, check: &'static str, result: anyhow::Result<String>) {
        match result {
            Ok(message) => self.add(check, Status::Ok, message),
            Err(error) => self.add(check, Status::Failed, format!("{error:#}")),
        }
    }
}
