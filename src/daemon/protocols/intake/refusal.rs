//! The station's refusals, as causes that a sender can act on.

use std::time::Duration;

use crate::{
    daemon::rejection::{Cause, Rejection},
    engine::{schedule::Refusal, station::RequestError},
};

impl From<RequestError> for Rejection {
    fn from(error: RequestError) -> Self {
        const FAULT_RETRY: Duration = Duration::from_secs(5);
        const HOLD_RETRY: Duration = Duration::from_secs(60);
        let because = |cause| Self::new(cause, &error);
        match error {
            RequestError::Refused(Refusal::TooLong { .. } | Refusal::TooManyCharacters { .. }) => {
                because(Cause::TooLong)
            }
            RequestError::Refused(Refusal::Full { retry_after, .. }) => {
                because(Cause::QueueFull).retry_after(retry_after)
            }
            RequestError::Refused(Refusal::TooManyHeld { .. }) => {
                because(Cause::QueueFull).retry_after(HOLD_RETRY)
            }
            RequestError::NeverFits { .. } => because(Cause::QueueFull),
            RequestError::RateLimited(wait) => because(Cause::RateLimited).retry_after(wait),
            RequestError::OverAllowance { .. } => because(Cause::TooMany),
            RequestError::KeyReused(_) => because(Cause::KeyReused),
            RequestError::TooFarAhead
            | RequestError::Withheld(_)
            | RequestError::BadDiversion(_)
            | RequestError::NoSuchSite(_)
            | RequestError::NoSuchChannel(_)
            | RequestError::Refused(Refusal::OtherProtocol)
            | RequestError::OtherProtocol { .. }
            | RequestError::OtherBaud { .. } => because(Cause::Invalid),
            RequestError::NoSuchPage(_) => because(Cause::NotFound),
            RequestError::Store(_)
            | RequestError::Network(_)
            | RequestError::Stopping
            | RequestError::SignalRefused(_)
            | RequestError::SignalCut => because(Cause::Unavailable).retry_after(FAULT_RETRY),
        }
    }
}
