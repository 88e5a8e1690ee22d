//! Every path that the port answers.

use std::sync::Arc;

use axum::{
    Router,
    http::{Method, StatusCode},
    middleware,
    routing::{MethodRouter, delete, get, post},
};

use super::{
    api::{alertmanager, directory, events, exports, lists, pages, station, webhook},
    app::App,
    assets, guard, metrics,
    reply::Failure,
};
use crate::daemon::rejection::Cause;

/// The routes that `openapi.json` describes.
fn described() -> Vec<(&'static str, MethodRouter<Arc<App>>)> {
    vec![
        ("/api/pages", get(lists::history).post(pages::submit)),
        ("/api/pages/{id}", get(pages::show).delete(pages::cancel)),
        (
            "/api/pages/{id}/group",
            get(pages::show_group).delete(pages::cancel_group),
        ),
        ("/api/history/pages.csv", get(exports::pages)),
        ("/api/history/totals", get(exports::totals)),
        ("/api/history/events", get(lists::events)),
        ("/api/history/events.csv", get(exports::events)),
        ("/api/preview", post(pages::preview)),
        ("/api/alertmanager", post(alertmanager::receive)),
        (
            "/api/webhook/{to}",
            get(webhook::receive_get).post(webhook::receive),
        ),
        ("/api/directory", get(directory::search)),
        (
            "/api/diversions",
            get(directory::diversions).post(directory::divert),
        ),
        ("/api/diversions/{name}", delete(directory::lift)),
        ("/api/sender", get(station::sender)),
        ("/api/queue", get(lists::queue)),
        ("/api/status", get(station::status)),
        ("/api/trend", get(station::trend)),
        ("/api/events", get(events::stream)),
        ("/api/inhibit", post(station::inhibit)),
        ("/api/resume", post(station::resume)),
        ("/api/openapi.json", assets::serve(assets::OPENAPI)),
        ("/metrics", get(metrics::scrape)),
        ("/healthz", get(station::health)),
    ]
}

pub(super) fn router(app: Arc<App>) -> Router {
    let console = assets::CONSOLE.map(|(path, asset)| (path, assets::serve(asset)));
    let routes = described().into_iter().chain(console);
    routes
        .fold(Router::new(), |router, (path, methods)| {
            router.route(path, methods)
        })
        .fallback(no_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn_with_state(app.clone(), guard::guard))
        .with_state(app)
}

async fn no_route() -> Failure {
    let message = "there is no such route: /api/openapi.json lists them";
    Failure::new(Cause::NotFound, message)
}

async fn wrong_method(method: Method) -> Failure {
    let message = format!("this route does not take {method}: the Allow header says what it takes");
    Failure::new(Cause::Invalid, message).with_status(StatusCode::METHOD_NOT_ALLOWED)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_document_has_exactly_the_routes() {
        let document: serde_json::Value = serde_json::from_str(assets::OPENAPI.text).unwrap();
        let paths = document["paths"].as_object().unwrap();
        let documented: BTreeSet<_> = paths.keys().map(String::as_str).collect();
        let served = described().into_iter().map(|(path, _)| path).collect();
        assert_eq!(documented, served);
    }
}
