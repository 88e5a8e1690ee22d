//! The calls in progress.

use std::collections::HashMap;

use rand::{Rng, RngExt};

use super::tally::Call;

/// Calls by ticket. The public ones are kept in a list too, to draw one at random.
#[derive(Debug, Default)]
pub(super) struct Channels {
    /// Each call, and for a public one its place in `public`.
    calls: HashMap<u64, (Call, usize)>,
    public: Vec<u64>,
}

impl Channels {
    pub(super) fn public(&self) -> u32 {
        self.public.len() as u32
    }

    pub(super) fn emergency(&self) -> u32 {
        (self.calls.len() - self.public.len()) as u32
    }

    pub(super) fn holds(&self, ticket: u64) -> bool {
        self.calls.contains_key(&ticket)
    }

    pub(super) fn insert(&mut self, ticket: u64, call: Call) {
        self.calls.insert(ticket, (call, self.public.len()));
        if call.class.is_public() {
            self.public.push(ticket);
        }
    }

    pub(super) fn remove(&mut self, ticket: u64, now: f64) -> Option<Call> {
        let (mut call, place) = self.calls.remove(&ticket)?;
        if call.class.is_public() {
            self.public.swap_remove(place);
            if let Some(&moved) = self.public.get(place) {
                self.calls.entry(moved).and_modify(|entry| entry.1 = place);
            }
        }
        call.served += now - call.since;
        Some(call)
    }

    pub(super) fn any_public(&self, random: &mut impl Rng) -> u64 {
        self.public[random.random_range(0..self.public()) as usize]
    }
}
