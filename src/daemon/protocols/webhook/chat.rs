//! Messages for Slack, Discord and their like, which many programs can send to any URL.

use serde_json::{Map, Value};

use super::fields::words;
use crate::daemon::protocols::intake::wording::one_line;

/// The lists in which Slack, Discord and Teams have their cards.
const CARDS: [&str; 4] = ["attachments", "blocks", "embeds", "sections"];
const WORDS_OF_A_CARD: [&str; 5] = ["pretext", "title", "activityTitle", "text", "description"];
/// Any further cards are left out, with a warning.
const MAX_CARDS: usize = 20;

pub(super) fn is_chat_message(fields: &Map<String, Value>) -> bool {
    let has_cards = |name: &&str| fields.get(*name).is_some_and(|cards| cards[0].is_object());
    let texts = ["text", "content"]
        .into_iter()
        .filter_map(|name| fields.get(name)?.as_str());
    let is_markup = |word: &str| emoji(word).is_some() || word.starts_with("<http");
    texts.flat_map(str::split_whitespace).any(is_markup)
        || CARDS.iter().any(has_cards)
        || ["username", "icon_emoji", "icon_url"]
            .iter()
            .any(|name| fields.contains_key(*name))
}

/// Takes the cards' titles and texts. What else they say stays in `fields`.
pub(super) fn take_cards(fields: &mut Map<String, Value>) -> Vec<String> {
    // Slack's blocks wrap each text in an object.
    let text_of =
        |value: &Value| words(value.get("text").unwrap_or(value)).filter(|it| !it.is_empty());
    let mut all = Vec::new();
    for name in CARDS {
        let Some(Value::Array(cards)) = fields.get_mut(name) else {
            continue;
        };
        let mut details = Vec::new();
        let further = cards.split_off(cards.len().min(MAX_CARDS));
        for card in std::mem::replace(cards, further) {
            let mut texts: Vec<_> = WORDS_OF_A_CARD
                .iter()
                .filter_map(|name| text_of(&card[name]))
                .collect();
            let rows = ["fields", "facts"].map(|name| card[name].as_array());
            let rows = rows.into_iter().flatten().flatten();
            if texts.is_empty() {
                let cells = rows.flat_map(|row| {
                    ["title", "name", "value", "text"].map(|name| text_of(&row[name]))
                });
                let table = cells.flatten().collect::<Vec<_>>().join(" ");
                texts
                    .extend(text_of(&card["fallback"]).or(Some(table).filter(|it| !it.is_empty())));
            } else {
                details.extend(rows.cloned());
            }
            if texts.is_empty() && card["type"] != "divider" {
                cards.push(card);
            }
            all.extend(texts);
        }
        if !details.is_empty() {
            fields.insert(format!("{name}.fields"), details.into());
        }
    }
    all
}

/// The words without their links' addresses, their emphasis and the names of their emoji.
pub(super) fn without_markup(text: &str) -> String {
    let mut parts = text.split('<');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part
            .split_once('>')
            .filter(|_| part.starts_with("http") || part.starts_with('!'))
        {
            Some((link, rest)) => {
                plain.extend([link.split_once('|').map_or(link, |(_, label)| label), rest])
            }
            None => plain.extend(["<", part]),
        }
    }
    let plain = html_escape::decode_html_entities(&plain)
        .replace("\n> ", " ")
        .replace('`', "")
        .replace("**", "");
    let words = plain
        .split_whitespace()
        .map(|word| emoji(word).unwrap_or(word));
    let mut words: Vec<_> = words.map(str::to_owned).collect();
    // A star is emphasis only if it begins a word and another ends one, unlike in `*123*4`.
    let mut opened = None;
    for index in 0..words.len() {
        let word = words[index].trim_end_matches(['.', ',', ':', ';', '!', ')']);
        if word.len() < 2 {
            continue;
        }
        opened = word.starts_with('*').then_some(index).or(opened);
        if let Some(end) = word.strip_suffix('*').map(str::len)
            && let Some(first) = opened.take()
        {
            words[index].remove(end);
            words[first].remove(0);
        }
    }
    one_line(&words.join(" "))
}

/// The marks of good and bad are kept, for the page to spell if no word does.
fn emoji(word: &str) -> Option<&'static str> {
    let name = word.strip_prefix(':')?.strip_suffix(':')?;
    let is_name = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name
            .chars()
            .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-'));
    match name {
        "white_check_mark" | "heavy_check_mark" | "large_green_circle" | "green_circle" => {
            Some("✅")
        }
        "x" | "red_circle" | "no_entry" => Some("❌"),
        _ => is_name.then_some(""),
    }
}
