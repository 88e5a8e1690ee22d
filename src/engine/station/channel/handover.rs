//! A channel that stations of one site take in turns.

use super::{Channel, radio::Phase};
use crate::engine::{
    schedule::Slots,
    station::{AirMemory, Now, Permit, context::Context, pages::Entry},
};

impl Channel {
    /// What a frozen process has given its radio airs all the same, so that must fit the permit.
    pub(in crate::engine::station) fn has_permit(&self, context: &Context) -> bool {
        match context.permit {
            Permit::Standby | Permit::Withheld => false,
            Permit::Reserved(_) | Permit::Unlimited => true,
            Permit::Until(end) => {
                let margin = Permit::MIN_MARGIN.max(self.lead() + self.settings.schedule.tail);
                context.now.steady + margin < end.steady.min(context.now.time(end.wall))
            }
        }
    }

    /// Call it once a new permit is in force in place of `before`.
    pub(in crate::engine::station) fn follow_permit(
        &mut self,
        context: &mut Context,
        before: Permit,
    ) {
        self.needs_wake |= self.keying.is_none();
        match (before, context.permit) {
            (_, Permit::Reserved(slots)) => self.set_slots(context, slots),
            (Permit::Reserved(_), _) => {
                self.scheduler.close_packet();
                self.set_slots(context, self.settings.schedule.slots.unwrap_or(Slots::ALL));
            }
            _ => {}
        }
    }

    pub(in crate::engine::station) fn may_be_on_the_air(&self) -> bool {
        !matches!(self.phase, Phase::Resting | Phase::Probing | Phase::Closed)
    }

    /// Takes a page out of the channel, unless it is on the air.
    pub(in crate::engine::station) fn withdraw(
        &mut self,
        context: &mut Context,
        id: u64,
    ) -> Option<Entry> {
        let job = self.scheduler.withdraw(context.now.steady, id)?;
        let (live, joined) = (context.pages.remove(id)?, job.arrival <= context.now.steady);
        Some(Entry { job, live, joined })
    }

    pub(in crate::engine::station) fn release(&mut self, context: &mut Context, id: u64) {
        self.scheduler.withdraw(context.now.steady, id);
        if let Some(keying) = &mut self.keying {
            keying.in_flight.forget_page(id);
        }
        context.pages.remove(id);
    }

    pub(in crate::engine::station) fn air_memory(&self, now: Now) -> AirMemory {
        let stamp = |time| now.timestamp(time);
        let identifier = self.identifier.as_ref();
        let (identified, unidentified) = identifier.map(|it| it.memory()).unwrap_or_default();
        let spent = self.scheduler.spent().into_iter();
        AirMemory {
            channel: self.name().clone(),
            spent: spent.map(|(end, length)| (stamp(end), length)).collect(),
            keyed_at: self.unrecorded.map(|(since, _)| stamp(since)),
            identified_at: identified.map(stamp),
            unidentified_since: unidentified.map(stamp),
            missed_for: self.missed_for(now.steady),
        }
    }

    pub(in crate::engine::station) fn inherit(
        &mut self,
        context: &mut Context,
        memory: &AirMemory,
    ) {
        let now = context.now;
        let past = |at| now.time(at).min(now.steady);
        let spent = memory.spent.iter();
        let spent = spent.map(|&(end, length)| (past(end), length));
        // A start may find no token to learn it from again.
        for (end, length) in self.scheduler.merge_spent(spent) {
            self.record_carrier(context, end - length, length);
        }
        if let Some(identifier) = &mut self.identifier {
            identifier.restore(
                memory.identified_at.map(past),
                memory.unidentified_since.map(past),
            );
        }
        if let Some(waited) = memory.missed_for {
            self.inherit_missed_chance(context, waited);
        }
        self.remember(context);
    }
}
