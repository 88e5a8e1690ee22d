//! Where a waiting page should go, by its origin and by the directory and diversions of now.

use std::sync::Arc;

use jiff::Timestamp;

use super::{
    Rules,
    recipients::{Routing, Target},
};
use crate::air::flex::Wake;
use crate::{
    air::page::{Address, Kind, MAIN_CHANNEL, Request},
    daemon::{
        access::Sender,
        directory::{Directory, Pager},
        protocols::dapnet,
    },
    engine::station::{
        Addressee, Amendment, Diversions, IDENTIFICATION, Origin, PageOptions, PageRecord,
        TIME_PAGE,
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
    pub(super) fn watched_addresses(&self) -> Vec<Address> {
        let diverted = self.diversions.in_force(self.time);
        let diverted = diverted.filter_map(|it| self.directory.pager(&it.name));
        let with_own_frames =
            (self.directory.pagers.iter()).filter(|it| it.wake() != Wake::default());
        diverted
            .chain(with_own_frames)
            .map(Pager::address)
            .collect()
    }

    pub(super) fn of(&self, page: &PageRecord) -> Option<Move> {
        if [IDENTIFICATION, TIME_PAGE, dapnet::NAME].contains(&page.via.as_str()) {
            return None;
        }
        let addressee = &page.addressee;
        let mut origin = (addressee.origin.clone()).or_else(|| self.origin_of(page))?;
        let is_trusted = page.arrived_at <= self.trusted_until;
        let meant = match origin.is_by_name {
            true => self.directory.pager(&origin.entry).cloned(),
            false => Some(self.holder(&origin)),
        };
        let Some(meant) = meant else {
            let name = &origin.entry;
            let warning = format!(
                "the directory no longer has a RIC for {name:?}, so the page keeps its RIC"
            );
            return (is_trusted && lacks_warning(page, &warning)).then_some(Move::Warn(warning));
        };
        let cover = match meant.is_unlisted {
            true => Ok(None),
            false => (self.routing().held_until(page.not_before)).cover_of(&meant.name),
        };
        let (problem, cover) = (cover.clone().err(), cover.ok().flatten());
        let pager = cover.unwrap_or(&meant);
        let mut options = origin.options.clone();
        if origin.is_by_name {
            origin.address = meant.address();
            origin.function = options
                .function
                .or(meant.function)
                .unwrap_or(origin.function);
        } else if cover.is_none() {
            // A page that was sent to a RIC goes to just that address, whoever has it.
            options.function = origin.address.shown(origin.function);
            options.baud = options.baud.or(origin.baud);
            options.channel = options.channel.or(origin.channel.clone());
        }
        let is_shared = self.directory.sharers(pager).is_some();
        let (is_by_name, name) = (
            origin.is_by_name,
            (!pager.is_unlisted && !is_shared).then(|| pager.name.clone()),
        );
        let wanted = Addressee {
            name: name.clone(),
            diverted_from: cover.map(|_| meant.name.clone()),
            origin: Some(origin),
            ..addressee.clone()
        };
        let has_moved =
            (&wanted.diverted_from, &name) != (&addressee.diverted_from, &addressee.name);
        let mut target = Target::new(pager.clone(), wanted);
        target.warning = Some(match (cover, &addressee.diverted_from) {
            (Some(cover), _) if has_moved => {
                format!(
                    "{:?} was diverted to {:?} while it waited",
                    meant.name, cover.name
                )
            }
            (None, Some(old)) if *old != meant.name => {
                format!("its RIC is no longer that of {old:?}, who is diverted")
            }
            (None, Some(old)) => {
                problem.unwrap_or(format!("the diversion of {old:?} ended while it waited"))
            }
            (None, None) if !is_by_name && (pager.is_unlisted || page.wake == pager.wake()) => {
                let old = addressee.name.as_ref().filter(|_| is_trusted)?;
                let new = name.filter(|new| new != old)?;
                format!("its RIC passed from {old:?} to {new:?} while it waited")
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

    /// For a page from release 0.2, or to a RIC that has been listed since. It counts as sent to its
    /// RIC.
    fn origin_of(&self, page: &PageRecord) -> Option<Box<Origin>> {
        let holder =
            (self.directory).find_address(page.address, page.function, Some(&page.channel));
        let holder = holder.ok().filter(|it| !it.is_unlisted)?;
        let usual = holder.function.unwrap_or(page.kind.default_function());
        Some(Box::new(Origin {
            is_by_name: false,
            address: page.address,
            function: page.function(),
            baud: page.pocsag_baud(),
            channel: Some(page.channel.to_string()),
            options: PageOptions {
                function: page.function.filter(|&function| function != usual),
                kind: Some(page.kind)
                    .filter(|&kind| kind == Kind::Numeric && holder.kind.is_none()),
                ..PageOptions::default()
            },
            request: None,
            entry: holder.name,
        }))
    }

    /// The pager that now has the address to which a page was sent.
    fn holder(&self, origin: &Origin) -> Pager {
        let channel = origin.options.channel.as_ref().or(origin.channel.as_ref());
        let channel = Some(channel.map_or(MAIN_CHANNEL, String::as_str));
        let Ok(found) =
            (self.directory).find_address(origin.address, Some(origin.function), channel)
        else {
            return Pager::unlisted(origin.address);
        };
        // Several entries may fit, so the one that was found at first counts while it does.
        let own = self.directory.pager(&origin.entry).filter(|own| {
            let fits = own.function.is_none_or(|it| it == origin.function) || found.is_unlisted;
            own.address() == origin.address && fits
        });
        own.cloned().unwrap_or(found)
    }

    fn has_changed(&self, pager: &Pager) -> bool {
        let old = self.earlier.as_ref().and_then(|it| it.pager(&pager.name));
        old.is_some_and(|old| !old.is_paged_like(pager))
    }
}

fn lacks_warning(page: &PageRecord, warning: &str) -> bool {
    !page.warning.iter().any(|it| it.contains(warning))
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
    let channel = request.channel.as_ref().or(pager.channel.as_ref());
    let channel = channel.map_or(MAIN_CHANNEL, |name| name.trim());
    page.address == pager.address()
        && page.wake == pager.wake()
        && page.function() == request.function.unwrap_or(page.kind.default_function())
        && page.channel.eq_ignore_ascii_case(channel)
        && (request.baud.or(pager.baud)).is_none_or(|baud| page.baud == Some(baud.get()))
}

impl Move {
    /// `None` if the page's record has said all that there is to say.
    pub(super) fn amendment(self, page: &PageRecord, rules: &Rules) -> Option<Amendment> {
        let (target, options) = match self {
            Self::Warn(warning) => return Some(Amendment::Warn(page.id, warning)),
            Self::To(target, options) => (target, options),
        };
        let request = Request {
            text: page.sent_text.clone().or_else(|| page.text.clone()),
            priority: Some(page.priority),
            ..request_with(&options)
        };
        match rules.page_for(&Sender::trusted("pagerd"), &target, &request) {
            Ok((mut parts, warning, _)) => {
                let valid = parts.swap_remove(0);
                let warnings = Vec::from_iter(page.warning.iter().cloned().chain(warning));
                let ids = (page.id, page.repeat_of.unwrap_or(page.id));
                Some(Amendment::readdress(
                    ids,
                    valid,
                    &target.addressee,
                    last_of(warnings.join("; ")),
                ))
            }
            Err(rejection) => {
                let name = &target.pager.name;
                let warning = format!("it could not be moved to {name:?}: {}", rejection.cause);
                lacks_warning(page, &warning).then_some(Amendment::Warn(page.id, warning))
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
