//! The Simple Network Paging Protocol (RFC 1861), levels 1 and 2.

mod draft;
mod hold;
#[cfg(test)]
mod tests;

use std::{fmt::Display, mem::take, time::Duration};

use jiff::tz::TimeZone;

use self::draft::Draft;
use super::{
    intake::{Accepted, Rules, decoder::Decoder},
    transport::session::{Action, Login, Peer, Session, describe},
};
use crate::{
    air::page::Request,
    daemon::rejection::{Cause, Rejection},
};

/// A line and the message share this room, so that a connection never holds both at full size.
const MAX_LINE_BYTES: usize = 4096;
/// What is left for a line beside the longest message.
const MAX_COMMAND_BYTES: usize = 512;
const KEPT_OF_LONG_LINE: usize = 16;
/// The time allowed for each step of a page that has been begun, with `DATA` as one step.
const TIMEOUT: Duration = Duration::from_secs(60);
const IDLE_TIMEOUT: Duration = Duration::from_secs(300);

const HELP: &str = "\
    214 LOGIn name [secret]\r\n\
    214 LEVEl 0-11 (0 is urgent)\r\n\
    214 HOLDuntil YYMMDDHHMMSS [+HHMM]\r\n\
    214 PAGEr ric-or-name\r\n\
    214 MESSage text, or DATA and lines up to a lone dot\r\n\
    214 SEND, RESEt, QUIT\r\n\
    250 end of help\r\n";

#[derive(Debug)]
pub(crate) struct Snpp {
    peer: Peer,
    line: Vec<u8>,
    /// The rest of the line is skipped.
    too_long: bool,
    /// The sender ended its last line with CR LF.
    uses_crlf: bool,
    in_data: bool,
    draft: Draft,
}

impl Session for Snpp {
    const NAME: &str = "snpp";
    const PIPELINE: usize = 1;

    type Shared = ();

    fn new(peer: Peer, (): &()) -> Self {
        Self {
            peer,
            line: Vec::new(),
            too_long: false,
            uses_crlf: false,
            in_data: false,
            draft: Draft::default(),
        }
    }

    fn peer(&mut self) -> &mut Peer {
        &mut self.peer
    }

    fn farewell(reason: &str) -> Vec<u8> {
        reply(421, reason)
    }

    fn greeting(&self) -> Vec<u8> {
        reply(220, "pagerd SNPP ready")
    }

    fn push(&mut self, byte: u8, rules: &Rules) -> Option<Action> {
        if byte == b'\n' && !self.breaks_message_line() {
            let mut line = take(&mut self.line);
            if take(&mut self.too_long) {
                return None;
            }
            self.uses_crlf = line.pop_if(|last| *last == b'\r').is_some();
            return if self.in_data {
                self.data(&line, rules)
            } else {
                self.command(&line, rules)
            };
        }
        if self.too_long {
            // The line's start and its latest byte say whether the next LF ends it.
            self.line.truncate(KEPT_OF_LONG_LINE);
            self.line.push(byte);
            return None;
        }
        let limit = (MAX_LINE_BYTES - self.draft.message_bytes()).max(MAX_COMMAND_BYTES);
        if self.line.len() >= limit {
            self.line.truncate(KEPT_OF_LONG_LINE);
            self.line.push(byte);
            self.line.shrink_to_fit();
            return self.overflow(limit, rules);
        }
        self.line.push(byte);
        None
    }

    fn answer_login(&mut self) -> Action {
        match self.peer.sender() {
            Ok(_) => say(250, "logged in"),
            Err(rejection) => {
                let code = if self.peer.may_try_again() { 550 } else { 421 };
                self.peer.deny(reply(code, rejection))
            }
        }
    }

    /// A `SEND` is whole even without its line end.
    fn finish(&mut self, rules: &Rules) -> Option<Action> {
        (!self.in_data && !self.too_long && split(&self.line).0 == *b"SEND")
            .then(|| self.send(rules))
    }

    fn timeout(&self) -> Option<Duration> {
        let idle = self.line.is_empty() && self.draft.is_empty();
        Some(if idle { IDLE_TIMEOUT } else { TIMEOUT })
    }

    fn awaits_login(&self) -> bool {
        self.peer.sender().is_err()
    }
}

impl Snpp {
    /// HylaFAX's `sendpage` puts a text of several lines into one `MESS`, with bare LFs. Taking
    /// the first for the command's end would air a part of the text.
    fn breaks_message_line(&self) -> bool {
        self.uses_crlf
            && !self.in_data
            && self.line.last() != Some(&b'\r')
            && split(&self.line).0 == *b"MESS"
    }

    fn overflow(&mut self, limit: usize, rules: &Rules) -> Option<Action> {
        self.too_long = true;
        if self.in_data {
            // The sender reads no reply before its dot.
            self.draft.overflow_message();
            return None;
        }
        if split(&self.line).0 == *b"HOLD" {
            self.draft.set_hold(None);
        }
        // Answered now, since the line may never end.
        Some(match &split(&self.line).0 {
            b"MESS" if self.draft.has_message() => second_message(),
            b"MESS" => {
                self.draft.overflow_message();
                self.end_message(rules)
            }
            _ => say(
                500,
                format_args!("the line is too long: the limit is {limit} bytes"),
            ),
        })
    }

    fn command(&mut self, line: &[u8], rules: &Rules) -> Option<Action> {
        // A reply to a stray line end would be taken for the next command's.
        if line.trim_ascii().is_empty() {
            return None;
        }
        let (verb, rest) = split(line);
        let argument = Decoder::new(self.peer.format()).decode(rest.trim_ascii());
        Some(match &verb {
            b"LOGI" => log_in(&argument),
            b"PAGE" => {
                let is_urgent = self.draft.options.level == Some(0);
                let added = self.peer.sender().and_then(|_| {
                    (self.draft.add_recipient(&argument, rules))
                        .map_err(|it| it.of_urgent_page(is_urgent))
                });
                added.map_or_else(refuse, |()| say(250, "pager accepted"))
            }
            b"MESS" | b"DATA" if self.draft.has_message() => second_message(),
            b"MESS" => {
                self.draft.begin_message();
                self.draft.add_line(rest);
                self.end_message(rules)
            }
            b"DATA" => {
                self.draft.begin_message();
                self.in_data = true;
                say(354, "send the text, and end it with a lone dot")
            }
            b"LEVE" => match argument.parse() {
                Ok(level @ 0..=11) => {
                    self.draft.options.level = Some(level);
                    say(250, "level accepted")
                }
                _ => say(550, "the level must be from 0 (urgent) to 11"),
            },
            b"HOLD" => {
                let hold = hold::parse(&argument, TimeZone::system);
                self.draft.set_hold(hold);
                match hold {
                    Some(hold) => say(250, format_args!("held until {}", hold.time())),
                    None => say(
                        550,
                        "the time must be YYMMDDHHMMSS, with an offset such as -0600 or none",
                    ),
                }
            }
            b"ALER" if !matches!(&*argument, "0" | "1") => say(550, "the alert must be 0 or 1"),
            b"ALER" | b"COVE" | b"CALL" | b"SUBJ" => {
                say(250, "accepted, but it is no part of the page that airs")
            }
            b"SEND" => self.send(rules),
            b"RESE" => {
                self.draft = Draft::default();
                say(250, "reset")
            }
            b"HELP" => Action::Reply(HELP.into()),
            b"QUIT" => Action::Close(reply(221, "goodbye")),
            // The line is not quoted, as it may be a misspelt login.
            _ => say(500, "command not implemented: HELP lists those that are"),
        })
    }

    fn data(&mut self, line: &[u8], rules: &Rules) -> Option<Action> {
        match line {
            b"." => {
                self.in_data = false;
                return Some(self.end_message(rules));
            }
            // Not every client doubles a leading dot, and ".5 mg" must keep its own.
            [b'.', b'.', ..] => self.draft.add_line(&line[1..]),
            _ => self.draft.add_line(line),
        }
        None
    }

    fn end_message(&self, rules: &Rules) -> Action {
        match self.draft.check_message() {
            Ok(()) => say(250, "message accepted"),
            Err(rejection) => {
                let outline = self.draft.requests_with(&Request::default());
                let is_urgent = (self.peer.sender()).is_ok_and(|it| rules.has_urgent(it, &outline));
                refuse(rejection.of_urgent_page(is_urgent))
            }
        }
    }

    fn send(&mut self, rules: &Rules) -> Action {
        let sender = match self.peer.sender() {
            Ok(sender) => sender.clone(),
            Err(rejection) => return refuse(rejection),
        };
        let draft = take(&mut self.draft);
        if !draft.has_recipients() {
            return say(
                503,
                "no pager has been accepted, so nothing was sent: start again with PAGE",
            );
        }
        let workload = rules.workload(&sender, &draft.requests_with(&Request::default()));
        let decoder = Decoder::new(self.peer.format());
        let prepare =
            move |rules: &Rules| rules.prepare(&sender, Self::NAME, &draft.requests(&decoder)?);
        Action::SubmitInTurn(workload, Box::new(prepare), Box::new(render))
    }
}

/// A command's first four letters, in capitals, and all that follows the space after its name.
fn split(line: &[u8]) -> ([u8; 4], &[u8]) {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let mut parts = line.trim_ascii_start().splitn(2, u8::is_ascii_whitespace);
    let verb: Option<&[u8; 4]> = parts.next().and_then(<[u8]>::first_chunk);
    let verb = verb.copied().unwrap_or_default();
    (
        verb.map(|letter| letter.to_ascii_uppercase()),
        parts.next().unwrap_or_default(),
    )
}

fn log_in(argument: &str) -> Action {
    let parts = argument.split_once([' ', '\t']);
    Action::LogIn(parts.map(|(name, secret)| Login {
        name: Some(name.to_owned()),
        secret: secret.trim_start().to_owned(),
    }))
}

fn second_message() -> Action {
    say(503, "a message has been given already: SEND it, or RESEt")
}

fn refuse(rejection: Rejection) -> Action {
    Action::Submit(Err(rejection), Box::new(render))
}

fn render(outcome: Result<Accepted, Rejection>) -> Vec<u8> {
    let code = match &outcome {
        Ok(_) => 250,
        Err(rejection)
            if rejection.retry_after.is_some() || rejection.cause == Cause::QueueFull =>
        {
            554
        }
        Err(rejection) if rejection.cause == Cause::TooMany => 552,
        Err(_) => 550,
    };
    reply(code, describe(&outcome))
}

fn say(code: u16, text: impl Display) -> Action {
    Action::Reply(reply(code, text))
}

fn reply(code: u16, text: impl Display) -> Vec<u8> {
    format!("{code} {text}\r\n").into_bytes()
}
