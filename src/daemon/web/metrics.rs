//! `/metrics`, in Prometheus's text format. It names no page, pager or sender.

use std::{fmt::Display, sync::Arc, time::Duration};

use axum::{extract::State, http::header, response::IntoResponse};

use super::{app::App, extract::Caller};
use crate::{
    air::{measured::Measured, page::Priority},
    daemon::{
        health::StationStatus, network::NetworkStatus, protocols::links::LinkStatus,
        rejection::Cause,
    },
    engine::{
        schedule::Tally,
        station::{ChannelStatus, RadioState, Status, Warning, WarningKind},
    },
};

const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
const DELAY_BUCKETS: [f64; 12] = [
    0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 900.0,
];

pub(super) async fn scrape(State(app): State<Arc<App>>, _: Caller) -> impl IntoResponse {
    let StationStatus {
        controller,
        dapnet,
        links,
        network,
        health,
        ..
    } = app.intake.status();
    let mut out = Exposition::default();
    out.pages(&controller);
    out.queues(&controller);
    out.delays(&app.intake.controller.tally());
    out.air(&controller);
    out.health(&controller);
    out.warnings(&health.warnings);
    out.receivers(&controller.channels);
    if controller.channels.len() > 1 {
        out.channels(&controller.channels);
    }
    if let Some(link) = dapnet {
        out.flag("dapnet_connected", "the DAPNET link is up", link.connected);
    }
    if !links.is_empty() {
        out.links(&links);
    }
    if let Some(network) = network {
        out.network(&network);
    }
    ([(header::CONTENT_TYPE, CONTENT_TYPE)], out.text)
}

/// The text of `/metrics`, as it is being written.
#[derive(Default)]
struct Exposition {
    text: String,
    /// The metric that samples belong to.
    name: String,
}

impl Exposition {
    fn begin(&mut self, kind: &str, name: &str, help: &str) {
        self.name = format!("pagerd_{name}");
        self.text += &format!("# HELP {0} {help}\n# TYPE {0} {kind}\n", self.name);
    }

    /// `rest` is a suffix of the name, labels, both or neither.
    fn sample(&mut self, rest: impl Display, value: impl Display) {
        self.text += &format!("{}{rest} {value}\n", self.name);
    }

    fn counter(&mut self, name: &str, help: &str, value: impl Display) {
        self.begin("counter", &format!("{name}_total"), help);
        self.sample("", value);
    }

    fn gauge(&mut self, name: &str, help: &str, value: impl Display) {
        self.begin("gauge", name, help);
        self.sample("", value);
    }

    fn flag(&mut self, name: &str, meaning: &str, value: bool) {
        self.gauge(name, &format!("1 while {meaning}."), u8::from(value));
    }

    fn pages(&mut self, Status { counters, .. }: &Status) {
        for (name, what, count) in [
            ("accepted", "stored and acknowledged", counters.accepted),
            ("restored", "queued in an earlier run", counters.restored),
            ("aired", "that left the radio whole", counters.aired),
            ("expired", "that waited too long", counters.expired),
            ("cancelled", "cancelled in time", counters.cancelled),
            ("displaced", "pushed out by others", counters.displaced),
            ("failed", "that could not be aired", counters.failed),
            ("resent", "sent again after a fault", counters.resent),
            ("unheard", "that the receiver missed", counters.unheard),
        ] {
            self.counter(&format!("pages_{name}"), &format!("Pages {what}."), count);
        }
        self.begin("counter", "pages_refused_total", "Submissions refused.");
        // A series that first appears at 1 would hide that refusal from `increase`.
        for cause in Cause::ALL {
            let count = counters.refused.get(cause.name()).unwrap_or(&0);
            self.sample(format_args!("{{cause=\"{cause}\"}}"), count);
        }
    }

    /// The names of sites and stations need no escaping.
    fn network(&mut self, network: &NetworkStatus) {
        self.flag("network_connected", "etcd is in reach", network.connected);
        self.flag(
            "network_on_air",
            "this station may transmit for its site",
            network.on_air,
        );
        self.begin(
            "gauge",
            "site_up",
            "1 while a station of the site is able to air.",
        );
        for site in &network.sites {
            self.sample(
                format_args!("{{site=\"{}\"}}", site.name),
                u8::from(site.on_air.is_some()),
            );
        }
        self.begin(
            "gauge",
            "site_waiting",
            "Pages that the site has still to air.",
        );
        for site in &network.sites {
            self.sample(format_args!("{{site=\"{}\"}}", site.name), site.waiting);
        }
        self.begin(
            "gauge",
            "station_role",
            "1 for the role that each station has.",
        );
        for site in &network.sites {
            for station in &site.stations {
                let (site, name, role) = (&site.name, &station.name, station.role);
                self.sample(
                    format_args!("{{site=\"{site}\",station=\"{name}\",role=\"{role}\"}}"),
                    1,
                );
            }
        }
    }

    /// A link's name needs no escaping.
    fn links(&mut self, links: &[LinkStatus]) {
        let label = |link: &LinkStatus| format!("{{link=\"{}\"}}", link.name);
        self.begin("gauge", "link_fault", "1 while a link to a sender is dead.");
        for link in links {
            self.sample(label(link), u8::from(link.fault.is_some()));
        }
        self.begin(
            "counter",
            "link_refused_total",
            "Pages from a link that were refused.",
        );
        for link in links {
            self.sample(label(link), link.refused);
        }
    }

    fn queues(&mut self, status: &Status) {
        let queued = status.counters.queued;
        self.gauge("pages_queued", "Pages waiting, held or on air.", queued);
        self.gauge("pages_held", "Pages that are not due yet.", status.held);
        self.begin("gauge", "queue_depth", "Pages waiting in each queue.");
        for priority in Priority::ALL {
            for (frame, queue) in status.queues[priority].iter().enumerate() {
                let labels = format_args!("{{priority=\"{priority}\",frame=\"{frame}\"}}");
                self.sample(labels, queue.pages);
            }
        }
        let help = "How long the oldest waiting page has waited.";
        self.begin("gauge", "queue_oldest_wait_seconds", help);
        for priority in Priority::ALL {
            let waits = status.queues[priority].iter();
            let oldest = waits.filter_map(|q| q.oldest_wait).fold(0.0, f64::max);
            self.sample(format_args!("{{priority=\"{priority}\"}}"), oldest);
        }
        let help = "Pages that each sender may have waiting at each priority.";
        self.gauge("queue_limit", help, status.schedule.queue_limit);
    }

    fn delays(&mut self, tally: &Tally) {
        let help = "From a page's arrival to the start of its address on the air.";
        self.begin("histogram", "page_delay_seconds", help);
        for priority in Priority::ALL {
            let (delays, label) = (&tally.delays[priority], format!("priority=\"{priority}\""));
            for limit in DELAY_BUCKETS {
                let count = delays.within(Duration::from_secs_f64(limit));
                self.sample(format_args!("_bucket{{{label},le=\"{limit}\"}}"), count);
            }
            let count = delays.count();
            let sum = delays.figures().mean * count as f64;
            self.sample(format_args!("_bucket{{{label},le=\"+Inf\"}}"), count);
            self.sample(format_args!("_sum{{{label}}}"), sum);
            self.sample(format_args!("_count{{{label}}}"), count);
        }
    }

    fn air(&mut self, status: &Status) {
        let (figures, counters) = (&status.figures, &status.counters);
        let sent = figures.slots;
        let used = (figures.utilisation * sent as f64).round();
        self.counter("packets", "Packets sent.", figures.packets);
        self.counter("codewords", "Codewords sent, but for sync words.", sent);
        self.counter("codewords_used", "Address and message codewords.", used);
        let help = "The share of codewords used, since the start.";
        self.gauge("utilisation_ratio", help, figures.utilisation);
        let keyed = counters.keyed_seconds;
        self.counter("keyed_seconds", "Time with the carrier on.", keyed);
        let underflows = counters.underflows;
        self.counter("underflows", "Times the radio ran dry.", underflows);
        let faults = counters.radio_faults;
        self.counter("radio_faults", "Times the radio failed.", faults);
    }

    fn channels(&mut self, channels: &[ChannelStatus]) {
        let mut each = |name: &str, help: &str, value: &dyn Fn(&ChannelStatus) -> f64| {
            self.begin("gauge", &format!("channel_{name}"), help);
            for channel in channels {
                self.sample(
                    format_args!("{{channel=\"{}\"}}", channel.name),
                    value(channel),
                );
            }
        };
        let flag = |is_so: bool| f64::from(u8::from(is_so));
        let queues =
            |it: &ChannelStatus| Priority::ALL.map(|priority| it.queues[priority]).concat();
        each("healthy", "1 while it can air pages.", &|it| {
            flag(it.healthy)
        });
        each("radio_up", "1 while its radio works.", &|it| {
            flag(it.radio_fault.is_none())
        });
        each("transmitting", "1 while its carrier is on.", &|it| {
            flag(it.state == RadioState::Transmitting)
        });
        each("inhibited", "1 while it is inhibited.", &|it| {
            flag(it.inhibited)
        });
        each("queue_depth", "Pages waiting in its queues.", &|it| {
            queues(it).iter().map(|queue| queue.pages as f64).sum()
        });
        each(
            "oldest_wait_seconds",
            "How long its oldest page has waited.",
            &|it| {
                queues(it)
                    .iter()
                    .filter_map(|queue| queue.oldest_wait)
                    .fold(0.0, f64::max)
            },
        );
    }

    fn receivers(&mut self, channels: &[ChannelStatus]) {
        type Figure = fn(Measured) -> Option<f64>;
        let receivers =
            || (channels.iter()).filter_map(|it| Some((&it.name, it.receiver.as_ref()?)));
        if receivers().next().is_none() {
            return;
        }
        let label = |channel| format!("{{channel=\"{channel}\"}}");
        self.begin(
            "gauge",
            "receiver_up",
            "1 while a channel's receiver works.",
        );
        for (channel, receiver) in receivers() {
            self.sample(label(channel), u8::from(receiver.fault.is_none()));
        }
        let figures: [(_, _, Figure); 5] = [
            ("level_db", "level", |it| it.level_db),
            ("ebn0_db", "Eb/N0", |it| it.ebn0_db),
            ("frequency_error_hz", "frequency error", |it| {
                it.frequency_error_hz.map(f64::from)
            }),
            ("deviation_hz", "deviation", |it| {
                it.deviation_hz.map(f64::from)
            }),
            ("baud_error_ppm", "baud error", |it| {
                it.baud_error_ppm.map(f64::from)
            }),
        ];
        for (name, words, figure) in figures {
            let help = format!("The {words} of the last page that the receiver read.");
            self.begin("gauge", &format!("measured_{name}"), &help);
            for (channel, receiver) in receivers() {
                if let Some(value) = receiver.measured.and_then(figure) {
                    self.sample(label(channel), value);
                }
            }
        }
    }

    fn warnings(&mut self, warnings: &[Warning]) {
        self.begin("gauge", "warnings", "Warnings that stand, of each kind.");
        for kind in WarningKind::ALL {
            let count = warnings.iter().filter(|it| it.kind == kind).count();
            self.sample(format_args!("{{kind=\"{kind}\"}}"), count);
        }
    }

    fn health(&mut self, status: &Status) {
        let keyed = status.state == RadioState::Transmitting;
        self.flag(
            "healthy",
            "due pages air, and no fault is known",
            status.healthy,
        );
        let is_silent = status.silence_fault.is_some();
        self.flag("silent", "due pages wait and nothing airs", is_silent);
        self.flag("radio_up", "the radio works", status.radio_fault.is_none());
        self.flag(
            "may_be_keyed",
            "the transmitter could not be unkeyed",
            status.may_be_keyed,
        );
        self.flag("store_up", "the store works", status.store_fault.is_none());
        self.flag("transmitting", "the carrier is on", keyed);
        self.flag("inhibited", "transmit is inhibited", status.inhibited);
        self.gauge("uptime_seconds", "Time since the start.", status.uptime);
        self.begin("gauge", "build_info", "The version of pagerd.");
        self.sample(concat!("{version=\"", env!("CARGO_PKG_VERSION"), "\"}"), 1);
    }
}
