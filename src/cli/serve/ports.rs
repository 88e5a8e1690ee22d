//! The ports on which senders are served.

use std::sync::Arc;

use anyhow::Context;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    config::{Config, Protocol},
    protocols::{Intake, Line, Listener, Snpp, Tap, converse, dapnet},
    web,
};

pub(super) struct Ports(Vec<(Protocol, Listener)>);

impl Ports {
    pub(super) fn bind(config: &Config) -> anyhow::Result<Self> {
        let mut ports = Vec::new();
        for (protocol, address) in config.listen.ports() {
            let listener = Listener::bind(address, config.listen.limits())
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
