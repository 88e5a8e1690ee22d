//! SMTP (RFC 5321), for receiving only. Every refusal is made in the session, so nothing is ever
//! relayed or bounced.

mod body;
mod data;
mod headers;
mod message;
mod settings;
pub(crate) mod starttls;
#[cfg(test)]
mod tests;

use std::{fmt::Display, mem::take, sync::Arc, time::Duration};

use mail_parser::decoders::base64::base64_decode;
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use self::{
    data::{Data, MAX_BYTES, MAX_KEPT_BYTES, POOL_STEPS},
    message::Unreadable,
};
pub(crate) use self::{headers::decode_words, settings::Settings};
use super::{
    intake::{Accepted, Rules, rules::Prepared},
    links::Link,
    transport::session::{Action, Login, Peer, Session, decode, describe, in_ascii},
};
use crate::{
    air::page::{Content, Request},
    daemon::{
        access::Sender,
        rejection::{Cause, Rejection},
    },
};

const GREETING: &str = "220 pagerd ESMTP ready\r\n";
const MAX_LINE_BYTES: usize = 1000;
/// The least that the standard allows.
const MAX_RECIPIENTS: usize = 100;
const MAX_ADDRESS_BYTES: usize = 256;
/// The time allowed for each command, and for the whole of a message.
const TIMEOUT: Duration = Duration::from_secs(300);

/// What the connections of the port share.
#[derive(Debug, Clone)]
pub(crate) struct Mailbox {
    settings: Arc<Settings>,
    pool: Arc<Semaphore>,
    /// Records refusals, since old equipment tells nobody of one.
    link: Option<Arc<Link>>,
}

impl Mailbox {
    pub(crate) fn new(settings: Settings, link: Option<Arc<Link>>) -> Self {
        Self {
            settings: settings.into(),
            pool: Semaphore::new(POOL_STEPS).into(),
            link,
        }
    }

    fn note(&self, request: &Request, rejection: &Rejection) {
        if let Some(link) = &self.link {
            link.note_refusal(request, rejection);
        }
    }
}

impl Default for Mailbox {
    fn default() -> Self {
        Self::new(Settings::default(), None)
    }
}

/// What the session expects next from the client.
#[derive(Debug, Default)]
enum Awaited {
    #[default]
    Command,
    PlainLogin,
    Name,
    Password,
    Message(Box<Data>),
}

#[derive(Debug)]
pub(crate) struct Smtp {
    peer: Peer,
    mailbox: Mailbox,
    awaited: Awaited,
    line: Vec<u8>,
    too_long: bool,
    /// `None` before `MAIL`.
    recipients: Option<Vec<String>>,
}

impl Session for Smtp {
    const NAME: &str = "smtp";
    const PIPELINE: usize = 1;
    const IS_SLOW_TO_PREPARE: bool = true;

    type Shared = Mailbox;

    fn new(peer: Peer, mailbox: &Mailbox) -> Self {
        Self {
            peer,
            mailbox: mailbox.clone(),
            awaited: Awaited::Command,
            line: Vec::new(),
            too_long: false,
            recipients: None,
        }
    }

    fn peer(&mut self) -> &mut Peer {
        &mut self.peer
    }

    fn farewell(reason: &str) -> Vec<u8> {
        reply(421, reason)
    }

    fn greeting(&self) -> Vec<u8> {
        GREETING.into()
    }

    fn push(&mut self, byte: u8, rules: &Rules) -> Option<Action> {
        if let Awaited::Message(data) = &mut self.awaited {
            if !data.push(byte) && data.length <= 2 * MAX_BYTES {
                return None;
            }
        } else if byte != b'\n' {
            self.too_long |= self.line.len() == MAX_LINE_BYTES;
            self.line.extend((!self.too_long).then_some(byte));
            return None;
        }
        let line = take(&mut self.line);
        let unencoded =
            || base64_decode(line.trim_ascii()).map(|bytes| decode(&bytes).into_owned());
        Some(match take(&mut self.awaited) {
            Awaited::Message(data) => self.end_message(data, rules),
            _ if take(&mut self.too_long) => say(
                500,
                format_args!("the line is too long: the limit is {MAX_LINE_BYTES} bytes"),
            ),
            Awaited::Command => self.command(&decode(&line), rules),
            _ if line.trim_ascii() == b"*" => say(501, "login cancelled"),
            Awaited::PlainLogin => log_in(unencoded()),
            Awaited::Name => self.ask_for(Awaited::Password),
            Awaited::Password => log_in(unencoded()),
        })
    }

    fn answer_login(&mut self) -> Action {
        self.recipients = None;
        match self.peer.sender() {
            Ok(_) => say(235, "logged in"),
            Err(rejection) => self.peer.deny(reply(535, rejection)),
        }
    }

    fn timeout(&self) -> Option<Duration> {
        Some(TIMEOUT)
    }

    fn awaits_login(&self) -> bool {
        self.peer.sender().is_err()
    }
}

impl Smtp {
    fn command(&mut self, line: &str, rules: &Rules) -> Action {
        let (verb, argument) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
        let verb = verb.to_ascii_uppercase();
        if matches!(&*verb, "HELO" | "EHLO" | "RSET") {
            self.recipients = None;
        }
        match (&*verb, self.peer.sender()) {
            ("EHLO", _) => Action::Reply(
                format!("250-pagerd\r\n250-8BITMIME\r\n250-SMTPUTF8\r\n250-SIZE {MAX_BYTES}\r\n250 AUTH PLAIN LOGIN\r\n").into(),
            ),
            ("HELO", _) => say(250, "pagerd"),
            ("RSET" | "NOOP", _) => say(250, "ok"),
            ("QUIT", _) => Action::Close(reply(221, "goodbye")),
            ("VRFY", _) => say(252, "try RCPT"),
            ("AUTH", _) => self.begin_login(argument),
            ("MAIL" | "RCPT" | "DATA", Err(rejection)) => self.refuse(Request::default(), rejection),
            ("MAIL", _) if announced_size(argument) > Some(MAX_BYTES as u64) => {
                self.refuse(Request::default(), too_large())
            }
            ("MAIL", _) => {
                self.recipients = Some(Vec::new());
                say(250, "ok")
            }
            ("RCPT", _) => self.add_recipient(argument, rules),
            ("DATA", _) if self.recipients.as_ref().is_none_or(Vec::is_empty) => {
                say(503, "no recipient has been accepted")
            }
            ("DATA", _) => {
                let data = Data::new(self.mailbox.pool.clone(), !line.ends_with('\r'));
                self.awaited = Awaited::Message(data.into());
                say(354, "send the message, and end it with a lone dot")
            }
            // The line is not quoted, as it may be a password.
            _ => say(502, "command not implemented"),
        }
    }

    fn begin_login(&mut self, argument: &str) -> Action {
        let mut words = argument.split_whitespace();
        match (
            &*words.next().unwrap_or_default().to_ascii_uppercase(),
            words.next(),
        ) {
            ("PLAIN", None) => self.ask_for(Awaited::PlainLogin),
            ("PLAIN", Some(login)) => {
                log_in(base64_decode(login.as_bytes()).map(|bytes| decode(&bytes).into_owned()))
            }
            ("LOGIN", None) => self.ask_for(Awaited::Name),
            ("LOGIN", Some(_)) => self.ask_for(Awaited::Password),
            _ => say(504, "use AUTH PLAIN or AUTH LOGIN"),
        }
    }

    fn ask_for(&mut self, awaited: Awaited) -> Action {
        self.awaited = awaited;
        // "Username:" and "Password:", in base 64.
        match self.awaited {
            Awaited::Name => say(334, "VXNlcm5hbWU6"),
            Awaited::Password => say(334, "UGFzc3dvcmQ6"),
            _ => say(334, ""),
        }
    }

    fn add_recipient(&mut self, argument: &str, rules: &Rules) -> Action {
        let Some(recipients) = &mut self.recipients else {
            return say(503, "send MAIL first");
        };
        let Some((local, domain)) = recipient(argument) else {
            return say(501, "write RCPT TO:<pager@domain>");
        };
        let (directory, domains) = (rules.directory(), &self.mailbox.settings.domains);
        // Few mail programs let a name have a space.
        let spaced = local.replace(['.', '_'], " ");
        let found = (directory.check(local).map(|()| local)).or_else(|unknown| {
            directory
                .check(&spaced)
                .map(|()| &*spaced)
                .map_err(|_| unknown)
        });
        let is_ours =
            domains.is_empty() || domains.iter().any(|own| own.eq_ignore_ascii_case(domain));
        let rejection = match found {
            _ if !is_ours => Rejection::new(
                Cause::Forbidden,
                format_args!("mail for {domain:?} is not relayed"),
            ),
            Ok(address)
                if recipients
                    .iter()
                    .any(|other| other.eq_ignore_ascii_case(address)) =>
            {
                return say(250, "pager accepted");
            }
            // The client sends the message again for the rest.
            Ok(_) if recipients.len() == MAX_RECIPIENTS => return say(452, "too many recipients"),
            Ok(address) => {
                recipients.push(address.to_owned());
                return say(250, "pager accepted");
            }
            Err(unknown) => unknown,
        };
        let request = Request {
            to: Some(local.to_owned()),
            ..Request::default()
        };
        self.refuse(request, rejection)
    }

    fn end_message(&mut self, data: Box<Data>, rules: &Rules) -> Action {
        let recipients = self.recipients.take().unwrap_or_default();
        let summary = Request {
            to: Some(recipients.join(", ")),
            ..Request::default()
        };
        let sender = match self.peer.sender() {
            _ if data.length > 2 * MAX_BYTES => return Action::Close(render(Err(too_large()))),
            _ if data.length > MAX_BYTES => return self.refuse(summary, too_large()),
            Err(rejection) => return self.refuse(summary, rejection),
            Ok(sender) => sender.clone(),
        };
        let (summary, mailbox) = (Arc::new(Mutex::new(summary)), self.mailbox.clone());
        let (filled, settings) = (summary.clone(), mailbox.settings.clone());
        // Its Message-ID, which is not read yet, may make it a resend.
        let outline = |to: &String| Request {
            to: Some(to.clone()),
            key: Some(String::new()),
            may_adapt: true,
            ..Request::default()
        };
        let outlines: Vec<_> = recipients.iter().map(outline).collect();
        Action::SubmitInTurn(
            rules.workload(&sender, &outlines),
            Box::new(move |rules| {
                prepare(
                    &data,
                    recipients,
                    &sender,
                    &settings,
                    rules,
                    &mut filled.lock(),
                )
            }),
            Box::new(move |outcome| {
                render(outcome.inspect_err(|refusal| mailbox.note(&summary.lock(), refusal)))
            }),
        )
    }

    fn refuse(&self, request: Request, rejection: Rejection) -> Action {
        self.mailbox.note(&request, &rejection);
        Action::Submit(Err(rejection), Box::new(render))
    }
}

/// Leaves the text in `summary`, for the record of a refusal.
fn prepare(
    data: &Data,
    recipients: Vec<String>,
    sender: &Arc<Sender>,
    settings: &Settings,
    rules: &Rules,
    summary: &mut Request,
) -> Result<Prepared, Rejection> {
    let mut page =
        message::read(data, settings, sender.format()).map_err(
            |unreadable| match unreadable {
                Unreadable::Malformed => Rejection::new(
                    Cause::Invalid,
                    "the message's MIME structure cannot be read",
                ),
                Unreadable::NoThread => {
                Rejection::new(Cause::Unavailable, "the system is short of memory").retry_after(TIMEOUT)
            }
            Unreadable::Cut if data.kept.len() < MAX_KEPT_BYTES => {
                    Rejection::new(Cause::Unavailable, "too many large messages are under way")
                        .retry_after(TIMEOUT)
                }
                Unreadable::Cut | Unreadable::TooLarge => Rejection::new(
                    Cause::TooLong,
                    format_args!(
                        "the message is too large: the limit is {MAX_KEPT_BYTES} bytes, beside its attachments"
                    ),
                ),
            },
        )?;
    let text = page.text.take().unwrap_or_default();
    summary.text = Some(text.chars().take(MAX_LINE_BYTES).collect());
    page.text = Some(text.chars().take(Content::MAX_CHARACTERS + 1).collect());
    let request = |to| Request {
        to: Some(to),
        ..page.clone()
    };
    let requests: Vec<_> = recipients.into_iter().map(request).collect();
    let mut prepared = rules.prepare(sender, Smtp::NAME, &requests)?;
    // Two recipients may be one pager, with different defaults.
    prepared.submission.keys.name_events = true;
    Ok(prepared)
}

/// The local part and the domain in `TO:<local@domain> PARAMETERS`.
fn recipient(argument: &str) -> Option<(&str, &str)> {
    let (keyword, path) = argument.split_once(':')?;
    let path = match path.split_once('<') {
        Some((_, rest)) => rest.split_once('>')?.0,
        None => path.split_whitespace().next()?,
    };
    let (local, domain) = path.rsplit_once('@').unwrap_or((path, ""));
    (keyword.trim().eq_ignore_ascii_case("to") && path.len() <= MAX_ADDRESS_BYTES)
        .then(|| (local.trim().trim_matches('"'), domain.trim()))
}

fn announced_size(argument: &str) -> Option<u64> {
    let argument = argument.to_ascii_uppercase();
    let mut words = argument.split_whitespace();
    words.find_map(|word| word.strip_prefix("SIZE=")?.parse().ok())
}

/// The secret comes last. The name before it is ignored, as devices insist on a mail address there.
fn log_in(login: Option<String>) -> Action {
    let login = login.unwrap_or_default();
    Action::LogIn(Some(Login {
        name: None,
        secret: login.rsplit('\0').next().unwrap_or_default().to_owned(),
    }))
}

fn too_large() -> Rejection {
    let message = format_args!("the message is too large: the limit is {MAX_BYTES} bytes");
    Rejection::new(Cause::TooLong, message)
}

fn render(outcome: Result<Accepted, Rejection>) -> Vec<u8> {
    let code = match outcome
        .as_ref()
        .map_err(|refusal| (refusal.cause, refusal.retry_after))
    {
        Ok(_) => 250,
        Err((Cause::QueueFull, Some(_))) => 452,
        Err((_, Some(_))) => 451,
        Err((Cause::Unauthenticated, _)) => 530,
        Err((Cause::TooLong, _)) => 552,
        Err((Cause::UnknownPager | Cause::BadAddress | Cause::Forbidden, _)) => 550,
        Err(_) => 554,
    };
    reply(code, describe(&outcome))
}

fn say(code: u16, text: impl Display) -> Action {
    Action::Reply(reply(code, text))
}

fn reply(code: u16, text: impl Display) -> Vec<u8> {
    let text = in_ascii(&text.to_string());
    format!("{code} {text}\r\n").into_bytes()
}
