//! The Telocator Alphanumeric Protocol, version 1.8, as the paging terminal.

mod frame;
#[cfg(test)]
mod tests;
mod transaction;

use std::{
    fmt::Display,
    time::{Duration, Instant},
};

use self::{
    frame::{Block, CR, EOT, ESC, Frame, Framer, MAX_BLOCK_CHARACTERS, STX},
    transaction::{MAX_CHARACTERS, Progress, Transaction},
};
use super::{
    intake::{Accepted, Rules, decoder::Decoder, extended_id},
    transport::session::{Action, Login, Peer, Session, decode, describe, in_ascii},
};
use crate::daemon::rejection::{Cause, Rejection};

/// What ends a reply, and tells the sender what to do next.
const ACCEPT: &str = "\x06";
const RESEND: &str = "\x15";
const ABANDON: &str = "\x1e";
const DISCONNECT: &str = "\x1b\x04";
const ACCEPT_AND_GO_AHEAD: &str = "\x06\r\x1b[p";
const ABANDON_AND_DISCONNECT: &str = "\x1e\r\x1b\x04";

/// The time allowed to finish a block, and to send the next of a page.
const TIMEOUT: Duration = Duration::from_secs(60);
/// A sender that wants `ID=` sends CR every 2 s.
const PROMPT_PAUSE: Duration = Duration::from_millis(1500);
/// How often a block may be sent again: the standard's n2.
const MAX_RESENDS: u8 = 3;
/// What many gateways send when they have been given no password.
const BLANK_PASSWORD: &str = "000000";

#[derive(Debug)]
pub(crate) struct Tap {
    peer: Peer,
    logged_on: bool,
    framer: Framer,
    transaction: Transaction,
    bad_checksums: u8,
    now: Instant,
    /// The pause before the next byte.
    pause: Duration,
}

impl Session for Tap {
    const NAME: &str = "tap";
    const PIPELINE: usize = 1;

    type Shared = ();

    fn new(peer: Peer, (): &()) -> Self {
        Self {
            peer,
            logged_on: false,
            framer: Framer::default(),
            transaction: Transaction::default(),
            bad_checksums: 0,
            now: Instant::now(),
            pause: Duration::ZERO,
        }
    }

    fn peer(&mut self) -> &mut Peer {
        &mut self.peer
    }

    fn farewell(reason: &str) -> Vec<u8> {
        reply(115, reason, DISCONNECT)
    }

    fn time_out(reason: &str) -> Vec<u8> {
        reply(501, reason, DISCONNECT)
    }

    fn set_time(&mut self, now: Instant) {
        (self.pause, self.now) = (now.saturating_duration_since(self.now), now);
    }

    fn push(&mut self, byte: u8, rules: &Rules) -> Option<Action> {
        let pause = std::mem::take(&mut self.pause);
        if self.peer.is_wired()
            && pause >= PROMPT_PAUSE
            && byte & 0x7f == CR
            && self.framer.is_within_block()
        {
            // Noise on the line began that block, and it would swallow a whole logon.
            self.framer = Framer::default();
        }
        if byte & 0x7f == STX {
            self.framer.has_code_page = self.peer.format().code_page().is_some();
        }
        match self.framer.push(byte)? {
            Frame::Line(line) => Some(self.line(&line, rules)),
            Frame::Block(block) => self.block(block, rules),
            Frame::BadChecksum if self.bad_checksums == MAX_RESENDS => Some(Action::Close(reply(
                503,
                "too many checksum errors",
                DISCONNECT,
            ))),
            Frame::BadChecksum => {
                self.bad_checksums += 1;
                Some(Action::Reply(reply(514, "checksum error", RESEND)))
            }
            Frame::LongBlock => {
                self.transaction = Transaction::default();
                Some(too_long("block", MAX_BLOCK_CHARACTERS))
            }
        }
    }

    fn answer_login(&mut self) -> Action {
        let outcome = self.peer.sender();
        (self.logged_on, self.transaction) = (outcome.is_ok(), Transaction::default());
        match outcome {
            Ok(_) => Action::Reply(reply(110, "1.8", ACCEPT_AND_GO_AHEAD)),
            Err(rejection) => {
                let next = if self.peer.may_try_again() {
                    RESEND
                } else {
                    DISCONNECT
                };
                self.peer.deny(reply(509, rejection, next))
            }
        }
    }

    fn timeout(&self) -> Option<Duration> {
        (!self.framer.is_idle() || self.transaction.is_open()).then_some(TIMEOUT)
    }

    fn awaits_login(&self) -> bool {
        !self.logged_on && !self.peer.is_wired()
    }
}

impl Tap {
    fn line(&mut self, line: &[u8], rules: &Rules) -> Action {
        match line {
            // A bare CR is prompted even on an open link, where it comes from a gateway that has
            // restarted.
            [] => Action::Reply(b"ID=\r".into()),
            [EOT, ..] if self.transaction.is_open() => Action::Close(reply(
                515,
                "the last page had no final block, and was not sent",
                ABANDON_AND_DISCONNECT,
            )),
            [EOT, ..] => Action::Close(format!("{DISCONNECT}\r").into()),
            [ESC, b'P' | b'p', b'G' | b'g', b'1', password @ ..] => {
                self.log_on(decode(password).trim(), rules)
            }
            [ESC, _, _, _, ..] => Action::Reply(reply(508, "the only service is PG1", RESEND)),
            _ if self.logged_on => Action::Reply(reply(502, "a block must begin with STX", RESEND)),
            _ => Action::Reply(reply(
                507,
                "log on with ESC PG1: there is no manual mode",
                RESEND,
            )),
        }
    }

    fn log_on(&self, secret: &str, rules: &Rules) -> Action {
        let is_blank = secret.is_empty()
            || secret == BLANK_PASSWORD && !self.peer.could_log_in(BLANK_PASSWORD, rules);
        Action::LogIn((!is_blank).then(|| Login {
            name: None,
            secret: secret.to_owned(),
        }))
    }

    fn block(&mut self, block: Block, rules: &Rules) -> Option<Action> {
        let sender = match self.peer.sender() {
            Ok(sender) => sender.clone(),
            Err(rejection) => return Some(Action::Close(reply(509, rejection, DISCONNECT))),
        };
        // A gateway behind a serial adapter does not notice that the connection is a new one, so
        // one that needs no password needs no logon.
        (self.logged_on, self.bad_checksums) = (true, 0);
        let unanswered = match self.transaction.add(block, self.now) {
            Progress::Complete(unanswered) => unanswered,
            Progress::Continues => {
                return Some(Action::Reply(reply(211, "block received", ACCEPT)));
            }
            Progress::TooLong => return Some(too_long("page", MAX_CHARACTERS)),
            Progress::AwaitsAnswer => return None,
        };
        let decoder = Decoder::new(self.peer.format());
        let mut request = match self.transaction.request(&decoder) {
            Ok(request) => request,
            Err(problem) => {
                let rejection = Rejection::new(Cause::Invalid, &problem);
                let render = move |_| reply(515, problem, ABANDON);
                return Some(Action::Submit(Err(rejection), Box::new(render)));
            }
        };
        let expanded = extended_id::expand(
            &mut request,
            decoder.format.extended_ids,
            &rules.directory(),
        );
        Some(Action::SubmitInTurn(
            rules.workload(&sender, std::slice::from_ref(&request)),
            Box::new(move |rules| {
                expanded.and_then(|()| rules.prepare(&sender, Self::NAME, &[request]))
            }),
            Box::new(move |outcome| {
                drop(unanswered);
                render(outcome)
            }),
        ))
    }
}

fn too_long(what: &str, limit: usize) -> Action {
    let message = format_args!("the {what} is too long: the limit is {limit} characters");
    Action::Submit(
        Err(Rejection::new(Cause::TooLong, message)),
        Box::new(render),
    )
}

fn render(outcome: Result<Accepted, Rejection>) -> Vec<u8> {
    let Err(rejection) = &outcome else {
        return reply(211, describe(&outcome), ACCEPT);
    };
    let code = match rejection.cause {
        // In a well-formed page, only the text can fail to suit the pager.
        Cause::Invalid => 505,
        Cause::BadAddress => 510,
        Cause::TooLong => 513,
        Cause::RateLimited => 516,
        Cause::QueueFull => 512,
        _ if rejection.retry_after.is_some() => 512,
        _ => 511,
    };
    reply(code, describe(&outcome), ABANDON)
}

fn reply(code: u16, text: impl Display, next: &str) -> Vec<u8> {
    // A sender drops bit 7, which could turn a byte of a pager's name into ACK.
    let text = in_ascii(&text.to_string());
    format!("{code} {text}\r{next}\r").into_bytes()
}
