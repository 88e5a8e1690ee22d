//! Who gets a page for a request: a group's members, and the cover of each pager that is diverted.

use jiff::Timestamp;

use crate::{
    air::{
        page::{Function, Kind, Priority, Request},
        protocol::Protocol,
    },
    daemon::{
        access::Sender,
        directory::{Directory, Group, Pager},
        rejection::{Cause, Rejection},
    },
    engine::station::{Addressee, Diversion, Diversions, Origin, PageOptions},
    support::{checksum::checksum_of_set, text::joined},
};

/// A pager that is to get a page.
#[derive(Debug, Clone)]
pub(super) struct Target {
    pub(super) pager: Pager,
    pub(super) addressee: Addressee,
    /// For a request that names none.
    pub(super) priority: Option<Priority>,
    ttl_seconds: Option<f64>,
    pub(super) warning: Option<String>,
}

impl Target {
    pub(super) fn new(pager: Pager, addressee: Addressee) -> Self {
        Self {
            priority: pager.priority,
            ttl_seconds: None,
            warning: None,
            pager,
            addressee,
        }
    }

    /// Its sender did not pick this pager, and so cannot know what it takes.
    pub(super) fn is_unforeseen(&self) -> bool {
        self.addressee.group.is_some() || self.addressee.diverted_from.is_some()
    }

    /// The request, less what it says of another pager than this.
    pub(super) fn tailor(&self, request: &Request) -> Request {
        let mut own = request.clone();
        own.ttl_seconds = own.ttl_seconds.or(self.ttl_seconds);
        own.may_adapt |= self.is_unforeseen();
        if self.is_unforeseen() && matches!(self.pager.kind, Some(Kind::Numeric | Kind::Tone)) {
            own.kind = None;
        }
        if self.addressee.diverted_from.is_some() {
            let asked = self.addressee.origin.as_ref().map(|it| it.options.function);
            own.function = self.pager.function.or(asked.unwrap_or(own.function));
            (own.baud, own.channel, own.sites, own.charset) = (None, None, None, None);
        }
        own.function = own.function.or(self.pager.function);
        let is_flex = self.pager.address().protocol() == Protocol::Flex;
        if is_flex && (own.may_adapt || own.assumes_pocsag) {
            let had_any = own.function.take().is_some() | own.baud.take().is_some();
            let warning = "the function and baud were left out, as FLEX has neither";
            let is_news = had_any && !self.is_unforeseen() && !own.assumes_pocsag;
            own.warnings.extend(is_news.then(|| warning.into()));
        }
        own
    }

    fn divert(&mut self, from: &Pager, cover: &Pager) {
        self.pager = cover.clone();
        self.addressee.name = Some(cover.name.clone());
        self.addressee.diverted_from = Some(from.name.clone());
        self.warning = Some(format!("{:?} is diverted to {:?}", from.name, cover.name));
    }
}

/// The directory, with its diversions as they stand at one time.
#[derive(Clone, Copy)]
pub(super) struct Routing<'a> {
    pub(super) directory: &'a Directory,
    pub(super) diversions: &'a Diversions,
    pub(super) time: Timestamp,
}

impl<'a> Routing<'a> {
    /// The same, for a page that may be held until later.
    pub(super) fn held_until(self, not_before: Option<Timestamp>) -> Self {
        let time = self.time.max(not_before.unwrap_or(self.time));
        Self { time, ..self }
    }

    /// The pager that gets this one's pages, if another does. The error says why a diversion fails.
    pub(super) fn cover_of(self, name: &str) -> Result<Option<&'a Pager>, String> {
        let chain = self.diversions.chain(name, self.time);
        let Some(&last) = chain.last() else {
            return Ok(None);
        };
        let cover = (self.directory.pager(last)).filter(|_| !self.directory.is_group(last));
        match cover {
            // Two stations that could not hear each other may each have made half of a circle.
            _ if !self.diversions.chain(last, self.time).is_empty() => Err(format!(
                "the diversion of {name:?} is part of a circle, and is not followed"
            )),
            None => Err(format!(
                "{name:?} is diverted to {last:?}, which has left the directory, so that is not followed"
            )),
            cover => Ok(cover),
        }
    }

    /// Why some diversion that is in force is not followed.
    pub(super) fn problem(self) -> Option<String> {
        self.diversions.in_force(self.time).find_map(|Diversion { name, .. }| {
            let has_left = self.directory.pager(name).is_none() || self.directory.is_group(name);
            let gone = || {
                format!("{name:?} is diverted but has left the directory: lift that, and divert its new name if it has one")
            };
            has_left.then(gone).or_else(|| self.cover_of(name).err())
        })
    }

    /// What a page for `pager` keeps of its request.
    fn origin(self, request: &Request, pager: &Pager, is_by_name: bool) -> Box<Origin> {
        let has_text = request.text.as_ref().is_some_and(|text| !text.is_empty());
        let usual_kind = [Kind::Tone, pager.kind.unwrap_or(Kind::Alpha)][usize::from(has_text)];
        let function = request.function.or(pager.function);
        let listed = self.directory.pager(&pager.name).and_then(|it| it.function);
        let content = || Request {
            to: Some(pager.name.clone()),
            ..request.clone().with_address(None)
        };
        Box::new(Origin {
            entry: pager.name.clone(),
            is_by_name,
            address: pager.address(),
            function: function.unwrap_or(request.kind.unwrap_or(usual_kind).default_function()),
            baud: pager.baud,
            channel: pager.channel.clone(),
            options: PageOptions {
                // A pager's own function is only a part of its address.
                function: function.filter(|_| function != listed),
                kind: request.kind,
                baud: request.baud,
                channel: request.channel.clone(),
                charset: request.charset.clone(),
            },
            request: (request.key.as_ref()).map(|_| checksum_of_set([content()])),
        })
    }

    /// A cover gets a page for each pager that it covers, so that each can go back on its own.
    pub(super) fn targets(
        self,
        sender: &Sender,
        request: &Request,
    ) -> Result<Vec<Target>, Rejection> {
        let (directory, routing) = (self.directory, self.held_until(request.not_before));
        let pagers = pagers_for(directory, request)?;
        let number = request.address().map(|address| address.to_string());
        let to = number.or_else(|| Some(request.to.as_ref()?.trim().to_owned()));
        let reach = sender
            .addresses()
            .map(|addresses| directory.reach(addresses));
        if reach.is_some_and(|reach| !pagers.iter().all(|pager| reach.includes(pager))) {
            let message = format!("this sender may not page {:?}", to.unwrap_or_default());
            return Err(Rejection::new(Cause::Forbidden, message));
        }
        let group = group_of(directory, request, &pagers);
        let is_by_name = (request.to.as_deref())
            .is_some_and(|to| directory.has_name(directory.without_letter(to).0));
        let (mut targets, mut covers) = (Vec::new(), Vec::new());
        for pager in pagers {
            let readers = directory.sharers(&pager).map(|(_, readers)| readers);
            let addressee = Addressee {
                to: to.clone(),
                name: (!pager.is_unlisted && readers.is_none()).then(|| pager.name.clone()),
                group: group.map(|group| group.name.clone()),
                origin: (!pager.is_unlisted).then(|| self.origin(request, &pager, is_by_name)),
                ..Addressee::default()
            };
            let mut target = Target::new(pager.clone(), addressee);
            target.priority = group.and_then(|group| group.priority).or(target.priority);
            target.ttl_seconds = group.and_then(|group| group.ttl_seconds);
            let mut warnings = Vec::new();
            if pager.is_unlisted && !directory.pagers.is_empty() {
                let (what, number) = (
                    pager.address().protocol().address_name(),
                    to.as_deref().unwrap_or_default(),
                );
                warnings.push(format!("no pager in the directory has the {what} {number}"));
            } else if let Some(group) =
                group.filter(|it| !is_by_name && directory.targets(it).count() > 1)
            {
                warnings.push(format!(
                    "some members of {:?} cannot read its shared RIC: page it by its name or id",
                    group.name
                ));
            }
            let mut is_paged_itself = true;
            let own = target.addressee.name.as_ref().map(|_| &pager);
            for meant in readers.into_iter().flatten().chain(own) {
                match routing.cover_of(&meant.name) {
                    Ok(None) => {}
                    Ok(Some(cover)) => {
                        let mut diverted = target.clone();
                        if own.is_none() {
                            let unnumbered = Request {
                                function: None,
                                ..request.clone()
                            };
                            diverted.addressee.origin = Some(self.origin(&unnumbered, meant, true));
                        }
                        diverted.divert(meant, cover);
                        covers.push(diverted);
                        is_paged_itself = own.is_none();
                    }
                    Err(problem) => warnings.push(problem),
                }
            }
            target.warning = joined(warnings);
            targets.extend(is_paged_itself.then_some(target));
        }
        targets.append(&mut covers);
        Ok(targets)
    }
}

/// The group that the request names, or whose shared RIC it is for.
fn group_of<'a>(
    directory: &'a Directory,
    request: &Request,
    pagers: &[Pager],
) -> Option<&'a Group> {
    let named = request.to.as_deref().and_then(|to| directory.group(to));
    named.or_else(|| Some(directory.sharers(pagers.first()?)?.0))
}

/// The priority that each of the request's pages has if it names none, but for diversions. It
/// takes only a look at the directory, however large the group.
pub(super) fn usual_priorities(directory: &Directory, request: &Request) -> Vec<Option<Priority>> {
    if let Some(group) = request.to.as_deref().and_then(|to| directory.group(to)) {
        let wanted = directory
            .targets(group)
            .filter(|pager| is_wanted(request, pager));
        return wanted
            .map(|pager| group.priority.or(pager.priority))
            .collect();
    }
    let pagers = pagers_for(directory, request).unwrap_or_default();
    let of_group = group_of(directory, request, &pagers).and_then(|group| group.priority);
    vec![of_group.or(pagers.first().and_then(|pager| pager.priority))]
}

fn is_wanted(request: &Request, pager: &Pager) -> bool {
    request
        .member
        .as_ref()
        .is_none_or(|name| *name == pager.name)
}

fn pagers_for(directory: &Directory, request: &Request) -> Result<Vec<Pager>, Rejection> {
    let (channel, invalid) = (request.channel.as_deref(), |message| {
        Rejection::new(Cause::Invalid, message)
    });
    match (request.address(), &request.to) {
        (Some(mut address), None) => {
            if request.assumes_pocsag {
                address = directory.number(&address.to_string(), channel)?;
            }
            Ok(vec![directory.find_address(
                address,
                request.function,
                channel,
            )?])
        }
        (None, Some(address)) => {
            Function::agreed(directory.without_letter(address).1, request.function)?;
            let mut pagers = directory.find_on(address, request.function, channel)?;
            pagers.retain(|pager| is_wanted(request, pager));
            match pagers.is_empty() {
                true => Err(Rejection::new(
                    Cause::UnknownPager,
                    "the pager has left its group",
                )),
                false => Ok(pagers),
            }
        }
        (None, None) => Err(invalid(
            "the field \"ric\" is missing (or \"to\", for a name)",
        )),
        (Some(address), Some(_)) => {
            let field = address.protocol().address_field();
            Err(Rejection::new(
                Cause::Invalid,
                format_args!("give {field:?} or \"to\", not both"),
            ))
        }
    }
}
