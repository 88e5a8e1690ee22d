//! Why a sender's request was not met, in terms that every protocol can map to its own codes.

use std::{sync::Arc, time::Duration};

use crate::air::page::PageError;

/// Messages quote what the sender wrote, which must not make a reply huge.
const MAX_MESSAGE_CHARACTERS: usize = 600;

named_enum! {
    pub(crate) enum Cause as "cause" {
        Invalid = "invalid",
        BadAddress = "bad_address",
        UnknownPager = "unknown_pager",
        TooLong = "too_long",
        TooMany = "too_many",
        KeyReused = "key_reused",
        Unauthenticated = "unauthenticated",
        Forbidden = "forbidden",
        RateLimited = "rate_limited",
        QueueFull = "queue_full",
        Unavailable = "unavailable",
        NotFound = "not_found",
        TooLate = "too_late",
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Rejection {
    pub(crate) cause: Cause,
    /// One line, without control characters.
    pub(crate) message: String,
    /// Set when the same request may succeed later.
    pub(crate) retry_after: Option<Duration>,
    /// The request held an urgent page, so the operator is warned.
    pub(crate) is_urgent: bool,
    /// Whose request it was, where that is known, for that warning.
    pub(crate) sender: Option<Arc<str>>,
}

impl Rejection {
    pub(crate) fn new(cause: Cause, message: impl std::fmt::Display) -> Self {
        let mut message = crate::support::text::printable(&message.to_string());
        if let Some((end, _)) = message.char_indices().nth(MAX_MESSAGE_CHARACTERS) {
            message = format!("{}...", &message[..end]);
        }
        Self {
            cause,
            message,
            retry_after: None,
            is_urgent: false,
            sender: None,
        }
    }

    pub(crate) fn retry_after(self, wait: Duration) -> Self {
        Self {
            retry_after: Some(wait),
            ..self
        }
    }

    pub(crate) fn of_urgent_page(self, is_urgent: bool) -> Self {
        Self { is_urgent, ..self }
    }

    pub(crate) fn sent_by(self, sender: Option<Arc<str>>) -> Self {
        Self { sender, ..self }
    }

    /// Says which part of a larger request is at fault.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        Self {
            retry_after: self.retry_after,
            is_urgent: self.is_urgent,
            sender: self.sender.clone(),
            ..Self::new(self.cause, format_args!("{place}: {self}"))
        }
    }
}

impl From<PageError> for Rejection {
    fn from(error: PageError) -> Self {
        let cause = match error {
            PageError::RicOutOfRange(_)
            | PageError::RicReserved(_)
            | PageError::CapcodeOutOfRange(_)
            | PageError::CapcodeReserved(_) => Cause::BadAddress,
            PageError::TooLong(_) | PageError::TooManyDigits(_) => Cause::TooLong,
            _ => Cause::Invalid,
        };
        Self::new(cause, error)
    }
}
