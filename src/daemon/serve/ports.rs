//! The ports and links on which senders are served.

use std::sync::Arc;

use anyhow::Context;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::reload::warn_of_its_end;
use crate::{
    daemon::{
        config::{Config, Protocol},
        protocols::{
            dapnet,
            intake::Intake,
            line::Line,
            links::{Supervision, supervise},
            mqtt, panel, serial,
            smtp::{Mailbox, Smtp},
            snpp::Snpp,
            tap::Tap,
            transport::{Handshake, Limits, Listener, serve_sessions},
        },
        tls::Identity,
        web,
    },
    engine::station::WarningKind,
};

/// File descriptors kept for the database, the radio, the runtime and connections that are being
/// turned away.
const SPARE_FILES: u64 = 128;

/// The bound listeners, and their TLS certificate.
pub(super) struct Ports {
    listeners: Vec<(Protocol, Listener)>,
    pub(super) identity: Option<Arc<Identity>>,
}

impl Ports {
    pub(super) fn bind(config: &Config) -> anyhow::Result<Self> {
        let credentials = config.tls.as_ref().map(|table| table.load()).transpose()?;
        let identity =
            (credentials.inspect(warn_of_its_end)).map(|own| Arc::new(Identity::new(own)));
        config
            .mqtt
            .iter()
            .try_for_each(|mqtt| mqtt.tls().map(drop))?;
        let mut listeners = Vec::new();
        let limits = within_open_files(config.listen.limits(), config.listen.ports().count());
        for (protocol, address) in config.listen.ports() {
            let listener = Listener::bind(address, limits)
                .with_context(|| format!("listen.{protocol}: cannot listen on {address}"))?;
            let has_tls = config
                .tls
                .as_ref()
                .is_some_and(|table| table.covers(protocol));
            let handshake = identity
                .clone()
                .filter(|_| has_tls)
                .map(|identity| Handshake {
                    identity,
                    offers_starttls: protocol == Protocol::Smtp,
                });
            listeners.push((protocol, listener.with_tls(handshake)));
        }
        Ok(Self {
            listeners,
            identity,
        })
    }

    /// Starts to serve. The tracker finishes once every connection has ended after `stop`.
    pub(super) fn open(
        self,
        config: &Config,
        intake: &Arc<Intake>,
        stop: &CancellationToken,
    ) -> anyhow::Result<TaskTracker> {
        let tasks = TaskTracker::new();
        let mut hints = Vec::new();
        for (protocol, listener) in self.listeners {
            let address = listener.address()?;
            let has_tls = listener.has_tls();
            tracing::info!(%protocol, %address, tls = has_tls.then_some(true), "listening");
            let controller = intake.controller.clone();
            let listener = listener.when_full(move |limit| {
                let detail = format!(
                    "listen.{protocol} refused or closed a sender's connection ({limit}): \
                     look for a client that leaves connections open, or raise the limit"
                );
                controller.set_warning(WarningKind::RefusedConnections, Some(detail));
            });
            let (intake, stop) = (intake.clone(), stop.clone());
            match protocol {
                Protocol::Line => {
                    let (host, port) = (address.ip(), address.port());
                    let hint = format!("send a page: echo '1234567:Hello' | nc -N {host} {port}");
                    hints.extend((!has_tls).then_some(hint));
                    tasks.spawn(serve_sessions::<Line>(listener, (), intake, stop))
                }
                Protocol::Snpp => tasks.spawn(serve_sessions::<Snpp>(listener, (), intake, stop)),
                Protocol::Tap => tasks.spawn(serve_sessions::<Tap>(listener, (), intake, stop)),
                Protocol::Http => {
                    let scheme = if has_tls { "https" } else { "http" };
                    hints.push(format!("the console is at {scheme}://{address}/"));
                    tasks.spawn(web::serve(listener, config.http.clone(), intake, stop))
                }
                Protocol::Espa => {
                    let settings = config.espa.clone().unwrap_or_default();
                    let link = intake.links.add("espa", "espa", settings.supervision());
                    tasks.spawn(panel::port::serve(listener, settings, link, intake, stop))
                }
                Protocol::Smtp => {
                    let link = intake.links.add("smtp", "smtp", Supervision::default());
                    let mailbox = Mailbox::new(config.smtp.clone().unwrap_or_default(), Some(link));
                    tasks.spawn(serve_sessions::<Smtp>(listener, mailbox, intake, stop))
                }
            };
        }
        start_links(config, intake, stop, &tasks);
        tasks.close();
        tracing::info!("ready");
        if !intake.rules.access.has_rules() {
            hints.iter().for_each(|hint| tracing::info!("{hint}"));
        }
        Ok(tasks)
    }
}

/// The ways in that pagerd opens from its own end, and the watch over all links.
fn start_links(
    config: &Config,
    intake: &Arc<Intake>,
    stop: &CancellationToken,
    tasks: &TaskTracker,
) {
    if let Some(settings) = &config.dapnet {
        tasks.spawn(dapnet::run(settings.clone(), intake.clone(), stop.clone()));
    }
    for (name, port) in &config.serial {
        let link = intake
            .links
            .add(name, port.protocol.name(), port.supervision());
        tasks.spawn(serial::start(
            port.clone(),
            link,
            intake.clone(),
            stop.clone(),
        ));
    }
    if let Some(settings) = &config.mqtt {
        let link = intake
            .links
            .add(mqtt::NAME, mqtt::NAME, settings.supervision());
        tasks.spawn(mqtt::run(
            settings.clone(),
            link,
            intake.clone(),
            stop.clone(),
        ));
    }
    for link in intake.links.all() {
        tasks.spawn(
            stop.clone()
                .run_until_cancelled_owned(supervise(link, intake.clone())),
        );
    }
}

/// Out of descriptors, a port could not take a newcomer in to push a silent connection out.
fn within_open_files(limits: Limits, ports: usize) -> Limits {
    // The usual soft limit of 1,024 is below the connections allowed.
    let mut raised: Rlimit = getrlimit(Resource::Nofile);
    raised.current = raised.maximum;
    if let Err(error) = setrlimit(Resource::Nofile, raised) {
        tracing::debug!("cannot raise the limit on open files: {error}");
    }
    let Some(files) = getrlimit(Resource::Nofile).current else {
        return limits;
    };
    let each = files.saturating_sub(SPARE_FILES) / ports.max(1) as u64;
    let total = usize::try_from(each).unwrap_or(usize::MAX).max(1);
    if total >= limits.total {
        return limits;
    }
    tracing::warn!(
        "only {files} files may be open, so each port takes {total} connections and not {}: \
         raise `ulimit -Hn`, or lower listen.max_connections",
        limits.total
    );
    Limits { total, ..limits }
}
