//! Puts a station together from its configuration, and runs it until it is told to stop.

mod assembly;
mod ports;
mod reload;
mod time_sync;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use futures_util::future::OptionFuture;
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

pub(crate) use self::reload::Files;
use self::{
    assembly::{Assembly, report_receivers},
    ports::Ports,
    reload::Reloader,
};
use super::{logging::Log, shutdown::StopSignals};
use crate::{
    daemon::{
        alarm,
        config::Config,
        controller::Handle,
        network::{Joining, Network, RequestRouter},
        protocols::{
            intake::{Intake, follow::follow_at_start},
            links::{Links, Privacy},
        },
        store::Store,
    },
    engine::station::{Event, EventKind},
};

/// How long senders get to read their last replies.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(2);

/// Runs until a signal stops it. `config` came from `files`, which SIGHUP reloads.
pub(crate) fn run(files: Files, config: Config) -> anyhow::Result<()> {
    let mut log = Log::start(&config.log);
    // More workers would only take cores from the radio.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(files, &Arc::new(config), &mut log));
    // A name look-up or a query that is still running must not hold up the exit.
    runtime.shutdown_background();
    result
}

async fn serve(mut files: Files, config: &Arc<Config>, log: &mut Log) -> anyhow::Result<()> {
    let mut signals = StopSignals::listen()?;
    let mut hangup = signal(SignalKind::hangup())?;

    // All that can be wrong is found before a radio is touched.
    let (rules, earlier_directory) = files.rules(config)?;
    let earlier_directory = earlier_directory.map(Arc::new);
    let alarm_targets = alarm::Targets::new(&config.alarm)?;
    let mut store =
        Store::open(&config.store).with_context(|| config.store.path.display().to_string())?;
    let followed = follow_at_start(&mut store, &rules, earlier_directory.clone());
    let joining = (config.network.as_ref().zip(config.network_profile()?))
        .map(|(settings, profile)| Joining::prepare(settings, profile, &store))
        .transpose()?;
    let ports = Ports::bind(config)?;
    let Assembly {
        controller,
        monitors,
    } = Assembly::start(config, store)?;
    let handle = controller.handle();
    report_time_sync(&handle);
    report_receivers(&monitors, &handle);
    let links = Links::new(Privacy {
        shows_text: !config.store.erase_text,
        logs_text: config.log.page_text,
    });
    let mut network = (joining.map(|joining| joining.start(handle.clone()))).transpose()?;
    let router = RequestRouter::new(handle.clone(), network.as_ref());
    let intake = Arc::new(Intake::new(rules, router, links));
    let stop = CancellationToken::new();
    handle.record(
        EventKind::Started,
        concat!("pagerd ", env!("CARGO_PKG_VERSION")),
    );
    if let Some(earlier) = &earlier_directory {
        let changes = reload::changes::of_directory(earlier, &intake.rules.directory());
        reload::changes::record(&handle, &changes);
    }
    let following = intake.clone();
    tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
        // The running station can move pages that a full disk kept in their place.
        if followed.is_err() {
            let _ = following.follow(earlier_directory.clone()).await;
        }
        drop(earlier_directory);
        following.keep_following().await;
    }));
    for page in config.scheduled_pages()? {
        tokio::spawn((stop.clone()).run_until_cancelled_owned(page.run(intake.clone())));
    }
    let reloader = Reloader::start(files, config.clone(), &intake, ports.identity.clone())?;
    let senders = ports.open(config, &intake, &stop)?;
    let alarm = alarm_targets.start(intake.clone(), &stop);
    notify(NotifyState::Ready);

    let watchdog = sd_notify::watchdog_enabled().map_or(Duration::MAX, |period| period / 3);
    let mut chores = tokio::time::interval(watchdog.min(Duration::from_secs(2)));
    loop {
        tokio::select! {
            () = signals.next() => break,
            () = handle.ended() => break,
            Some(()) = OptionFuture::from(network.as_mut().map(Network::ended)) => break,
            _ = hangup.recv() => reloader.request(),
            _ = chores.tick() => {
                log.report_losses();
                report_time_sync(&handle);
                report_receivers(&monitors, &handle);
                if handle.status().responsive {
                    notify(NotifyState::Watchdog);
                }
            }
        }
    }
    tracing::info!("stopping after the page on the air");
    handle.record(EventKind::Stopped, "");
    notify(NotifyState::Stopping);
    stop.cancel();
    network.iter().for_each(Network::begin_to_stop);
    let mut result = signals.stop(controller).await;
    if let Some(network) = &network {
        result = result.and(network.leave().await);
    }
    drop(monitors);
    alarm.finish(result.as_ref().err()).await;
    let _ = tokio::time::timeout(DRAIN_TIMEOUT, senders.wait()).await;
    tracing::info!(queued = handle.status().counters.queued, "stopped");
    result
}

fn report_time_sync(handle: &Handle) {
    if let Some(is_synchronised) = time_sync::is_synchronised() {
        handle.tell(Event::ClockSynchronised(is_synchronised));
    }
}

/// Does nothing outside systemd.
fn notify(state: NotifyState<'_>) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}
