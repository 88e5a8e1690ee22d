//! The ports on which senders are served.

use std::sync::Arc;

use anyhow::Context;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    config::{Config, Protocol},
    protocols::{Intake, Limits, Line, Listener, Snpp, Tap, converse, dapnet},
    web,
};

/// For the database, the radio, the runtime and connections that are being turned away.
const SPARE_FILES: u64 = 128;

pub(super) struct Ports(Vec<(Protocol, Listener)>);

impl Ports {
    pub(super) fn bind(config: &Config) -> anyhow::Result<Self> {
        let mut ports = Vec::new();
        let limits = within_open_files(config.listen.limits(), config.listen.ports().count());
        for (protocol, address) in config.listen.ports() {
            let listener = Listener::bind(address, limits)
                .with_context(|| format!("listen.{protocol}: cannot listen on {address}"))?;
            ports.push((protocol, listener));
        }
        Ok(Self(ports))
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
        for (protocol, listener) in self.0 {
            let address = listener.address()?;
            tracing::info!(%protocol, %address, "listening");
            let (intake, stop) = (intake.clone(), stop.clone());
            match protocol {
                Protocol::Line => {
                    hints.push(format!(
                        "send a page: echo '1234567:Hello' | nc -N {} {}",
                        address.ip(),
                        address.port()
                    ));
                    tasks.spawn(converse::<Line>(listener, intake, stop))
                }
                Protocol::Snpp => tasks.spawn(converse::<Snpp>(listener, intake, stop)),
                Protocol::Tap => tasks.spawn(converse::<Tap>(listener, intake, stop)),
                Protocol::Http => {
                    hints.push(format!("the console is at http://{address}/"));
                    tasks.spawn(web::serve(listener, config.http.clone(), intake, stop))
                }
            };
        }
        if let Some(settings) = &config.dapnet {
            tasks.spawn(dapnet::run(settings.clone(), intake.clone(), stop.clone()));
        }
        tasks.close();
        tracing::info!("ready");
        if !intake.rules.access.has_rules() {
            hints.iter().for_each(|hint| tracing::info!("{hint}"));
        }
        Ok(tasks)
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
