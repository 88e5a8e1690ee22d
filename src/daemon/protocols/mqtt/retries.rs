//! Messages that met a full queue or a rate limit, and wait for another try.
//!
//! They are acknowledged and held here. Left with the broker, they would fill its window of
//! unacknowledged messages, and no urgent page could pass them.

use std::{
    collections::{BTreeSet, VecDeque},
    time::{Duration, Instant},
};

use crate::{
    air::page::{Priority, Request},
    daemon::rejection::Rejection,
};

const MAX_WAIT: Duration = Duration::from_secs(600);
const PAUSE: Duration = Duration::from_secs(1);
/// The limits on each priority, so that routine messages take no urgent one's room.
const MAX_MESSAGES: usize = 1000;
const MAX_BYTES: usize = 4 << 20;
const BYTES_PER_REQUEST: usize = 1024;

/// A message whose pages are not stored yet.
#[derive(Debug)]
pub(super) struct Held {
    pub(super) topic: String,
    requests: Vec<Request>,
    /// The message's size, and what its requests take beside it.
    bytes: usize,
    /// Why it waits.
    pub(super) rejection: Rejection,
    since: Instant,
}

impl Held {
    pub(super) fn new(
        topic: String,
        requests: Vec<Request>,
        size: usize,
        rejection: Rejection,
        since: Instant,
    ) -> Self {
        let bytes = size + BYTES_PER_REQUEST * requests.len();
        Self {
            topic,
            requests,
            bytes,
            rejection,
            since,
        }
    }

    pub(super) fn is_overdue(&self, now: Instant) -> bool {
        let waited = now - self.since;
        let is_stale = |request: &Request| {
            request.not_before.is_none()
                && request
                    .ttl_seconds
                    .is_some_and(|ttl| waited.as_secs_f64() >= ttl)
        };
        waited >= MAX_WAIT || self.requests.iter().all(is_stale)
    }

    /// Its requests, with what is left of their time. One with a key must stay the same page.
    pub(super) fn requests(&self, now: Instant) -> Vec<Request> {
        let mut requests = self.requests.clone();
        for request in requests
            .iter_mut()
            .filter(|it| it.key.is_none() && it.not_before.is_none())
        {
            let left = |ttl: f64| (ttl - (now - self.since).as_secs_f64()).max(0.001);
            request.ttl_seconds = request.ttl_seconds.map(left);
        }
        requests
    }
}

fn address(request: &Request) -> Option<String> {
    let name = request.to.as_ref().map(|to| to.trim().to_lowercase());
    name.or(request.address().map(|number| number.to_string()))
}

/// One priority's messages, oldest first.
#[derive(Debug, Default)]
struct Queue {
    messages: VecDeque<Held>,
    paused_until: Option<Instant>,
}

#[derive(Debug, Default)]
pub(super) struct Retries([Queue; 3]);

impl Retries {
    /// Why a new message must wait behind an older one for the same address, so that "all clear"
    /// cannot overtake its alarm. An urgent one is always tried at once.
    pub(super) fn obstacle(&self, priority: Priority, requests: &[Request]) -> Option<&Rejection> {
        let messages = &self.0[priority.index()].messages;
        if messages.is_empty() || priority == Priority::Urgent {
            return None;
        }
        let addresses: BTreeSet<_> = requests.iter().map(address).collect();
        let shares_one =
            |held: &&Held| (held.requests.iter()).any(|it| addresses.contains(&address(it)));
        messages.iter().find(shares_one).map(|held| &held.rejection)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(|queue| queue.messages.is_empty())
    }

    /// False if there is no room for it.
    pub(super) fn hold(&mut self, priority: Priority, held: Held) -> bool {
        let queue = &mut self.0[priority.index()];
        let bytes: usize = queue.messages.iter().map(|it| it.bytes).sum();
        if queue.messages.len() == MAX_MESSAGES || bytes + held.bytes > MAX_BYTES {
            return false;
        }
        if queue.messages.is_empty() {
            queue.paused_until = Some(held.since + PAUSE);
        }
        queue.messages.push_back(held);
        true
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let waiting = self.0.iter().filter(|queue| !queue.messages.is_empty());
        waiting.filter_map(|queue| queue.paused_until).min()
    }

    /// The most urgent message that is due for a try. If that fails, [`Self::put_back`] it.
    pub(super) fn take_due(&mut self, now: Instant) -> Option<(Priority, Held)> {
        Priority::ALL.into_iter().rev().find_map(|priority| {
            let queue = &mut self.0[priority.index()];
            queue.paused_until.filter(|&until| until <= now)?;
            Some((priority, queue.messages.pop_front()?))
        })
    }

    pub(super) fn put_back(&mut self, priority: Priority, held: Held, now: Instant) {
        let queue = &mut self.0[priority.index()];
        queue.paused_until = Some(now + PAUSE);
        queue.messages.push_front(held);
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Held> + use<> {
        std::mem::take(&mut self.0)
            .into_iter()
            .flat_map(|queue| queue.messages)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::rejection::Cause;

    #[test]
    fn routine_messages_keep_their_order_and_hold_up_no_urgent_one() {
        let (mut retries, start) = (Retries::default(), Instant::now());
        let held = |topic: &str| {
            let request = Request {
                to: Some("lab".into()),
                ttl_seconds: Some(30.0),
                ..Request::default()
            };
            Held::new(
                topic.into(),
                vec![request],
                10,
                Rejection::new(Cause::QueueFull, "full"),
                start,
            )
        };
        let kept = (0..2000).filter(|n| retries.hold(Priority::Normal, held(&n.to_string())));
        assert_eq!(kept.count(), MAX_MESSAGES);
        assert!(retries.hold(Priority::Urgent, held("urgent")));
        let waits = |priority, to: &str| {
            let request = Request {
                to: Some(to.into()),
                ..Request::default()
            };
            retries.obstacle(priority, &[request]).is_some()
        };
        assert_eq!(
            Priority::ALL.map(|it| waits(it, "Lab")),
            [true, false, false]
        );
        assert!(!waits(Priority::Normal, "ward"));
        assert!(retries.take_due(start).is_none());
        let now = start + 10 * PAUSE;
        assert_eq!(retries.take_due(now).unwrap().1.topic, "urgent");
        let (priority, first) = retries.take_due(now).unwrap();
        assert_eq!(first.requests(now)[0].ttl_seconds, Some(20.0));
        assert!(!first.is_overdue(now) && first.is_overdue(start + 30 * PAUSE));
        retries.put_back(priority, first, now);
        assert_eq!(retries.deadline(), Some(now + PAUSE));
        assert_eq!(retries.take_due(now + PAUSE).unwrap().1.topic, "0");
    }
}
