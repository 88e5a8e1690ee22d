//! From a sender's requests to valid pages that it may send. No I/O happens here.

use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::RwLock;

use super::{
    Workload, adapt,
    decoder::ADVICE,
    recipients::{Routing, Target, usual_priorities},
};
use crate::{
    air::{
        page::{Charsets, Kind, Priority, Request, Validated},
        protocol::Protocol,
    },
    daemon::{
        access::{Access, Sender},
        controller::Handle,
        directory::{Directory, MAX_RECIPIENTS, Pager},
        rejection::{Cause, Rejection},
    },
    engine::station::{Addressee, Airings, Submission},
    support::{named::UnknownName, text::joined},
};

/// All that a request is checked against: access rules, character sets, channels and the directory.
pub(crate) struct Rules {
    pub(crate) access: Access,
    charsets: Charsets,
    /// The channels, the main one first. With none, a page's channel is left for the station to
    /// check.
    channels: Vec<ChannelRules>,
    /// The directory, and since when it is in force.
    directory: RwLock<(Arc<Directory>, Timestamp)>,
    /// Knows how long a page each channel can carry.
    pub(super) station: Option<Handle>,
}

/// A channel's name, protocol and default character set.
#[derive(Debug, Clone)]
pub(crate) struct ChannelRules {
    pub(crate) name: Arc<str>,
    pub(crate) protocol: Protocol,
    /// The character set for pages and pagers that name none.
    pub(crate) charset: String,
}

impl ChannelRules {
    /// Finds a channel by its name, ignoring case.
    pub(crate) fn find<'a>(all: &'a [Self], name: &str) -> Result<&'a Self, UnknownName> {
        let found = all
            .iter()
            .find(|own| own.name.eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            let names: Vec<_> = all.iter().map(|own| &*own.name).collect();
            UnknownName::new("channel", name, &names)
        })
    }
}

/// Pages that are accepted together or not at all.
#[derive(Debug)]
pub(crate) struct Prepared {
    pub(crate) submission: Submission,
    /// The highest priority that was wanted and lowered, for the log.
    pub(super) lowered_from: Option<Priority>,
    /// A text was cut or left out to fit its pager.
    pub(crate) is_adapted: bool,
    /// The sender's turn, which ends when the pages are handed over.
    pub(super) turn: super::turns::Turn,
}

impl Rules {
    pub(crate) fn new(access: Access, charsets: Charsets, directory: Directory) -> Self {
        Self {
            access,
            charsets,
            channels: Vec::new(),
            directory: RwLock::new((directory.into(), Timestamp::now())),
            station: None,
        }
    }

    pub(crate) fn with_channels(self, channels: Vec<ChannelRules>) -> Self {
        Self { channels, ..self }
    }

    /// The channel that a request names, or else the main one.
    pub(crate) fn channel(&self, name: Option<&str>) -> Result<Option<&ChannelRules>, Rejection> {
        match name.filter(|_| !self.channels.is_empty()) {
            Some(name) => ChannelRules::find(&self.channels, name)
                .map(Some)
                .map_err(|unknown| Rejection::new(Cause::Invalid, unknown)),
            None => Ok(self.channels.first()),
        }
    }

    pub(crate) fn directory(&self) -> Arc<Directory> {
        self.directory.read().0.clone()
    }

    pub(super) fn directory_since(&self) -> Timestamp {
        self.directory.read().1
    }

    /// Of the parts that all the stations of a site should have alike.
    pub(crate) fn checksums(&self) -> crate::daemon::network::Checksums {
        let (senders, directory) = (self.access.checksum(), self.directory().checksum());
        [("senders".into(), senders), ("directory".into(), directory)].into()
    }

    pub(crate) fn charsets(&self) -> &Charsets {
        &self.charsets
    }

    pub(crate) fn set_directory(&self, directory: Directory) {
        *self.directory.write() = (directory.into(), Timestamp::now());
    }

    /// The wanted and the given priority of each page.
    fn priorities(&self, sender: &Sender, requests: &[Request]) -> Vec<(Priority, Priority)> {
        let directory = self.directory();
        let each = requests.iter().flat_map(|request| {
            let usual = usual_priorities(&directory, request);
            (usual.into_iter()).map(move |usual| priorities(sender, request, usual))
        });
        each.collect()
    }

    /// Takes only a look at the directory, however large the groups.
    pub(crate) fn workload(&self, sender: &Arc<Sender>, requests: &[Request]) -> Workload {
        let each = self.priorities(sender, requests).into_iter();
        let airings: Airings = each.map(|(_, given)| (given, 1)).collect();
        Workload {
            sender: sender.clone(),
            airings,
            is_surely_new: matches!(requests, [only] if only.key.is_none()),
            is_small: airings.total() <= 1,
        }
    }

    /// Resolves names and groups, and checks every page.
    pub(crate) fn prepare(
        &self,
        sender: &Arc<Sender>,
        via: &'static str,
        requests: &[Request],
    ) -> Result<Prepared, Rejection> {
        let expand = |requests: &[Request]| match self.expand(sender, via, requests, true) {
            // A large group gets its text cut, where the parts would be too many.
            Err(it) if it.cause == Cause::TooMany => self.expand(sender, via, requests, false),
            prepared => prepared,
        };
        let prepared = expand(requests).or_else(|rejection| {
            let mut bare = adapt::without_options(requests, &rejection).into_iter();
            (bare.find_map(|bare| expand(&[bare]).ok())).ok_or(rejection)
        });
        prepared.map_err(|it| {
            it.of_urgent_page(self.has_urgent(sender, requests))
                .sent_by(sender.name.clone())
        })
    }

    /// Whether any of their pages is meant as urgent, by its own priority or by its pager's, even if
    /// that would be lowered.
    pub(crate) fn has_urgent(&self, sender: &Arc<Sender>, requests: &[Request]) -> bool {
        (self.priorities(sender, requests).iter()).any(|&(wanted, _)| wanted == Priority::Urgent)
    }

    fn expand(
        &self,
        sender: &Arc<Sender>,
        via: &'static str,
        requests: &[Request],
        splits_freely: bool,
    ) -> Result<Prepared, Rejection> {
        let (directory, station) = (self.directory(), self.station.as_ref());
        let diversions = station.map(Handle::diversions).unwrap_or_default();
        let routing = Routing {
            directory: &directory,
            diversions: &diversions,
            time: station.map(|it| it.now().wall).unwrap_or_default(),
        };
        let (mut pages, mut warnings, mut made_by) = (Vec::new(), Vec::new(), Vec::new());
        let (mut addressees, mut lowered_from, mut is_adapted) = (Vec::new(), None, false);
        for (index, request) in requests.iter().enumerate() {
            let place = |rejection: Rejection| match requests.len() {
                1 => rejection,
                _ => rejection.within(format_args!("page {}", index + 1)),
            };
            let targets = routing.targets(sender, request).map_err(place)?;
            let too_many = || {
                let message = format_args!("one request may make at most {MAX_RECIPIENTS} pages");
                Rejection::new(Cause::TooMany, message)
            };
            if pages.len() + targets.len() > MAX_RECIPIENTS {
                return Err(too_many());
            }
            let (has_several, mut is_checked) = (targets.len() > 1, request.may_adapt);
            for mut target in targets {
                if target.is_unforeseen() && splits_freely {
                    target.pager.prefer_splitting();
                }
                let member = |rejection: Rejection| match has_several {
                    true => place(rejection.within(&target.pager.name)),
                    false => place(rejection),
                };
                let (parts, warning, was_adapted) =
                    self.page_for(sender, &target, request).map_err(member)?;
                if was_adapted && !std::mem::replace(&mut is_checked, true) {
                    self.check_alone(sender, &target.pager, request)
                        .map_err(place)?;
                }
                let (wanted, given) = priorities(sender, request, target.priority);
                lowered_from = lowered_from.max((given < wanted).then_some(wanted));
                is_adapted |= was_adapted;
                // Keys from before origins were stored count under the function that aired.
                if target.addressee.diverted_from.is_none()
                    && let Some((origin, first)) =
                        target.addressee.origin.as_mut().zip(parts.first())
                {
                    origin.function = first.page.function;
                }
                pages.extend(parts);
                warnings.resize(pages.len(), warning);
                addressees.resize(pages.len(), target.addressee);
                made_by.resize(pages.len(), index);
                if pages.len() > MAX_RECIPIENTS {
                    return Err(too_many());
                }
            }
        }
        let submission = Submission {
            sender: sender.name.clone(),
            pages_per_minute: sender.pages_per_minute(),
            requests: made_by,
            warnings,
            addressees,
            ..Submission::new(pages, via)
        };
        Ok(Prepared {
            submission,
            lowered_from,
            is_adapted,
            turn: None,
        })
    }

    /// Refuses a request that no pager on this one's channel could take, as its sender can mend that.
    fn check_alone(
        &self,
        sender: &Sender,
        like: &Pager,
        request: &Request,
    ) -> Result<(), Rejection> {
        let mut plain = Pager::unlisted(like.address());
        (plain.channel, plain.charset) = (like.channel.clone(), like.charset.clone());
        let (parts, ..) =
            self.page_for(sender, &Target::new(plain, Addressee::default()), request)?;
        self.check_length(&parts)
    }

    /// The page or its parts, its warning, and whether its text had to be adapted.
    pub(super) fn page_for(
        &self,
        sender: &Sender,
        target: &Target,
        request: &Request,
    ) -> Result<(Vec<Validated>, Option<String>, bool), Rejection> {
        let (wanted, priority) = priorities(sender, request, target.priority);
        let (pager, request) = (&target.pager, &target.tailor(request));
        let has_text = request.text.as_ref().is_some_and(|text| !text.is_empty());
        let text_is_lost = has_text && request.kind.is_none() && pager.kind == Some(Kind::Tone);
        let named_channel = request.channel.as_deref().or(pager.channel.as_deref());
        let channel = self.channel(named_channel)?;
        let charset = (request.charset.as_deref().or(pager.charset.as_deref()))
            .or(channel.map(|channel| &*channel.charset));
        let codes = (self.charsets.get(charset))
            .map_err(|unknown| Rejection::new(Cause::Invalid, unknown))?;
        // A set that gives the Latin letters' codes away would make nonsense of plain ASCII.
        let passes_codes = request.has_national_codes && codes.is_iso_646();
        let text =
            (request.text.as_deref().filter(|_| !text_is_lost)).map(|text| match passes_codes {
                true => codes.read(text),
                false => text.to_owned(),
            });
        let resolved = Request {
            baud: request.baud.or(pager.baud),
            sites: request.sites.clone().or_else(|| pager.sites.clone()),
            text,
            kind: request.kind.or(pager.kind.filter(|_| has_text)),
            priority: Some(priority),
            charset: charset.map(str::to_owned),
            ..request.clone().with_address(Some(pager.address()))
        };
        let make = |request: &Request| {
            let mut valid = request.validate(&self.charsets)?;
            if let Some(channel) = channel {
                valid.route.channel = Some(channel.name.clone());
            }
            sender.check_priority(priority)?;
            let (warning, has_replacements) = (valid.warning(), !valid.replacements.is_empty());
            let parts = pager.fit(valid, codes)?;
            if request.may_adapt {
                self.check_length(&parts)?;
            }
            Ok((parts, warning, has_replacements))
        };
        let ((parts, warning, has_replacements), adapted) =
            adapt::until_it_fits(resolved, pager, make)?;
        let tone_only = || {
            format!(
                "the text was left out, as {:?} is a tone-only pager",
                pager.name
            )
        };
        let warning = text_is_lost.then(tone_only).or(warning);
        let lowered = (priority < wanted).then(|| {
            format!("the priority was lowered from {wanted} to this sender's highest, {priority}")
        });
        let is_in_doubt = request.has_national_codes && has_replacements;
        let doubt =
            is_in_doubt.then(|| format!("the text was read as ASCII: if it is not, {ADVICE}"));
        let split = (parts.len() > 1).then(|| {
            format!(
                "the text was split into {} parts for {:?}",
                parts.len(),
                pager.name
            )
        });
        let is_adapted = adapted.is_some();
        let warnings = ([target.warning.clone(), lowered, adapted]
            .into_iter()
            .flatten())
        .chain(request.warnings.iter().cloned())
        .chain([doubt, warning, split].into_iter().flatten());
        Ok((parts, joined(warnings), is_adapted))
    }

    /// Refuses pages that are too long for their channel. The station finds any other fault when
    /// they are submitted.
    fn check_length(&self, pages: &[Validated]) -> Result<(), Rejection> {
        let preview = |station: &Handle| station.preview(&Submission::new(pages.to_vec(), ""));
        let refusal = self.station.as_ref().and_then(|it| preview(it).err());
        (refusal.map(Rejection::from))
            .filter(|rejection| rejection.cause == Cause::TooLong)
            .map_or(Ok(()), Err)
    }
}

/// The priority that the request or its pager's `usual` one asks for, and the one that the page
/// gets. If that is still above the sender's highest, the page is refused.
fn priorities(sender: &Sender, request: &Request, usual: Option<Priority>) -> (Priority, Priority) {
    let wanted = request.priority.or(usual).unwrap_or_default();
    let highest = sender.highest_priority();
    // The sender did not ask for the directory's priority. But an urgent page would wait behind
    // everything as a normal one, so a sender that reads its replies is refused that.
    let may_lower = request.may_adapt
        || request.priority.is_none() && (wanted, highest) != (Priority::Urgent, Priority::Normal);
    (
        wanted,
        if may_lower {
            wanted.min(highest)
        } else {
            wanted
        },
    )
}
