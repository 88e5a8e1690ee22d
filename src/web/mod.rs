//! The HTTP API, the metrics and the console.

mod api;
mod assets;
mod body;
mod budget;
mod connection;
mod extract;
mod guard;
mod metrics;
mod reply;
mod routes;
mod settings;

use std::sync::Arc;

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use self::budget::Budget;
pub(crate) use self::settings::Settings;
use crate::protocols::{Intake, Listener};

/// Bytes of unfinished bodies and unread replies, over all connections.
const BUDGET_BYTES: usize = 5 << 20;
/// Bodies that are being parsed or handed over, which takes several times their size.
const BODIES_AT_ONCE: usize = 2;
const MAX_STREAMS: usize = 64;

/// What every request can reach.
struct App {
    intake: Arc<Intake>,
    settings: Settings,
    stop: CancellationToken,
    budget: Arc<Budget>,
    turns: Arc<Semaphore>,
    streams: Arc<Semaphore>,
}

/// Serves until `stop`.
pub(crate) async fn serve(
    listener: Listener,
    settings: Settings,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let app = Arc::new(App {
        intake,
        settings,
        stop: stop.clone(),
        budget: Budget::new(BUDGET_BYTES),
        turns: Arc::new(Semaphore::new(BODIES_AT_ONCE)),
        streams: Arc::new(Semaphore::new(MAX_STREAMS)),
    });
    let router = routes::router(app.clone());
    let access = app.intake.rules.access.clone();
    let serve = move |stream, peer, place| {
        let (app, router) = (app.clone(), router.clone());
        Box::pin(connection::serve(stream, peer, place, app, router))
    };
    listener
        .run(&access, stop, connection::farewell, serve)
        .await;
}
