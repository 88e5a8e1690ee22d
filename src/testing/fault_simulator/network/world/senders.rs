//! The senders: what they asked of a station, and what they were told.

use std::time::Duration;

use rand::RngExt;

use super::{SimEvent, World};
use crate::{
    air::{
        page,
        page::{Charsets, Ric},
    },
    daemon::network::{Input, Request},
    engine::station::{Answer, RequestError, Submission, Ticket},
    testing::fault_simulator::senders::SERIAL_DIGITS,
};

/// A page that a sender wrote. Its place among these is its serial number.
#[derive(Debug, Default)]
pub(crate) struct Sent {
    pub(crate) request: page::Request,
    /// An id for each time that the page was acknowledged, with the machine that did so.
    pub(crate) ids: Vec<(u64, usize)>,
    pub(crate) refusals: Vec<RequestError>,
    pub(crate) cancel_asked: bool,
    /// No fault followed it.
    pub(crate) in_calm: bool,
}

impl World {
    pub(crate) fn ask(&mut self, machine: usize, request: Request) -> Ticket {
        let ticket = Ticket(self.next_number());
        self.after(
            Duration::ZERO,
            machine,
            SimEvent::Hand(Input::Request(ticket, request)),
        );
        ticket
    }

    /// Writes a page whose text begins with its serial number, which it gives.
    pub(crate) fn write(&mut self, request: page::Request) -> usize {
        let serial = self.sent.len();
        let request = page::Request {
            ric: Ric::new(self.rng.random_range(8..28)).ok(),
            text: Some(format!("{serial:0SERIAL_DIGITS$} come to ward 4")),
            ..request
        };
        self.sent.push(Sent {
            request,
            ..Sent::default()
        });
        serial
    }

    pub(crate) fn submit(&mut self, machine: usize, serial: usize) {
        let valid = self.sent[serial]
            .request
            .validate(&Charsets::default())
            .unwrap();
        let (submission, now) = (
            Submission::new(vec![valid], "line"),
            self.machines[machine].clocks(self.now),
        );
        if let Some(process) = &self.machines[machine].process {
            let drafts = process.station.draft(now, &submission).unwrap();
            let ticket = self.ask(machine, Request::Submit(submission, drafts));
            self.serials.insert(ticket, serial);
        }
    }

    pub(crate) fn take_reply(
        &mut self,
        machine: usize,
        ticket: Ticket,
        reply: Result<Answer, RequestError>,
    ) {
        if let Some(serial) = self.serials.get(&ticket).copied() {
            self.note(
                machine,
                format_args!("answers page {serial} with {reply:?}"),
            );
            match &reply {
                Ok(Answer::Accepted(receipts)) => {
                    self.sent[serial].ids.push((receipts[0].id, machine))
                }
                Ok(other) => panic!("a page was answered with {other:?}"),
                Err(error) => self.sent[serial].refusals.push(error.clone()),
            }
        }
        assert!(
            self.replies.insert(ticket, reply).is_none() || ticket == Ticket(0),
            "a second reply"
        );
    }
}
