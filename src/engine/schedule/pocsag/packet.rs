//! The packet on the air, filled a step at a time.

use std::time::Duration;

use super::{
    cursor::{Cursor, PageShape},
    packer::{Choice, Packer, PackerInput, Packing},
};
use crate::{
    air::{
        page::Priority,
        pocsag::{BATCH_BITS, BATCH_SLOTS, Baud, Codeword, Framer, PREAMBLE_BITS},
    },
    engine::schedule::{
        Job, Mode, PacketFigures, Settings, Step, Time,
        backlog::Backlog,
        baud_queues::CurrentTransmission,
        policy::{AirtimeShares, Policy, Preference},
        queues::Queues,
    },
};

/// A packet that has begun, and is still being filled.
#[derive(Debug)]
pub(super) struct OpenPacket {
    pub(super) baud: Baud,
    /// Preamble bits beyond the standard number.
    extra_bits: u32,
    begun: Time,
    /// `Queues::joined` when the packet was begun.
    joined: u64,
    on_air: Time,
    cursor: Cursor,
    packer: Packer,
    packing: Packing,
    /// Set while the packet may have to make way for another baud.
    longest_turn: Option<Duration>,
    /// The packer's last answer, which holds until the queues' version changes.
    choice: Option<(u64, Option<Choice>)>,
    /// No arrival can join, so idles need not be sent one at a time.
    sealed: bool,
    /// The next packet could be begun at once and be as long as any.
    unhurried: bool,
    closed: bool,
    /// A page that goes first, whatever the packer and the policy would choose.
    pub(super) opener: Option<Job>,
    pub(super) is_out_of_turn: bool,
    /// The slot from which the jobs that were set aside may join.
    pub(super) aside_until: u32,
    pages: u32,
    words: u32,
}

impl OpenPacket {
    pub(super) fn new(
        settings: &Settings,
        baud: Baud,
        batches: u32,
        now: Time,
        queues: &Queues,
    ) -> Self {
        Self {
            baud,
            extra_bits: settings.preamble_bits - PREAMBLE_BITS,
            packer: settings.packer,
            // A sealed packet takes no notice of what arrives.
            longest_turn: (settings.mode == Mode::Continuous).then(|| settings.packet()),
            begun: now,
            joined: queues.joined(),
            on_air: now + settings.lead(),
            cursor: Cursor::new(batches, settings.separator),
            packing: Packing::new(settings.packer),
            choice: None,
            sealed: settings.mode == Mode::Interval && settings.policy != Policy::Threshold,
            unhurried: settings.mode == Mode::Continuous && batches == settings.batches(baud),
            closed: false,
            opener: None,
            is_out_of_turn: false,
            aside_until: 0,
            pages: 0,
            words: 0,
        }
    }

    pub(super) fn capacity(&self) -> u32 {
        self.cursor.capacity
    }

    pub(super) fn close(&mut self) {
        self.closed = true;
    }

    pub(super) fn slip(&mut self, by: Duration) {
        self.on_air = self.on_air + by;
    }

    /// When all that has been pulled will have aired.
    pub(super) fn next_on_air(&self) -> Time {
        let sync_to_come = if self.cursor.slot.is_multiple_of(BATCH_SLOTS) {
            Codeword::BITS
        } else {
            0
        };
        self.time_of(Framer::bits_before(self.cursor.slot) - sync_to_come)
    }

    /// `bits` count from the start of the standard preamble.
    fn time_of(&self, bits: u32) -> Time {
        self.on_air + self.baud.airtime(self.extra_bits + bits)
    }

    /// Lets only those pages join that fit the current batch, if another baud has the better right.
    fn make_way_if_due(&mut self, backlog: &Backlog, shares: &AirtimeShares, now: Time) {
        let awaits_opener = self.opener.is_some() && self.pages == 0;
        let Some(longest) = self
            .longest_turn
            .filter(|_| !awaits_opener && backlog.baud_queues.has_rival(self.baud))
        else {
            return;
        };
        let current = CurrentTransmission {
            baud: self.baud,
            begun: self.begun,
            has_a_page: self.pages > 0,
            is_out_of_turn: self.is_out_of_turn,
            longest,
        };
        if (backlog.baud_queues).must_make_way(current, now, shares.preference(), self.packer) {
            self.cursor.capacity = self.cursor.capacity.min(self.cursor.closed_length());
            self.closed |= self.packer == Packer::Fifo;
            (self.packing, self.choice) = (Packing::new(self.packer), None);
            (self.longest_turn, self.unhurried) = (None, false);
        }
    }

    pub(super) fn step(
        &mut self,
        backlog: &mut Backlog,
        shares: &mut AirtimeShares,
        now: Time,
    ) -> Step {
        if self.cursor.slot >= self.aside_until {
            backlog.end_setting_aside();
        }
        self.make_way_if_due(backlog, shares, now);
        let mut choice = self.choose(backlog, shares, now);
        if choice.is_none() && backlog.end_setting_aside() {
            choice = self.choose(backlog, shares, now);
        }
        let next_slot = choice.map_or(self.cursor.closed_length(), |choice| choice.slot);
        if next_slot > self.cursor.slot {
            let idles = if self.sealed || self.closed {
                next_slot - self.cursor.slot
            } else {
                1
            };
            self.cursor.slot += idles;
            return Step::Idle(idles);
        }
        let take = |Choice { place, .. }| {
            backlog.baud_queues.at_mut(self.baud).charge_turn(place);
            let end = |job: &Job| self.time_of(Framer::bits_before(next_slot + job.words()));
            backlog.take(self.baud, place, end)
        };
        let Some(job) = choice.and_then(take) else {
            return Step::End(self.figures());
        };
        let public_waits = backlog.baud_queues.len(Priority::Normal) > 0;
        let words = job.words() + self.cursor.idles();
        (backlog.baud_queues).charge(&job, self.baud.airtime(words * Codeword::BITS));
        // A promoted job may pass the policy by, so it must not spend the urgent pages' share.
        if !job.is_promoted() {
            shares.charge(job.priority, job.words(), self.cursor.idles(), public_waits);
        }
        self.cursor = self.cursor.after(PageShape::of(&job), next_slot);
        self.pages += 1;
        self.words += job.words();
        let on_air = self.time_of(Framer::bits_before(next_slot));
        // A pager knows that a message is whole only from the codeword after it.
        let bits = Framer::bits_before(next_slot + job.words()) + Codeword::BITS;
        Step::Page {
            job,
            slot: next_slot,
            on_air,
            whole_at: on_air + self.baud.airtime(bits - Framer::bits_before(next_slot)),
            is_split: false,
        }
    }

    fn choose(
        &mut self,
        backlog: &mut Backlog,
        shares: &AirtimeShares,
        now: Time,
    ) -> Option<Choice> {
        if self.closed {
            return None;
        }
        let queues = backlog.baud_queues.at_mut(self.baud);
        if shares.preempts() {
            queues.admit_latecomers(Priority::Urgent);
            queues.admit_latecomers(Priority::Priority);
        }
        if let Some(opener) = self.opener.as_ref().filter(|_| self.pages == 0)
            && let Some(place) = queues.place_of(opener)
            && let Some(slot) = self.cursor.earliest(PageShape::of(opener))
        {
            return Some(Choice { place, slot });
        }
        // With `tight` it takes its turn among the senders, which keeps their bounds.
        if self.packer != Packer::Tight
            && let Some((place, job)) = queues.promoted()
            && let Some(slot) = self.cursor.earliest(PageShape::of(job))
        {
            return Some(Choice { place, slot });
        }
        let version = queues.version();
        if let Some((_, choice)) = self.choice.filter(|&(chosen_at, _)| chosen_at == version) {
            return choice;
        }
        let waits = |emergency| {
            Priority::ALL
                .into_iter()
                .any(|p| p.is_emergency() == emergency && queues.len(p) > 0)
        };
        let contested = shares.preference() != Preference::Neither && waits(true) && waits(false);
        let choice = self.packing.choose(&PackerInput {
            queues,
            cursor: self.cursor,
            preference: shares.preference(),
            now,
            begun: self.begun,
            settled: (self.sealed || queues.joined() == self.joined) && !contested,
            may_restart: self.unhurried && self.pages > 0,
        });
        self.choice = Some((version, choice));
        choice
    }

    pub(super) fn figures(&self) -> PacketFigures {
        let batches = self.cursor.slot.div_ceil(BATCH_SLOTS);
        PacketFigures {
            on_air: self.on_air,
            airtime: (self.time_of(PREAMBLE_BITS + batches * BATCH_BITS)).since(self.on_air),
            speed: self.baud.into(),
            batches,
            pages: self.pages,
            words: self.words,
        }
    }
}
