//! The pages of one priority among which an order is sought.

use crate::{
    air::{
        page::{Address, Priority},
        pocsag::FRAMES,
    },
    engine::schedule::{
        Job,
        pocsag::{
            cursor::{Cursor, PageShape},
            packer::PackerInput,
        },
        queues::QueuePosition,
        turns::SenderTurns,
    },
};

/// One bit for each page in the window.
pub(super) type Set = u64;

/// One page in a [`Window`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) place: QueuePosition,
    pub(super) shape: PageShape,
    pub(super) order: u64,
    address: Address,
    /// Earlier pages to the same pager.
    pub(super) after: Set,
}

impl Entry {
    fn new(place: QueuePosition, job: &Job) -> Self {
        Self {
            place,
            shape: PageShape::of(job),
            order: job.order,
            address: job.address,
            after: 0,
        }
    }
}

/// The first few pages of each frame's queue, or of each sender whose turn it is, oldest first.
#[derive(Debug)]
pub(super) struct Window {
    pub(super) entries: Vec<Entry>,
    by_frame: [Set; FRAMES],
    may_restart: bool,
}

impl Window {
    const SIZE: usize = Set::BITS as usize;

    pub(super) fn gather(situation: &PackerInput<'_>, priority: Priority) -> Self {
        let mut entries = Vec::with_capacity(Self::SIZE);
        for depth in 0.. {
            let before = entries.len();
            let row = (0..FRAMES).filter_map(|frame| {
                let place = QueuePosition {
                    frame,
                    priority,
                    depth,
                };
                Some(Entry::new(place, situation.queues.get(place)?))
            });
            entries.extend(row.take(Self::SIZE - before));
            if entries.len() == before {
                break;
            }
        }
        Self::new(entries, situation)
    }

    pub(super) fn of_round(
        situation: &PackerInput<'_>,
        priority: Priority,
        turns: &SenderTurns,
        round: u64,
    ) -> Self {
        let entry = |(order, address)| {
            let place = situation.queues.find(priority, address, order)?;
            Some(Entry::new(place, situation.queues.get(place)?))
        };
        let candidates = turns.candidates(round, Self::SIZE).into_iter();
        Self::new(candidates.filter_map(entry).collect(), situation)
    }

    fn new(mut entries: Vec<Entry>, situation: &PackerInput<'_>) -> Self {
        entries.sort_unstable_by_key(|entry| entry.order);
        let mut by_frame = [0; FRAMES];
        for index in 0..entries.len() {
            let Entry { place, address, .. } = entries[index];
            let same_pager = members(by_frame[place.frame])
                .filter(|&earlier| entries[earlier].address == address);
            entries[index].after = same_pager.fold(0, |set, earlier| set | 1 << earlier);
            by_frame[place.frame] |= 1 << index;
        }
        Self {
            entries,
            by_frame,
            may_restart: situation.may_restart,
        }
    }

    /// More pages may wait than the window shows.
    pub(super) fn is_full(&self) -> bool {
        self.entries.len() == Self::SIZE
    }

    pub(super) fn all(&self) -> Set {
        self.by_frame.iter().fold(0, |all, frame| all | frame)
    }

    /// The slot for page `index`, if it fits and no page in `left` must go before it.
    pub(super) fn slot_for(&self, index: usize, cursor: &Cursor, left: Set) -> Option<u32> {
        let entry = &self.entries[index];
        cursor
            .earliest(entry.shape)
            .filter(|_| entry.after & left == 0)
    }

    /// The page in `left` that can start first, and its slot.
    pub(super) fn nearest(&self, cursor: &Cursor, left: Set) -> Option<(usize, u32)> {
        cursor.lap().find_map(|slot| {
            let mut in_frame = members(self.by_frame[Cursor::frame_of(slot)] & left);
            Some((
                in_frame.find(|&index| self.slot_for(index, cursor, left) == Some(slot))?,
                slot,
            ))
        })
    }

    /// The slots lost when the packet ends at `cursor` although pages wait.
    pub(super) fn lost_at_end(&self, cursor: &Cursor) -> u32 {
        (if self.may_restart {
            cursor.closed_length()
        } else {
            cursor.capacity
        }) - cursor.slot
    }
}

pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(index)
    })
}
