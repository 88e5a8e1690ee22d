//! Time zones by name.

use jiff::tz::TimeZone;

pub(crate) fn time_zone(name: &str) -> Result<TimeZone, String> {
    if name.trim().eq_ignore_ascii_case("UTC") {
        return Ok(TimeZone::UTC);
    }
    TimeZone::get(name.trim()).map_err(|_| {
        format!(
            "the zone {name:?} is unknown: use a name such as \"Europe/Berlin\", and install tzdata"
        )
    })
}
