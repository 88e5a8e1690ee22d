//! Gives a waiting page to another pager, after a diversion or a reload. It keeps its id, its age,
//! its time limit and its repeats.

use std::{mem, time::Duration};

use serde::{Deserialize, Serialize};

use super::{
    Addressee, Change, ChannelId, NewPage, Origin, PageFingerprint, Recipient, Report, Station,
    Ticket, WarningKind, group_commit::Request, pages::Entry,
};
use crate::air::{
    flex::Wake,
    page::{Baud, Validated},
    protocol::Encoded,
};

/// What is to become of a waiting page.
#[derive(Debug)]
pub(crate) enum Amendment {
    Readdress(Box<Readdressing>),
    /// The page with this id stays as it is, and its record gets this warning.
    Warn(u64, String),
    /// Drops the moves that wait for pages on the air, as all that still hold follow anew.
    Begin,
}

/// A page as its new pager needs it.
#[derive(Debug)]
pub(crate) struct Readdressing {
    /// The page that waited when this was made, and the first of its series.
    id: u64,
    series: u64,
    valid: Validated,
    encoded: Encoded,
    address: NewAddress,
}

/// All that the store changes in a page that is readdressed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct NewAddress {
    pub(crate) recipient: Recipient,
    pub(crate) origin: Option<Box<Origin>>,
    /// Its times and repeats do not count.
    pub(crate) fingerprint: PageFingerprint,
    /// `None` if it follows its channel's, and that is not known.
    pub(crate) baud: Option<u32>,
    #[serde(default)]
    pub(crate) wake: Wake,
    pub(crate) text: String,
    pub(crate) symbols: Vec<u8>,
    pub(crate) words: u32,
    pub(crate) gap: Duration,
    pub(crate) warning: String,
}

impl NewAddress {
    pub(crate) fn apply_to(&self, page: &mut NewPage) {
        let (own, new) = (&mut page.fingerprint, &self.fingerprint);
        (own.digest, own.kind) = (new.digest, new.kind);
        (own.channel, own.named_baud) = (new.channel.clone(), new.named_baud);
        (page.address, page.function) = (self.recipient.address, self.recipient.function);
        page.addressee = page.addressee.given_to(&self.recipient);
        page.addressee.origin.clone_from(&self.origin);
        (page.text, page.symbols) = (self.text.clone(), self.symbols.clone());
        (page.words, page.gap, page.wake) = (self.words, self.gap, self.wake);
        page.baud = self.baud.unwrap_or(page.baud);
        page.warning = Some(self.warning.clone());
    }
}

impl Amendment {
    /// Encodes the page, which is too slow to do while a radio waits.
    pub(crate) fn readdress(
        (id, series): (u64, u64),
        valid: Validated,
        addressee: &Addressee,
        warning: String,
    ) -> Self {
        let encoded = Encoded::of(&valid.page);
        let address = NewAddress {
            recipient: addressee.recipient(valid.page.address, valid.page.function),
            origin: addressee.origin.clone(),
            fingerprint: PageFingerprint::of(&valid),
            baud: valid.route.baud.map(Baud::get),
            wake: valid.route.wake,
            text: valid.page.content.text().to_owned(),
            symbols: valid.page.content.symbols().to_vec(),
            words: valid.page.words(),
            gap: valid.route.gap,
            warning,
        };
        Self::Readdress(Box::new(Readdressing {
            id,
            series,
            valid,
            encoded,
            address,
        }))
    }

    /// For the store of a station that has not started yet.
    pub(crate) fn into_change(self) -> Option<Change> {
        match self {
            Self::Readdress(it) => Some(Change::Readdress(it.id, it.address.into())),
            Self::Warn(id, warning) => Some(Change::Warn(id, warning)),
            Self::Begin => None,
        }
    }
}

impl Readdressing {
    fn apply_to(&self, entry: &mut Entry, channel: ChannelId) {
        let (job, route) = (&mut entry.job, &self.valid.route);
        (job.address, job.baud, job.wake) = (self.valid.page.address, route.baud, route.wake);
        job.message_words = self.address.words - 1;
        job.set_gap(route.gap);
        entry.live.encoded = self.encoded.clone();
        entry.live.set_channel(channel);
    }
}

impl Station {
    pub(super) fn amend(&mut self, ticket: Ticket, amendments: Vec<Amendment>) {
        for amendment in amendments {
            match amendment {
                Amendment::Readdress(new) => self.readdress(new),
                Amendment::Warn(id, warning) => self.context.record(Change::Warn(id, warning)),
                Amendment::Begin => self.context.to_readdress.clear(),
            }
        }
        self.request(ticket, Request::Decision);
    }

    /// Call it after each event. A page that was on the air is readdressed if it is cut or repeated.
    pub(super) fn readdress_after_the_air(&mut self) {
        let waiting = mem::take(&mut self.context.to_readdress);
        waiting.into_values().for_each(|new| self.readdress(new));
    }

    fn readdress(&mut self, mut new: Box<Readdressing>) {
        let series = new.series;
        let channel = match self.channel_for(&new.valid.page, &new.valid.route) {
            Ok(channel) => channel,
            Err(error) => {
                let detail = format!("page {} cannot follow its pager: {error}", new.id);
                return self
                    .context
                    .set_warning(WarningKind::LostPage, Some(detail));
            }
        };
        new.address.baud = new
            .address
            .baud
            .or(Some(self.channels[channel.0].speed().bit_rate()));
        let context = &mut self.context;
        context.to_readdress.remove(&series);
        let live = context.pages.live_in_series(series);
        let was_on = live.map(|it| it.1);
        let (id, entry) = if let Some((id, old)) = live {
            let Some(entry) = self.channels[old.0].withdraw(context, id) else {
                context.to_readdress.insert(series, new);
                return;
            };
            (id, Some(entry))
        } else if let Some(id) = context.parked.get(series).map(|page| page.id) {
            (id, context.parked.remove_if_set_aside(series))
        } else if let Some(withheld) = self.review.page_mut(series) {
            let sites = mem::take(&mut withheld.route.sites);
            (withheld.page, withheld.route) = (new.valid.page.clone(), new.valid.route.clone());
            withheld.route.sites = sites;
            (withheld.id, None)
        } else {
            return;
        };
        context.report(Report::Readdressed(series, new.address.clone().into()));
        context.record(Change::Readdress(id, new.address.clone().into()));
        if let Some(mut entry) = entry {
            let now = context.now.steady;
            if let Some(old) = was_on.filter(|&old| old != channel && entry.job.arrival <= now) {
                let wait = self.channels[old.0].note_departure(context, &entry.job);
                self.channels[channel.0].take_over_wait(context, wait);
            }
            new.apply_to(&mut entry, channel);
            match was_on == Some(channel) {
                true => self.channels[channel.0].readmit(context, entry),
                false => self.channels[channel.0].requeue(context, entry),
            }
        }
    }
}
