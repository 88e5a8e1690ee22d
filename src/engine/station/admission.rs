//! Whether a submission is accepted: keys, length, the sender's rate, and room in the queues.

use std::{collections::HashMap, time::Duration};

use super::{
    Change, ChannelId, EncodedSubmission, KeyedPage, Now, PageFingerprint, Permit, Receipt,
    RequestError, Station, Submission,
    channel::Channel,
    keys::FreshKeys,
    new_page::new_page,
    pages::{Entry, job_for},
    rate::Airings,
};
use crate::{
    air::page::{AnyPage, Route, Validated},
    engine::schedule::{Job, QueueQuota, Refusal, SenderId, Slots, Time},
};

const MAX_HOLD: Duration = Duration::from_secs(366 * 86_400);
/// How soon another site's queue will have room is not known here.
const REMOTE_RETRY: Duration = Duration::from_secs(10);

/// The queue places, keys and rate allowance reserved for the submissions that share one commit.
#[derive(Debug, Default)]
pub(super) struct Reservations {
    quotas: HashMap<(ChannelId, SenderId), QueueQuota>,
    pub(super) keys: FreshKeys,
    pub(super) changes: Vec<Change>,
    /// The pages to queue once they are on disk.
    pub(super) entries: Vec<Entry>,
    /// The pages that air only at other sites.
    pub(super) remote: Vec<Entry>,
    /// What each sender's rate limit gets back if the commit fails.
    pub(super) spent: Vec<(SenderId, Airings)>,
}

/// A page that is no resend.
struct Candidate {
    index: usize,
    channel: ChannelId,
    job: Job,
    held: bool,
    is_for_here: bool,
    fingerprint: PageFingerprint,
}

/// The receipt of the first part of `valid`'s text, if it was split and that part has been seen to.
fn first_part(receipts: &[Receipt], index: usize, valid: &Validated) -> Option<Receipt> {
    receipts
        .get(index.checked_sub(valid.route.part?.into())?)
        .copied()
}

impl Station {
    /// Whether these pages could ever be accepted together, whatever waits now.
    pub(crate) fn preview(&self, now: Now, submission: &Submission) -> Result<(), RequestError> {
        let candidate = |(index, valid): (usize, &Validated)| {
            let job = job_for(
                0,
                &valid.page,
                &valid.route,
                SenderId::default(),
                now.steady,
            );
            self.candidate(now, index, valid, job)
        };
        let candidates: Vec<_> = submission
            .pages
            .iter()
            .enumerate()
            .map(candidate)
            .collect::<Result<_, _>>()?;
        self.check_size(submission, &candidates).map(drop)
    }

    /// Refuses what the sender's rate limit would, before the pages have been made.
    pub(crate) fn check_rate(
        &self,
        now: Now,
        sender: Option<&str>,
        per_minute: u32,
        airings: Airings,
    ) -> Result<(), RequestError> {
        let Some(sender) = self.context.pages.known_sender(sender) else {
            return Ok(());
        };
        (self.rates.check(&sender, per_minute, now.steady, airings))
            .map_err(RequestError::RateLimited)
    }

    /// Reserves places for all of the submission's new pages, or for none. `found` has an item for
    /// each page with a key.
    pub(super) fn admit(
        &mut self,
        EncodedSubmission {
            submission,
            encoded,
        }: EncodedSubmission,
        arrival: Time,
        found: &[Vec<KeyedPage>],
        reservations: &mut Reservations,
    ) -> Result<Vec<Receipt>, RequestError> {
        let sender = self.context.pages.sender(submission.sender.as_ref());
        let (mut receipts, mut candidates) = (Vec::new(), Vec::new());
        let wall = self.context.now.wall;
        let span = submission.key_span(wall);
        let (mut keys, mut found) = (FreshKeys::default(), found.iter());
        let mut is_reworded = false;
        for (index, valid) in submission.pages.iter().enumerate() {
            let id = self.context.pages.last_id + 1 + candidates.len() as u64;
            if let Some(name) = FreshKeys::name(&submission, index) {
                let fingerprint = PageFingerprint::of(valid);
                let stored = found
                    .next()
                    .into_iter()
                    .flatten()
                    .filter(|page| span.contains(&page.used_at));
                let earlier = stored
                    .chain(reservations.keys.get(&name))
                    .chain(keys.get(&name));
                let original = submission.original_of(index, &fingerprint, earlier)?;
                if valid.route.part.is_none_or(|part| part == 0) {
                    is_reworded = submission.keys.name_events
                        || original.is_some_and(|it| it.fingerprint != fingerprint);
                }
                // A resend that is worded or split otherwise must not add a part to the old text.
                let retried =
                    first_part(&receipts, index, valid).filter(|it| it.duplicate && is_reworded);
                if let Some(id) = original.map(|it| it.id).or(retried.map(|first| first.id)) {
                    receipts.push(Receipt {
                        id,
                        duplicate: true,
                    });
                    continue;
                }
                keys.add(
                    name,
                    KeyedPage {
                        id,
                        fingerprint,
                        request: submission.request_checksum(index),
                        used_at: wall,
                    },
                );
            }
            let job = job_for(id, &valid.page, &valid.route, sender, arrival);
            candidates.push(self.candidate(self.context.now, index, valid, job)?);
            receipts.push(Receipt {
                id,
                duplicate: false,
            });
        }
        let airings = self.check_size(&submission, &candidates)?;
        let quotas = take_quota(&candidates, |channel| {
            let promised = reservations.quotas.get(&(channel, sender)).copied();
            promised.unwrap_or_else(|| self.channels[channel.0].scheduler.quota(sender))
        });
        let quotas = (self.check_remote_room(&candidates, sender, reservations)).and(quotas);
        if let Some(limit) = submission.pages_per_minute {
            let now = self.context.now.steady;
            (self.rates.take(sender, limit.get(), now, airings))
                .map_err(RequestError::RateLimited)?;
            match quotas {
                Ok(_) => reservations.spent.push((sender, airings)),
                Err(_) => self.rates.refund(&sender, airings),
            }
        }
        let quotas = quotas?;

        reservations.keys.absorb(keys);
        reservations.quotas.extend(
            quotas
                .into_iter()
                .map(|(channel, quota)| ((channel, sender), quota)),
        );
        for Candidate {
            index,
            channel,
            job,
            held,
            is_for_here,
            fingerprint,
        } in candidates
        {
            let valid = &submission.pages[index];
            let speed = self.channels[channel.0].scheduler.speed_of(&job);
            let mut page = new_page(
                &mut self.context,
                &submission,
                valid,
                &job,
                fingerprint,
                speed,
                held,
            );
            page.part_of = first_part(&receipts, index, valid).map(|first| first.id);
            page.warning = submission.warning_of(index);
            page.addressee = submission.addressee_of(index, &receipts);
            reservations.changes.push(Change::Accept(page.into()));
            let entry = Entry::new(job, channel, encoded[index].clone(), &valid.lifetime, None);
            let entry = Entry {
                joined: !held,
                ..entry
            };
            match is_for_here {
                true => reservations.entries.push(entry),
                false => reservations.remote.push(entry),
            }
        }
        for receipt in receipts.iter().filter(|receipt| receipt.duplicate) {
            self.release_resent(receipt.id);
        }
        Ok(receipts)
    }

    /// Pages for other sites alone take no place in this station's queues, so they have a queue's
    /// limit to themselves.
    fn check_remote_room(
        &self,
        candidates: &[Candidate],
        sender: SenderId,
        reservations: &Reservations,
    ) -> Result<(), Refusal> {
        let mut taken = HashMap::new();
        for Candidate { channel, job, .. } in candidates.iter().filter(|it| !it.is_for_here) {
            let (priority, settings) = (job.priority, &self.channels[channel.0].settings);
            let taken = taken.entry(priority).or_insert_with(|| {
                let is_alike = |it: &&Entry| (it.job.sender, it.job.priority) == (sender, priority);
                self.context.parked.remote_pages(sender, priority)
                    + reservations.remote.iter().filter(is_alike).count()
            });
            *taken += 1;
            if *taken > settings.schedule.queue_limit {
                return Err(Refusal::Full {
                    priority,
                    limit: settings.schedule.queue_limit,
                    retry_after: REMOTE_RETRY,
                });
            }
        }
        Ok(())
    }

    /// Finds a channel by its name, in any case.
    pub(crate) fn channel_named(&self, name: &str) -> Result<ChannelId, RequestError> {
        let is_it = |channel: &Channel| channel.name().eq_ignore_ascii_case(name.trim());
        let index = self.channels.iter().position(is_it);
        index
            .map(ChannelId)
            .ok_or_else(|| RequestError::NoSuchChannel(name.into()))
    }

    pub(super) fn channel_for(
        &self,
        page: &AnyPage,
        route: &Route,
    ) -> Result<ChannelId, RequestError> {
        let id = match &route.channel {
            None => ChannelId::MAIN,
            Some(name) => self.channel_named(name)?,
        };
        let settings = &self.channels[id.0].settings;
        let protocol = settings.modulation.speed.protocol();
        if page.address.protocol() != protocol {
            let (channel, address) = (settings.name.clone(), page.address);
            return Err(RequestError::OtherProtocol {
                channel,
                protocol,
                address,
            });
        }
        match route.baud.filter(|&asked| !settings.can_send(asked)) {
            Some(asked) => Err(RequestError::OtherBaud {
                asked,
                sent: settings.modulation.speed.bit_rate(),
            }),
            None => Ok(id),
        }
    }

    fn candidate(
        &self,
        now: Now,
        index: usize,
        valid: &Validated,
        mut job: Job,
    ) -> Result<Candidate, RequestError> {
        let channel = self.channel_for(&valid.page, &valid.route)?;
        let due = valid.lifetime.not_before.map(|time| now.time(time));
        if due > Some(job.arrival + MAX_HOLD) {
            return Err(RequestError::TooFarAhead);
        }
        let Channel {
            scheduler,
            settings,
            ..
        } = &self.channels[channel.0];
        match self.context.permit {
            // What is too long for the reserved slots waits for the schedule's.
            Permit::Reserved(_) => {
                scheduler.check_length_in(settings.schedule.slots.unwrap_or(Slots::ALL), &job)
            }
            _ => scheduler.check_length(&job),
        }?;
        job.has_repeats = valid.lifetime.repeats > 0;
        let (held, fingerprint) = (due > Some(now.steady), PageFingerprint::of(valid));
        Ok(Candidate {
            index,
            channel,
            job,
            held,
            is_for_here: self.context.is_for_here(&valid.route.sites),
            fingerprint,
        })
    }

    /// Refuses what no waiting would help, so that its sender is not told to retry. Gives the
    /// number of airings.
    fn check_size(
        &self,
        submission: &Submission,
        candidates: &[Candidate],
    ) -> Result<Airings, RequestError> {
        let each = candidates
            .iter()
            .map(|it| (it.job.priority, 1 + it.fingerprint.repeats));
        let airings: Airings = each.clone().collect();
        // The sender does not choose a group's size, so one page to a group may leave a debt.
        let is_one_request = submission.requests.first() == submission.requests.last();
        let asked = if is_one_request {
            each.map(|(_, count)| count).max().unwrap_or(0)
        } else {
            airings.total()
        };
        if let Some(allowed) = submission
            .pages_per_minute
            .filter(|allowed| asked > allowed.get())
        {
            return Err(RequestError::OverAllowance {
                airings: airings.total(),
                allowed: allowed.get(),
            });
        }
        let empty = |channel: ChannelId| self.channels[channel.0].scheduler.empty_quota();
        let (key, limit) = match take_quota(candidates, empty) {
            Err(Refusal::Full { limit, .. }) => ("queue_limit", limit),
            Err(Refusal::TooManyHeld { limit, .. }) => ("hold_limit", limit),
            _ => return Ok(airings),
        };
        Err(RequestError::NeverFits {
            pages: candidates.len(),
            key,
            limit,
        })
    }
}

/// The quota that the candidates leave on each of their channels.
fn take_quota(
    candidates: &[Candidate],
    quota_on: impl Fn(ChannelId) -> QueueQuota,
) -> Result<Vec<(ChannelId, QueueQuota)>, Refusal> {
    let mut quotas: Vec<(ChannelId, QueueQuota)> = Vec::new();
    for Candidate {
        channel, job, held, ..
    } in candidates.iter().filter(|it| it.is_for_here)
    {
        let known = quotas.iter().position(|(other, _)| other == channel);
        let index = known.unwrap_or_else(|| {
            quotas.push((*channel, quota_on(*channel)));
            quotas.len() - 1
        });
        quotas[index].1.take(job, *held)?;
    }
    Ok(quotas)
}
