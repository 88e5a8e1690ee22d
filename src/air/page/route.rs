//! Where a page airs, how fast, and how soon after the last to its pager.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use super::Baud;
use crate::air::flex::Wake;

/// The channel of a page that names none.
pub(crate) const MAIN_CHANNEL: &str = "main";

/// The channel, baud and sites on which a page airs, and the gap that its pager needs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Route {
    /// `None` is the main channel.
    pub(crate) channel: Option<Arc<str>>,
    /// `None` is whatever the channel's baud is when the page airs.
    pub(crate) baud: Option<Baud>,
    /// When its pager listens, if it is a FLEX one.
    pub(crate) wake: Wake,
    /// How long its pager must be left alone after it.
    pub(crate) gap: Duration,
    /// Which part of a split text this is, from 0. The parts follow each other in their request.
    pub(crate) part: Option<u8>,
    /// In a network, the sites that are to air the page. Empty means all.
    pub(crate) sites: Vec<Arc<str>>,
}

impl Route {
    pub(crate) const MAX_GAP: Duration = Duration::from_secs(600);
    pub(crate) const MAX_SITES: usize = 64;
    const MAX_SITE_NAME: usize = 32;

    /// The sites' names in lower case and in order, each once.
    pub(crate) fn sites_named(names: Option<&[String]>) -> Result<Vec<Arc<str>>, String> {
        if names.is_some_and(|names| !(1..=Self::MAX_SITES).contains(&names.len())) {
            return Err(format!(
                "sites must name 1 to {} sites; leave it out for all",
                Self::MAX_SITES
            ));
        }
        let proper =
            |name: &String| Self::network_name(name).map_err(|error| format!("sites: {error}"));
        let sites: BTreeSet<_> = names
            .into_iter()
            .flatten()
            .map(proper)
            .collect::<Result<_, _>>()?;
        Ok(sites.into_iter().collect())
    }

    /// The name of a site or a station, in lower case.
    pub(crate) fn network_name(name: &str) -> Result<Arc<str>, String> {
        let (name, longest) = (name.trim(), Self::MAX_SITE_NAME);
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if !(1..=longest).contains(&name.len()) || !name.chars().all(is_allowed) {
            let shown: String = name.chars().take(2 * longest).collect();
            return Err(format!(
                "the name {shown:?} must be 1 to {longest} letters, digits, - and _"
            ));
        }
        Ok(name.to_ascii_lowercase().into())
    }
}
