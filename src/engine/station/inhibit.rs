//! Inhibits, of one channel or of all. One acts at once, and is lifted only once that is stored.

use super::{Change, ChannelId, Notice, Station, Ticket, group_commit::Request};

/// A resume, as it was asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resume {
    channel: Option<ChannelId>,
    /// How many inhibits had come by then. It lifts no later one.
    inhibits: u64,
}

impl Station {
    pub(super) fn inhibit(&mut self, ticket: Ticket, only: Option<ChannelId>) {
        self.commits.inhibits += 1;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let is_meant = only.is_none_or(|only| only.0 == index);
            if is_meant && channel.inhibit.replace(self.commits.inhibits).is_none() {
                channel.inhibited_since = Some(self.context.now.steady);
            }
        }
        let (change, warning) = match only.map(|id| self.channels[id.0].name().clone()) {
            None => (Change::Inhibit(true), "transmit inhibited".into()),
            Some(name) => {
                let warning = format!("transmit inhibited on the channel {name}");
                (Change::InhibitChannel(name, true), warning)
            }
        };
        self.context.record(change);
        self.context.notify(Notice::Warning(warning));
        self.request(ticket, Request::Inhibit);
    }

    pub(super) fn resume(&mut self, ticket: Ticket, channel: Option<ChannelId>) {
        let inhibits = self.commits.inhibits;
        self.request(ticket, Request::Resume(Resume { channel, inhibits }));
    }

    fn stays_inhibited(&self, index: usize, resumes: &[Resume]) -> bool {
        self.channels[index].inhibit.is_some_and(|inhibit| {
            !resumes.iter().any(|resume| {
                inhibit <= resume.inhibits && resume.channel.is_none_or(|own| own.0 == index)
            })
        })
    }

    /// What the store must hold after these resumes.
    pub(super) fn changes_for(&self, resumes: &[Resume]) -> Vec<Change> {
        if resumes.is_empty() {
            return Vec::new();
        }
        let each = self.channels.iter().enumerate().map(|(index, channel)| {
            Change::InhibitChannel(channel.name().clone(), self.stays_inhibited(index, resumes))
        });
        each.chain([Change::Inhibit(false)]).collect()
    }

    pub(super) fn lift_inhibits(&mut self, resumes: &[Resume]) {
        for index in 0..self.channels.len() {
            if self.channels[index].is_inhibited() && !self.stays_inhibited(index, resumes) {
                let place = match self.channels.len() {
                    1 => String::new(),
                    _ => format!(" on the channel {}", self.channels[index].name()),
                };
                (self.context).notify(Notice::Warning(format!("inhibit lifted{place}")));
                (
                    self.channels[index].inhibit,
                    self.channels[index].needs_wake,
                ) = (None, true);
            }
        }
    }
}
