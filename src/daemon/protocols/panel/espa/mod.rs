//! ESPA 4.4.4, as the paging system.
//!
//! The control station polls an address with `address ENQ`. A station that has something to say is
//! then the master: it selects another with the same sequence, sends blocks, and gives the line
//! back with EOT. So our address means a poll on an idle line, and a selection under a master.

mod frame;
mod records;
mod settings;
#[cfg(test)]
mod tests;

use std::{
    collections::VecDeque,
    mem::take,
    sync::Arc,
    time::{Duration, Instant},
};

#[cfg(any(test, fuzzing))]
pub(crate) use self::frame::block;
pub(crate) use self::settings::Settings;
use self::{
    frame::{ACK, ENQ, EOT, Frame, Framer, MAX_BLOCK_BYTES, NAK},
    settings::ControlStation,
};
use super::{CallStatus, Order, Panel, Report, Step};
use crate::daemon::{
    access::Format,
    protocols::intake::{Rules, decoder::Decoder},
    rejection::{Cause, Rejection},
};

/// With no valid traffic for this long, the line is idle again.
const MASTER_TIMEOUT: Duration = Duration::from_secs(10);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);
const MAX_REPORTS: usize = 1000;

const DAMAGED: [u8; 2] = [b'1', NAK];
const BUSY: [u8; 2] = [b'2', NAK];
const NOT_UNDERSTOOD: [u8; 2] = [b'3', NAK];

/// The state of the ESPA line: who is polled, selected or sending.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Line {
    Idle,
    /// This address was polled, and may be the master now.
    Polled(u8),
    Selected,
    /// Another station is selected, so the blocks are not for us.
    OtherSelected,
    /// We are the master, and wait for ACK to our selection or to our block.
    Selecting,
    Sending,
}

#[derive(Debug)]
pub(crate) struct Espa {
    settings: Arc<Settings>,
    framer: Framer,
    decoder: Decoder,
    line: Line,
    /// When the line's state is given up or, on an idle line, when we poll.
    deadline: Instant,
    reports: VecDeque<Report>,
    /// The block of the report that is being told, and how often that has failed.
    unacknowledged: Option<(Vec<u8>, u8)>,
    /// As the control station we poll between two reports, so that they hold up no call.
    owes_a_poll: bool,
    is_alive: bool,
}

impl Espa {
    pub(crate) fn new(settings: Arc<Settings>, now: Instant) -> Self {
        Self {
            settings,
            framer: Framer::default(),
            decoder: Decoder::default(),
            line: Line::Idle,
            deadline: now,
            reports: VecDeque::new(),
            unacknowledged: None,
            owes_a_poll: true,
            is_alive: false,
        }
    }

    fn has_control(&self) -> bool {
        self.settings.control_station == ControlStation::Pagerd
    }

    fn enter(&mut self, line: Line, now: Instant) {
        self.framer.expects_resend &= line != Line::Idle;
        self.line = line;
        self.deadline = now
            + match line {
                Line::Idle => self.settings.poll_pause(),
                Line::Selecting | Line::Sending => ANSWER_TIMEOUT,
                Line::Polled(_) if self.has_control() => ANSWER_TIMEOUT,
                _ => MASTER_TIMEOUT,
            };
    }

    fn say(&mut self, bytes: &[u8], line: Line, now: Instant) -> Option<Step> {
        self.framer.expects_resend = bytes.ends_with(&[NAK]) && line == Line::Selected;
        self.enter(line, now);
        Some(Step::Write(bytes.to_vec()))
    }

    fn has_a_report(&mut self) -> bool {
        if self.unacknowledged.is_none() {
            let next = self.reports.pop_front();
            self.unacknowledged = next.map(|report| (records::write(&report, &self.settings), 0));
        }
        self.unacknowledged.is_some()
    }

    /// The report is tried again at our next turn.
    fn fail(&mut self, now: Instant) -> Option<Step> {
        if let Some((_, failures)) = &mut self.unacknowledged {
            if *failures == self.settings.resends {
                tracing::warn!("an ESPA panel did not take a status block");
                self.unacknowledged = None;
            } else {
                *failures += 1;
            }
        }
        self.say(&[EOT], Line::Idle, now)
    }

    fn hear(&mut self, frame: Frame, now: Instant) -> Option<Step> {
        let (own, panel) = (self.settings.address.0, self.settings.panel_address.0);
        let is_master = matches!(self.line, Line::Selecting | Line::Sending);
        match (frame, self.line) {
            (Frame::Enquiry(Some(address)), line) if address == own => {
                self.is_alive = true;
                if self.has_control() || line != Line::Idle && !is_master {
                    self.say(&[ACK], Line::Selected, now)
                } else if self.has_a_report() {
                    self.say(&[panel, ENQ], Line::Selecting, now)
                } else {
                    self.say(&[EOT], Line::Idle, now)
                }
            }
            (Frame::Enquiry(Some(address)), line) => {
                self.is_alive |= address == panel && !self.has_control();
                let is_a_selection = matches!(line, Line::Polled(master) if master != address);
                let line = match is_a_selection && address != panel {
                    true => Line::OtherSelected,
                    false => Line::Polled(address),
                };
                self.enter(line, now);
                None
            }
            // It asks for our last answer again. An ACK might then stand for a block that never came.
            (Frame::Enquiry(None), Line::Selected) => self.say(&DAMAGED, Line::Selected, now),
            (Frame::End, line) => {
                self.is_alive |= self.has_control() && line != Line::Idle;
                if line != Line::Idle {
                    self.enter(Line::Idle, now);
                }
                None
            }
            (Frame::Ack, Line::Selecting) => {
                let (block, _) = self.unacknowledged.clone()?;
                self.say(&block, Line::Sending, now)
            }
            (Frame::Ack, Line::Sending) => {
                self.unacknowledged = None;
                self.say(&[EOT], Line::Idle, now)
            }
            (Frame::Nak, _) if is_master => self.fail(now),
            (Frame::Enquiry(None) | Frame::Ack | Frame::Nak, _) | (_, Line::OtherSelected) => None,
            // Noise on an idle line needs no answer.
            (Frame::Damaged, Line::Idle) if self.has_control() => None,
            (Frame::Damaged, _) => self.say(&DAMAGED, self.after_a_block(), now),
            (Frame::TooLong, _) => {
                let message =
                    format_args!("the block is too long: the limit is {MAX_BLOCK_BYTES} bytes");
                let refusal = Order::Refuse(Rejection::new(Cause::TooLong, message));
                Some(Step::Order(refusal, Box::default()))
            }
            // A block is taken even with no selection, as from a panel that has not noticed our
            // restart.
            (Frame::Block(content), _) => {
                (self.is_alive, self.line) = (true, Line::Selected);
                match records::read(&content, &self.settings, &self.decoder) {
                    Some((order, request)) => Some(Step::Order(order, request.into())),
                    None => self.say(&[ACK], Line::Selected, now),
                }
            }
        }
    }

    /// What may have been noise selects nobody, or the next poll would be taken for a selection.
    fn after_a_block(&self) -> Line {
        match self.line {
            Line::Selected => Line::Selected,
            _ => Line::Idle,
        }
    }
}

impl Panel for Espa {
    fn name(&self) -> &'static str {
        "espa"
    }

    fn set_format(&mut self, format: Format) {
        self.decoder.format = format;
    }

    fn push(&mut self, byte: u8, now: Instant, _: &Rules) -> Option<Step> {
        let frame = self.framer.push(byte, now)?;
        self.hear(frame, now)
    }

    fn answer(&mut self, outcome: Result<(), &Rejection>, now: Instant) -> Vec<u8> {
        self.enter(self.after_a_block(), now);
        self.framer.expects_resend = outcome.is_err() && self.line == Line::Selected;
        match outcome {
            Ok(()) => vec![ACK],
            Err(rejection) if rejection.retry_after.is_some() => BUSY.into(),
            Err(_) => NOT_UNDERSTOOD.into(),
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let waits = self.has_control() || self.line != Line::Idle;
        self.framer.deadline().or(waits.then_some(self.deadline))
    }

    fn wake(&mut self, now: Instant) -> Option<Step> {
        if let Some(frame) = self.framer.give_up() {
            return self.hear(frame, now);
        }
        let (own, panel) = (self.settings.address.0, self.settings.panel_address.0);
        match self.line {
            Line::Selecting | Line::Sending => self.fail(now),
            _ if !self.has_control() => {
                self.enter(Line::Idle, now);
                None
            }
            Line::Idle => {
                self.owes_a_poll = !self.owes_a_poll && self.has_a_report();
                match self.owes_a_poll {
                    true => self.say(&[own, ENQ, panel, ENQ], Line::Selecting, now),
                    false => self.say(&[panel, ENQ], Line::Polled(panel), now),
                }
            }
            _ => self.say(&[EOT], Line::Idle, now),
        }
    }

    fn finish(&mut self) -> Option<Step> {
        None
    }

    fn take_sign_of_life(&mut self) -> bool {
        take(&mut self.is_alive)
    }

    fn wants_reports(&self) -> bool {
        self.settings.report_status
    }

    fn report(&mut self, report: Report) {
        if let Report::Call(address, _) = &report {
            self.reports.retain(
                |older| !matches!(older, Report::Call(other, CallStatus::Queued) if other == address),
            );
        }
        if self.reports.len() == MAX_REPORTS {
            tracing::warn!(
                "an ESPA panel does not poll for its status blocks, so the oldest is dropped"
            );
            self.reports.pop_front();
        }
        self.reports.push_back(report);
    }
}
