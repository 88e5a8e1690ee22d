//! Joins the controller to its radios, and to the receivers that hear them.

use std::{
    io::{self, Write},
    sync::{Arc, OnceLock, mpsc},
    thread,
};

use crate::{
    air::page::Charset,
    daemon::{
        config::{Config, Licence, radios, radios::Radios},
        controller::{Controller, Handle},
        store::Store,
    },
    engine::station::{ChannelId, Event, HeardPage, ReceiverReport, WarningKind},
    radio::receive::{Monitor, MonitorReport},
    support::text::printable,
};

/// A running controller, with the receivers that monitor its channels.
pub(super) struct Assembly {
    pub(super) controller: Controller,
    pub(super) monitors: Vec<Option<Monitor>>,
}

impl Assembly {
    pub(super) fn start(config: &Config, store: Store) -> anyhow::Result<Self> {
        let handle = Arc::new(OnceLock::<Handle>::new());
        let mut settings = config.controller()?;
        let channels = &mut settings.station.channels;
        let (display, rules) = (start_display()?, config.channel_rules());
        let Radios {
            transmitters,
            monitors,
        } = radios::open(config, true, |index, channel| {
            let screen = channel.radio.is_virtual().then(|| -> anyhow::Result<_> {
                Ok(Screen {
                    display: display.clone(),
                    label: label(&rules[index].name, rules.len()),
                    charset: config.charsets()?.get(Some(&rules[index].charset))?.clone(),
                })
            });
            let (handle, screen) = (handle.clone(), screen.transpose()?);
            Ok(move |report| pass_on(report, ChannelId(index), handle.get(), screen.as_ref()))
        })?;
        for (index, channel) in channels.iter_mut().enumerate() {
            channel.confirm = monitors[index].is_some();
            let schedule = &channel.schedule;
            tracing::info!(
                radio = transmitters[index].describe(),
                protocol = %channel.modulation.speed.protocol(),
                baud = channel.modulation.speed.bit_rate(),
                mode = %schedule.mode,
                packer = %schedule.packer,
                policy = %schedule.policy,
                "pagerd {} is starting{}",
                env!("CARGO_PKG_VERSION"),
                label(&channel.name, rules.len()),
            );
        }
        let controller = Controller::start(settings, store, transmitters)?;
        let status = handle.get_or_init(|| controller.handle()).status();
        let term = config.licence.as_ref().and_then(Licence::term);
        if let Some(notice) = term.and_then(|term| term.notice(status.time)) {
            tracing::warn!("{notice}");
        }
        if let Some(warning) = config.protected_frequency_warning() {
            tracing::warn!("{warning}");
            (controller.handle()).set_warning(WarningKind::ProtectedFrequency, Some(warning));
        }
        if status.inhibited {
            let names = status.channels.iter().filter(|channel| channel.inhibited);
            let on_channels: String = names
                .map(|channel| label(&channel.name, rules.len()))
                .collect();
            tracing::warn!(
                "the transmitter is inhibited{on_channels}, so pages only queue: lift that with `pagerd resume`"
            );
        }
        Ok(Self {
            controller,
            monitors,
        })
    }
}

/// Tells the station which of its receivers are not working.
pub(super) fn report_receivers(monitors: &[Option<Monitor>], handle: &Handle) {
    for (index, monitor) in monitors.iter().enumerate() {
        if let Some(monitor) = monitor {
            let report = ReceiverReport::Fault(monitor.fault());
            handle.tell(Event::Receiver(ChannelId(index), report));
        }
    }
}

/// A channel's label on the virtual pager's screen. A station with one channel does not name it.
fn label(name: &str, channels: usize) -> String {
    match channels {
        1 => String::new(),
        _ => format!(" on {name}"),
    }
}

/// What shows the pages of a virtual radio.
struct Screen {
    display: mpsc::SyncSender<String>,
    label: String,
    charset: Charset,
}

fn pass_on(
    report: MonitorReport,
    channel: ChannelId,
    handle: Option<&Handle>,
    screen: Option<&Screen>,
) {
    let (measured, page) = match report {
        MonitorReport::Page(heard) => (heard.measured(), heard.page),
        MonitorReport::Listened(time) => {
            return handle.map_or((), |handle| handle.listened(channel, time));
        }
    };
    if let Some(handle) = handle.filter(|_| !page.is_damaged())
        && let Some((address, encoded)) = page.address().zip(page.encoded())
    {
        let report = ReceiverReport::Heard(HeardPage { address, encoded }, measured);
        handle.tell(Event::Receiver(channel, report));
    }
    if let Some(Screen {
        display,
        label,
        charset,
    }) = screen
    {
        let (number, text) = (page.number(), printable(&page.text(charset)));
        let function = page
            .pocsag()
            .map(|it| format!(", function {}", it.function));
        let _ = display.try_send(format!(
            "pager {number}{label}{}: {text}",
            function.unwrap_or_default()
        ));
    }
}

/// The virtual pager's screen, on standard output. If nobody reads that, lines are skipped, so that
/// neither the receiver nor the exit is held up.
fn start_display() -> io::Result<mpsc::SyncSender<String>> {
    let (display, lines) = mpsc::sync_channel(256);
    thread::Builder::new()
        .name("display".into())
        .spawn(move || (lines.into_iter()).try_for_each(|line| writeln!(io::stdout(), "{line}")))?;
    Ok(display)
}
