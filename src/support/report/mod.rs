//! Tables, charts and HTML pages.

mod axis;
mod chart;
mod document;
mod heat_map;
mod table;

pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, PRIORITY_COLOURS};
pub(crate) use document::Document;
pub(crate) use heat_map::HeatMap;
pub(crate) use table::Table;

/// `text` made safe to stand in HTML or SVG, as content or in a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    html_escape::encode_quoted_attribute(&crate::support::text::printable(text)).into_owned()
}
