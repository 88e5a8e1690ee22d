//! Questions for the user who holds the pager.

use std::io::{self, BufRead, Read};

use anyhow::ensure;

use crate::{cli::output, test_set::rig::Rig};

const MAX_ANSWER_BYTES: u64 = 256;

/// Asks until `understand` gives something. It is given the answer trimmed, and in lower case.
pub(super) fn ask<T>(
    rig: &mut Rig,
    question: &str,
    understand: impl Fn(&str) -> Option<T>,
) -> anyhow::Result<T> {
    loop {
        output::remark(question);
        let answer = rig.wait_for(|| {
            let mut line = Vec::new();
            (io::stdin().lock().take(MAX_ANSWER_BYTES)).read_until(b'\n', &mut line)?;
            ensure!(
                !line.is_empty(),
                "standard input has ended, with a question unanswered"
            );
            Ok(String::from_utf8_lossy(&line).trim().to_lowercase())
        })?;
        if let Some(understood) = understand(&answer) {
            return Ok(understood);
        }
    }
}
