//! Joins the controller to its radio, and to the receiver that hears it.

use std::{
    io,
    sync::{Arc, OnceLock, mpsc},
    thread,
};

use crate::{
    cli::output,
    config::{Config, radios},
    controller::{Controller, Handle},
    receive::{Monitor, MonitorReport},
    station::HeardPage,
    store::Store,
    text::printable,
};

pub(super) struct Assembly {
    pub(super) controller: Controller,
    pub(super) monitor: Option<Monitor>,
}

impl Assembly {
    pub(super) fn start(config: &Config, store: Store) -> anyhow::Result<Self> {
        let handle = Arc::new(OnceLock::<Handle>::new());
        let is_virtual = config.radio.is_virtual();
        let display = is_virtual.then(start_display).transpose()?;
        let (listener, charset) = (handle.clone(), config.charsets()?.get(None)?.clone());
        let on_report = move |report| {
            let page = match report {
                MonitorReport::Page(heard) => heard.page,
                MonitorReport::Listened(time) => {
                    return listener.get().map_or((), |handle| handle.listened(time));
                }
            };
            if let Some(handle) = listener.get().filter(|_| !page.damaged) {
                handle.heard(HeardPage {
                    ric: page.ric,
                    codewords: page.codewords().collect(),
                });
            }
            if let Some(display) = &display {
                let text = printable(&page.text(page.usual_kind(), &charset));
                let _ = display.try_send(format!(
                    "pager {}, function {}: {text}",
                    page.ric, page.function
                ));
            }
        };
        let (radio, monitor) = radios::open(config, config.radio.wait_for_device, on_report)?;
        let mut settings = config.controller();
        settings.station.channels[0].confirm = monitor.is_some();
        let schedule = &config.schedule;
        tracing::info!(
            radio = radio.describe(),
            baud = config.channel.baud.get(),
            mode = %schedule.mode,
            packer = %schedule.packer,
            policy = %schedule.policy,
            "pagerd {} is starting",
            env!("CARGO_PKG_VERSION"),
        );
        let controller = Controller::start(settings, store, vec![radio])?;
        if handle
            .get_or_init(|| controller.handle())
            .status()
            .inhibited
        {
            tracing::warn!(
                "the transmitter is inhibited, so pages only queue: lift that with `pagerd resume`"
            );
        }
        Ok(Self {
            controller,
            monitor,
        })
    }
}

/// The virtual pager's screen, on standard output. If nobody reads that, lines are skipped, so that
/// neither the receiver nor the exit is held up.
fn start_display() -> io::Result<mpsc::SyncSender<String>> {
    let (display, lines) = mpsc::sync_channel(256);
    thread::Builder::new()
        .name("display".into())
        .spawn(move || lines.into_iter().try_for_each(output::line))?;
    Ok(display)
}
