//! One record of a page, from how far it has come at each of its sites.

use super::layout::Name;
use crate::engine::station::{End, NewPage, PageRecord, Progress, SiteState, State};

/// A page's progress at one site.
pub(super) struct AtSite {
    pub(super) site: Name,
    pub(super) station: Option<Name>,
    pub(super) progress: Progress,
}

/// The page has the first of these that it has at any site, so `aired` means everywhere.
const PRECEDENCE: [State; 6] = [
    State::Queued,
    State::Failed,
    State::Expired,
    State::Displaced,
    State::Cancelled,
    State::Aired,
];

pub(super) fn record(page: &NewPage, sites: &[AtSite]) -> PageRecord {
    let describe = |at: &AtSite| {
        let end = at.progress.end.as_ref();
        SiteState {
            site: at.site.clone(),
            state: end.map_or(State::Queued, |end| end.state),
            reason: end.and_then(|end| end.reason.clone()),
            station: at.station.clone(),
            aired_at: end.and_then(|end| Some(end.airing?.at)),
        }
    };
    let site_states: Vec<_> = sites.iter().map(describe).collect();
    let occurs = |state: &State| site_states.iter().any(|site| site.state == *state);
    let state = PRECEDENCE.into_iter().find(occurs).unwrap_or(State::Queued);
    let ends: Vec<&End> = sites.iter().flat_map(|at| &at.progress.end).collect();
    let last_airing = (ends.iter().filter_map(|end| end.airing))
        .max_by_key(|airing| airing.at)
        .filter(|_| state == State::Aired);
    PageRecord {
        state,
        reason: reason(state, &site_states),
        resends: ends.iter().map(|end| end.resends).max().unwrap_or(0),
        ended_at: (ends.iter().map(|end| end.at).max()).filter(|_| state != State::Queued),
        aired_at: last_airing.map(|airing| airing.at),
        delay: last_airing.map(|airing| airing.delay.as_secs_f64()),
        baud: Some(last_airing.map_or(page.baud, |airing| airing.baud)),
        packet: last_airing.map(|airing| airing.packet),
        slot: last_airing.map(|airing| airing.slot),
        sites: sites.iter().map(|at| at.site.clone()).collect(),
        site_states,
        ..PageRecord::queued(page)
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
