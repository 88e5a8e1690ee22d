//! A look at the network for `doctor`, which writes nothing.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use anyhow::{Error, ensure};
use jiff::Timestamp;
use tokio::time::{Instant, sleep};

use super::{
    Profile, Settings,
    conflicts::conflicts,
    etcd::Client,
    layout::{Key, VERSION},
    mirror::Mirror,
};
use crate::engine::schedule::Time;

/// Long enough to see each running station write twice.
const LISTEN_FOR: Duration = Duration::from_millis(2300);
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// The stations' clock offsets and conflicting settings, as `doctor` finds them.
pub(crate) struct Survey {
    /// Each station, by site and name. For one that runs, the seconds by which its clock is ahead
    /// of this one's.
    pub(crate) clocks: BTreeMap<(Arc<str>, Arc<str>), Option<f64>>,
    pub(crate) conflicts: Vec<String>,
}

impl Survey {
    pub(crate) fn take(settings: &Settings, profile: &Profile) -> anyhow::Result<Self> {
        let client = Client::new(settings)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let survey = runtime.block_on(Self::listen(&client, profile));
        // A name look-up may still be running.
        runtime.shutdown_background();
        survey
    }

    async fn listen(client: &Client, profile: &Profile) -> anyhow::Result<Self> {
        let mut mirror = Mirror::default();
        read(client, &Key::Version.to_string(), &mut mirror).await?;
        let version = mirror.version.unwrap_or(VERSION);
        ensure!(
            version == VERSION,
            "etcd holds layout {version}, and this pagerd knows only layout {VERSION}"
        );
        let (mut clocks, end) = (BTreeMap::new(), Instant::now() + LISTEN_FOR);
        read(client, "station/", &mut mirror).await?;
        let first = mirror.revision;
        while Instant::now() < end && !mirror.stations.is_empty() {
            read(client, "station/", &mut mirror).await?;
            for (key, seen) in &mirror.stations {
                let ahead = seen.value.at.duration_since(Timestamp::now()).as_secs_f64();
                let best: &mut Option<f64> = clocks.entry(key.clone()).or_default();
                // Delay only ever makes a clock look slow.
                if seen.revision > first {
                    *best = Some(best.map_or(ahead, |best| best.max(ahead)));
                }
            }
            sleep(LOOK_EVERY).await;
        }
        let own = (profile.site.clone(), profile.station.clone());
        let others = mirror.stations.iter().map(|(key, seen)| (key, &seen.value));
        let conflicts = conflicts((&own, &profile.presence(Timestamp::now(), 0)), others);
        Ok(Self { clocks, conflicts })
    }
}

/// Reads the keys at `start` into the mirror, from the first member that answers.
async fn read(client: &Client, start: &str, mirror: &mut Mirror) -> anyhow::Result<()> {
    let mut errors = Vec::new();
    for _ in 0..client.members() {
        match client.list(start).await {
            Ok((_, entries)) => {
                entries
                    .iter()
                    .for_each(|entry| _ = mirror.apply(entry, Time::ZERO));
                return Ok(());
            }
            Err(error) => errors.push(error),
        }
    }
    Err(Error::msg(errors.join("\n")))
}
