//! The command line: arguments in, text out.

mod client;
mod daemon;
mod lab;
mod output;
mod protocol;
mod schedule;
mod test_set;
mod time;

use std::{path::PathBuf, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};

use self::{
    daemon::{backup, control, divert, doctor, history, init, review, send, serve, unkey},
    lab::{capacity, plan, replay, report, simulate},
    test_set::{encode, listen, loopback, spectrum, test},
};

/// A POCSAG and FLEX paging controller and software-radio transmitter.
#[derive(Debug, Parser)]
#[command(name = "pagerd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Write a commented configuration for a radio
    Init(init::Args),
    /// Run the controller
    Serve(serve::Args),
    /// Send a page to a running controller
    Send(send::Args),
    /// Show a running controller's state, or one page's
    Status {
        /// A page's id
        id: Option<u64>,
        /// Show the outcome of all that was sent to a group with that page
        #[arg(long, requires = "id")]
        group: bool,
        #[command(flatten)]
        args: control::Args,
    },
    /// Take a page and its repeats out of the queue
    Cancel {
        /// The page's id
        id: u64,
        /// Cancel all that was sent to a group with it
        #[arg(long)]
        group: bool,
        #[command(flatten)]
        args: control::Args,
    },
    /// Unkey at once and keep the queue, also through a restart
    Inhibit(control::InhibitArgs),
    /// Lift an inhibit
    Resume(control::InhibitArgs),
    /// Send one pager's pages to another, lift that, or list the diversions
    Divert(divert::Args),
    /// List, export or total the pages, the events or the transmissions
    History(history::Args),
    /// Copy the database to a new file, even while the controller runs
    Backup(backup::Args),
    /// Put a backup in the place of a stopped controller's database
    Restore(backup::RestoreArgs),
    /// List, release or cancel the pages that are withheld after a restore
    Review(review::Args),
    /// Tell a controller that its clock is right, though it is behind the last stored time
    TrustClock(control::Args),
    /// Release the PTT of a transceiver that a crash has left keyed
    Unkey(unkey::Args),
    /// Pack pages from a file into samples
    Encode(encode::Args),
    /// Receive pages from a recording or a radio
    Listen(listen::Args),
    /// Send test pages and check that they come back
    Loopback(loopback::Args),
    /// Send test patterns, find a pager's address, or measure what a receiver can take
    #[command(subcommand)]
    Test(test::Command),
    /// Measure a signal against the emission masks
    Spectrum(spectrum::Args),
    /// Check the configuration, driver and device without transmitting
    Doctor(doctor::Args),
    /// Run generated traffic through the scheduler
    Simulate(simulate::Args),
    /// Run recorded traffic through the scheduler
    Replay(replay::Args),
    /// Find the highest load that meets a delay target
    Capacity(capacity::Args),
    /// Report on a controller's database
    Report(report::Args),
    /// Size a shared radio system for emergencies
    Plan(plan::Args),
    /// Print a shell's completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the device that SoapySDR would open
    #[cfg(feature = "soapysdr")]
    #[command(hide = true, name = crate::radio::soapy::moved::COMMAND)]
    FindDevice {
        /// SoapySDR's device arguments
        arguments: String,
    },
    /// Write the manual pages
    #[command(hide = true)]
    Man {
        /// The folder for them
        folder: PathBuf,
    },
}

/// Runs `pagerd` with the process's arguments.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Init(args) => init::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Send(args) => send::run(args),
        Command::Status { id, group, args } => control::status(id, group, &args),
        Command::Cancel { id, group, args } => control::cancel(id, group, &args),
        Command::Divert(args) => divert::run(args),
        Command::Inhibit(args) => control::set_inhibited(true, &args),
        Command::Resume(args) => control::set_inhibited(false, &args),
        Command::History(args) => history::run(&args),
        Command::Backup(args) => backup::back_up(&args),
        Command::Restore(args) => backup::restore(&args),
        Command::Review(args) => review::run(&args),
        Command::TrustClock(args) => review::trust_clock(&args),
        Command::Unkey(args) => unkey::run(args),
        Command::Encode(args) => encode::run(args),
        Command::Listen(args) => listen::run(args),
        Command::Loopback(args) => loopback::run(args),
        Command::Test(command) => test::run(command),
        Command::Spectrum(args) => spectrum::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Capacity(args) => capacity::run(args),
        Command::Report(args) => report::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pagerd", &mut script);
            output::line(String::from_utf8_lossy(&script))
        }
        #[cfg(feature = "soapysdr")]
        Command::FindDevice { arguments } => doctor::find_device(&arguments),
        Command::Man { folder } => {
            clap_mangen::generate_to(Cli::command(), folder).map_err(Into::into)
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => output::fail(&error),
    }
}
