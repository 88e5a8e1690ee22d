//! COMP1, COMP2 and Scope: lines of text with no checksum, and no way to refuse a page.

mod scope;
#[cfg(test)]
mod tests;

use std::{
    mem::take,
    time::{Duration, Instant},
};

use super::{Order, Panel, Step};
use crate::{
    air::page::{Request, SubRic},
    daemon::{
        access::Format,
        protocols::intake::{
            Rules,
            decoder::Decoder,
            extended_id,
            wording::{one_line, without_escapes},
        },
        rejection::{Cause, Rejection},
    },
};

const MAX_LINE_BYTES: usize = 1024;
/// A page that stalls for this long has ended, so that its rest cannot join the next one.
const PAUSE: Duration = Duration::from_secs(3);
const CR_WITH_PARITY: u8 = b'\r' | 0x80;
/// With a letter, this stands for a control character, as in TAP.
const SUB: char = '\x1a';
/// A COMP2 host may send this before each id, to bring the line into step.
const RESYNC: &[u8] = b"\x7f\x7f\x7f";
/// On a port with seven bits, this stands for a character whose parity was wrong.
pub(crate) const DAMAGED: u8 = 0xff;

/// Which of the line-based protocols a port speaks.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Bare text, all for this address.
    Comp1(String),
    /// `id CR text CR`.
    Comp2,
    /// `A0012300Atext CR`.
    Scope,
}

/// The state machine for COMP1, COMP2 and Scope.
#[derive(Debug)]
pub(crate) struct Lines {
    dialect: Dialect,
    line: Vec<u8>,
    decoder: Decoder,
    is_too_long: bool,
    has_seven_bits: bool,
    /// The last line came with parity bits, though the port is set to eight data bits.
    had_parity: bool,
    is_damaged: bool,
    /// COMP2's ids cannot be told from texts that are numbers, until a pause.
    is_out_of_step: bool,
    /// Where lines end in CR, a bare LF is part of a text.
    uses_cr: bool,
    /// COMP2's first line.
    id: Option<String>,
    /// The id ended in `~`, which stands for CR. After any other id, `~` is a letter of the text.
    uses_tilde: bool,
    follows_cr: bool,
    heard_at: Option<Instant>,
    is_alive: bool,
}

impl Lines {
    pub(crate) fn new(dialect: Dialect) -> Self {
        Self {
            uses_cr: dialect == Dialect::Scope,
            dialect,
            line: Vec::new(),
            decoder: Decoder::default(),
            is_too_long: false,
            has_seven_bits: false,
            had_parity: false,
            is_damaged: false,
            is_out_of_step: false,
            id: None,
            uses_tilde: false,
            follows_cr: false,
            heard_at: None,
            is_alive: false,
        }
    }

    pub(crate) fn with_seven_bits(self, has_seven_bits: bool) -> Self {
        Self {
            has_seven_bits,
            ..self
        }
    }

    /// A panel set to 7E1, on a port set to 8N1. In UTF-8 the same byte is part of a letter.
    fn has_even_parity(&self) -> bool {
        let ended = [&self.line[..], &[CR_WITH_PARITY]].concat();
        self.decoder.format.code_page().is_none()
            && ended.iter().all(|byte| byte.count_ones() % 2 == 0)
            && str::from_utf8(&ended).is_err_and(|error| error.error_len().is_some())
    }

    fn take_line(&mut self) -> String {
        let mut line = take(&mut self.line);
        if matches!(self.dialect, Dialect::Comp1(_)) {
            line = without_escapes(&line);
        }
        // A warning about the line before must not be given to this one.
        self.decoder.take_warning();
        let line = unescape(&self.decoder.decode(&line));
        // Flow control and a printer's padding may fall within a word.
        let line = line.replace(|c: char| c.is_control() && !c.is_whitespace(), "");
        match self.dialect {
            Dialect::Comp1(_) => one_line(&line),
            _ => line,
        }
    }

    fn end_line(&mut self, rules: &Rules) -> Option<Step> {
        if self.is_too_long {
            return self.refuse(too_long());
        }
        if self.is_damaged {
            self.is_out_of_step = self.dialect == Dialect::Comp2;
            return self.refuse(invalid("a character had the wrong parity"));
        }
        let line = self.take_line();
        let is_id = |line: &str| {
            SubRic::is_one(line)
                || extended_id::is_one(line)
                || rules.directory().check(line).is_ok()
        };
        let (to, text) = match (&self.dialect, self.id.take()) {
            (_, None) if line.trim().is_empty() => return None,
            (Dialect::Comp1(to), _) => (to.clone(), line),
            (Dialect::Comp2, Some(id)) if self.is_out_of_step && is_id(&line) => {
                self.id = Some(line.trim().to_owned());
                return Some(unpaired(None, id));
            }
            (Dialect::Comp2, Some(id)) if self.is_out_of_step && !has_letters(&line) => {
                return Some(unpaired(Some(id), line));
            }
            (Dialect::Comp2, Some(id)) => {
                // Either an unknown pager was sent a number, or noise came before an id.
                self.is_out_of_step |= !is_id(&id) && is_id(&line);
                (id, line)
            }
            (Dialect::Comp2, None)
                if is_id(&line) || !self.is_out_of_step && is_one_word(&line) =>
            {
                self.id = Some(line.trim().to_owned());
                return None;
            }
            (Dialect::Comp2, None) => {
                // It may be a spoilt id, whose text would be taken for the next one.
                self.is_out_of_step = true;
                return Some(unpaired(None, line));
            }
            (Dialect::Scope, _) => {
                return Some(match scope::read(line.trim_start()) {
                    Ok(request) => self.call(request),
                    Err(rejection) => order(Order::Refuse(rejection), None, line),
                });
            }
        };
        let mut request = addressed(Some(to), text);
        if self.dialect == Dialect::Comp2 {
            let is_expected = self.decoder.format.extended_ids;
            if let Err(rejection) =
                extended_id::expand(&mut request, is_expected, &rules.directory())
            {
                return Some(Step::Order(Order::Refuse(rejection), request.into()));
            }
        }
        Some(self.call(request))
    }

    fn call(&self, mut request: Request) -> Step {
        request.may_adapt = true;
        (self.decoder).finish(&mut request, self.has_seven_bits || self.had_parity);
        Step::Order(Order::Call, request.into())
    }

    /// Gives up what has come of a page.
    fn refuse(&mut self, rejection: Rejection) -> Option<Step> {
        let (id, text) = (self.id.take(), self.take_line());
        (self.is_too_long, self.is_damaged) = (false, false);
        (id.is_some() || !text.trim().is_empty()).then(|| order(Order::Refuse(rejection), id, text))
    }

    fn refuse_unfinished(&mut self) -> Option<Step> {
        self.refuse(match self.is_too_long {
            true => too_long(),
            false => invalid("the page had no final CR, so it may have been cut short"),
        })
    }
}

impl Panel for Lines {
    fn name(&self) -> &'static str {
        match self.dialect {
            Dialect::Comp1(_) => "comp1",
            Dialect::Comp2 => "comp2",
            Dialect::Scope => "scope",
        }
    }

    fn set_format(&mut self, format: Format) {
        self.decoder.format = format;
    }

    fn push(&mut self, mut byte: u8, now: Instant, rules: &Rules) -> Option<Step> {
        (self.heard_at, self.is_alive) = (Some(now), true);
        self.had_parity = byte == CR_WITH_PARITY && self.has_even_parity();
        if self.had_parity {
            self.line.iter_mut().for_each(|byte| *byte &= 0x7f);
            byte = b'\r';
        }
        let is_comp1 = matches!(self.dialect, Dialect::Comp1(_));
        if byte == DAMAGED && self.has_seven_bits {
            // COMP1 has no address to spoil, and its reader can see the gap.
            (byte, self.is_damaged) = (b'?', !is_comp1);
        }
        let is_within_text = self.uses_cr
            && !is_comp1
            && !self.line.is_empty()
            && (self.id.is_some() || self.dialect == Dialect::Scope);
        self.uses_cr |= byte == b'\r';
        let is_tilde = byte == b'~' && self.dialect == Dialect::Comp2;
        let follows_cr = std::mem::replace(&mut self.follows_cr, byte == b'\r');
        match byte {
            b'\n' if follows_cr => return None,
            b'\r' | b'\n' if byte == b'\r' || !is_within_text => self.uses_tilde = false,
            _ if is_tilde && (self.id.is_none() || self.uses_tilde) => self.uses_tilde = true,
            _ if self.line.len() == MAX_LINE_BYTES => {
                self.is_too_long = true;
                return None;
            }
            _ => {
                self.line.push(byte);
                if self.dialect != Dialect::Comp2 || !self.line.ends_with(RESYNC) {
                    return None;
                }
                (self.is_out_of_step, self.uses_tilde) = (false, false);
                return self.refuse_unfinished();
            }
        }
        self.end_line(rules)
    }

    fn answer(&mut self, outcome: Result<(), &Rejection>, now: Instant) -> Vec<u8> {
        // What came while the disk was busy has yet to be read.
        self.heard_at = Some(now);
        match (&self.dialect, outcome) {
            (Dialect::Scope, Ok(())) => b"Page Queued Okay\r\n".into(),
            (Dialect::Scope, Err(_)) => b"Page Refused\r\n".into(),
            _ => Vec::new(),
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let is_open = !self.line.is_empty() || self.id.is_some() || self.is_out_of_step;
        Some(self.heard_at.filter(|_| is_open)? + PAUSE)
    }

    fn wake(&mut self, _now: Instant) -> Option<Step> {
        self.is_out_of_step = false;
        match self.dialect.clone() {
            // Some printers' output has no line end.
            Dialect::Comp1(to) if !self.is_too_long => {
                let text = self.take_line();
                (!text.is_empty()).then(|| self.call(addressed(Some(to), text)))
            }
            _ => self.refuse_unfinished(),
        }
    }

    fn finish(&mut self) -> Option<Step> {
        self.refuse_unfinished()
    }

    fn take_sign_of_life(&mut self) -> bool {
        take(&mut self.is_alive)
    }
}

fn addressed(to: Option<String>, text: String) -> Request {
    Request {
        to,
        text: Some(text),
        ..Request::default()
    }
}

fn order(order: Order, to: Option<String>, text: String) -> Step {
    Step::Order(order, addressed(to, text).into())
}

/// SUB and a letter become the control character that they stand for.
fn unescape(line: &str) -> String {
    let mut parts = line.split(SUB);
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.as_bytes() {
            [letter @ 0x40..0x60, ..] => text.extend(
                [char::from(letter - 0x40)]
                    .into_iter()
                    .chain(part[1..].chars()),
            ),
            _ => text += part,
        }
    }
    text
}

fn unpaired(id: Option<String>, line: String) -> Step {
    let problem = invalid("the line cannot be paired with a pager's id");
    order(Order::Refuse(problem), id, line)
}

/// Whether the line has more letters than noise adds to a number.
fn has_letters(line: &str) -> bool {
    line.chars().filter(char::is_ascii_alphabetic).count() >= 2
}

fn is_one_word(line: &str) -> bool {
    line.trim()
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
}

fn invalid(problem: &str) -> Rejection {
    Rejection::new(Cause::Invalid, problem)
}

fn too_long() -> Rejection {
    let message = format_args!("the line is too long: the limit is {MAX_LINE_BYTES} bytes");
    Rejection::new(Cause::TooLong, message)
}
