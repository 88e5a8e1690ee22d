//! What a station keeps of its network in a file, so that it can start while etcd is away.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, Write},
    path::Path,
};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    Profile,
    layout::{Name, PeerAddress, Switches},
};
use crate::{daemon::store::beside, engine::schedule::Slots};

const SUFFIX: &str = "-network";
/// Release 0.2's file. It holds the station's name while that is its site's only one.
const ALONE_SUFFIX: &str = "-alone";

/// A later release may add fields, but rename none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// `SITE/STATION`. A copy of the file means nothing at another station.
    name: String,
    /// A random number that stands for this machine in the token.
    pub(super) disk: u64,
    pub(super) secret: [u8; 32],
    /// The name and the `disk` of whoever last took the site's token, unless they released it.
    pub(super) holder: Option<(Name, u64)>,
    pub(super) term: u64,
    /// While this station is the holder: all that any token of its own, still in etcd, may list.
    pub(super) voters: BTreeSet<Name>,
    /// The last token that it saw forbade this station to take over.
    #[serde(default)]
    pub(super) is_shut_out: bool,
    /// Pages that came after this may never have reached etcd.
    #[serde(default)]
    pub(super) uncopied_since: Option<Timestamp>,
    pub(super) switches: Switches,
    pub(super) stations: Vec<KnownStation>,
}

/// A station's site and name, its peer link, and its reserved slots.
type KnownStation = ((Name, Name), Option<PeerAddress>, Option<Slots>);

impl Memory {
    pub(crate) fn blank(profile: &Profile, disk: u64, secret: [u8; 32]) -> Self {
        Self {
            name: format!("{}/{}", profile.site, profile.station),
            disk,
            secret,
            ..Self::default()
        }
    }

    /// This blank memory, or what an earlier run of the same station left in its place.
    pub(super) fn or_read(mut self, database: &Path, station: &Name) -> io::Result<Self> {
        match fs::read(beside(database, SUFFIX)) {
            Ok(bytes) => {
                let kept: Self = serde_json::from_slice(&bytes)?;
                return Ok(if kept.name == self.name { kept } else { self });
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        let mark = fs::read_to_string(beside(database, ALONE_SUFFIX));
        if mark.is_ok_and(|name| name.trim_end() == self.name) {
            self.holder = Some((station.clone(), self.disk));
        }
        Ok(self)
    }

    pub(super) fn write(&self, database: &Path) -> io::Result<()> {
        let folder = database.parent().unwrap_or(Path::new("."));
        // Only its owner may read such a file, which suits the secrets in it.
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(&serde_json::to_vec(self)?)?;
        file.as_file().sync_all()?;
        file.persist(beside(database, SUFFIX))?;
        let _ = fs::remove_file(beside(database, ALONE_SUFFIX));
        fs::File::open(folder)?.sync_all()
    }
}
