//! The thread that writes to the disk, and then makes known what it wrote.

use super::{
    StopError,
    dispatch::{Dispatcher, Wakeup},
    log::Summary,
    observers::Observers,
};
use crate::{
    daemon::store::{Store, Update},
    engine::station::{Change, StoreCommand, StoreReport},
};

pub(super) fn run(
    dispatcher: &Dispatcher,
    observers: &Observers,
    mut store: Store,
    mut summary: Summary,
    wakeup: &Wakeup,
) -> Result<(), StopError> {
    let (mut report, mut updates) = (StoreReport::Ready, Vec::<Update>::new());
    loop {
        let command = dispatcher.report_store(report);
        // The station has counted them by now, so whoever is told finds them in the status.
        observers.announce(std::mem::take(&mut updates));
        let queued = || dispatcher.inspect(|station, _| station.queued());
        summary.log_if_due(dispatcher.clock.steady(), queued);
        report = match command {
            StoreCommand::Wait(until) => {
                wakeup.sleep_until(&dispatcher.clock, until);
                StoreReport::Ready
            }
            StoreCommand::FindKeys(queries) => {
                StoreReport::FoundKeys(store.find_keys(&queries).map_err(|error| error.to_string()))
            }
            StoreCommand::Commit(commit) => StoreReport::Committed(match store.commit(&commit) {
                Ok(written) => {
                    updates = written.updates;
                    observers.count(&updates, &mut summary.tally);
                    Ok(written.more_to_purge)
                }
                Err(error) => Err(error.to_string()),
            }),
            StoreCommand::Close { unsaved } => return close(store, &unsaved),
        };
    }
}

fn close(mut store: Store, unsaved: &[Change]) -> Result<(), StopError> {
    let file = store.end_run(unsaved).map_err(|cause| {
        // A repeat that was never stored is made anew from the page before it.
        let ended = unsaved.iter().filter_map(|change| match change {
            Change::Air { id, .. } | Change::End { id, .. } => Some(*id),
            _ => None,
        });
        StopError::ResultsLost {
            cause,
            pages: ended.collect(),
        }
    })?;
    if let Some(file) = file {
        tracing::warn!(
            file = %file.display(),
            "the database would not take the last results, so they are kept in a file for the next start"
        );
    }
    Ok(())
}
