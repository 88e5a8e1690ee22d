//! The test on real radios. It goes through the controller, so its bursts are those of `serve`.

use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    time,
};

use crate::{
    cli::{logging::Log, shutdown::StopSignals},
    config::{Config, radios},
    controller::{Controller, Handle},
    measure::loopback::{Reception, score::score},
    page::{Lifetime, Page, Route, Validated},
    receive::{Heard, MonitorReport},
    station::Submission,
    store::{self, Store},
};

/// How long the receiver may take after the last page has aired: a batch at 512 baud, and its buffers.
const GRACE: Duration = Duration::from_secs(3);
/// The controller would wait for a broken radio for ever, and a test must not.
const LONGEST_FAULT: Duration = Duration::from_secs(10);

pub(super) fn run(config: &Config, pages: &[Page]) -> anyhow::Result<Vec<Reception>> {
    ensure!(
        config.receiver.is_some(),
        "the configuration has a radio but no [receiver] to hear it: add one, or use --simulate"
    );
    let _log = Log::start(&config.log);
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build()?.block_on(test(config, pages))
}

async fn test(config: &Config, pages: &[Page]) -> anyhow::Result<Vec<Reception>> {
    let mut signals = StopSignals::listen()?;
    let mut hangup = signal(SignalKind::hangup())?;
    let folder = tempfile::tempdir().context("cannot make a temporary database")?;
    let store = Store::open(&store::Settings {
        path: folder.path().join("loopback.db"),
        ..store::Settings::default()
    })?;
    let (sender, mut heard) = mpsc::unbounded_channel();
    let (radio, monitor) = radios::open(config, false, move |report| {
        if let MonitorReport::Page(heard) = report {
            // The test may be over.
            let _ = sender.send((heard, Instant::now()));
        }
    })?;
    if let Some(fault) = monitor.as_ref().and_then(|monitor| monitor.fault()) {
        bail!("nothing was sent, since the receiver is not working: {fault}");
    }
    let mut settings = config.controller();
    // Without the slots that a DAPNET server would give.
    settings.station.channels[0].schedule = config.schedule.clone();
    let controller = Controller::start(settings, store, vec![radio])?;

    let handle = controller.handle();
    let outcome = tokio::select! {
        receptions = exchange(&handle, pages, &mut heard) => receptions,
        fault = lasting_fault(&handle) => Err(anyhow::anyhow!("the radio is not working: {fault}")),
        () = handle.ended() => Err(anyhow::anyhow!("the controller stopped")),
        () = signals.next() => Err(anyhow::anyhow!("interrupted")),
        _ = hangup.recv() => Err(anyhow::anyhow!("interrupted")),
    };
    if outcome.is_err() {
        // A test page is not worth finishing.
        handle.halt();
    }
    signals.stop(controller).await?;
    outcome
}

async fn exchange(
    handle: &Handle,
    pages: &[Page],
    heard: &mut mpsc::UnboundedReceiver<(Heard, Instant)>,
) -> anyhow::Result<Vec<Reception>> {
    let valid = pages.iter().map(|page| Validated {
        page: page.clone(),
        lifetime: Lifetime::default(),
        route: Route::default(),
        replacements: Vec::new(),
    });
    let submission = Submission::new(valid.collect(), "loopback");
    let start = Instant::now();
    for receipt in handle.submit(submission).await.receipts().await? {
        handle.wait(receipt.id).await?;
    }
    let (mut receptions, deadline) = (Vec::new(), time::Instant::now() + GRACE);
    while let Ok(Some((heard, at))) = time::timeout_at(deadline, heard.recv()).await {
        let latency = at.saturating_duration_since(start).as_secs_f64();
        receptions.push(Reception { heard, latency });
        if heard_all(pages, &receptions) {
            break;
        }
    }
    Ok(receptions)
}

fn heard_all(pages: &[Page], receptions: &[Reception]) -> bool {
    receptions.len() >= pages.len() && score(pages, receptions).0.right == pages.len()
}

async fn lasting_fault(handle: &Handle) -> String {
    let mut last_sound = Instant::now();
    loop {
        match handle.status().radio_fault {
            Some(fault) if last_sound.elapsed() > LONGEST_FAULT => return fault,
            Some(_) => {}
            None => last_sound = Instant::now(),
        }
        time::sleep(Duration::from_millis(250)).await;
    }
}
