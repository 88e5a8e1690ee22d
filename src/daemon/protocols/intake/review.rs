//! An operator's answers to warnings about this station's database and clock.

use super::Intake;
use crate::{
    daemon::{access::Sender, rejection::Rejection},
    engine::station::{Decision, PageRecord},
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
        Ok(self.controller.decide(decision).await?)
    }
}
