//! The transmitter's side of the DAPNET protocol, with no I/O.
//!
//! The server does not escape a line break in a text. It writes a page in one piece and waits for
//! the answer, so a page ends where the link falls quiet, or where the next number begins a line.

use std::{mem::take, sync::Arc, time::Duration};

use jiff::Timestamp;

use super::Settings;
use crate::{
    air::page::{Baud, Charsets, Kind, Request, Ric},
    daemon::{
        access::{Access, Sender},
        directory::Directory,
        protocols::{
            intake::{Accepted, Rules, rules::Prepared},
            transport::session::decode,
        },
        rejection::{Cause, Rejection},
    },
    engine::schedule::Slots,
    support::text::printable,
};

pub(crate) const NAME: &str = "dapnet";
pub(super) const MAX_LINE_BYTES: usize = 4096;
const MAX_REASON_CHARACTERS: usize = 200;
/// Pages to these addresses set pagers' clocks, so a late one does harm.
const TIME_RICS: [u32; 5] = [2504, 200, 208, 216, 224];
const TIME_PAGE_TTL: Duration = Duration::from_secs(30);
pub(super) const QUIET: Duration = Duration::from_millis(100);
pub(super) const ACCEPT: &str = "+\r\n";

/// What a message from the server means for the link.
#[derive(Debug)]
pub(super) enum Event {
    Reply(String),
    /// Seconds by which the server's clock is ahead. Answer with [`ACCEPT`].
    ClockError(f64),
    /// The assigned time slots, which complete the login. Answer with [`ACCEPT`].
    Slots(Slots),
    Page {
        sequence: Sequence,
        prepared: Result<Prepared, Rejection>,
    },
    Refused(String),
    /// The server waits for an answer that cannot be given, so only a new link helps.
    Broken(&'static str),
    /// A line that is best left unanswered, as the server hangs up on an answer it does not expect.
    Unknown,
}

/// The sequence number of a page from the server.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sequence(u8);

impl Sequence {
    pub(super) fn answer(self, outcome: &Result<Accepted, Rejection>) -> String {
        match outcome {
            Ok(_) => format!("#{:02x} +\r\n", self.0.wrapping_add(1)),
            Err(rejection) if rejection.retry_after.is_some() => format!("#{:02x} %\r\n", self.0),
            Err(_) => format!("#{:02x} -\r\n", self.0),
        }
    }
}

/// The protocol's state for one connection.
pub(super) struct Client<'a> {
    settings: &'a Settings,
    /// The link's own rules: the station's directory and character sets must not touch DAPNET's
    /// pages.
    rules: Rules,
    sender: Arc<Sender>,
    line: Vec<u8>,
    too_long: bool,
    is_logged_in: bool,
    draft: Option<Draft>,
}

/// A page whose text may go on in the next line.
#[derive(Debug)]
struct Draft {
    sequence: Sequence,
    /// `T:S:RIC:F:text`.
    fields: String,
    too_long: bool,
}

impl<'a> Client<'a> {
    pub(super) fn new(settings: &'a Settings, access: Access) -> Self {
        Self {
            settings,
            rules: Rules::new(access, Charsets::default(), Directory::default()),
            sender: Sender::trusted(NAME),
            line: Vec::new(),
            too_long: false,
            is_logged_in: false,
            draft: None,
        }
    }

    pub(super) fn login(&self) -> String {
        let Settings { callsign, key, .. } = self.settings;
        format!(
            "[pagerd v{} {callsign} {}]\r\n",
            env!("CARGO_PKG_VERSION"),
            key.expose()
        )
    }

    pub(super) fn is_within_line(&self) -> bool {
        !self.line.is_empty()
    }

    pub(super) fn push(&mut self, byte: u8, now: Timestamp) -> Option<Event> {
        if byte != b'\n' {
            self.too_long |= self.line.len() == MAX_LINE_BYTES;
            if !self.too_long {
                self.line.push(byte);
            }
            return None;
        }
        let (line, too_long) = (take(&mut self.line), take(&mut self.too_long));
        let line = decode(line.strip_suffix(b"\r").unwrap_or(&line));
        let page = line.strip_prefix('#').map(|page| {
            let (number, fields) = page.split_once(' ').unwrap_or((page, ""));
            Some(Draft {
                sequence: Sequence(hexadecimal(number)?.try_into().ok()?),
                fields: fields.to_owned(),
                too_long,
            })
        });
        match (&mut self.draft, page) {
            (Some(draft), Some(Some(next))) if draft.is_followed_by(&next) => {
                let ended = self.end_page();
                self.draft = Some(next);
                ended
            }
            (Some(draft), _) => {
                draft.too_long |= too_long || draft.fields.len() + line.len() >= MAX_LINE_BYTES;
                if !draft.too_long {
                    draft.fields.extend(["\n", &line]);
                }
                None
            }
            (None, Some(None)) => Some(Event::Broken(
                "the server sent a page with no sequence number",
            )),
            (None, Some(first)) => {
                self.draft = first;
                None
            }
            (None, None) => self.command(&line, now),
        }
    }

    /// Whether [`Self::end_page`] is due, should nothing come for [`QUIET`].
    pub(super) fn has_page(&self) -> bool {
        self.draft.is_some() && !self.is_within_line()
    }

    fn command(&mut self, line: &str, now: Timestamp) -> Option<Event> {
        Some(match line.trim().split_once(':') {
            None if line.trim().is_empty() => return None,
            _ if self.is_logged_in => Event::Unknown,
            Some(("2", time)) if hexadecimal(time).is_some() => {
                let deciseconds = now.as_millisecond().div_euclid(100) & 0xffff;
                Event::Reply(format!("2:{time}:{deciseconds:04x}\r\n{ACCEPT}"))
            }
            Some(("3", correction)) => {
                clock_error(correction).map_or(Event::Reply(ACCEPT.into()), Event::ClockError)
            }
            Some(("4", slots)) => {
                self.is_logged_in = true;
                slots.parse().map_or(
                    Event::Broken("the server's time slots are not hexadecimal digits"),
                    Event::Slots,
                )
            }
            _ => self.refusal(line).unwrap_or(Event::Unknown),
        })
    }

    /// The link has closed. A refusal has no line end; a page without one may be cut short.
    pub(super) fn finish(&mut self) -> Option<Event> {
        if self.has_page() {
            return self.end_page();
        }
        (self.refusal(&decode(&self.line))).filter(|_| !self.is_logged_in)
    }

    fn refusal(&self, line: &str) -> Option<Event> {
        // Some servers write the 7 as 07.
        let reason = line.trim_start_matches('0').strip_prefix('7')?;
        let reason = reason.trim_start_matches(':').trim();
        // A server may quote the login.
        let reason = reason.replace(self.settings.key.expose(), "(key)");
        let reason: String = reason.chars().take(MAX_REASON_CHARACTERS).collect();
        Some(Event::Refused(printable(&reason)))
    }

    pub(super) fn end_page(&mut self) -> Option<Event> {
        let Draft {
            sequence,
            fields,
            too_long,
        } = self.draft.take()?;
        let fields: Vec<_> = fields.trim_end_matches('\n').splitn(5, ':').collect();
        let request = if too_long {
            let message = format_args!("the page is too long: the limit is {MAX_LINE_BYTES} bytes");
            Err(Rejection::new(Cause::TooLong, message))
        } else {
            request(
                &fields,
                self.settings
                    .channel
                    .as_ref()
                    .map(|name| name.trim().to_ascii_lowercase()),
            )
        };
        Some(Event::Page {
            sequence,
            prepared: request
                .and_then(|request| self.rules.prepare(&self.sender, NAME, &[request])),
        })
    }
}

impl Draft {
    /// A text's second line may well be `#1 fan`.
    fn is_followed_by(&self, next: &Self) -> bool {
        next.sequence.0 == self.sequence.0.wrapping_add(1) && next.fields.matches(':').count() >= 4
    }
}

fn request(fields: &[&str], channel: Option<String>) -> Result<Request, Rejection> {
    let malformed = |problem| Rejection::new(Cause::Invalid, problem);
    let &[kind, speed, ric, function, text] = fields else {
        return Err(malformed("the page is not TYPE:SPEED:RIC:FUNCTION:TEXT"));
    };
    let kind = match kind {
        "5" => Kind::Numeric,
        "6" => Kind::Alpha,
        _ => return Err(malformed("the page's type is neither 5 nor 6")),
    };
    let ric =
        hexadecimal(ric).ok_or_else(|| malformed("the page's RIC is not a hexadecimal number"))?;
    Ok(Request {
        ric: Some(Ric::new(ric)?),
        kind: Some(if text.is_empty() { Kind::Tone } else { kind }),
        function: Some(function.parse()?),
        text: Some(text.to_owned()),
        baud: match speed {
            "0" => Some(Baud::B512),
            "1" => Some(Baud::B1200),
            "2" => Some(Baud::B2400),
            _ => None,
        },
        channel,
        ttl_seconds: TIME_RICS
            .contains(&ric)
            .then_some(TIME_PAGE_TTL.as_secs_f64()),
        ..Request::default()
    })
}

/// `+HHHH` or `-HHHH`: the difference of two clocks that count deciseconds in 16 bits.
fn clock_error(correction: &str) -> Option<f64> {
    let size = hexadecimal(correction.trim_start_matches(['+', '-', ':']))? as i16;
    let sign = if correction.starts_with('-') {
        -1.0
    } else {
        1.0
    };
    Some(sign * f64::from(size) / 10.0)
}

fn hexadecimal(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits, 16).ok()
}
