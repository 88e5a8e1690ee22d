//! The files that are built into the binary. They hold no data, so anyone may fetch them.

use std::sync::Arc;

use axum::{
    http::header,
    routing::{MethodRouter, get},
};

use super::app::App;

#[derive(Clone, Copy)]
pub(super) struct Asset {
    content_type: &'static str,
    pub(super) text: &'static str,
}

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! asset {
    ($content_type:expr, $file:expr) => {
        Asset {
            content_type: $content_type,
            text: include_str!($file),
        }
    };
}

macro_rules! console {
    ($content_type:expr, $name:literal) => {
        (
            concat!("/console/", $name),
            asset!($content_type, concat!("console/", $name)),
        )
    };
}

pub(super) const OPENAPI: Asset = asset!("application/json", "openapi.json");

pub(super) const CONSOLE: [(&str, Asset); 36] = [
    ("/", asset!(HTML, "console/index.html")),
    console!("image/svg+xml", "icon.svg"),
    console!(CSS, "base.css"),
    console!(CSS, "paging.css"),
    console!(CSS, "station.css"),
    console!(SCRIPT, "api.js"),
    console!(SCRIPT, "channels.js"),
    console!(SCRIPT, "chart.js"),
    console!(SCRIPT, "directory.js"),
    console!(SCRIPT, "diversions.js"),
    console!(SCRIPT, "dom.js"),
    console!(SCRIPT, "draft.js"),
    console!(SCRIPT, "events.js"),
    console!(SCRIPT, "feed.js"),
    console!(SCRIPT, "filters.js"),
    console!(SCRIPT, "format.js"),
    console!(SCRIPT, "history-rows.js"),
    console!(SCRIPT, "history.js"),
    console!(SCRIPT, "inhibit.js"),
    console!(SCRIPT, "links.js"),
    console!(SCRIPT, "main.js"),
    console!(SCRIPT, "names.js"),
    console!(SCRIPT, "network.js"),
    console!(SCRIPT, "outcome.js"),
    console!(SCRIPT, "packet.js"),
    console!(SCRIPT, "press.js"),
    console!(SCRIPT, "preview.js"),
    console!(SCRIPT, "queues.js"),
    console!(SCRIPT, "send.js"),
    console!(SCRIPT, "sent.js"),
    console!(SCRIPT, "signal.js"),
    console!(SCRIPT, "station.js"),
    console!(SCRIPT, "stream.js"),
    console!(SCRIPT, "totals.js"),
    console!(SCRIPT, "trend.js"),
    console!(SCRIPT, "views.js"),
];

pub(super) fn serve(asset: Asset) -> MethodRouter<Arc<App>> {
    get(async move || ([(header::CONTENT_TYPE, asset.content_type)], asset.text))
}
