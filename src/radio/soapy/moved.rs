//! Finds a PlutoSDR that has come back at another USB address.
//!
//! SoapyPlutoSDR up to 0.2.2 keeps the result of its first search for as long as the process lives.
//! So only a new process can see the board again, and only a new one can open it.

use std::{env, process::Command};

use super::device;

/// The hidden command that prints [`device::first_found`].
pub(crate) const COMMAND: &str = "find-device";

/// Whether a new process finds the device, and not where this one looks for it.
pub(super) fn has_moved(arguments: &str) -> bool {
    let Some(remembered) = device::first_found(arguments) else {
        return false;
    };
    let search = |pagerd| {
        Command::new(pagerd)
            .args([COMMAND, "--", arguments])
            .output()
    };
    let Ok(output) = env::current_exe().and_then(search) else {
        return false;
    };
    let found = String::from_utf8_lossy(&output.stdout);
    output.status.success() && found.lines().last() != Some(&remembered)
}
