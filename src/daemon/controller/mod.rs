//! Threads and clocks. Feeds the station its events, carries out its effects, and decides nothing.
//!
//! One thread writes to the disk, and one drives each radio. They share the station under a lock
//! that is never held across I/O, so none waits for another.

mod clock;
mod dispatch;
mod handle;
mod log;
mod observers;
mod radio_thread;
mod readers;
mod store_thread;
#[cfg(test)]
mod tests;

use std::{
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use self::{
    clock::Clock, dispatch::Dispatcher, log::Summary, observers::Observers, readers::Readers,
};
pub(crate) use self::{
    handle::{Handle, Storing},
    observers::News,
};
use crate::{
    air::keying::RadioError,
    daemon::store::{Store, StoreError},
    engine::{
        schedule::SettingsError,
        station,
        station::{ChannelId, Event, Station},
    },
    radio::Transmitter,
};

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) station: station::Settings,
    pub(crate) log_text: bool,
    pub(crate) summary_every: Option<Duration>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot start a thread: {0}")]
    Thread(#[from] std::io::Error),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StopError {
    #[error(transparent)]
    Radio(#[from] RadioError),
    #[error("the {0} thread failed; pages that had not aired are still in the database")]
    Panicked(&'static str),
    #[error(
        "the last results could be kept neither in the database nor beside it ({cause}). \
         Of the pages that have ended, these will be queued again at the next start: {pages:?}"
    )]
    ResultsLost { cause: StoreError, pages: Vec<u64> },
}

/// What the threads and the handle have in common.
struct Shared {
    dispatcher: Dispatcher,
    observers: Observers,
    readers: Readers,
    intake: Arc<Semaphore>,
    has_duty_cycle: bool,
    /// Cancelled when the store's thread ends, for whatever reason. `radio_ended` does so for any
    /// radio's thread.
    store_ended: CancellationToken,
    radio_ended: CancellationToken,
}

/// A running station. Dropping it unkeys at once; [`Controller::stop`] finishes the page first.
pub(crate) struct Controller {
    shared: Arc<Shared>,
    radio_threads: Vec<JoinHandle<Result<(), RadioError>>>,
    store_thread: Option<JoinHandle<Result<(), StopError>>>,
    channels: usize,
}

impl Controller {
    /// Queues the pages that `store` holds from earlier runs, and starts to send. There is one
    /// radio for each channel.
    pub(crate) fn start(
        settings: Settings,
        store: Store,
        radios: Vec<Box<dyn Transmitter>>,
    ) -> Result<Self, StartError> {
        Self::start_with_clock(settings, store, radios, Clock::new())
    }

    fn start_with_clock(
        mut settings: Settings,
        mut store: Store,
        radios: Vec<Box<dyn Transmitter>>,
        clock: Clock,
    ) -> Result<Self, StartError> {
        for (channel, radio) in settings.station.channels.iter_mut().zip(&radios) {
            (channel.radio_name, channel.radio) = (radio.describe(), radio.needs());
        }
        let saved = store.saved_for(&settings.station)?;
        let station = store.with_waiting(|waiting| {
            Station::restore(&settings.station, clock.now(), saved, waiting)
        })??;
        if settings.station.is_test {
            store.pass_on_crash();
        }
        let summary = Summary::new(clock.steady(), settings.summary_every);
        let (dispatcher, store_wakeup, radio_wakeups) =
            Dispatcher::new(station, radios.len(), clock);
        let shared = Arc::new(Shared {
            dispatcher,
            observers: Observers::new(settings.log_text),
            readers: Readers::open(store.path())?,
            intake: Arc::new(Semaphore::new(handle::INTAKE_BYTES)),
            has_duty_cycle: (settings.station.channels.iter())
                .any(|it| it.schedule.duty_cycle.is_some()),
            store_ended: CancellationToken::new(),
            radio_ended: CancellationToken::new(),
        });
        store.begin_run()?;

        let mut controller = Self {
            shared,
            radio_threads: Vec::new(),
            store_thread: None,
            channels: radios.len(),
        };
        let store_ended = |shared: &Shared| {
            shared.dispatcher.give_up_on_requesters();
            shared.store_ended.cancel();
        };
        controller.store_thread = Some(controller.spawn("store", store_ended, move |shared| {
            store_thread::run(
                &shared.dispatcher,
                &shared.observers,
                store,
                summary,
                &store_wakeup,
            )
        })?);
        for (index, (radio, wakeup)) in radios.into_iter().zip(radio_wakeups).enumerate() {
            let thread = controller.spawn(
                "transmit",
                |shared| shared.radio_ended.cancel(),
                move |shared| {
                    radio_thread::run(&shared.dispatcher, ChannelId(index), radio, &wakeup)
                },
            )?;
            controller.radio_threads.push(thread);
        }
        Ok(controller)
    }

    /// `ended` runs when the thread ends, even by a panic.
    fn spawn<T: Send + 'static>(
        &self,
        name: &str,
        ended: fn(&Shared),
        work: impl FnOnce(&Shared) -> T + Send + 'static,
    ) -> std::io::Result<JoinHandle<T>> {
        struct OnExit(Arc<Shared>, fn(&Shared));

        impl Drop for OnExit {
            fn drop(&mut self) {
                self.1(&self.0);
            }
        }

        let on_exit = OnExit(self.shared.clone(), ended);
        thread::Builder::new().name(name.into()).spawn(move || {
            let on_exit = on_exit;
            work(&on_exit.0)
        })
    }

    pub(crate) fn handle(&self) -> Handle {
        Handle(self.shared.clone())
    }

    /// Finishes the page on the air, closes the batch, unkeys, and stores the last results.
    pub(crate) fn stop(mut self) -> Result<(), StopError> {
        self.join()
    }

    fn join(&mut self) -> Result<(), StopError> {
        let Some(store_thread) = self.store_thread.take() else {
            return Ok(());
        };
        let dispatcher = &self.shared.dispatcher;
        dispatcher.tell(Event::Stop);
        let ends: Vec<_> = self.radio_threads.drain(..).map(JoinHandle::join).collect();
        // A thread that panicked has dropped its radio, and so unkeyed it, without saying so.
        (0..self.channels).for_each(|index| dispatcher.tell(Event::RadioLost(ChannelId(index))));
        store_thread
            .join()
            .map_err(|_| StopError::Panicked("store"))??;
        (ends.into_iter())
            .try_for_each(|end| Ok(end.map_err(|_| StopError::Panicked("transmit"))??))
    }
}

impl Drop for Controller {
    fn drop(&mut self) {
        self.shared.dispatcher.tell(Event::Halt);
        if let Err(error) = self.join() {
            tracing::error!("{error}");
        }
    }
}
