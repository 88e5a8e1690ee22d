//! Joins the controller to its radio, and to the receiver that hears it.

use std::{
    io,
    sync::{Arc, OnceLock, mpsc},
    thread,
};

use crate::{
    cli::output,
    config::{Config, radios},
    controller::{self, Controller, Handle},
    receive::{Heard, Monitor},
    store::Store,
    text::printable,
};

pub(super) struct Station {
    pub(super) controller: Controller,
    pub(super) monitor: Option<Monitor>,
}

impl Station {
    pub(super) fn start(config: &Config, store: Store) -> anyhow::Result<Self> {
        let handle = Arc::new(OnceLock::<Handle>::new());
        let is_virtual = config.radio.is_virtual();
        let display = is_virtual.then(start_display).transpose()?;
        let (listener, charset) = (handle.clone(), config.charsets()?.get(None)?.clone());
        let on_page = move |Heard { page, .. }: Heard| {
            if let Some(handle) = listener.get().filter(|_| !page.damaged) {
                handle.heard(controller::Heard {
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
        let (radio, monitor) = radios::open(config, config.schedule.lead(), on_page)?;
        let settings = controller::Settings {
            confirm: monitor.is_some(),
            ..config.controller()
        };
        let schedule = &settings.schedule;
        tracing::info!(
            radio = radio.describe(),
            baud = settings.baud.get(),
            mode = %schedule.mode,
            packer = %schedule.packer,
            policy = %schedule.policy,
            "pagerd {} is starting",
            env!("CARGO_PKG_VERSION"),
        );
        let controller = Controller::start(settings, store, radio)?;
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
