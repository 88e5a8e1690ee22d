//! The algorithms that choose the next page of a packet.

mod a1;
mod a2;
mod choice;
mod fifo;
mod tight;

pub(super) use choice::{Choice, PackerInput};

named_enum! {
    /// An algorithm that orders pages in a packet.
    #[derive(Default)]
    pub enum Packer as "packer" {
        /// The highest priority first, in the order that wastes the fewest idles.
        #[default]
        Tight = "tight",
        /// The best page of whichever frame comes next (Belošević and Kos).
        A1 = "a1",
        /// The highest priority first, reordering the packet when it is full (Belošević and Kos).
        A2 = "a2",
        /// Arrival order, whatever the priority.
        Fifo = "fifo",
    }
}

/// A packer at work on one packet.
#[derive(Debug)]
pub(super) enum Packing {
    Tight(tight::Tight),
    A1,
    A2(a2::Plan),
    Fifo,
}

impl Packing {
    pub(super) fn new(packer: Packer) -> Self {
        match packer {
            Packer::Tight => Self::Tight(tight::Tight::default()),
            Packer::A1 => Self::A1,
            Packer::A2 => Self::A2(a2::Plan::default()),
            Packer::Fifo => Self::Fifo,
        }
    }

    /// `None` closes the packet. In an empty packet, it means that no queue's first page fits.
    pub(super) fn choose(&mut self, situation: &PackerInput<'_>) -> Option<Choice> {
        let mut tiers = situation.preference.tiers().iter();
        match self {
            Self::Tight(tight) => tight.choose(situation),
            Self::A1 => tiers.find_map(|tier| a1::choose(situation, tier)),
            Self::A2(plan) => tiers.find_map(|tier| plan.choose(situation, tier)),
            Self::Fifo => tiers.find_map(|tier| fifo::choose(situation, tier)),
        }
    }
}
