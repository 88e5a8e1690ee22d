//! A channel that stations of one site take in turns.

use std::time::Duration;

use super::{Channel, radio::Phase};
use crate::engine::{
    schedule::Slots,
    station::{AirMemory, Now, Permit, context::Context},
};

/// A station stops at least this long before its permit ends, for a thread that wakes late.
const MIN_MARGIN: Duration = Duration::from_millis(1500);

impl Channel {
    /// What a frozen process has given its radio airs all the same, so that must fit the permit.
    pub(in crate::engine::station) fn has_permit(&self, context: &Context) -> bool {
        match context.permit {
            Permit::Withheld => false,
            Permit::Reserved(_) | Permit::Unlimited => true,
            Permit::Until(end) => {
                let margin = MIN_MARGIN.max(self.lead() + self.settings.schedule.tail);
                context.now.steady + margin < end.steady.min(context.now.time(end.wall))
            }
        }
    }

    /// Call it before `permit` is in force.
    pub(in crate::engine::station) fn follow_permit(
        &mut self,
        context: &mut Context,
        permit: Permit,
    ) {
        self.needs_wake |= !self.has_permit(context);
        match (context.permit, permit) {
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
        (self.scheduler).set_spent(spent.map(|&(end, length)| (past(end), length)));
        if let Some(identifier) = &mut self.identifier {
            identifier.restore(
                memory.identified_at.map(past),
                memory.unidentified_since.map(past),
            );
        }
        self.remember(context);
    }
}
