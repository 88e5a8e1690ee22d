//! The code with which a pager wants a text to end.

use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use super::address::{from_value, whole_number};

const NAMED: [(&str, u8); 5] = [("nul", 0), ("etx", 3), ("eot", 4), ("lf", 10), ("cr", 13)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Terminator(pub(super) u8);

impl FromStr for Terminator {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim_matches([' ', '<', '>']);
        let named = NAMED.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        let code = match (named, text.as_bytes()) {
            (Some(&(_, code)), _) => Some(code),
            (None, &[control @ ..0x20]) => Some(control),
            (None, _) => whole_number(text).parse().ok().filter(|&code| code < 128),
        };
        code.map(Self).ok_or_else(|| {
            format!(
                "unknown terminator {text:?}: use nul, etx, eot, lf, cr, or a code from 0 to 127"
            )
        })
    }
}

impl<'de> Deserialize<'de> for Terminator {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_value(&serde_json::Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl Serialize for Terminator {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match NAMED.iter().find(|&&(_, code)| code == self.0) {
            Some((name, _)) => serializer.serialize_str(name),
            None => serializer.collect_str(&self.0),
        }
    }
}
