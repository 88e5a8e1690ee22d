//! A small file for what must outlast the database's loss, its replacement, and a full disk.
//!
//! It has a fixed size and is written in place, so it needs no free space. Two slots take the
//! [`State`] in turn, so a write that a power cut tears leaves the one before. A third takes the
//! [`Progress`] after each commit, with no sync: it may lag behind the database, but never leads it.

use std::{
    collections::{BTreeSet, HashMap},
    hash::{BuildHasher, RandomState},
    io,
    os::unix::fs::FileExt,
    path::Path,
    sync::Arc,
};

use crc::{CRC_32_ISCSI, Crc};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    StoreError,
    files::{self, OpenFile},
};
use crate::engine::station::{self, Change, NETWORK_IDS};

pub(super) const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
const SLOT_BYTES: usize = 32 << 10;
const PROGRESS_AT: usize = 2 * SLOT_BYTES;
const FILE_BYTES: usize = PROGRESS_AT + 4096;
/// So many pages share one sync of this file. A crash skips the ids that were not used.
const IDS_AHEAD: u64 = 1000;
/// As many as are sure to fit in a slot.
const MAX_CANCELLED: usize = 1500;

/// What is synced before anyone relies on it. A later release may add fields, but rename none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct State {
    /// A random number, which the database that goes with this file has too.
    pub(super) identity: i64,
    /// No page outside a network has had a higher id.
    pub(super) id_mark: u64,
    /// The same for the ids that this station gives out in a network, counted within their block.
    #[serde(default)]
    pub(super) place_mark: u64,
    pub(super) inhibits: Inhibits,
    /// Pages that were cancelled, and that the database still has as waiting.
    pub(super) cancelled: BTreeSet<u64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Inhibits {
    pub(super) all: bool,
    pub(super) channels: BTreeSet<Arc<str>>,
}

/// How far the database has come, in commits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) generation: i64,
    /// The database file has at least this generation without its write-ahead log. 0 if unknown.
    pub(super) checkpointed: i64,
    /// The latest time that the database has stored, in microseconds.
    pub(super) latest_time: Option<i64>,
}

#[derive(Serialize, Deserialize)]
struct Slot {
    sequence: u64,
    state: State,
    progress: Progress,
}

/// The state file, open and locked.
#[derive(Debug)]
pub(super) struct StateFile {
    file: OpenFile,
    pub(super) state: State,
    pub(super) progress: Progress,
    /// What the file holds. `None` if it is new, or cannot be read.
    saved: Option<State>,
    sequence: u64,
}

impl StateFile {
    pub(super) fn open(database: &Path) -> Result<Self, StoreError> {
        let file = OpenFile::lock(database, files::STATE)?;
        let mut bytes = vec![0; FILE_BYTES];
        match file.file.read_exact_at(&mut bytes, 0) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => bytes.fill(0),
            read => read?,
        }
        let slots = bytes.chunks(SLOT_BYTES).take(2).filter_map(decode::<Slot>);
        let slot = slots.max_by_key(|slot| slot.sequence);
        let progress = (slot.as_ref())
            .map(|slot| decode(&bytes[PROGRESS_AT..]).unwrap_or(slot.progress))
            .unwrap_or_default();
        let (sequence, saved) = slot.map(|slot| (slot.sequence, slot.state)).unzip();
        Ok(Self {
            file,
            state: saved.clone().unwrap_or_else(|| State {
                identity: RandomState::new().hash_one(database) as i64,
                ..State::default()
            }),
            progress,
            saved,
            sequence: sequence.unwrap_or_default(),
        })
    }

    pub(super) fn is_blank(&self) -> bool {
        self.saved.is_none()
    }

    /// Makes the file anew if someone has removed it.
    pub(super) fn put_back(&mut self, database: &Path) -> Result<(), StoreError> {
        if !self.file.is_in_place() {
            (self.file, self.saved) = (OpenFile::lock(database, files::STATE)?, None);
        }
        self.save_changes(database)
    }

    pub(super) fn save_changes(&mut self, database: &Path) -> Result<(), StoreError> {
        if self.saved.as_ref() == Some(&self.state) {
            return Ok(());
        }
        self.save(database)
    }

    pub(super) fn save(&mut self, database: &Path) -> Result<(), StoreError> {
        self.write(database).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull => StoreError::Full,
            _ => StoreError::Disk(format!("its {} file: {error}", files::STATE)),
        })
    }

    fn write(&mut self, database: &Path) -> io::Result<()> {
        let (file, sequence) = (&self.file.file, self.sequence + 1);
        if self.is_blank() {
            file.write_all_at(&vec![0; FILE_BYTES], 0)?;
            files::sync_folder_of(database)?;
        }
        let slot = encode(&Slot {
            sequence,
            state: self.state.clone(),
            progress: self.progress,
        })?;
        file.write_all_at(&slot, sequence % 2 * SLOT_BYTES as u64)?;
        self.note_progress()?;
        file.sync_data()?;
        (self.sequence, self.saved) = (sequence, Some(self.state.clone()));
        Ok(())
    }

    pub(super) fn note_progress(&self) -> io::Result<()> {
        (self.file.file).write_all_at(&encode(&self.progress)?, PROGRESS_AT as u64)
    }
}

impl State {
    /// Takes what must be here before the database is tried: new ids and new inhibits.
    pub(super) fn prepare_for(&mut self, changes: &[Change]) {
        let highest = highest_id(changes);
        if highest > self.id_mark {
            self.id_mark = highest + IDS_AHEAD;
        }
        let in_network = new_ids(changes).filter(|id| NETWORK_IDS.contains(id));
        let highest = in_network.map(station::place_of).max().unwrap_or_default();
        if highest > self.place_mark {
            self.place_mark = highest + IDS_AHEAD;
        }
        let inhibits = changes.iter().filter(|change| {
            matches!(
                change,
                Change::Inhibit(true) | Change::InhibitChannel(_, true)
            )
        });
        inhibits.for_each(|change| self.inhibits.follow(change));
    }

    /// Takes the cancellations from changes that the database has refused.
    pub(super) fn keep_cancellations<'a>(&mut self, changes: impl IntoIterator<Item = &'a Change>) {
        // A repeat that was never stored would be made anew from the stored page before it.
        let mut stored_before = HashMap::new();
        for change in changes {
            match *change {
                Change::Repeat { id, after, .. } => {
                    stored_before.insert(id, *stored_before.get(&after).unwrap_or(&after));
                }
                Change::AskCancel { id }
                | Change::End {
                    id,
                    state: station::State::Cancelled,
                    ..
                } if self.cancelled.len() < MAX_CANCELLED => {
                    self.cancelled
                        .insert(*stored_before.get(&id).unwrap_or(&id));
                }
                _ => {}
            }
        }
    }

    /// Follows changes that the database has taken.
    pub(super) fn follow(&mut self, changes: &[Change]) {
        for change in changes {
            self.inhibits.follow(change);
            if let Change::Air { id, .. } | Change::End { id, .. } = change {
                self.cancelled.remove(id);
            }
        }
    }
}

impl Inhibits {
    fn follow(&mut self, change: &Change) {
        match change {
            Change::Inhibit(all) => self.all = *all,
            Change::InhibitChannel(name, true) => drop(self.channels.insert(name.clone())),
            Change::InhibitChannel(name, false) => drop(self.channels.remove(name)),
            _ => {}
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.all |= other.all;
        self.channels.extend(other.channels);
    }
}

/// How far the database had come, by a state file that a station may be using.
pub(super) fn peek_progress(database: &Path) -> Option<Progress> {
    let bytes = std::fs::read(files::beside(database, files::STATE)).ok()?;
    decode(bytes.get(PROGRESS_AT..)?)
}

fn new_ids(changes: &[Change]) -> impl Iterator<Item = u64> {
    changes.iter().filter_map(|change| match change {
        Change::Accept(page) => Some(page.id),
        Change::Repeat { id, .. } => Some(*id),
        _ => None,
    })
}

/// The highest id that these changes give to a page outside a network, or 0.
pub(super) fn highest_id(changes: &[Change]) -> u64 {
    let own = new_ids(changes).filter(|id| !NETWORK_IDS.contains(id));
    own.max().unwrap_or_default()
}

/// A line of JSON, after its checksum.
fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let json = serde_json::to_string(value)?;
    let line = format!("{:08x} {json}\n", CRC.checksum(json.as_bytes()));
    if line.len() > SLOT_BYTES {
        return Err(io::Error::other("too many channels are inhibited"));
    }
    Ok(line.into_bytes())
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let line = str::from_utf8(bytes.split(|&byte| byte == b'\n').next()?).ok()?;
    let (checksum, json) = line.split_once(' ')?;
    let is_whole = u32::from_str_radix(checksum, 16) == Ok(CRC.checksum(json.as_bytes()));
    serde_json::from_str(json).ok().filter(|_| is_whole)
}
