//! Where a waiting page should go, by its origin and by the directory and diversions of now.

use std::sync::Arc;

use jiff::Timestamp;

use super::{
    Rules,
    recipients::{Routing, Target},
};
use crate::{
    air::page::{Kind, MAIN_CHANNEL, Request, Ric},
    daemon::{
        access::Sender,
        directory::{Directory, Pager},
        protocols::dapnet,
    },
    engine::station::{
        Addressee, Amendment, Diversions, IDENTIFICATION, PageOptions, PageRecord, TIME_PAGE,
    },
};

/// All that decides where a waiting page should go.
pub(super) struct Destinations {
    pub(super) directory: Arc<Directory>,
    pub(super) diversions: Arc<Diversions>,
    pub(super) time: Timestamp,
    /// The directory before a reload. It shows changes that a page's record does not, as of a
    /// character set.
    pub(super) earlier: Option<Arc<Directory>>,
    /// In a network, a page that came after this may have been made by a newer directory.
    pub(super) trusted_until: Timestamp,
}

/// How a waiting page must change.
pub(super) enum Move {
    To(Box<Target>, PageOptions),
    /// It stays, and its record gets this warning.
    Warn(String),
}

impl Destinations {
    pub(super) fn routing(&self) -> Routing<'_> {
        Routing {
            directory: &self.directory,
            diversions: &self.diversions,
            time: self.time,
        }
    }

    /// These find the pages with no origin that may have to move.
    pub(super) fn diverted_rics(&self) -> Vec<Ric> {
        let diverted = self.diversions.in_force(self.time);
        (diverted.filter_map(|it| Some(self.directory.pager(&it.name)?.ric()))).collect()
    }

    pub(super) fn of(&self, page: &PageRecord) -> Option<Move> {
        if [IDENTIFICATION, TIME_PAGE, dapnet::NAME].contains(&page.via.as_str()) {
            return None;
        }
        let (addressee, origin) = (&page.addressee, page.addressee.origin.as_deref());
        let is_trusted = page.arrived_at <= self.trusted_until;
        let warn = |warning: String| {
            let is_new = !page.warning.iter().any(|it| it.contains(&warning));
            (is_trusted && is_new).then_some(Move::Warn(warning))
        };
        let named = match origin {
            Some(origin) => origin.is_by_name.then_some(&origin.entry),
            None => addressee.diverted_from.as_ref(),
        };
        let meant = match named.map(|name| (name, self.directory.pager(name))) {
            Some((_, Some(pager))) => pager.clone(),
            Some((name, None)) => {
                return warn(format!(
                    "{name:?} has left the directory, so the page keeps its RIC"
                ));
            }
            None => self.holder(page),
        };
        let routing = self.routing().held_until(page.not_before);
        let cover = routing.cover_of(&meant.name).ok().flatten();
        let cover = cover.filter(|_| !meant.is_unlisted);
        let pager = cover.unwrap_or(&meant);
        let is_shared = self.directory.sharers(pager).is_some();
        let wanted = Addressee {
            name: (!pager.is_unlisted && !is_shared).then(|| pager.name.clone()),
            diverted_from: cover.map(|_| meant.name.clone()),
            ..addressee.clone()
        };
        let has_moved = wanted.diverted_from != addressee.diverted_from
            || cover.is_some() && wanted.name != addressee.name;
        let mut options = origin.map_or_else(|| options_of(page, &meant), |it| it.options.clone());
        let mut target = Target::new(pager.clone(), wanted);
        target.warning = Some(match (cover, &addressee.diverted_from) {
            (Some(cover), _) if has_moved => {
                format!(
                    "{:?} was diverted to {:?} while it waited",
                    meant.name, cover.name
                )
            }
            (None, Some(name)) => format!("the diversion of {name:?} ended while it waited"),
            // A page that was sent to a RIC stays with it.
            (None, None) if named.is_none() => {
                let name = addressee.name.as_ref().filter(|_| is_trusted)?;
                let new = target.addressee.name.as_ref().filter(|&new| new != name)?;
                options.function = Some(page.function);
                format!("its RIC passed from {name:?} to {new:?} while it waited")
            }
            _ if !self.has_changed(pager) && (!is_trusted || suits(page, &target, &options)) => {
                return None;
            }
            _ => format!(
                "the directory's entry for {:?} changed while it waited",
                pager.name
            ),
        });
        target.pager.forbid_splitting();
        Some(Move::To(target.into(), options))
    }

    /// The pager that now has the RIC to which the page was sent.
    fn holder(&self, page: &PageRecord) -> Pager {
        let (ric, function) = page.addressee.key_address(page.ric, page.function);
        let channel = match (&page.addressee.origin, &page.addressee.diverted_from) {
            (Some(origin), Some(_)) => origin.options.channel.as_deref(),
            _ => Some(&*page.channel),
        };
        // Several entries may fit a RIC, so the one that was found at first counts while it does.
        let own = (page.addressee.origin.as_ref()).and_then(|it| self.directory.pager(&it.entry));
        let own = own.filter(|it| it.ric() == ric).cloned();
        own.or_else(|| self.directory.find_ric(ric, Some(function), channel).ok())
            .unwrap_or_else(|| Pager::unlisted(ric))
    }

    fn has_changed(&self, pager: &Pager) -> bool {
        let old = self.earlier.as_ref().and_then(|it| it.pager(&pager.name));
        old.is_some_and(|old| !old.is_paged_like(pager))
    }
}

/// What the sender of a page with no origin must have asked for.
fn options_of(page: &PageRecord, meant: &Pager) -> PageOptions {
    let is_as_sent = page.addressee.diverted_from.is_none();
    let usual = meant.function.unwrap_or(page.kind.default_function());
    PageOptions {
        function: Some(page.function).filter(|&function| is_as_sent && function != usual),
        kind: Some(page.kind)
            .filter(|&kind| is_as_sent && kind == Kind::Numeric && meant.kind.is_none()),
        ..PageOptions::default()
    }
}

fn request_with(options: &PageOptions) -> Request {
    let options = options.clone();
    Request {
        function: options.function,
        kind: options.kind,
        baud: options.baud,
        channel: options.channel,
        charset: options.charset,
        may_adapt: true,
        ..Request::default()
    }
}

/// Whether the page is addressed as it would be if it were made for `target` now.
fn suits(page: &PageRecord, target: &Target, options: &PageOptions) -> bool {
    let (request, pager) = (target.tailor(&request_with(options)), &target.pager);
    let function = request.function.or(pager.function);
    let channel = request.channel.as_ref().or(pager.channel.as_ref());
    let channel = channel.map_or(MAIN_CHANNEL, |name| name.trim());
    page.ric == pager.ric()
        && page.function == function.unwrap_or(page.kind.default_function())
        && page.channel.eq_ignore_ascii_case(channel)
        && (request.baud.or(pager.baud)).is_none_or(|baud| page.baud == Some(baud))
}

impl Move {
    /// `None` if the page's record has said all that there is to say.
    pub(super) fn amendment(self, page: &PageRecord, rules: &Rules) -> Option<Amendment> {
        let (target, options) = match self {
            Self::Warn(warning) => return Some(Amendment::Warn(page.id, warning)),
            Self::To(target, options) => (target, options),
        };
        let request = Request {
            text: page.text.clone(),
            priority: Some(page.priority),
            ..request_with(&options)
        };
        match rules.page_for(&Sender::trusted("pagerd"), &target, &request) {
            Ok((mut parts, warning, _)) => {
                let valid = parts.swap_remove(0);
                let recipient = (target.addressee).recipient(valid.page.ric, valid.page.function);
                let warnings = Vec::from_iter(page.warning.iter().cloned().chain(warning));
                let ids = (page.id, page.repeat_of.unwrap_or(page.id));
                Some(Amendment::readdress(
                    ids,
                    valid,
                    recipient,
                    last_of(warnings.join("; ")),
                ))
            }
            Err(rejection) => {
                let name = &target.pager.name;
                let warning = format!("it could not be moved to {name:?}: {}", rejection.cause);
                let is_new = !page.warning.iter().any(|it| it.contains(&warning));
                is_new.then_some(Amendment::Warn(page.id, warning))
            }
        }
    }
}

/// A page may be moved any number of times, so its warning keeps only the latest words.
fn last_of(warning: String) -> String {
    const MAX_CHARACTERS: usize = 1000;
    match warning.char_indices().nth_back(MAX_CHARACTERS) {
        Some((start, _)) => format!("...{}", &warning[start..]),
        None => warning,
    }
}
