//! The station's refusals, as causes that a sender can act on.

use std::time::Duration;

use crate::{
    controller::ControllerError,
    rejection::{Cause, Rejection},
    schedule::Refusal,
};

impl From<ControllerError> for Rejection {
    fn from(error: ControllerError) -> Self {
        const FAULT_RETRY: Duration = Duration::from_secs(5);
        let because = |cause| Self::new(cause, &error);
        match error {
            ControllerError::Refused(Refusal::TooLong { .. }) => because(Cause::TooLong),
            ControllerError::Refused(Refusal::Full { retry_after, .. }) => {
                because(Cause::QueueFull).retry_after(retry_after)
            }
            ControllerError::KeyReused(_) => because(Cause::KeyReused),
            ControllerError::TooFarAhead => because(Cause::Invalid),
            ControllerError::NoSuchPage(_) => because(Cause::NotFound),
            ControllerError::Store(_) | ControllerError::Stopping => {
                because(Cause::Unavailable).retry_after(FAULT_RETRY)
            }
        }
    }
}
