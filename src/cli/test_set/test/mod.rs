//! `pagerd test`.

mod pattern;
mod prompt;
mod scan;
mod sweep;
mod target;
mod transmitter;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Send a steady signal, to set the level, the deviation and the frequency
    Pattern(pattern::Args),
    /// Find a pager's RIC, function and baud
    Scan(scan::Args),
    /// Step an impairment, and count the pages that come through
    Sweep(sweep::Args),
    /// Measure any POCSAG transmitter from a recording or a receiver, and judge it
    Transmitter(transmitter::Args),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Pattern(args) => pattern::run(args),
        Command::Scan(args) => scan::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Transmitter(args) => transmitter::run(args),
    }
}
