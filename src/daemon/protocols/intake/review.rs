//! An operator's answers to warnings about this station's database and clock.

use super::Intake;
use crate::{
    daemon::{access::Sender, rejection::Rejection},
    engine::station::{Decision, EventKind, PageRecord},
};

const PAGES_PER_REPLY: u32 = 100;

impl Intake {
    /// The next withheld pages whose ids are above `after`.
    pub(crate) async fn withheld(
        &self,
        sender: &Sender,
        after: u64,
    ) -> Result<Vec<PageRecord>, Rejection> {
        sender.require_operator()?;
        let pages =
            (self.controller).search(None, move |reader| reader.withheld(after, PAGES_PER_REPLY));
        Ok(pages.await?)
    }

    pub(crate) async fn decide(
        &self,
        sender: &Sender,
        decision: Decision,
    ) -> Result<(), Rejection> {
        sender.require_operator()?;
        let detail = match decision {
            Decision::Release => "released the withheld pages",
            Decision::Cancel => "cancelled the withheld pages",
            Decision::Dismiss => "dismissed the warning about the database",
            Decision::TrustClock => "trusted the clock",
        };
        let action = async { Ok(self.controller.decide(decision).await?) };
        (self.logged(EventKind::Reviewed, sender, None, detail.into(), action)).await
    }
}
