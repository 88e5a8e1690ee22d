//! A look at the network for `doctor`. It writes one key, and deletes that again.

use std::{collections::BTreeMap, time::Duration};

use anyhow::{Error, ensure};
use jiff::Timestamp;
use tokio::time::{Instant, sleep};

use super::{
    Profile, Settings,
    conflicts::{conflicts, differences, too_few_answer},
    etcd::Client,
    layout::{Key, Name, Presence, VERSION},
    link::{self, Link},
    transaction::{Entry, Operation, Transaction},
};

/// Long enough to see each running station write twice.
const LISTEN_FOR: Duration = Duration::from_millis(2300);
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// What `doctor` finds of the network.
#[derive(Default)]
pub(crate) struct Survey {
    /// Each station, by site and name. For one that runs, the seconds by which its clock is ahead
    /// of this one's.
    pub(crate) clocks: BTreeMap<(Name, Name), Option<f64>>,
    pub(crate) faults: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The stations whose peer links answer.
    pub(crate) linked: Vec<Name>,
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
        let (first, version) = read(client, &Key::Version.to_string()).await?;
        let version = version.first().and_then(Entry::read).unwrap_or(VERSION);
        ensure!(
            version == VERSION,
            "etcd holds layout {version}, and this pagerd knows only layout {VERSION}"
        );
        let (mut survey, mut stations) = (Self::default(), BTreeMap::new());
        survey.try_members(client).await?;
        let end = Instant::now() + LISTEN_FOR;
        loop {
            for entry in read(client, "station/").await?.1 {
                if let (Some(Key::Station(site, name)), Some(presence)) =
                    (Key::parse(&entry.key), entry.read::<Presence>())
                {
                    let ahead = presence.at.duration_since(Timestamp::now()).as_secs_f64();
                    let best = survey
                        .clocks
                        .entry((site.clone(), name.clone()))
                        .or_default();
                    // Delay only ever makes a clock look slow.
                    if entry.revision > first {
                        *best = Some(best.map_or(ahead, |best| best.max(ahead)));
                    }
                    stations.insert((site, name), presence);
                }
            }
            if stations.is_empty() || Instant::now() >= end {
                break;
            }
            sleep(LOOK_EVERY).await;
        }
        let (names, own) = (
            (profile.site.clone(), profile.station.clone()),
            Presence {
                channels: profile.channels.clone(),
                reserved_slots: profile.reserved_slots,
                checksums: profile.checksums.clone(),
                ..Presence::default()
            },
        );
        survey
            .faults
            .extend(conflicts((&names, &own), stations.iter()));
        survey
            .warnings
            .extend(differences((&names, &own), stations.iter()));
        for (others, theirs) in stations
            .iter()
            .filter(|(it, _)| it.0 == names.0 && it.1 != names.1)
        {
            let name = &others.1;
            match profile.peer.and(theirs.peer.as_ref()) {
                None => survey.warnings.push(format!("this station or {name} has no listen.peer, so the site is silent whenever etcd is")),
                Some(_) if survey.clocks[others].is_none() => {}
                Some(peer) => match link::in_time(peer.address, Link::call(peer)).await {
                    Ok(_) => survey.linked.push(name.clone()),
                    Err(error) => (survey.faults).push(format!("the peer link to {name} is down: {error}")),
                },
            }
        }
        Ok(survey)
    }

    /// Members that were set up as separate clusters may have equal ids. Only their data differs.
    async fn try_members(&mut self, client: &Client) -> anyhow::Result<()> {
        let key = format!("doctor/{}", u64::from_ne_bytes(link::random()?));
        let only = |operation| Transaction {
            operations: vec![operation],
            ..Transaction::default()
        };
        let written = client
            .commit(&only(Operation::Put(key.clone(), b"0".into())))
            .await;
        written.map_err(|error| Error::msg(format!("etcd takes no write: {error}")))?;
        let answers = client.read_everywhere(std::slice::from_ref(&key)).await;
        let _ = client
            .commit(&only(Operation::Delete(key.clone(), format!("{key}\0"))))
            .await;
        let silent = answers.iter().filter(|it| it.is_none()).count();
        let listed = answers.len();
        if 2 * silent >= listed {
            self.faults.push(too_few_answer(listed - silent, listed));
        } else if silent > 0 {
            (self.warnings).push(format!("{silent} of etcd's {listed} members do not answer"));
        }
        let strays = answers
            .into_iter()
            .flatten()
            .filter(|(_, entries)| entries.is_empty());
        self.faults.extend(strays.map(|(url, _)| {
            format!("network.etcd lists separate clusters, as {url} lacks what another member has")
        }));
        Ok(())
    }
}

/// Reads the keys at `start`, from the first member that answers.
async fn read(client: &Client, start: &str) -> anyhow::Result<(u64, Vec<Entry>)> {
    let mut errors = Vec::new();
    for _ in 0..client.members() {
        match client.list(start).await {
            Ok(listing) => return Ok(listing),
            Err(error) => errors.push(error),
        }
    }
    Err(Error::msg(errors.join("\n")))
}
