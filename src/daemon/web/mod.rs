//! The HTTP API, the metrics and the console.

mod api;
mod app;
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

use tokio_util::sync::CancellationToken;

use self::app::App;
pub(crate) use self::settings::Settings;
use crate::daemon::protocols::{intake::Intake, transport::Listener};

/// Serves until `stop`.
pub(crate) async fn serve(
    listener: Listener,
    settings: Settings,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let app = Arc::new(App::new(intake, settings, stop.clone()));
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
