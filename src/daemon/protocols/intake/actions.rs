//! Cancellations and inhibits, each with its entry in the event log.

use futures_util::future::try_join_all;

use super::Intake;
use crate::{
    daemon::{
        access::Sender,
        rejection::{Cause, Rejection},
    },
    engine::station::{Event, EventKind, EventRecord, PageRecord, Refused, State},
};

impl Intake {
    /// The event goes first, so that no action is stored without it. If the action fails, a
    /// refusal follows it in the log.
    pub(super) async fn logged<T>(
        &self,
        kind: EventKind,
        sender: &Sender,
        page: Option<u64>,
        detail: String,
        action: impl Future<Output = Result<T, Rejection>>,
    ) -> Result<T, Rejection> {
        let event = EventRecord::new(
            kind,
            sender.name.clone(),
            detail,
            self.controller.now().wall,
        );
        (self.controller).tell(Event::Record(EventRecord { page, ..event }));
        (action.await).inspect_err(|rejection| self.log_failure(kind, sender, rejection))
    }

    pub(super) fn log_failure(&self, kind: EventKind, sender: &Sender, rejection: &Rejection) {
        self.controller.log_refusal(Refused {
            cause: rejection.cause.name(),
            is_page: false,
            by: sender.name.clone(),
            detail: format!("not {kind} as asked: {rejection}"),
        });
    }

    /// The page, or its next repeat, as cancelled. Cancelling twice is harmless.
    pub(crate) async fn cancel(&self, sender: &Sender, id: u64) -> Result<PageRecord, Rejection> {
        let named = self.page(sender, id).await;
        let named = named.inspect_err(|it| self.log_failure(EventKind::Cancelled, sender, it))?;
        // The rest of a text could mislead, so its parts go together.
        let parts = self.controller.waiting_parts(&named).await?;
        let cancel = self.cancel_parts(&named, &parts);
        if !named.may_air_again() && parts.is_empty() {
            return cancel.await;
        }
        let to = named
            .addressee
            .name
            .clone()
            .unwrap_or(named.address.to_string());
        let detail = format!("page {id} to {to}");
        (self.logged(EventKind::Cancelled, sender, Some(id), detail, cancel)).await
    }

    async fn cancel_parts(
        &self,
        named: &PageRecord,
        parts: &[PageRecord],
    ) -> Result<PageRecord, Rejection> {
        let id = named.id;
        let others = parts.iter().filter(|part| part.id != id);
        let all = [named].into_iter().chain(others);
        let page = try_join_all(all.map(|page| self.controller.cancel(page)))
            .await?
            .remove(0);
        let further = if named.part_of.is_some() {
            "repeat or further part"
        } else {
            "repeat"
        };
        let fate = match page.state {
            State::Cancelled => return Ok(page),
            State::Queued => "is on the air, and is not sent again if it is cut".to_owned(),
            state => format!("has ended as {state}"),
        };
        Err(Rejection::new(
            Cause::TooLate,
            format_args!("too late to cancel: page {id} {fate}, and no {further} will follow"),
        ))
    }

    pub(crate) async fn set_inhibited(
        &self,
        sender: &Sender,
        inhibited: bool,
        channel: Option<&str>,
    ) -> Result<(), Rejection> {
        let kind = [EventKind::Resumed, EventKind::Inhibited][usize::from(inhibited)];
        // An unknown channel's error lists the channels.
        (sender
            .require_operator()
            .and_then(|()| self.rules.channel(channel)))
        .inspect_err(|rejection| self.log_failure(kind, sender, rejection))?;
        let detail = channel.map_or("all channels", str::trim).to_owned();
        let action = async { Ok(self.controller.set_inhibited(inhibited, channel).await?) };
        self.logged(kind, sender, None, detail, action).await
    }
}
