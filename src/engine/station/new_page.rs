//! Makes the record under which a page is stored.

use super::{NewPage, PageFingerprint, Submission, context::Context};
use crate::{
    air::{page::Validated, protocol::Speed},
    engine::schedule::Job,
};

/// Gives the page the next id.
pub(super) fn new_page(
    context: &mut Context,
    submission: &Submission,
    Validated {
        page,
        lifetime,
        route,
        ..
    }: &Validated,
    job: &Job,
    fingerprint: PageFingerprint,
    speed: Speed,
    held: bool,
) -> NewPage {
    let arrived_at = context.now.timestamp(job.arrival);
    NewPage {
        id: context.pages.next_id(),
        address: page.address,
        function: page.function,
        priority: page.priority,
        addressee: Default::default(),
        text: page.content.text().to_owned(),
        symbols: page.content.symbols().to_vec(),
        words: job.words(),
        baud: speed.bit_rate(),
        wake: route.wake,
        gap: job.gap(),
        part_of: None,
        warning: None,
        sites: route.sites.clone(),
        fingerprint,
        sender: submission.sender.clone(),
        via: submission.via.to_owned(),
        key: lifetime.key.clone(),
        arrived_at,
        queued_at: (!held).then(|| context.pages.queue_time(arrived_at)),
    }
}
