//! Makes one page of each FLEX message, however many lines a decoder gave it: one for each fragment,
//! one for each member of a temporary group, or one from each of two decoders.

use std::{collections::VecDeque, ops::RangeInclusive};

use super::{
    entry::{LogEntry, Skip},
    summary::counted,
};
use crate::{
    air::{
        flex::{Capcode, FrameIndex, Mode},
        page::Kind,
    },
    support::text::Lines,
};

/// A network tells some pagers to listen to one of these, for one message.
const TEMPORARY_GROUPS: RangeInclusive<u64> = 2_029_568..=2_029_583;
/// So many capcodes in a row have every frame and phase.
const STAND_INS: u64 = 2048;
/// How many entries wait for further lines. This bounds the memory.
const MAX_WAITING: usize = 1024;
const FRAMES_IN_AN_HOUR: u32 = 15 * FrameIndex::IN_CYCLE;

/// Which part of a message a line has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Part {
    #[default]
    Whole,
    /// A fragment that says that more follows.
    Unfinished,
    Last,
    /// All fragments together, which replaces any that were printed before.
    Joined,
    /// PDW does not say whether more follows its first fragment, or a later one.
    Opening,
    Later,
}

/// What a receiver's line says of a FLEX message, beside its time and text.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct FlexLine {
    /// The capcode, which may be a temporary group's.
    pub(super) number: u64,
    pub(super) members: Vec<u64>,
    /// The line is for one member of a group, whose own line may follow.
    pub(super) is_member: bool,
    pub(super) part: Part,
    /// The frame's place in the hour.
    pub(super) frame: Option<u32>,
    /// It is from multimon-ng's `FLEX_NEXT`.
    pub(super) is_next: bool,
    /// Its decoder prints line breaks as they are.
    pub(super) may_run_on: bool,
}

impl FlexLine {
    pub(super) fn to(capcode: &str) -> Result<Self, Skip> {
        let number = match capcode.trim().parse() {
            Ok(group) if TEMPORARY_GROUPS.contains(&group) => group,
            _ => capcode.parse::<Capcode>()?.get(),
        };
        Ok(Self {
            number,
            ..Self::default()
        })
    }

    /// Without text it is a tone page.
    pub(super) fn entry(self, mode: Option<Mode>, kind: Kind, text: &str) -> LogEntry {
        let mut entry = LogEntry {
            as_aired: true,
            flex_mode: mode,
            flex: Some(self.into()),
            ..LogEntry::default()
        };
        // A tone page may carry a few digits. Spaces pad them.
        match kind {
            Kind::Alpha => entry.set_text(kind, text),
            Kind::Numeric | Kind::Tone => entry.set_text(Kind::Numeric, text.trim_end()),
        }
        entry
    }

    fn has_group_address(&self) -> bool {
        TEMPORARY_GROUPS.contains(&self.number)
    }
}

/// A page or a message that later lines may add to.
struct Waiting {
    line: u64,
    entry: LogEntry,
    /// `None` for a POCSAG page, which waits only to keep its place.
    flex: Option<FlexLine>,
    /// Its own line named no member, so each may have a line.
    takes_members: bool,
}

impl Waiting {
    /// Its FLEX part, if `other` has the same text at the same moment.
    fn twin(&mut self, other: &LogEntry, frame: Option<u32>) -> Option<&mut FlexLine> {
        let flex = self.flex.as_mut()?;
        let is_then = flex.frame == frame && (frame.is_some() || self.entry.time == other.time);
        (is_then && self.entry.text() == other.text()).then_some(flex)
    }
}

#[derive(Default)]
pub(super) struct Messages {
    waiting: VecDeque<Waiting>,
    /// The latest frame, and its capcodes, each with whether `FLEX_NEXT` printed it.
    frame: Option<u32>,
    in_frame: Vec<(u64, bool)>,
    groups: u64,
    members: u64,
    /// The groups whose members the log does not name.
    unnamed: u64,
}

impl Messages {
    /// Whether `entry` must go through [`Self::push`].
    pub(super) fn wants(&self, entry: &LogEntry) -> bool {
        entry.flex.is_some() || !self.waiting.is_empty()
    }

    /// Gives each line that turns out to add no page to `understood`.
    pub(super) fn push(
        &mut self,
        line: u64,
        mut entry: LogEntry,
        mut understood: impl FnMut(u64, Skip),
    ) {
        let mut flex = entry.flex.take().map(|flex| *flex);
        let takes_members = flex.as_ref().is_some_and(|flex| flex.members.is_empty());
        if let Some(flex) = &mut flex {
            let of_group = || Skip::harmless("a further line of a group's message");
            if self.is_from_second_decoder(flex) {
                return understood(line, Skip::same_page());
            } else if self.joins_group(&entry, flex) {
                return understood(line, of_group());
            } else if self.joins_fragments(&entry, flex) {
                return understood(line, Skip::harmless("a further fragment of a message"));
            }
            // PDW, and PagerMon's API, give the members before the group.
            while flex.has_group_address()
                && takes_members
                && let Some(last) = self.waiting.back_mut()
                && let Some(member) = last.twin(&entry, flex.frame)
                && !member.has_group_address()
            {
                let earlier = std::mem::take(&mut member.members);
                (flex.members).splice(..0, [member.number].into_iter().chain(earlier));
                understood(last.line, of_group());
                self.waiting.pop_back();
            }
            entry.damaged |= matches!(flex.part, Part::Last | Part::Later);
        }
        self.waiting.push_back(Waiting {
            line,
            entry,
            takes_members: takes_members && flex.as_ref().is_some_and(|it| it.members.is_empty()),
            flex,
        });
    }

    fn is_from_second_decoder(&mut self, flex: &FlexLine) -> bool {
        if self.frame != flex.frame || self.in_frame.len() > MAX_WAITING {
            (self.frame, self.in_frame) = (flex.frame, Vec::new());
        }
        let is_second = self.in_frame.contains(&(flex.number, !flex.is_next));
        if !is_second && flex.frame.is_some() {
            self.in_frame.push((flex.number, flex.is_next));
        }
        is_second
    }

    fn joins_group(&mut self, entry: &LogEntry, flex: &FlexLine) -> bool {
        let Some(last) = self.waiting.back_mut().filter(|last| last.takes_members) else {
            return false;
        };
        let is_its_group = |group: &&mut FlexLine| match flex.is_member {
            true => group.is_member,
            false => group.has_group_address() && !flex.has_group_address(),
        };
        let group = last.twin(entry, flex.frame).filter(is_its_group);
        let group = group.filter(|group| group.members.len() < MAX_WAITING);
        group.map(|group| group.members.push(flex.number)).is_some()
    }

    fn joins_fragments(&mut self, entry: &LogEntry, flex: &FlexLine) -> bool {
        let is_open = |part| match flex.part {
            Part::Whole | Part::Opening => false,
            Part::Later => matches!(part, Part::Opening | Part::Later),
            Part::Unfinished | Part::Last | Part::Joined => part == Part::Unfinished,
        };
        // Fragments come within a cycle of each other.
        let is_recent = |earlier: Option<u32>| {
            earlier.zip(flex.frame).is_none_or(|(earlier, own)| {
                (own + FRAMES_IN_AN_HOUR - earlier) % FRAMES_IN_AN_HOUR <= FrameIndex::IN_CYCLE
            })
        };
        if matches!(flex.part, Part::Whole | Part::Opening) {
            return false;
        }
        let start = self.waiting.iter_mut().rev().find_map(|other| {
            let start = other.flex.as_mut()?;
            let is_its = start.number == flex.number && other.entry.receiver == entry.receiver;
            (is_its && is_open(start.part)).then_some((&mut other.entry, start))
        });
        let Some((whole, start)) = start.filter(|(_, start)| is_recent(start.frame)) else {
            return false;
        };
        let text = whole.request.text.get_or_insert_default();
        if flex.part == Part::Joined {
            text.clear();
        }
        if text.len() < Lines::MAX_BYTES {
            text.push_str(entry.text());
        }
        (whole.request.kind, start.part, start.frame) = (Some(Kind::Alpha), flex.part, flex.frame);
        whole.damaged |= entry.damaged;
        if start.members.is_empty() {
            start.members.clone_from(&flex.members);
        }
        true
    }

    /// The next entry that no later line can add to, with its line.
    pub(super) fn next_complete(&mut self, is_at_end: bool) -> Option<(u64, LogEntry)> {
        if !is_at_end && self.waiting.len() <= MAX_WAITING {
            return None;
        }
        let mut first = self.waiting.pop_front()?;
        if let Some(flex) = first.flex {
            first.entry.damaged |= flex.part == Part::Unfinished;
            first.entry.request.capcode = self.capcode(&flex);
        }
        Some((first.line, first.entry))
    }

    /// pagerd sends no temporary groups, so a group's message goes to one of its members.
    fn capcode(&mut self, flex: &FlexLine) -> Option<Capcode> {
        let mut all = [flex.number].into_iter().chain(flex.members.clone());
        let first = all.find_map(|number| Capcode::new(number).ok());
        if flex.has_group_address() || flex.is_member {
            self.groups += 1;
            self.members += flex.members.len() as u64 + u64::from(flex.is_member);
            self.unnamed += u64::from(first.is_none());
        }
        // The step is odd, so it comes to each of them, and changes the frame and the phase.
        let stand_in = Capcode::SHORT.end() - 21 * self.unnamed % STAND_INS;
        first.or(Capcode::new(stand_in).ok())
    }

    /// What was done with temporary groups.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let named = (self.groups > self.unnamed).then(|| {
            format!(
                "{} went to a temporary group, with {} in all. Such a message counts as one page, \
                 to its first member. pagerd sends no temporary groups: members need a shared \
                 address, or else a page each.",
                counted(self.groups - self.unnamed, "message"),
                counted(self.members, "member")
            )
        });
        let unnamed = (self.unnamed > 0).then(|| {
            format!(
                "{} went to a temporary group whose members the log does not name. Such a message \
                 counts as one page, to a capcode from {} to {}.",
                counted(self.unnamed, "message"),
                Capcode::SHORT.end() + 1 - STAND_INS,
                Capcode::SHORT.end()
            )
        });
        named.into_iter().chain(unnamed)
    }
}
