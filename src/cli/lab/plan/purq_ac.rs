//! `plan purq-ac`.

use super::{
    figures::{
        Figures, Row,
        Unit::{Seconds, Share},
    },
    flags::{CellFlags, RunFlags, list},
};
use crate::lab::teletraffic::{Policy, PurqAc};

const ROWS: &[Row] = &[
    ("/emergency_success", "Emergency calls completed", Share),
    ("/priority_success/0", "  priority 1 (highest)", Share),
    ("/priority_success/1", "  priority 2", Share),
    ("/priority_success/2", "  priority 3", Share),
    ("/priority_success/3", "  priority 4", Share),
    ("/priority_success/4", "  priority 5", Share),
    ("/public_success", "Public calls completed", Share),
    ("/emergency_wait", "Mean emergency wait", Seconds),
    ("/handoff_wait", "Mean handoff wait", Seconds),
    ("/originating_wait", "Mean originating wait", Seconds),
    ("/utilisation", "Channels in use", Share),
    ("/public_occupancy", "  by public calls", Share),
    ("/emergency_occupancy", "  by emergency calls", Share),
];

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    cell: CellFlags,
    /// The proportions of the five emergency priorities, highest first
    #[arg(long, value_name = "A,B,C,D,E", default_value = "1,2,4,8,16")]
    #[arg(value_parser = list::<f64, 5>, allow_hyphen_values = true)]
    priorities: [f64; 5],
    /// Treat the five priorities alike, as the service's first phase did
    #[arg(long)]
    single_level: bool,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    length: RunFlags,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "PURQ-AC")]
pub(super) struct RuleFlags {
    /// Emergency calls that may wait
    #[arg(long, value_name = "N", default_value_t = PurqAc::default().emergency_queue)]
    emergency_queue: u32,
    /// The longest that an emergency call waits
    #[arg(long, value_name = "SECONDS", default_value_t = PurqAc::default().emergency_wait)]
    emergency_wait: f64,
    /// Public calls that may wait
    #[arg(long, value_name = "N", default_value_t = PurqAc::default().public_queue)]
    public_queue: u32,
    /// The longest that a public call waits
    #[arg(long, value_name = "SECONDS", default_value_t = PurqAc::default().public_wait)]
    public_wait: f64,
    /// Freed channels in an allocation cycle
    #[arg(long, value_name = "N", default_value_t = PurqAc::default().cycle)]
    cycle: u32,
    /// How many of those go to the emergency queue first
    #[arg(long, value_name = "N", default_value_t = PurqAc::default().emergency_turns)]
    emergency_turns: u32,
}

impl RuleFlags {
    pub(super) fn policy(&self, single_level: bool) -> Policy {
        Policy::PurqAc(PurqAc {
            emergency_queue: self.emergency_queue,
            emergency_wait: self.emergency_wait,
            public_queue: self.public_queue,
            public_wait: self.public_wait,
            cycle: self.cycle,
            emergency_turns: self.emergency_turns,
            single_level,
        })
    }
}

pub(super) fn figures(args: &Args) -> anyhow::Result<Figures> {
    let mut cell = args.cell.cell();
    cell.priorities = args.priorities;
    let outcome = cell.simulate(&args.rules.policy(args.single_level), args.length.run())?;
    Ok(Figures::new(ROWS).with(outcome)?)
}
