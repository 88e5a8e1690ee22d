//! Tells the log, the figures, waiting senders and the console what is on disk. No radio's thread
//! comes here, so none of them can hold one up.

use std::{collections::HashMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde::Serialize;
use tokio::sync::{broadcast, oneshot};

use super::log;
use crate::{
    daemon::store::Update,
    engine::{
        schedule::Tally,
        station::{EventRecord, PacketRecord, PageRecord, State},
    },
};

/// How much news a slow observer may fall behind before it misses some.
const BACKLOG: usize = 256;

/// Something for observers to show. It is on disk when it appears here.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum News {
    Page(Arc<PageRecord>),
    Packet(PacketRecord),
    Event(Arc<EventRecord>),
}

/// Passes stored pages and packets to the log, the figures, waiters and subscribers.
pub(super) struct Observers {
    log_text: bool,
    /// The figures since the start.
    pub(super) tally: Mutex<Tally>,
    /// Senders who wait for a page to end.
    waiters: Mutex<HashMap<u64, Vec<oneshot::Sender<PageRecord>>>>,
    pub(super) news: broadcast::Sender<News>,
}

/// Gets a page's record when it ends. Dropping it leaves nothing behind.
pub(super) struct Waiter<'a> {
    observers: &'a Observers,
    id: u64,
    pub(super) ended: oneshot::Receiver<PageRecord>,
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        self.ended.close();
        let mut waiters = self.observers.waiters.lock();
        if let Some(others) = waiters.get_mut(&self.id) {
            others.retain(|waiter| !waiter.is_closed());
            if others.is_empty() {
                waiters.remove(&self.id);
            }
        }
    }
}

impl Observers {
    pub(super) fn new(log_text: bool) -> Self {
        Self {
            log_text,
            tally: Mutex::default(),
            waiters: Mutex::default(),
            news: broadcast::Sender::new(BACKLOG),
        }
    }

    pub(super) fn wait_for(&self, id: u64) -> Waiter<'_> {
        let (waiter, ended) = oneshot::channel();
        self.waiters.lock().entry(id).or_default().push(waiter);
        Waiter {
            observers: self,
            id,
            ended,
        }
    }

    pub(super) fn count(&self, updates: &[Update], recent: &mut Tally) {
        for tally in [&mut *self.tally.lock(), recent] {
            for update in updates {
                match update {
                    Update::Page(PageRecord {
                        delay: Some(delay),
                        priority,
                        codewords,
                        ..
                    }) => {
                        tally.page(*priority, *codewords, Duration::from_secs_f64(*delay));
                    }
                    Update::Packet(packet) if packet.batches > 0 => {
                        tally.packet(packet.batches, packet.slots(), packet.codewords)
                    }
                    _ => {}
                }
            }
        }
    }

    fn tell_waiters(&self, page: PageRecord) -> News {
        if page.state != State::Queued {
            let waiters = self.waiters.lock().remove(&page.id);
            (waiters.into_iter().flatten()).for_each(|waiter| drop(waiter.send(page.clone())));
        }
        News::Page(page.into())
    }

    pub(super) fn announce(&self, updates: Vec<Update>) {
        for update in updates {
            let news = match update {
                Update::Page(page) => {
                    log::page(&page, self.log_text);
                    self.tell_waiters(page)
                }
                // The station that dealt with it has logged it.
                Update::Replica(page) => self.tell_waiters(page),
                Update::Confirmation(page) => {
                    log::confirmation(&page);
                    News::Page(page.into())
                }
                Update::Packet(packet) => {
                    if packet.batches > 0 {
                        log::packet(&packet);
                    }
                    News::Packet(packet)
                }
                Update::Event(event) => {
                    log::event(&event);
                    News::Event(event.into())
                }
            };
            // Having no observer is not a fault.
            let _ = self.news.send(news);
        }
    }
}
