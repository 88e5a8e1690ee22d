//! The senders: what they asked of a station, and what they were told.

use std::{sync::Arc, time::Duration};

use rand::RngExt;

use super::{SimEvent, World};
use crate::{
    air::{
        page,
        page::{Charsets, Ric},
    },
    daemon::network::{Input, Reply, Request},
    engine::station::{Answer, Event, RequestError, Submission, Ticket},
    testing::fault_simulator::senders::SERIAL_DIGITS,
};

/// A page that a sender wrote. Its place among these is its serial number.
#[derive(Debug, Default)]
pub(crate) struct Sent {
    pub(crate) request: page::Request,
    /// An id for each time that the page was acknowledged, with the machine that did so.
    pub(crate) ids: Vec<(u64, usize)>,
    /// The warning of each acknowledgement that had one.
    pub(crate) warnings: Vec<String>,
    pub(crate) refusals: Vec<RequestError>,
    /// How often a station was asked to store it.
    pub(crate) tries: usize,
    /// Those that it was last sent to.
    pub(crate) sites: Vec<Arc<str>>,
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

    /// Does as the request router does.
    pub(crate) fn submit(&mut self, machine: usize, serial: usize) {
        let Some(process) = self.machines[machine]
            .process
            .as_ref()
            .filter(|it| it.node.is_ready())
        else {
            return;
        };
        let sent = &mut self.sent[serial];
        if let Some(why) = process.node.refusal() {
            return sent.refusals.push(RequestError::Network(why));
        }
        let mut valid = sent.request.validate(&Charsets::default()).unwrap();
        if valid.route.sites.is_empty() {
            valid.route.sites.extend(process.node.sites());
        }
        (sent.tries, sent.sites) = (sent.tries + 1, valid.route.sites.clone());
        let ticket = Ticket(self.next_number());
        self.serials.insert(ticket, serial);
        let event = Event::Submit(ticket, Submission::new(vec![valid], "line").into());
        self.after(Duration::ZERO, machine, SimEvent::Tell(event));
    }

    pub(crate) fn take_admission(
        &mut self,
        machine: usize,
        ticket: Ticket,
        reply: Result<Answer, RequestError>,
    ) {
        match (self.serials.get(&ticket), reply) {
            (Some(_), Ok(Answer::Accepted(receipts))) => {
                let request = Input::Request(ticket, Request::Copy(receipts));
                self.after(Duration::ZERO, machine, SimEvent::Hand(request));
            }
            (Some(&serial), Err(error)) => self.sent[serial].refusals.push(error),
            _ => {}
        }
    }

    pub(crate) fn take_reply(&mut self, machine: usize, ticket: Ticket, reply: Reply) {
        if let Some(serial) = self.serials.get(&ticket).copied() {
            self.note(
                machine,
                format_args!("answers page {serial} with {reply:?}"),
            );
            self.sent[serial].ids.push((reply.0[0].id, machine));
            self.sent[serial].warnings.extend(reply.1.clone());
        }
        assert!(
            self.replies.insert(ticket, reply).is_none(),
            "a second reply"
        );
    }
}
