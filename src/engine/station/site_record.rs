//! One record of a page, from how far it has come at each of its sites.

use super::{End, NewPage, PageRecord, SharedState, SiteState, State};
use crate::{air::page::Kind, support::text::joined};

impl PageRecord {
    /// The record of a network's page, across all of its sites.
    pub(crate) fn of_sites(page: &NewPage, shared: &SharedState) -> Self {
        let end_at = |site| shared.outcomes.get(site)?.progress.end.as_ref();
        let describe = |site| SiteState {
            site: Clone::clone(site),
            state: end_at(site).map_or(State::Queued, |end| end.state),
            reason: end_at(site).and_then(|end| end.reason.clone()),
            station: (shared.outcomes.get(site)).and_then(|it| it.station.clone()),
            aired_at: end_at(site).and_then(|end| Some(end.airing?.at)),
        };
        let site_states: Vec<_> = page.sites.iter().map(describe).collect();
        let state = State::of_all(site_states.iter().map(|site| site.state));
        let ends: Vec<&End> = page.sites.iter().filter_map(end_at).collect();
        let last_airing = (ends.iter().filter_map(|end| end.airing))
            .max_by_key(|airing| airing.at)
            .filter(|_| state == State::Aired);
        // One site that did not hear it matters more than all that did.
        let hearing =
            (ends.iter().filter_map(|end| end.hearing.as_ref())).min_by_key(|it| it.heard);
        let is_erased =
            page.text.is_empty() && page.words > 1 && page.fingerprint.kind != Kind::Tone;
        let own = page.addressee.recipient(page.address, page.function);
        let recipient = (ends.iter().find_map(|end| end.recipient.as_deref())).unwrap_or(&own);
        let elsewhere = page.sites.iter().filter_map(|site| {
            let other = end_at(site)?.recipient.as_deref()?;
            let name = (other.name.as_ref()).map_or(String::new(), |name| format!(" ({name})"));
            ((other.address, other.function) != (recipient.address, recipient.function)).then(
                || {
                    format!(
                        "at {site} it was addressed to {}{name}",
                        other.address.in_words()
                    )
                },
            )
        });
        Self {
            warning: joined(page.warning.clone().into_iter().chain(elsewhere)),
            addressee: page.addressee.given_to(recipient),
            address: recipient.address,
            function: recipient.address.shown(recipient.function),
            state,
            reason: reason(state, &site_states).or_else(|| hearing?.reason.clone()),
            text: (!is_erased).then(|| page.text.clone()),
            resends: ends.iter().map(|end| end.resends).max().unwrap_or(0),
            ended_at: (ends.iter().map(|end| end.at).max()).filter(|_| state != State::Queued),
            aired_at: last_airing.map(|airing| airing.at),
            delay: last_airing.map(|airing| airing.delay.as_secs_f64()),
            baud: Some(last_airing.map_or(page.baud, |airing| airing.baud)),
            packet: last_airing.map(|airing| airing.packet),
            slot: last_airing.map(|airing| airing.slot),
            heard: hearing.map(|it| it.heard),
            measured: hearing.and_then(|it| it.measured.clone()),
            sites: page.sites.clone(),
            site_states,
            ..Self::queued(page)
        }
    }
}

fn reason(state: State, sites: &[SiteState]) -> Option<String> {
    if matches!(state, State::Queued | State::Aired) {
        return None;
    }
    let is_alike = |site: &SiteState| (site.state, &site.reason) == (state, &sites[0].reason);
    if sites.iter().all(is_alike) {
        return sites.first()?.reason.clone();
    }
    let each = sites.iter().map(|site| match &site.reason {
        Some(reason) => format!("{} at {} ({reason})", site.state, site.site),
        None => format!("{} at {}", site.state, site.site),
    });
    Some(each.collect::<Vec<_>>().join("; "))
}
