//! Messages for Slack, Discord and their like, which many programs can send to any URL.

use serde_json::{Map, Value};

use super::fields::words;
use crate::daemon::protocols::intake::wording::one_line;

/// The lists in which Slack, Discord and Teams have their cards.
const CARDS: [&str; 4] = ["attachments", "blocks", "embeds", "sections"];
const HEADINGS: [&str; 5] = [
    "author_name",
    "pretext",
    "title",
    "activityTitle",
    "activitySubtitle",
];
const TEXTS: [&str; 2] = ["text", "description"];
const TABLES: [&str; 2] = ["fields", "facts"];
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

/// Takes the cards' titles, and their texts or else their tables. What else they say stays in `fields`.
pub(super) fn take_cards(fields: &mut Map<String, Value>) -> Vec<String> {
    // Slack's blocks wrap each text in an object.
    let text_of =
        |value: &Value| words(value.get("text").unwrap_or(value)).filter(|it| !it.is_empty());
    let mut all = Vec::new();
    for name in CARDS {
        let Some(Value::Array(cards)) = fields.get_mut(name) else {
            continue;
        };
        let mut left_out = Map::new();
        let further = cards.split_off(cards.len().min(MAX_CARDS));
        for card in std::mem::replace(cards, further) {
            let words_in = |names: &[&str]| -> Vec<_> {
                (names.iter().filter_map(|name| text_of(&card[name]))).collect()
            };
            let (mut texts, body) = (words_in(&HEADINGS), words_in(&TEXTS));
            let mut unread = vec!["footer"];
            if body.is_empty() {
                let rows = TABLES
                    .iter()
                    .filter_map(|name| card[name].as_array())
                    .flatten();
                let row = |row: &Value| {
                    let cells = ["title", "name", "value", "text"].map(|name| text_of(&row[name]));
                    cells.into_iter().flatten().collect::<Vec<_>>().join(" ")
                };
                let table = Some(rows.map(row).collect::<Vec<_>>().join(", "));
                texts.extend(
                    table
                        .filter(|it| !it.is_empty())
                        .or(text_of(&card["fallback"])),
                );
            } else {
                texts.extend(body);
                unread.extend(TABLES);
            }
            for part in unread.into_iter().filter(|part| !card[part].is_null()) {
                left_out.insert(format!("{name}.{part}"), card[part].clone());
            }
            if texts.is_empty() && card["type"] != "divider" {
                cards.push(card);
            }
            all.extend(texts);
        }
        fields.append(&mut left_out);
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
        .replace('`', "");
    let words = plain
        .split_whitespace()
        .map(|word| emoji(word).unwrap_or(word));
    let mut words: Vec<_> = words.map(str::to_owned).collect();
    for stars in ["**", "*"] {
        remove_emphasis(&mut words, stars);
    }
    let plain = one_line(&words.join(" "));
    if plain.is_empty() {
        one_line(text)
    } else {
        plain
    }
}

/// Stars are emphasis only if they begin a word and end one, unlike in `*123*4` and `2**10`.
fn remove_emphasis(words: &mut [String], stars: &str) {
    let mut opened = None;
    for index in 0..words.len() {
        let word = words[index].trim_end_matches(['.', ',', ':', ';', '!', ')']);
        if word.trim_matches('*').is_empty() {
            continue;
        }
        opened = word.starts_with(stars).then_some(index).or(opened);
        if let Some(end) = word.strip_suffix(stars).map(str::len)
            && let Some(first) = opened.take()
        {
            words[index].replace_range(end..end + stars.len(), "");
            words[first].replace_range(..stars.len(), "");
        }
    }
}

/// Whether [`without_markup`] leaves out a word, which may have been no emoji.
pub(super) fn has_named_emoji(text: &str) -> bool {
    text.split_whitespace().any(|word| emoji(word) == Some(""))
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
