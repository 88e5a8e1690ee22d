//! Whatever the wall clock does, a page that aired is kept for the retention period, and a waiting
//! page for good. Pages that did not air go earlier only if their sender has too many.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::{DAY, world::World};

pub(super) fn check(world: &World) -> Verdict {
    let settings = &world.scenario.settings;
    let period = match settings.retention_days {
        0 => Duration::MAX,
        days => DAY * u32::from(days) - Duration::from_secs(60),
    };
    for (id, row) in &world.history.rows {
        let Some(deleted) = row.deleted else {
            continue;
        };
        let is_old = row.ends.first().is_some_and(|end| {
            // A step that no run recorded looks like a stop, of which a tenth of the period is believed.
            let starts = world.history.blind_starts.iter();
            let unseen_steps = starts.filter(|&&at| end.at <= at && at <= deleted).count();
            let believed = (period / 10).saturating_mul(unseen_steps as u32);
            deleted.since(end.at) >= period.saturating_sub(believed)
        });
        let is_surplus =
            settings.unaired_limit_bytes.is_some() && !row.ends.is_empty() && !row.aired();
        require!(
            is_old || is_surplus,
            deleted,
            row.serial,
            "row {id} was deleted early"
        );
    }
    Ok(())
}
