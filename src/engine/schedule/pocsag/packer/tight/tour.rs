//! Orders a known set of pages for the fewest idles.
//!
//! Pages are arcs on a circle of 16 slots, so a best order is close to an Euler path. Taking the
//! nearest page each time strands whole cycles of arcs. Swapping two neighbouring blocks of pages
//! splices such a cycle back in, and accepting swaps that cost nothing lets the search find one.

use std::collections::VecDeque;

use super::window::{Set, Window, members};
use crate::engine::schedule::pocsag::{cursor::Cursor, packer::Choice};

/// Bounds on the search: passes over all swaps, and orders that are laid out in full.
const SWEEPS: usize = 16;
const TRIALS: u32 = 6000;
/// Up to this many pages, trying every subset is as quick, and sure.
const EXACT_PAGES: usize = 12;

/// The order found, as each page's place in arrival order and its planned slot.
#[derive(Debug, Default)]
pub(super) struct Tour(VecDeque<(u64, u32)>);

impl Tour {
    /// Follows the tour while it holds, and seeks a new one when it does not.
    pub(super) fn next(&mut self, window: &Window, cursor: Cursor) -> Option<Choice> {
        self.follow(window, cursor).or_else(|| {
            *self = search(window, cursor);
            self.follow(window, cursor)
        })
    }

    fn follow(&mut self, window: &Window, cursor: Cursor) -> Option<Choice> {
        loop {
            let &(order, planned) = self.0.front()?;
            if let Ok(index) = window
                .entries
                .binary_search_by_key(&order, |entry| entry.order)
            {
                let slot = window
                    .slot_for(index, &cursor, window.all())
                    .filter(|&slot| slot <= planned)?;
                return Some(Choice {
                    place: window.entries[index].place,
                    slot,
                });
            }
            self.0.pop_front();
        }
    }
}

/// An order of the window's pages, laid out. Pages that do not fit are passed over.
#[derive(Clone)]
struct Layout {
    order: Vec<usize>,
    /// The cursor before each page, and after the last.
    cursors: Vec<Cursor>,
    idles: u32,
}

impl Layout {
    fn new(order: Vec<usize>, window: &Window, start: Cursor) -> Self {
        let mut layout = Self {
            order,
            cursors: Vec::new(),
            idles: 0,
        };
        layout.lay_out(window, start);
        layout
    }

    fn lay_out(&mut self, window: &Window, mut cursor: Cursor) {
        let mut left = window.all();
        self.cursors.clear();
        self.idles = 0;
        for &index in &self.order {
            self.cursors.push(cursor);
            if let Some(slot) = window.slot_for(index, &cursor, left) {
                self.idles += slot - cursor.slot;
                cursor = cursor.after(window.entries[index].shape, slot);
                left &= !(1 << index);
            }
        }
        self.cursors.push(cursor);
        if left != 0 {
            // Leaving a page for the next packet is never better than fitting it in.
            self.idles += cursor.capacity - cursor.slot;
        }
    }

    /// The idles if the page at `position` followed the pages before `cut`.
    fn wait(&self, window: &Window, cut: usize, position: usize) -> u32 {
        let cursor = &self.cursors[cut];
        self.order.get(position).map_or(0, |&index| {
            cursor.next_start(window.entries[index].shape) - cursor.slot
        })
    }
}

fn search(window: &Window, start: Cursor) -> Tour {
    let best = if window.entries.len() <= EXACT_PAGES {
        Layout::new(best_by_subsets(window, start), window, start)
    } else {
        swap_blocks(
            Layout::new(nearest_first(window, start), window, start),
            window,
            start,
        )
    };
    let placed = best
        .order
        .iter()
        .zip(best.cursors.windows(2))
        .filter(|(_, around)| around[0] != around[1]);
    let stop = |(&index, around): (&usize, &[Cursor])| {
        let entry = &window.entries[index];
        (entry.order, around[1].slot - entry.shape.words)
    };
    Tour(placed.map(stop).collect())
}

fn swap_blocks(mut best: Layout, window: &Window, start: Cursor) -> Layout {
    let (mut trial, mut trials) = (best.clone(), 0);
    let pages = best.order.len();
    let pairs = (0..pages).flat_map(|first| (first + 1..pages).map(move |second| (first, second)));
    for (first, second) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        for end in second + 1..=pages {
            let wait = |cut, position| best.wait(window, cut, position);
            let before = wait(first, first) + wait(second, second) + wait(end, end);
            if wait(first, second) + wait(end, first) + wait(second, end) > before {
                continue;
            }
            trial.order.copy_from_slice(&best.order);
            trial.order[first..end].rotate_left(second - first);
            trial.lay_out(window, start);
            trials += 1;
            if trial.idles <= best.idles {
                std::mem::swap(&mut best, &mut trial);
            }
        }
        if best.idles == 0 || trials >= TRIALS {
            break;
        }
    }
    best
}

fn nearest_first(window: &Window, mut cursor: Cursor) -> Vec<usize> {
    let (mut order, mut left) = (Vec::new(), window.all());
    while let Some((index, slot)) = window.nearest(&cursor, left) {
        cursor = cursor.after(window.entries[index].shape, slot);
        left &= !(1 << index);
        order.push(index);
    }
    order.extend(members(left));
    order
}

/// For each set of pages only the order that ends first matters, so sets can stand for orders.
fn best_by_subsets(window: &Window, start: Cursor) -> Vec<usize> {
    let all = window.all();
    let mut reached: Vec<Option<(Cursor, usize)>> = vec![None; all as usize + 1];
    reached[0] = Some((start, 0));
    let progress = |cursor: &Cursor| (cursor.slot, cursor.first_message_slot());
    let (mut fullest, mut most_words) = (0, 0);
    for set in 0..=all {
        let Some((cursor, _)) = reached[set as usize] else {
            continue;
        };
        let words: u32 = members(set)
            .map(|index| window.entries[index].shape.words)
            .sum();
        if words > most_words {
            (fullest, most_words) = (set, words);
        }
        for index in members(all & !set) {
            let Some(slot) = window.slot_for(index, &cursor, all & !set) else {
                continue;
            };
            let after = cursor.after(window.entries[index].shape, slot);
            let known = &mut reached[(set | 1 << index) as usize];
            // On a tie the latest page goes last, which keeps arrival order where it costs nothing.
            if known.is_none_or(|(known, _)| progress(&after) < progress(&known)) {
                *known = Some((after, index));
            }
        }
    }
    let last_of = |set: Set| {
        reached[set as usize]
            .filter(|_| set != 0)
            .map(|(_, last)| (set, last))
    };
    let backwards =
        std::iter::successors(last_of(fullest), |&(set, last)| last_of(set & !(1 << last)));
    let mut order: Vec<usize> = backwards.map(|(_, last)| last).collect();
    order.reverse();
    order
}
