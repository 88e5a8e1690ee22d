//! All that is wrong with a directory, so that one run can report it.

/// More than this many of a kind are only counted.
const MAX_LISTED: usize = 50;

#[derive(Debug, Clone, Default)]
struct Lines {
    listed: Vec<String>,
    more: usize,
}

impl Lines {
    fn push(&mut self, line: String) {
        match self.listed.len() {
            MAX_LISTED => self.more += 1,
            _ => self.listed.push(line),
        }
    }

    fn all(&self, noun: &str) -> Vec<String> {
        let more = (self.more > 0).then(|| format!("and {} more {noun}", self.more));
        self.listed.iter().cloned().chain(more).collect()
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Remarks {
    /// What each remark begins with, from now on.
    pub(super) place: String,
    errors: Lines,
    warnings: Lines,
}

impl Remarks {
    pub(super) fn error(&mut self, problem: String) {
        self.errors.push(format!("{}{problem}", self.place));
    }

    pub(super) fn warn(&mut self, problem: String) {
        self.warnings.push(format!("{}{problem}", self.place));
    }

    /// The warnings, or else the errors, one on each line.
    pub(super) fn verdict(&self) -> Result<Vec<String>, String> {
        match self.errors.listed[..] {
            [] => Ok(self.warnings.all("warnings")),
            _ => Err(self.errors.all("errors").join("\n")),
        }
    }
}
