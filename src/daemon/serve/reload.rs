//! What SIGHUP renews. Each part is taken or kept on its own, so a fault in one holds up no other.

use std::path::Path;

use jiff::Timestamp;

use crate::daemon::{
    config::Config,
    protocols::intake::Intake,
    tls::{Credentials, Identity},
};

/// `running` still says which ports and links there are.
pub(super) fn reload(
    path: Option<&Path>,
    running: &Config,
    intake: &Intake,
    identity: Option<&Identity>,
) {
    let config = Config::load(path, |remark| tracing::info!("{remark}"));
    let table = (config.iter().chain([running])).find_map(|config| config.tls.as_ref());
    if let Some((identity, table)) = identity.zip(table) {
        match table.load() {
            Ok(credentials) => {
                warn_of_its_end(&credentials);
                identity.replace(credentials);
                tracing::info!("certificate reloaded");
            }
            Err(error) => tracing::error!("the old certificate stays in force: {error:#}"),
        }
    }
    let config = match config {
        Ok(config) => config,
        Err(error) => {
            return tracing::error!(
                "the old directory stays in force, and the old senders: {error:#}"
            );
        }
    };
    match config.access_for(running) {
        Ok(access) => {
            intake.rules.access.replace(&access);
            tracing::info!("senders reloaded");
        }
        Err(error) => tracing::error!("the old senders stay in force: {error:#}"),
    }
    match config.directory_for(running, intake.rules.charsets()) {
        Ok(directory) => {
            let (pagers, groups) = (directory.pagers.len(), directory.groups.len());
            intake.rules.set_directory(directory);
            tracing::info!(pagers, groups, "directory reloaded");
        }
        Err(error) => tracing::error!("the old directory stays in force: {error:#}"),
    }
}

pub(super) fn warn_of_its_end(credentials: &Credentials) {
    if let Some(warning) = credentials.warning(Timestamp::now()) {
        tracing::warn!("{warning}");
    }
}
