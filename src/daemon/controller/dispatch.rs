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
const LONGEST_SLEEP: Duration = Duration::from_millis(500);

type Reply = Result<Answer, RequestError>;

pub(super) struct Dispatcher {
    pub(super) clock: Clock,
    /// The one lock that a radio's thread takes. It is never held across I/O.
    locked: Mutex<Locked>,
    store_bell: SyncSender<()>,
    radio_bells: Vec<SyncSender<()>>,
    pub(super) network_bell: Notify,
}

struct Locked {
    station: Station,
    last_ticket: u64,
    /// `None` once the store's thread has ended, since nothing can be answered then.
    askers: Option<HashMap<Ticket, Asker>>,
}

struct Asker {
    reply: oneshot::Sender<Reply>,
    /// Bounds the memory of pages that wait for the disk.
    _permit: Option<OwnedSemaphorePermit>,
}

/// A request that the station has taken.
pub(super) struct Asked(oneshot::Receiver<Reply>);

impl Asked {
    pub(super) async fn answer(self) -> Reply {
        self.0.await.unwrap_or(Err(RequestError::Stopping))
    }
}

/// Lets one thread sleep until it is woken. A ring before it sleeps is not lost.
pub(super) struct Bell(Receiver<()>);

impl Bell {
    pub(super) fn sleep_until(&self, clock: &Clock, time: Time) {
        // Being woken and timing out come to the same.
        let _ = self
            .0
            .recv_timeout(time.since(clock.steady()).min(LONGEST_SLEEP));
    }
}

impl Dispatcher {
    /// With the store's bell, and each radio's.
    pub(super) fn new(station: Station, radios: usize, clock: Clock) -> (Self, Bell, Vec<Bell>) {
        let bell = || {
            let (ring, rung) = mpsc::sync_channel(1);
            (ring, Bell(rung))
        };
        let (store_bell, store) = bell();
        let (radio_bells, radios) = (0..radios).map(|_| bell()).unzip();
        let locked = Mutex::new(Locked {
            station,
            last_ticket: 0,
            askers: Some(HashMap::new()),
        });
        (
            Self {
                clock,
                locked,
                store_bell,
                radio_bells,
                network_bell: Notify::new(),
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
    ) -> Asked {
        let (reply, answer) = oneshot::channel();
        self.dispatch(|locked| {
            locked.last_ticket += 1;
            let ticket = Ticket(locked.last_ticket);
            if let Some(askers) = &mut locked.askers {
                askers.insert(
                    ticket,
                    Asker {
                        reply,
                        _permit: permit,
                    },
                );
            }
            event(ticket)
        });
        Asked(answer)
    }

    pub(super) fn give_up_on_askers(&self) {
        self.locked.lock().askers = None;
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
            station, askers, ..
        } = &mut *locked;
        // The clocks are read under the lock, so that time never runs backwards.
        let effects = station
            .handle(self.clock.now(), event)
            .map(|effect| match effect {
                Effect::Reply(ticket, _) => {
                    (effect, askers.as_mut().and_then(|all| all.remove(&ticket)))
                }
                _ => (effect, None),
            });
        let effects: Vec<_> = effects.collect();
        drop(locked);

        let mut command = None;
        for (effect, asker) in effects {
            // A sender may have hung up, and a bell may be ringing already.
            match effect {
                Effect::Reply(_, reply) => drop(asker.map(|asker| asker.reply.send(reply))),
                Effect::WakeRadio(channel) => _ = self.radio_bells[channel.0].try_send(()),
                Effect::WakeStore => _ = self.store_bell.try_send(()),
                Effect::WakeNetwork => self.network_bell.notify_one(),
                Effect::Log(notice) => log::notice(&notice),
                Effect::Radio(..) | Effect::Store(_) => command = Some(effect),
            }
        }
        command
    }
}
