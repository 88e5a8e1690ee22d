//! Drives a panel's protocol on virtual time, with no line and no controller.

use std::time::{Duration, Instant};

use super::{Order, Panel, Step};
use crate::{
    air::page::{Request, Validated},
    daemon::{access::Sender, protocols::intake::Rules, rejection::Rejection},
};

/// A test harness that feeds bytes to a panel's protocol and records its orders.
pub(crate) struct Bench<P> {
    pub(crate) panel: P,
    rules: Rules,
    now: Instant,
    output: Vec<u8>,
    /// If set, every call is refused with this.
    pub(crate) trouble: Option<Rejection>,
    pub(crate) pages: Vec<Validated>,
    /// All orders but the calls that were accepted.
    pub(crate) others: Vec<(Order, Request)>,
}

impl<P: Panel> Bench<P> {
    pub(crate) fn new(rules: Rules, open: impl FnOnce(Instant) -> P) -> Self {
        let now = Instant::now();
        Self {
            panel: open(now),
            rules,
            now,
            output: Vec::new(),
            trouble: None,
            pages: Vec::new(),
            others: Vec::new(),
        }
    }

    /// Gives what was said in reply.
    pub(crate) fn send(&mut self, bytes: impl AsRef<[u8]>) -> Vec<u8> {
        for &byte in bytes.as_ref() {
            let step = self.panel.push(byte, self.now, &self.rules);
            self.take(step);
        }
        self.wait(0.0)
    }

    /// Gives what was said meanwhile.
    pub(crate) fn wait(&mut self, seconds: f64) -> Vec<u8> {
        let end = self.now + Duration::from_secs_f64(seconds);
        for turn in 0.. {
            assert!(turn < 100_000, "the protocol wakes without end");
            let Some(due) = self.panel.deadline().filter(|&due| due <= end) else {
                break;
            };
            self.now = self.now.max(due);
            let step = self.panel.wake(self.now);
            self.take(step);
        }
        self.now = end;
        std::mem::take(&mut self.output)
    }

    pub(crate) fn hang_up(&mut self) {
        let step = self.panel.finish();
        self.take(step);
    }

    fn take(&mut self, step: Option<Step>) {
        let (order, request) = match step {
            None => return,
            Some(Step::Write(bytes)) => return self.output.extend(bytes),
            Some(Step::Order(order, request)) => (order, *request),
        };
        let order = match (order, &self.trouble) {
            (Order::Call, Some(trouble)) => Order::Refuse(trouble.clone()),
            (Order::Call, None) => {
                let requests = std::slice::from_ref(&request);
                match self
                    .rules
                    .prepare(&Sender::trusted("panel"), "test", requests)
                {
                    Ok(prepared) => {
                        self.pages.extend(prepared.submission.pages);
                        return self.output.extend(self.panel.answer(Ok(()), self.now));
                    }
                    Err(rejection) => Order::Refuse(rejection),
                }
            }
            (order, _) => order,
        };
        let outcome = match &order {
            Order::Refuse(rejection) => Err(rejection),
            _ => Ok(()),
        };
        self.output.extend(self.panel.answer(outcome, self.now));
        self.others.push((order, request));
    }

    /// Each page's RIC and text.
    pub(crate) fn texts(&self) -> Vec<(u32, &str)> {
        let pages = self.pages.iter().map(|valid| &valid.page);
        pages
            .map(|page| (page.address.number() as u32, page.content.text()))
            .collect()
    }
}
