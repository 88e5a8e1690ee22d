//! Makes pages of the frames' items: joins fragments, checks signatures and resolves temporary groups.

use super::{
    Format, HeardFrame, Received,
    phase::{Header, Item, Role, read_phase},
};
use crate::air::{
    flex::{FRAME, FrameIndex, Message, message::ETX},
    page::{Content, Kind},
};

/// The capcode of the first of the 16 temporary groups.
const FIRST_GROUP: u64 = 2_029_568;
/// A page's next fragment comes within so many frames, even on a shared channel.
const MAX_FRAGMENT_GAP: u32 = 128;
/// Fragments count to three, so the loss of that many in a row leaves no gap in the count.
const FRAGMENT_COUNTS: u32 = 3;
/// Beyond these, the oldest page that waits is given up, a text is cut off, and a group is begun anew.
const MAX_WAITING: usize = 256;
const MAX_SYMBOLS: usize = 2 * Content::MAX_CHARACTERS;
const MAX_MEMBERS: usize = 1_024;

/// A page that has not all come.
struct Waiting<T> {
    page: Received,
    note: T,
    awaits: Awaits,
    /// The seconds of samples after which it is given up.
    until: f64,
}

enum Awaits {
    Fragment {
        /// The header of the last fragment.
        after: Header,
        has_signature: bool,
        /// The frames since then in which a fragment may have been missed.
        doubtful_frames: u32,
    },
    /// A group's members are known, and its message is to start in the frame with this number.
    Message { frame: u32 },
}

/// Collects frames into pages, each with the caller's note of when and how its start was heard.
pub(crate) struct Assembler<T> {
    waiting: Vec<Waiting<T>>,
    pub(crate) ended: Vec<(Received, T)>,
}

impl<T> Assembler<T> {
    pub(crate) fn new() -> Self {
        Self {
            waiting: Vec::new(),
            ended: Vec::new(),
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Reads a frame that began after so many `seconds` of samples.
    pub(crate) fn push(&mut self, frame: &HeardFrame, seconds: f64, note: impl Fn(&Received) -> T) {
        let phases = (0..frame.mode.phases().len()).map(|phase| read_phase(frame, phase));
        let (items, complete): (Vec<_>, Vec<_>) = phases.unzip();
        let mut items: Vec<_> = items.into_iter().flatten().collect();
        // A group's message may be in the very frame that calls its members.
        items.sort_by_key(|item| !matches!(item.role, Role::JoinGroup { .. }));
        for Item { mut page, role } in items {
            let note = note(&page);
            match role {
                Role::JoinGroup { group, frame } if !page.damaged => {
                    self.join_group(page, note, group, frame, seconds);
                }
                Role::Fragment(header) => self.add_fragment(page, note, header, seconds),
                Role::Whole | Role::JoinGroup { .. } => {
                    self.find_members(&mut page);
                    self.ended.push((page, note));
                }
            }
        }
        for waiting in &mut self.waiting {
            if let Awaits::Fragment {
                doubtful_frames, ..
            } = &mut waiting.awaits
            {
                *doubtful_frames += u32::from(complete.contains(&false));
            }
        }
    }

    /// Gives up, as damaged, the pages whose rest should have come by so many seconds.
    pub(crate) fn expire(&mut self, seconds: f64) {
        while let Some(index) = self.waiting.iter().position(|it| it.until < seconds) {
            self.give_up(index);
        }
    }

    fn give_up(&mut self, index: usize) {
        let Waiting {
            mut page,
            note,
            awaits,
            ..
        } = self.waiting.remove(index);
        page.damaged = true;
        if let Awaits::Fragment { has_signature, .. } = awaits {
            finish_text(&mut page, has_signature, false);
        }
        self.ended.push((page, note));
    }

    /// Keeps `page` until so many `frames` after the one that began at `seconds` have ended.
    fn wait(&mut self, page: Received, note: T, awaits: Awaits, seconds: f64, frames: u32) {
        if self.waiting.len() == MAX_WAITING {
            self.give_up(0);
        }
        // The clock may be slow, and a sender that ignores it puts a burst before each frame.
        let until = seconds + 1.03 * (FRAME * (frames + 3)).as_secs_f64();
        self.waiting.push(Waiting {
            page,
            note,
            awaits,
            until,
        });
    }

    fn join_group(&mut self, mut page: Received, note: T, group: u32, frame: u32, seconds: f64) {
        let member = std::mem::replace(&mut page.capcode, FIRST_GROUP + u64::from(group));
        let has_room = |it: &&mut Waiting<T>| {
            it.is_group(page.capcode, frame) && it.page.members.len() < MAX_MEMBERS
        };
        match self.waiting.iter_mut().find(has_room) {
            Some(known) if known.page.members.contains(&member) => {}
            Some(known) => known.page.members.push(member),
            None => {
                let cycle = FrameIndex::IN_CYCLE;
                let ahead = |index: FrameIndex| (frame + cycle - 1 - index.number()) % cycle + 1;
                let frames = page.index.map_or(cycle, ahead);
                (page.members, page.unread) = (vec![member], Some(Format::Instruction));
                self.wait(page, note, Awaits::Message { frame }, seconds, frames);
            }
        }
    }

    fn find_members(&mut self, page: &mut Received) {
        let Some(index) = page.index else { return };
        let is_called = |it: &mut Waiting<T>| it.is_group(page.capcode, index.number());
        let called = self.waiting.extract_if(.., is_called);
        page.members = called.flat_map(|it| it.page.members).collect();
    }

    fn add_fragment(&mut self, mut page: Received, mut note: T, header: Header, seconds: f64) {
        let is_same = |it: &Waiting<T>| {
            let Awaits::Fragment { after, .. } = it.awaits else {
                return false;
            };
            (it.page.capcode, after.number) == (page.capcode, header.number)
        };
        let earlier = self.waiting.iter().position(is_same);
        let mut has_signature = header.count.is_none();
        match (header.count, earlier) {
            (Some(count), Some(index)) => {
                let mut earlier = self.waiting.remove(index);
                if let Awaits::Fragment {
                    after,
                    has_signature: had,
                    doubtful_frames,
                } = earlier.awaits
                {
                    let due = after.count.map_or(0, |last| (last + 1) % FRAGMENT_COUNTS);
                    earlier.page.damaged |= count != due || doubtful_frames >= FRAGMENT_COUNTS;
                    has_signature = had;
                }
                earlier.page.damaged |= page.damaged;
                earlier.page.corrected_bits += page.corrected_bits;
                earlier
                    .page
                    .message
                    .symbols
                    .append(&mut page.message.symbols);
                (page, note) = (earlier.page, earlier.note);
            }
            (Some(_), None) => page.damaged = true,
            (None, earlier) => {
                earlier.into_iter().for_each(|index| self.give_up(index));
                self.find_members(&mut page);
            }
        }
        if header.has_more && page.message.symbols.len() < MAX_SYMBOLS {
            let awaits = Awaits::Fragment {
                after: header,
                has_signature,
                doubtful_frames: 0,
            };
            self.wait(page, note, awaits, seconds, MAX_FRAGMENT_GAP);
        } else {
            page.damaged |= header.has_more;
            finish_text(&mut page, has_signature, header.count.is_none());
            self.ended.push((page, note));
        }
    }
}

impl<T> Waiting<T> {
    fn is_group(&self, capcode: u64, number: u32) -> bool {
        self.page.capcode == capcode
            && matches!(self.awaits, Awaits::Message { frame } if frame == number)
    }
}

/// Takes the signature and the padding off an alpha text, and checks the signature.
fn finish_text(page: &mut Received, has_signature: bool, is_one_fragment: bool) {
    let mut padded = page.message.clone();
    let signature = (has_signature && !padded.symbols.is_empty()).then(|| padded.symbols.remove(0));
    page.message = Message::new(Kind::Alpha, &padded.symbols);
    let is_signed = |message: &Message| signature.is_none_or(|it| it == message.signature());
    if page.damaged || is_signed(&page.message) {
        return;
    }
    // A sender may pad every fragment, and not just the last.
    let mut bare = padded.clone();
    bare.symbols.retain(|&code| code != ETX);
    if is_signed(&bare) {
        page.message = bare;
    } else {
        // Some senders count the padding. Their signature still proves the text.
        page.wrong_signature = true;
        page.damaged = !(is_one_fragment && is_signed(&padded));
    }
}
