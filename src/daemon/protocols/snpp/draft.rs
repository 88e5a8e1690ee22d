//! What a sender has entered since its last `SEND`, held in little memory.

use super::hold::Hold;
use crate::{
    air::page::{Priority, Request},
    daemon::{
        protocols::intake::{Rules, decoder::Decoder},
        rejection::{Cause, Rejection},
    },
};

pub(super) const MAX_MESSAGE_BYTES: usize = 4000;
pub(super) const MAX_RECIPIENTS: usize = 100;
/// The limit on the addresses of all recipients together.
const MAX_ADDRESS_BYTES: usize = 2000;

/// A recipient's service level and hold time.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Options {
    pub(super) level: Option<u8>,
    pub(super) hold: Option<Hold>,
    /// A client may go on after a refusal, and its page must not air early.
    pub(super) is_hold_refused: bool,
}

#[derive(Debug, Default)]
enum Message {
    #[default]
    None,
    /// The message's lines, each ending with LF.
    Lines(Vec<u8>),
    /// Kept apart from `None`, or a `SEND` that is already on its way would air a bare tone.
    TooLong,
}

/// The recipients and the message entered so far.
#[derive(Debug, Default)]
pub(super) struct Draft {
    /// The options for the next recipient.
    pub(super) options: Options,
    /// The recipients' addresses, one on each line.
    addresses: String,
    recipients: Vec<Options>,
    message: Message,
}

impl Draft {
    pub(super) fn is_empty(&self) -> bool {
        !self.has_recipients() && matches!(self.message, Message::None)
    }

    pub(super) fn has_recipients(&self) -> bool {
        !self.recipients.is_empty()
    }

    /// Uses up the options even when it fails, so that one pager's hold never delays another's page.
    pub(super) fn add_recipient(&mut self, argument: &str, rules: &Rules) -> Result<(), Rejection> {
        let options = std::mem::take(&mut self.options);
        let directory = rules.directory();
        // A second word is the pager's PIN, which nothing here needs, unless it is part of a name.
        let words: Vec<_> = argument.split_whitespace().collect();
        let address = match words[..] {
            [id, _pin] if directory.find(argument).is_err() => id.to_owned(),
            _ => words.join(" "),
        };
        directory.find(&address)?;
        if self.recipients.len() == MAX_RECIPIENTS
            || self.addresses.len() + address.len() >= MAX_ADDRESS_BYTES
        {
            return Err(Rejection::new(
                Cause::TooMany,
                format_args!(
                    "too many pagers: the limit is {MAX_RECIPIENTS}, \
                     and {MAX_ADDRESS_BYTES} bytes for their names; use a group"
                ),
            ));
        }
        self.addresses.reserve_exact(address.len() + 1);
        self.addresses.extend([&address, "\n"]);
        self.recipients.push(options);
        Ok(())
    }

    pub(super) fn set_hold(&mut self, hold: Option<Hold>) {
        (self.options.hold, self.options.is_hold_refused) = (hold, hold.is_none());
    }

    pub(super) fn has_message(&self) -> bool {
        matches!(self.message, Message::Lines(_))
    }

    pub(super) fn message_bytes(&self) -> usize {
        match &self.message {
            Message::Lines(lines) => lines.len(),
            Message::None | Message::TooLong => 0,
        }
    }

    pub(super) fn begin_message(&mut self) {
        self.message = Message::Lines(Vec::new());
    }

    pub(super) fn add_line(&mut self, line: &[u8]) {
        match &mut self.message {
            Message::Lines(lines) if lines.len() + line.len() <= MAX_MESSAGE_BYTES => {
                lines.reserve_exact(line.len() + 1);
                lines.extend(line.iter().chain(b"\n"));
            }
            _ => self.overflow_message(),
        }
    }

    pub(super) fn overflow_message(&mut self) {
        self.message = Message::TooLong;
    }

    pub(super) fn check_message(&self) -> Result<(), Rejection> {
        match self.message {
            Message::TooLong => Err(Rejection::new(
                Cause::TooLong,
                format_args!("the message is too long: the limit is {MAX_MESSAGE_BYTES} bytes"),
            )),
            Message::None | Message::Lines(_) => Ok(()),
        }
    }

    /// Options that no `PAGE` followed go to every recipient without its own, as Net::SNPP means them.
    pub(super) fn requests(&self, decoder: &Decoder) -> Result<Vec<Request>, Rejection> {
        self.check_message()?;
        let lacks_its_hold = |own: &Options| {
            own.hold.is_none()
                && self.options.hold.is_none()
                && (own.is_hold_refused || self.options.is_hold_refused)
        };
        if self.recipients.iter().any(lacks_its_hold) {
            let problem = "a HOLD was refused, so nothing was sent: start again";
            return Err(Rejection::new(Cause::Invalid, problem));
        }
        let mut message = Request::default();
        if let Message::Lines(lines) = &self.message {
            message.text = Some(decoder.decode(lines).trim_end_matches('\n').to_owned());
        }
        decoder.finish(&mut message, false);
        Ok(self.requests_with(&message))
    }

    /// A request for each recipient. With no text they take little memory, and show the priorities.
    pub(super) fn requests_with(&self, message: &Request) -> Vec<Request> {
        let request = |(address, own): (&str, &Options)| Request {
            to: Some(address.to_owned()),
            priority: own.level.or(self.options.level).and_then(priority),
            not_before: own.hold.or(self.options.hold).map(Hold::time),
            ..message.clone()
        };
        self.addresses
            .lines()
            .zip(&self.recipients)
            .map(request)
            .collect()
    }
}

/// Level 1 is the protocol's default, and `sendpage` states it unasked, so the directory's priority stands.
fn priority(level: u8) -> Option<Priority> {
    match level {
        0 => Some(Priority::Urgent),
        1 => None,
        _ => Some(Priority::Normal),
    }
}
