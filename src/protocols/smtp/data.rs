//! A message as it arrives, held in little memory.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(super) const MAX_BYTES: usize = 32 << 20;
/// The text comes before the attachments, so the rest of a message is only counted.
pub(super) const MAX_KEPT_BYTES: usize = 256 << 10;
/// A message may always keep one step. Further ones come from the port's pool.
const STEP_BYTES: usize = 8 << 10;
pub(super) const POOL_STEPS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    LineStart,
    AfterDot,
    AfterDotCr,
    Within,
    AfterCr,
}

#[derive(Debug)]
pub(super) struct Data {
    pub(super) kept: Vec<u8>,
    pub(super) length: usize,
    place: Place,
    /// Only a client that ends its commands so may end its message so. For any other, `LF . LF` is
    /// text, or a relayed message could smuggle commands.
    takes_bare_lf: bool,
    pool: Arc<Semaphore>,
    steps: Vec<OwnedSemaphorePermit>,
}

impl Data {
    pub(super) fn new(pool: Arc<Semaphore>, takes_bare_lf: bool) -> Self {
        Self {
            kept: Vec::new(),
            length: 0,
            place: Place::LineStart,
            takes_bare_lf,
            pool,
            steps: Vec::new(),
        }
    }

    pub(super) fn is_cut(&self) -> bool {
        self.length > self.kept.len()
    }

    /// Whether this byte ends the message.
    pub(super) fn push(&mut self, byte: u8) -> bool {
        match (self.place, byte) {
            (Place::AfterDotCr, b'\n') => return true,
            (Place::AfterDot, b'\n') if self.takes_bare_lf => return true,
            (Place::LineStart, b'.') => {
                self.place = Place::AfterDot;
                return false;
            }
            (Place::AfterDot, b'\r') => {
                self.place = Place::AfterDotCr;
                return false;
            }
            (Place::AfterDot, b'.') => {}
            // Not every client doubles a leading dot, and ".5 mg" must keep its own.
            (Place::AfterDot | Place::AfterDotCr, _) => self.keep(b'.'),
            _ => {}
        }
        self.keep(byte);
        self.place = match byte {
            b'\r' => Place::AfterCr,
            b'\n' if self.place == Place::AfterCr || self.takes_bare_lf => Place::LineStart,
            _ => Place::Within,
        };
        false
    }

    fn keep(&mut self, byte: u8) {
        if !self.is_cut() && (!self.kept.len().is_multiple_of(STEP_BYTES) || self.grow()) {
            self.kept.push(byte);
        }
        self.length = self.length.saturating_add(1);
    }

    fn grow(&mut self) -> bool {
        if self.kept.is_empty() {
            return true;
        }
        let step = self.pool.clone().try_acquire_owned().ok();
        let Some(step) = step.filter(|_| self.kept.len() < MAX_KEPT_BYTES) else {
            return false;
        };
        self.steps.push(step);
        self.kept.reserve_exact(STEP_BYTES);
        true
    }
}
