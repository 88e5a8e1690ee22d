//! `plan preemption`.

use serde_json::json;

use super::{
    figures::{
        Figures, Row,
        Unit::{Count, Seconds, Share},
    },
    flags::{CellFlags, CheckFlags, list},
};
use crate::{
    cli::output,
    lab::teletraffic::{Policy, Preemption},
};

const ROWS: &[Row] = &[
    ("/threshold", "Threshold (channels)", Count),
    ("/utilisation", "Channels in use", Share),
    ("/public_occupancy", "  by public calls", Share),
    ("/emergency_occupancy", "  by emergency calls", Share),
    ("/max_emergency_occupancy", "  by them with no limit", Share),
    ("/emergency_success", "Emergency calls completed", Share),
    ("/public_success", "Public calls completed", Share),
    ("/success_once_admitted", "  of those admitted", Share),
    ("/preemption", "  turns pre-empted", Share),
    ("/gross_service_time", "  mean time on a channel", Seconds),
    ("/handoff_admission", "Handoff calls admitted", Share),
    ("/handoff_success", "  completed", Share),
    ("/handoff_wait", "  mean wait", Seconds),
    (
        "/originating_admission",
        "Originating calls admitted",
        Share,
    ),
    ("/originating_success", "  completed", Share),
    ("/originating_wait", "  mean wait", Seconds),
];

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("limit").required(true))]
pub(super) struct Args {
    #[command(flatten)]
    cell: CellFlags,
    #[command(flatten)]
    queues: QueueFlags,
    /// Emergency calls pre-empt while they hold fewer channels than this
    #[arg(long, value_name = "N", group = "limit")]
    threshold: Option<u32>,
    /// Find the highest threshold that leaves public calls this share of the channels
    #[arg(long, value_name = "SHARE", group = "limit")]
    public_share: Option<f64>,
    #[command(flatten)]
    check: CheckFlags,
}

#[derive(Debug, clap::Args)]
pub(super) struct QueueFlags {
    /// Mean seconds until a waiting caller gives up: handoff or pre-empted, then originating
    #[arg(
        long,
        value_name = "A,B",
        default_value = "10,25",
        allow_hyphen_values = true
    )]
    #[arg(value_parser = list::<f64, 2>)]
    patience: [f64; 2],
    /// Calls that may wait: handoff or pre-empted, then originating
    #[arg(
        long,
        value_name = "A,B",
        default_value = "5,5",
        allow_hyphen_values = true
    )]
    #[arg(value_parser = list::<u32, 2>)]
    queues: [u32; 2],
}

impl QueueFlags {
    pub(super) fn rules(&self) -> Preemption {
        Preemption::new(self.patience, self.queues)
    }
}

pub(super) fn figures(args: &Args) -> anyhow::Result<Figures> {
    let cell = args.cell.cell();
    let mut rules = args.queues.rules();
    rules.threshold = args.threshold.unwrap_or(0);
    if let Some(share) = args.public_share {
        rules = rules.tuned(&cell, share)?;
    }
    let outcome = rules.solve(&cell)?;
    let share_met = args
        .public_share
        .map(|share| outcome.public_occupancy >= share);
    if share_met == Some(false) {
        output::remark(if rules.threshold == 0 {
            "warning: no threshold gives public calls that share, not even 0, which never pre-empts"
        } else {
            "note: emergency calls leave that share free, but public calls do not fill it"
        });
    }
    let simulate = |run| cell.simulate(&Policy::Threshold(rules), run);
    Figures::new(ROWS)
        .with(json!({"threshold": rules.threshold, "share_met": share_met}))?
        .with(cell.occupancy_bounds()?)?
        .with(outcome)?
        .beside(args.check.run().map(simulate).transpose()?)
}
