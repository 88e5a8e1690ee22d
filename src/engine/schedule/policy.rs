//! Shares an overloaded channel between emergency and public pages.

use crate::air::page::{
    Priority,
    Priority::{Normal, Urgent},
};

named_enum! {
    /// Who goes first when emergency and public pages both wait.
    #[derive(Default)]
    pub(crate) enum Policy as "policy" {
        /// The highest priority.
        #[default]
        Strict = "strict",
        /// Emergency pages, until they have had their share of the packet (Zhou and Beard).
        Threshold = "threshold",
        /// Each class in turn, by airtime (Nyquetek's PURQ-AC).
        PurqAc = "purq-ac",
    }
}

/// The class that is owed the next page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Preference {
    Neither,
    Emergency,
    Public,
}

impl Preference {
    /// Groups of priorities. A packer turns to a later group only if the earlier has no page for it.
    pub(super) fn tiers(self) -> &'static [&'static [Priority]] {
        match self {
            Self::Neither => &[&[Urgent, Priority::Priority, Normal]],
            Self::Emergency => &[&[Urgent, Priority::Priority], &[Normal]],
            Self::Public => &[&[Normal], &[Urgent, Priority::Priority]],
        }
    }
}

/// The airtime that emergency pages may still take, in codewords.
#[derive(Debug)]
pub(super) struct AirtimeShares {
    policy: Policy,
    emergency_share: f64,
    credit: f64,
}

impl AirtimeShares {
    /// The most that PURQ-AC lets emergency pages save up: two pages of 80 characters.
    const MAX_SAVED: f64 = 64.0;

    pub(super) fn new(policy: Policy, public_share: f64) -> Self {
        Self {
            policy,
            emergency_share: 1.0 - public_share,
            credit: 0.0,
        }
    }

    pub(super) fn begin_packet(&mut self, slots: u32) {
        if self.policy == Policy::Threshold {
            // The page that crossed the threshold aired whole, so this packet repays the excess.
            self.credit = self.credit.min(0.0) + self.emergency_share * f64::from(slots);
        }
    }

    pub(super) fn preference(&self) -> Preference {
        match self.policy {
            Policy::Strict => Preference::Neither,
            Policy::Threshold if self.credit > 0.0 => Preference::Emergency,
            Policy::PurqAc if self.credit >= 0.0 && self.emergency_share > 0.0 => {
                Preference::Emergency
            }
            _ => Preference::Public,
        }
    }

    /// Whether an emergency page may take the place of public pages in a sealed packet.
    pub(super) fn preempts(&self) -> bool {
        self.policy == Policy::Threshold && self.credit > 0.0
    }

    /// Books a page of `words` that came after `idles`.
    pub(super) fn charge(
        &mut self,
        priority: Priority,
        words: u32,
        idles: u32,
        public_waits: bool,
    ) {
        let emergency = priority.is_emergency();
        match self.policy {
            // The threshold is a share of all slots, so the idles count too.
            Policy::Threshold if emergency && self.credit > 0.0 => {
                self.credit -= f64::from(words + idles)
            }
            // Airtime that no public page wanted is not a debt.
            Policy::PurqAc if !emergency || public_waits => {
                let earned = self.emergency_share - f64::from(u8::from(emergency));
                self.credit = (self.credit + earned * f64::from(words)).min(Self::MAX_SAVED);
            }
            _ => {}
        }
    }
}
