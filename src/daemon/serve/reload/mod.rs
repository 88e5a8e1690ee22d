//! What SIGHUP renews. Each part is taken or kept on its own, so a fault in one holds up no other.

pub(super) mod changes;
mod cut_short;
mod files;
mod last_good;
mod timeout;

use std::{
    io,
    sync::{Arc, mpsc},
    thread,
};

use jiff::Timestamp;

pub(crate) use self::files::Files;
use self::timeout::with_timeout;
use crate::{
    daemon::{
        config::Config,
        protocols::intake::{Intake, follow::Followed},
        tls::{Credentials, Identity},
    },
    engine::station::{EventKind, WarningKind},
    support::text::printable,
};

/// Reloads on a thread of its own, so that a slow file holds up neither a stop nor the watchdog.
pub(super) struct Reloader(mpsc::SyncSender<()>);

impl Reloader {
    /// Also keeps the files that the station has started on, and warns if they are older ones.
    pub(super) fn start(
        mut files: Files,
        running: Arc<Config>,
        intake: &Arc<Intake>,
        identity: Option<Arc<Identity>>,
    ) -> io::Result<Self> {
        let faults = files.take_start_faults();
        let mut state = State {
            runtime: tokio::runtime::Handle::current(),
            started_with: files.keys().clone(),
            files,
            running,
            identity,
        };
        state.finish(&faults, intake);
        // Signals that come during a reload need only one more.
        let (requests, requested) = mpsc::sync_channel(1);
        let intake = Arc::downgrade(intake);
        thread::Builder::new()
            .name("reload".into())
            .spawn(move || {
                for intake in requested.iter().map_while(|()| intake.upgrade()) {
                    let faults = state.reload(&intake);
                    state.finish(&faults, &intake);
                }
            })?;
        Ok(Self(requests))
    }

    pub(super) fn request(&self) {
        let _ = self.0.try_send(());
    }
}

struct State {
    runtime: tokio::runtime::Handle,
    files: Files,
    /// It still says which ports and links there are.
    running: Arc<Config>,
    /// The keys that `running` was made of.
    started_with: toml::Table,
    identity: Option<Arc<Identity>>,
}

impl State {
    /// Gives the fault of each part that stays as it was.
    fn reload(&mut self, intake: &Intake) -> Vec<String> {
        let earlier_keys = self.files.keys().clone();
        let config = self.files.reload_config();
        let certificate = self.reload_certificate(config.as_ref().ok());
        let mut parts = vec![("the old certificate stays in force", certificate)];
        match config {
            Ok(config) => {
                let senders = self.reload_senders(&config, &earlier_keys, intake);
                parts.push(("the old senders stay in force", senders));
                let directory = self.reload_directory(&config, intake);
                parts.push(("the old directory stays in force", directory));
                self.warn_of_restart(intake);
            }
            Err(error) => parts.push((
                "the old directory stays in force, and the old senders",
                Err(error),
            )),
        }
        (parts.into_iter())
            .filter_map(|(kept, outcome)| Some(format!("{kept}: {:#}", outcome.err()?)))
            .collect()
    }

    fn reload_certificate(&self, config: Option<&Config>) -> anyhow::Result<()> {
        let table = (config.into_iter().chain([&*self.running])).find_map(|it| it.tls.clone());
        if let Some((identity, table)) = self.identity.as_ref().zip(table) {
            let credentials = with_timeout("the certificate or its key", move || table.load())?;
            warn_of_its_end(&credentials);
            identity.replace(credentials);
            tracing::info!("certificate reloaded");
        }
        Ok(())
    }

    fn reload_senders(
        &self,
        config: &Config,
        earlier_keys: &toml::Table,
        intake: &Intake,
    ) -> anyhow::Result<()> {
        let access = config.access_for(&self.running)?;
        intake.rules.access.replace(&access);
        let changes = changes::of_senders(earlier_keys, self.files.keys());
        tracing::info!("senders reloaded: {changes}");
        (intake.controller).record(EventKind::Reloaded, format!("senders: {changes}"));
        Ok(())
    }

    fn reload_directory(&mut self, config: &Config, intake: &Intake) -> anyhow::Result<()> {
        let rules = &intake.rules;
        let directory = (self.files).read_directory(config, &self.running, rules.charsets())?;
        let (pagers, groups) = (directory.pagers.len(), directory.groups.len());
        let earlier = rules.directory();
        let changes = changes::of_directory(&earlier, &directory);
        changes::record(&intake.controller, &changes);
        let changes = changes::summary(&changes);
        rules.set_directory(directory);
        match self.runtime.block_on(intake.follow(Some(earlier))) {
            Ok(Followed {
                moved: 0,
                warned: 0,
                ..
            }) => {}
            Ok(Followed { moved, warned, .. }) => {
                let detail = format!(
                    "waiting pages: {moved} went to a new address, and {warned} keep their RIC, with a warning"
                );
                tracing::warn!("{detail}");
                intake.controller.record(EventKind::Reloaded, detail);
            }
            Err(error) => {
                tracing::error!("waiting pages may not have followed the reload: {error}")
            }
        }
        tracing::info!(pagers, groups, "directory reloaded: {changes}");
        Ok(())
    }

    fn warn_of_restart(&self, intake: &Intake) {
        let detail = changes::needing_restart(&self.started_with, self.files.keys())
            .map(|keys| format!("these changes are not in force until a restart: {keys}"));
        if let Some(detail) = &detail {
            tracing::warn!("{detail}");
        }
        (intake.controller).set_warning(WarningKind::RestartNeeded, detail);
    }

    /// Warns of `faults`, or clears that warning, and keeps what was good for the next start.
    fn finish(&mut self, faults: &[String], intake: &Intake) {
        (intake.controller).set_checksums(|| intake.rules.checksums());
        let unsaved = self.files.save(&self.running.store.path).err();
        let unsaved = unsaved.map(|error| {
            format!("the last good configuration and directory are not saved: {error:#}")
        });
        for (kind, faults) in [
            (WarningKind::LastGoodCopy, unsaved.as_slice()),
            (WarningKind::Reload, faults),
        ] {
            let lines: Vec<_> = faults.iter().flat_map(|fault| fault.lines()).collect();
            let detail = (!faults.is_empty()).then(|| printable(&lines.join("; ")));
            intake.controller.set_warning(kind, detail);
            for fault in lines {
                tracing::error!("{}", printable(fault));
            }
        }
    }
}

pub(super) fn warn_of_its_end(credentials: &Credentials) {
    if let Some(warning) = credentials.warning(Timestamp::now()) {
        tracing::warn!("{warning}");
    }
}
