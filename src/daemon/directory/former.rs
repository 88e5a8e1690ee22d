//! Keeps a name or id that has left the directory from being taken for a RIC, which would send its
//! pages to another pager or to none.

use std::collections::BTreeSet;

use super::{Directory, MAX_PAGERS, Named, key};
use crate::{
    air::page::Function,
    daemon::rejection::{Cause, Rejection},
};

const MAX_FORMER: usize = 2 * MAX_PAGERS;

impl Directory {
    /// Refuses from now on those of the `earlier` numbers that are no longer listed. Gives the
    /// numbers for the next directory: those, and its own names and ids that read as a RIC.
    pub(crate) fn reserve_numbers(&mut self, earlier: &BTreeSet<String>) -> BTreeSet<String> {
        let has_left = |name: &&String| !self.names.contains_key(*name);
        self.former = (earlier.iter().filter(has_left).take(MAX_FORMER).cloned()).collect();
        let misleading = self.names.iter().filter(|&(name, named)| {
            let digits = Function::split_off(name).map_or(&**name, |(digits, _)| digits);
            self.protocols.readings(digits).any(|address| match *named {
                // An id that is its pager's RIC leads to the same pager either way.
                Named::Pager(index) => self.pagers[index].address().number() != address.number(),
                Named::Group(_) => true,
            })
        });
        let names = misleading.map(|(name, _)| name).chain(&self.former);
        names.cloned().collect()
    }

    pub(super) fn refuse_former(&self, address: &str) -> Result<(), Rejection> {
        if self.former.is_empty() || !self.former.contains(&key(address)) {
            return Ok(());
        }
        let message = format_args!(
            "{:?} has been removed from the directory, and is not taken for a RIC: \
             to page that RIC, use the JSON field \"ric\", or list a pager with it",
            address.trim()
        );
        Err(Rejection::new(Cause::UnknownPager, message))
    }
}
