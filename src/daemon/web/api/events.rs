//! The live stream, as server-sent events.
//!
//! An event is made only when the socket has room for it. A reader that stalls thus holds nothing
//! but its place in the controller's ring of recent events, and is told how many it has missed.

use std::{sync::Arc, time::Duration};

use axum::{
    Extension,
    extract::State,
    response::{IntoResponse, Sse, sse},
};
use futures_util::stream;
use serde_json::json;
use tokio::{
    sync::{
        OwnedSemaphorePermit,
        broadcast::{Receiver, error::RecvError},
    },
    time::{Instant, sleep_until},
};

use crate::daemon::{
    access::Sender,
    controller::News,
    protocols::transport::RequestGuard,
    web::{
        app::{App, MAX_STREAMS},
        connection::Link,
        extract::Caller,
        reply::{Failure, Reply},
    },
};

/// The status also shows that the stream is alive.
const STATUS_EVERY: Duration = Duration::from_secs(1);
const STATUS_AFTER_EVENT: Duration = Duration::from_millis(250);

/// One client of the event stream.
struct Observer {
    app: Arc<App>,
    link: Arc<Link>,
    sender: Arc<Sender>,
    events: Receiver<News>,
    next_status: Instant,
    _permit: OwnedSemaphorePermit,
    _request: RequestGuard,
}

pub(in crate::daemon::web) async fn stream(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    Extension(link): Extension<Arc<Link>>,
) -> Reply {
    sender.require_operator()?;
    let place = app.streams.clone().try_acquire_owned().map_err(|_| {
        Failure::busy(format_args!(
            "too many event streams: the limit is {MAX_STREAMS}"
        ))
    })?;
    let observer = Observer {
        events: app.intake.controller.subscribe(),
        next_status: Instant::now(),
        _permit: place,
        _request: link.permit.activity.begin_request(),
        app,
        link,
        sender,
    };
    let events = stream::unfold(observer, |mut observer| async {
        Some((observer.next().await?, observer))
    });
    // nginx would otherwise hold events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], Sse::new(events)).into_response())
}

impl Observer {
    async fn next(&mut self) -> Option<Result<sse::Event, axum::Error>> {
        let named = |name| sse::Event::default().event(name);
        let received = tokio::select! {
            biased;
            () = self.app.stop.cancelled() => return None,
            () = sleep_until(self.next_status) => None,
            received = self.events.recv() => Some(received),
        };
        self.link.wait_for_client();
        if self.sender.is_outdated() {
            let renewed = self
                .app
                .intake
                .rules
                .access
                .renew(&self.sender, self.link.peer);
            self.sender = renewed.ok().filter(|sender| sender.is_operator())?;
        }
        let Some(received) = received else {
            self.next_status = Instant::now() + STATUS_EVERY;
            return Some(named("status").json_data(self.app.intake.status()));
        };
        self.next_status = self.next_status.min(Instant::now() + STATUS_AFTER_EVENT);
        Some(match received {
            Ok(News::Page(page)) => named("page").json_data(page),
            Ok(News::Packet(packet)) => named("packet").json_data(packet),
            Ok(News::Event(event)) => named("event").json_data(event),
            Err(RecvError::Lagged(count)) => named("missed").json_data(json!({ "events": count })),
            Err(RecvError::Closed) => return None,
        })
    }
}
