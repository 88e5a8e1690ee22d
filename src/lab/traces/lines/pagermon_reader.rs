//! What PagerMon's reader prints: `2026-03-02 09:00:00: 0120008: Hello`.
//!
//! A page without text it passes on as multimon-ng printed it.

use super::found::Found;
use crate::lab::traces::{TraceOptions, pagermon};

pub(super) fn parse<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    line.match_indices(": ").find_map(|(end, gap)| {
        let prefix = &line[..end];
        let [.., b':', _, _, b':', b'0'..=b'5', b'0'..=b'9'] = prefix.as_bytes() else {
            return None;
        };
        let (address, text) = line[end + gap.len()..].split_once(':')?;
        let is_address = address.len() >= 7 && address.bytes().all(|b| b.is_ascii_digit());
        is_address.then(|| Found {
            prefix,
            entry: pagermon::entry(address, text.trim(), options),
        })
    })
}
