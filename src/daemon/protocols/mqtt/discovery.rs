//! Home Assistant's notify entities, one for each pager and group.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};

use super::Settings;
use crate::daemon::{directory::Directory, protocols::intake::wording::checksum};

pub(super) const MAX_ENTITIES: usize = 1000;
/// The wildcards, which no published topic may hold.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'+').add(b'#').add(b'%');

/// Each entity's topic and description. Groups come first, should there be too many.
pub(super) fn entities(directory: &Directory, settings: &Settings) -> BTreeMap<String, String> {
    let groups = directory.groups.iter().map(|group| &group.name);
    let names = groups.chain(directory.pagers.iter().map(|pager| &pager.name));
    let station = identifier(&settings.client_id);
    let entity = |name: &String| {
        let id = format!("{station}_{}", identifier(name));
        let address = match name.contains(['+', '#', '%']) {
            true => utf8_percent_encode(name, ESCAPED).to_string(),
            false => name.clone(),
        };
        let description = json!({
            "name": name,
            "unique_id": id,
            "command_topic": settings.topic(&format!("send/{address}")),
            "availability_topic": settings.topic("status"),
            "qos": 1,
            "device": {
                "identifiers": [station],
                "name": settings.client_id,
                "model": "pagerd",
                "sw_version": env!("CARGO_PKG_VERSION"),
            },
        });
        (
            format!("{}/notify/{id}/config", settings.discovery_prefix),
            description.to_string(),
        )
    };
    names.take(MAX_ENTITIES).map(entity).collect()
}

/// Whether this station made the description.
pub(super) fn is_ours(description: &[u8], settings: &Settings) -> bool {
    serde_json::from_slice::<Value>(description).is_ok_and(|entity| {
        entity["device"]["identifiers"][0] == identifier(&settings.client_id)
            && entity["availability_topic"] == settings.topic("status")
    })
}

/// Only letters, digits, `_` and `-` are allowed. A checksum keeps other names apart.
fn identifier(name: &str) -> String {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let name = name.to_lowercase();
    if name.chars().all(is_allowed) {
        return name;
    }
    let plain = deunicode::deunicode(&name).replace(|c| !is_allowed(c), "_");
    format!("{plain}_{:08x}", checksum(name.as_bytes()) as u32)
}
