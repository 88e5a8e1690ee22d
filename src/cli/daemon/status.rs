//! The station's state as `pagerd status` prints it.

use std::fmt::Write;

use crate::{
    air::{measured::Measured, page::Priority},
    daemon::health::StationStatus,
    engine::{schedule::Slots, station::Status},
    support::{report::Table, text::printable},
};

pub(crate) fn describe(
    StationStatus {
        controller: status,
        dapnet,
        links,
        network,
        warnings,
        ..
    }: &StationStatus,
) -> String {
    let Status {
        counters,
        figures,
        schedule,
        ..
    } = status;
    let health = |fault: &Option<String>, well: &str| {
        fault
            .as_ref()
            .map_or(well.to_owned(), |fault| format!("FAULT: {fault}"))
    };
    let refused: u64 = counters.refused.values().sum();
    let mut rows = vec![
        (
            "Radio",
            format!(
                "{} ({})",
                health(&status.radio_fault, status.state.name()),
                status.radio
            ),
        ),
        ("Store", health(&status.store_fault, "ok")),
        (
            "Schedule",
            match status.flex_mode.zip(status.collapse) {
                Some((mode, collapse)) => {
                    format!("FLEX {mode}, collapse {collapse}, {}", schedule.policy)
                }
                None => format!(
                    "{} baud, {}, {}, {}",
                    status.baud, schedule.mode, schedule.packer, schedule.policy
                ),
            },
        ),
    ];
    if status.schedule_fault.is_some() {
        rows.push(("Airtime", health(&status.schedule_fault, "ok")));
    }
    if status.silence_fault.is_some() {
        rows.push(("Paging", health(&status.silence_fault, "ok")));
    }
    for (name, fault) in [
        ("Signal", &status.unheard_fault),
        ("Licence", &status.licence_fault),
    ] {
        rows.extend(fault.is_some().then(|| (name, health(fault, "ok"))));
    }
    if let Some(receiver) = &status.receiver {
        let latest = receiver
            .measured
            .map(|it| format!("ok; last page: {}", figures_of(&it)));
        let well = latest.as_deref().unwrap_or("ok; no page read yet");
        rows.push(("Receiver", health(&receiver.fault, well)));
    }
    // A station of version 0.2 lists only the network's, and only there.
    let of_network = network.iter().flat_map(|network| &network.warnings);
    let others = of_network.filter(|warning| !warnings.contains(warning));
    rows.extend(
        warnings
            .iter()
            .chain(others)
            .map(|it| ("Warning", it.clone())),
    );
    if status.inhibited {
        rows.push(("Inhibit", "on; lift it with `pagerd resume`".into()));
    }
    if status.slots != Slots::ALL {
        rows.push((
            "Slots",
            format!(
                "now {:X}, allowed {:?}",
                status.slot,
                status.slots.to_string()
            ),
        ));
    }
    if let Some(link) = dapnet {
        let state = if link.connected {
            "connected"
        } else {
            "connecting"
        };
        rows.push((
            "DAPNET",
            format!("{} ({})", health(&link.fault, state), link.server),
        ));
    }
    if let Some(network) = network {
        let role = if network.on_air { "active" } else { "standby" };
        let words = format!(
            "{} at {}: {}",
            network.station,
            network.site,
            health(&network.fault, role)
        );
        rows.push(("Network", words));
        rows.extend(
            (network.sites.iter()).map(|it| ("Site", format!("{}: {}", it.name, it.describe()))),
        );
    }
    for link in links {
        let state = health(&link.fault, link.down.as_deref().unwrap_or("ok"));
        let latest = (link.refusals.first())
            .map(|last| format!("; {} refused, last: {}", link.refused, last.error));
        let words = format!("{} ({}): {state}", link.name, link.protocol);
        rows.push(("Link", words + &latest.unwrap_or_default()));
    }
    let pages = [
        (counters.queued, "queued"),
        (counters.aired, "aired"),
        (counters.expired, "expired"),
        (counters.cancelled, "cancelled"),
        (counters.displaced, "displaced"),
        (counters.failed, "failed"),
        (refused, "refused"),
    ];
    let pages = pages.map(|(count, state)| format!("{count} {state}"));
    let air = format!(
        "packets {}, utilisation {:.1}%, keyed {:.1} s, underflows {}, pages unheard {}",
        figures.packets,
        100.0 * figures.utilisation,
        counters.keyed_seconds,
        counters.underflows,
        counters.unheard,
    );
    let uptime = jiff::SignedDuration::from_secs(status.uptime as i64);
    rows.extend([
        ("Uptime", format!("{uptime:#}")),
        ("Pages", pages.join(", ")),
        ("Air", air),
    ]);
    if status.held > 0 {
        rows.push((
            "Held",
            format!("{} of the queued pages, until their time", status.held),
        ));
    }
    let mut text = String::new();
    for (label, value) in rows {
        let _ = writeln!(text, "{label:<9} {}", printable(&value));
    }
    if !status.channels.is_empty() {
        let _ = writeln!(text, "\n{}", channels(status).to_string().trim_end());
    }
    format!(
        "{text}\n{}\n\n{}",
        queues(status).to_string().trim_end(),
        delays(status).to_string().trim_end()
    )
}

fn channels(status: &Status) -> Table {
    let mut table = Table::new(["Channel", "State", "Baud", "Waiting", "Held", "Radio"]);
    for channel in &status.channels {
        let queues = Priority::ALL
            .iter()
            .flat_map(|&priority| &channel.queues[priority]);
        table.row([
            printable(&channel.name),
            channel.state.to_string(),
            (channel.flex_mode).map_or(channel.baud.to_string(), |mode| format!("FLEX {mode}")),
            queues.map(|queue| queue.pages).sum::<usize>().to_string(),
            channel.held.to_string(),
            printable(&channel.radio),
        ]);
    }
    table
}

fn queues(status: &Status) -> Table {
    // FLEX pages wait in one queue, whatever their frame.
    let frames = match status.flex_mode {
        Some(_) => &["any"][..],
        None => &["0", "1", "2", "3", "4", "5", "6", "7"],
    };
    let mut table = Table::new([&["Waiting in frame"], frames, &["Oldest (s)"]].concat());
    for priority in Priority::ALL.into_iter().rev() {
        let queues = &status.queues[priority][..frames.len()];
        let oldest = queues
            .iter()
            .filter_map(|queue| queue.oldest_wait)
            .reduce(f64::max);
        let depths = queues.iter().map(|queue| queue.pages.to_string());
        table.row(
            [priority.to_string()]
                .into_iter()
                .chain(depths)
                .chain([oldest.map_or("-".into(), |wait| format!("{wait:.1}"))]),
        );
    }
    table
}

fn delays(status: &Status) -> Table {
    let mut table = Table::new(["Delay (s)", "Pages", "Mean", "p50", "p99", "Longest"]);
    for priority in Priority::ALL.into_iter().rev() {
        let delay = status.figures.delay.by_priority[priority];
        let seconds = [delay.mean, delay.p50, delay.p99, delay.max].map(|value| {
            if delay.count == 0 {
                "-".into()
            } else {
                format!("{value:.2}")
            }
        });
        table.row(
            [priority.to_string(), delay.count.to_string()]
                .into_iter()
                .chain(seconds),
        );
    }
    table
}

fn figures_of(measured: &Measured) -> String {
    let figures = [
        measured.level_db.map(|it| format!("level {it:.1} dB")),
        measured.ebn0_db.map(|it| format!("Eb/N0 {it:.0} dB")),
        measured
            .frequency_error_hz
            .map(|it| format!("{it:+} Hz off tune")),
        measured.deviation_hz.map(|it| format!("deviation {it} Hz")),
        measured
            .baud_error_ppm
            .map(|it| format!("bit clock {it:+} ppm")),
    ];
    figures.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
