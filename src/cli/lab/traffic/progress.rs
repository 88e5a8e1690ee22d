//! Progress on standard error: a bar on a terminal, or else a line now and then.

use std::{
    cell::Cell,
    io::{self, IsTerminal},
    time::{Duration, Instant},
};

use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::{cli::output, lab::traces::Progress};

/// Work that is done sooner shows nothing.
const QUIET: Duration = Duration::from_secs(1);
const BETWEEN_LINES: Duration = Duration::from_secs(5);

pub(in crate::cli::lab) struct Meter {
    bar: ProgressBar,
    on_terminal: bool,
    next_shown: Cell<Instant>,
}

impl Meter {
    pub(in crate::cli::lab) fn new() -> Self {
        let on_terminal = io::stderr().is_terminal();
        let wait = if on_terminal { QUIET } else { BETWEEN_LINES };
        Self {
            bar: ProgressBar::hidden(),
            on_terminal,
            next_shown: Cell::new(Instant::now() + wait),
        }
    }

    /// Makes way for other output.
    pub(in crate::cli::lab) fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Progress for Meter {
    fn begin(&self, task: &str, pages: Option<u64>) {
        let template = match pages {
            Some(_) => "{msg} {wide_bar} {percent}%, {eta} left",
            None => "{msg}: {human_pos} pages",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style);
        self.bar.set_message(task.to_owned());
        self.bar.set_length(pages.unwrap_or_default());
        self.bar.reset();
    }

    fn advance(&self, pages: u64) {
        self.bar.inc(pages);
        let now = Instant::now();
        if now < self.next_shown.get() {
            return;
        }
        self.next_shown.set(now + BETWEEN_LINES);
        if !self.on_terminal {
            let total = self.bar.length().filter(|&total| total > 0);
            let total = total.map(|total| format!(" of about {}", HumanCount(total)));
            let (task, done) = (self.bar.message(), HumanCount(self.bar.position()));
            output::remark(format_args!(
                "{task}: {done}{} pages",
                total.unwrap_or_default()
            ));
        } else if self.bar.is_hidden() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
    }
}
