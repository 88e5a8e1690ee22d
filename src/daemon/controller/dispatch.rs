//! Gives the station its events, one at a time, and carries out the effects that need no I/O.

use std::{
    collections::HashMap,
    sync::mpsc::{self, Receiver, SyncSender},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::sync::{Notify, OwnedSemaphorePermit, oneshot};

use super::{clock::Clock, log};
use crate::engine::{
    schedule::Time,
    station::{
        Answer, ChannelId, Condition, Effect, Event, Now, RadioCommand, RadioReport, RequestError,
        Station, StoreCommand, StoreReport, Ticket,
    },
};

/// The longest that a thread sleeps, so that a step of the wall clock is soon seen.
const MAX_SLEEP: Duration = Duration::from_millis(500);

type Reply = Result<Answer, RequestError>;

/// Passes events to the station under a lock, and routes its replies and wakeups.
pub(super) struct Dispatcher {
    pub(super) clock: Clock,
    /// The one lock that a radio's thread takes. It is never held across I/O.
    locked: Mutex<Locked>,
    store_wakeup: SyncSender<()>,
    radio_wakeups: Vec<SyncSender<()>>,
    pub(super) network_wakeup: Notify,
}

/// The state behind the dispatcher's lock.
struct Locked {
    station: Station,
    last_ticket: u64,
    /// `None` once the store's thread has ended, since nothing can be answered then.
    requesters: Option<HashMap<Ticket, Requester>>,
}

/// A caller that waits for the station's reply.
struct Requester {
    reply: oneshot::Sender<Reply>,
    /// Bounds the memory of pages that wait for the disk.
    _permit: Option<OwnedSemaphorePermit>,
}

/// The coming answer to a request that the station has taken.
pub(super) struct PendingAnswer(oneshot::Receiver<Reply>);

impl PendingAnswer {
    pub(super) async fn answer(self) -> Reply {
        self.0.await.unwrap_or(Err(RequestError::Stopping))
    }
}

/// Lets one thread sleep until it is woken. A wakeup sent before it sleeps is not lost.
pub(super) struct Wakeup(Receiver<()>);

impl Wakeup {
    pub(super) fn sleep_until(&self, clock: &Clock, time: Time) {
        // Being woken and timing out come to the same.
        let _ = self
            .0
            .recv_timeout(time.since(clock.steady()).min(MAX_SLEEP));
    }
}

impl Dispatcher {
    /// Also returns the wakeups of the store's thread and of each radio's thread.
    pub(super) fn new(
        station: Station,
        radios: usize,
        clock: Clock,
    ) -> (Self, Wakeup, Vec<Wakeup>) {
        let wakeup = || {
            let (ring, rung) = mpsc::sync_channel(1);
            (ring, Wakeup(rung))
        };
        let (store_wakeup, store) = wakeup();
        let (radio_wakeups, radios) = (0..radios).map(|_| wakeup()).unzip();
        let locked = Mutex::new(Locked {
            station,
            last_ticket: 0,
            requesters: Some(HashMap::new()),
        });
        (
            Self {
                clock,
                locked,
                store_wakeup,
                radio_wakeups,
                network_wakeup: Notify::new(),
            },
            store,
            radios,
        )
    }

    pub(super) fn inspect<T>(&self, look: impl FnOnce(&Station, Now) -> T) -> T {
        look(&self.locked.lock().station, self.clock.now())
    }

    pub(super) fn condition(&self) -> Condition {
        self.locked.lock().station.condition(self.clock.now())
    }

    pub(super) fn tell(&self, event: Event) {
        self.dispatch(|_| event);
    }

    /// The request takes its place in the order now, and not when the result is awaited.
    pub(super) fn ask(
        &self,
        event: impl FnOnce(Ticket) -> Event,
        permit: Option<OwnedSemaphorePermit>,
    ) -> PendingAnswer {
        let (reply, answer) = oneshot::channel();
        self.dispatch(|locked| {
            locked.last_ticket += 1;
            let ticket = Ticket(locked.last_ticket);
            if let Some(requesters) = &mut locked.requesters {
                requesters.insert(
                    ticket,
                    Requester {
                        reply,
                        _permit: permit,
                    },
                );
            }
            event(ticket)
        });
        PendingAnswer(answer)
    }

    pub(super) fn give_up_on_requesters(&self) {
        self.locked.lock().requesters = None;
    }

    pub(super) fn report_radio(&self, channel: ChannelId, report: RadioReport) -> RadioCommand {
        match self.dispatch(|_| Event::Radio(channel, report)) {
            Some(Effect::Radio(own, command)) if own == channel => command,
            other => unreachable!("a radio's report was answered with {other:?}"),
        }
    }

    pub(super) fn report_store(&self, report: StoreReport) -> StoreCommand {
        match self.dispatch(|_| Event::Store(report)) {
            Some(Effect::Store(command)) => command,
            other => unreachable!("the store's report was answered with {other:?}"),
        }
    }

    /// Gives back the command for the calling thread, if the event was its report.
    fn dispatch(&self, event: impl FnOnce(&mut Locked) -> Event) -> Option<Effect> {
        let mut locked = self.locked.lock();
        let event = event(&mut locked);
        let Locked {
            station,
            requesters,
            ..
        } = &mut *locked;
        // The clocks are read under the lock, so that time never runs backwards.
        let effects = station
            .handle(self.clock.now(), event)
            .map(|effect| match effect {
                Effect::Reply(ticket, _) => (
                    effect,
                    requesters.as_mut().and_then(|all| all.remove(&ticket)),
                ),
                _ => (effect, None),
            });
        let effects: Vec<_> = effects.collect();
        drop(locked);

        let mut command = None;
        for (effect, requester) in effects {
            // A sender may have hung up, and a wakeup may be pending already.
            match effect {
                Effect::Reply(_, reply) => {
                    drop(requester.map(|requester| requester.reply.send(reply)))
                }
                Effect::WakeRadio(channel) => _ = self.radio_wakeups[channel.0].try_send(()),
                Effect::WakeStore => _ = self.store_wakeup.try_send(()),
                Effect::WakeNetwork => self.network_wakeup.notify_one(),
                Effect::Log(notice) => log::notice(&notice),
                Effect::Radio(..) | Effect::Store(_) => command = Some(effect),
            }
        }
        command
    }
}
