//! Messages for Slack, Discord and their like, which many programs can send to any URL.

use serde_json::{Map, Value};

use super::fields::{heading_of_card, words};
use crate::daemon::protocols::intake::wording::one_line;

/// The lists in which Slack, Discord and Teams have their cards.
const CARDS: [&str; 5] = ["attachments", "blocks", "body", "embeds", "sections"];
const HEADINGS: [&str; 6] = [
    "author",
    "author_name",
    "pretext",
    "title",
    "activityTitle",
    "activitySubtitle",
];
const TEXTS: [&str; 3] = ["text", "activityText", "description"];
const TABLES: [&str; 2] = ["fields", "facts"];
/// Where a card has cards of its own.
const INNER: [&str; 9] = [
    "content", "body", "blocks", "items", "columns", "rows", "cells", "elements", "inlines",
];
/// The kinds of card whose inner ones are the parts of one sentence.
const SENTENCES: [&str; 2] = ["rich_text_section", "RichTextBlock"];
/// Any further texts are left out, with a warning.
const MAX_TEXTS: usize = 60;

pub(super) fn is_chat_message(fields: &Map<String, Value>) -> bool {
    let has_cards = |name: &&str| fields.get(*name).is_some_and(|cards| cards[0].is_object());
    let mut texts = ["text", "content"]
        .into_iter()
        .filter_map(|name| fields.get(name)?.as_str());
    let is_markup = |word: &str| emoji(word).is_some() || word.starts_with("<http");
    let has_poster = ["username", "icon_emoji", "icon_url"]
        .iter()
        .any(|name| fields.contains_key(*name));
    texts.any(|text| has_poster || text.split_whitespace().any(is_markup))
        || CARDS.iter().any(has_cards)
}

/// Whether Apprise's, Telegram's, ntfy's or Gotify's field says that the text is Markdown.
pub(super) fn is_labelled_markdown(fields: &Map<String, Value>) -> bool {
    let field = |name| fields.get(name).unwrap_or(&Value::Null);
    let label = |name| field(name).as_str().unwrap_or_default();
    ["format", "parse_mode"]
        .into_iter()
        .any(|name| label(name).eq_ignore_ascii_case("markdown"))
        || *field("markdown") == true
        || field("extras")["client::display"]["contentType"] == "text/markdown"
}

pub(super) fn is_part_of_card(name: &str) -> bool {
    let parts: [&[&str]; 6] = [
        &CARDS,
        &HEADINGS,
        &TEXTS,
        &TABLES,
        &INNER,
        &["fallback", "value"],
    ];
    parts.iter().any(|names| names.contains(&name))
}

/// The cards' titles, and their texts or else their tables.
pub(super) fn cards(fields: &Map<String, Value>) -> Vec<String> {
    let mut all = Vec::new();
    let lists = CARDS
        .iter()
        .filter_map(|name| fields.get(*name)?.as_array());
    for card in lists.flatten().filter(|card| card.is_object()) {
        read_card(card, &mut all);
    }
    all
}

fn read_card(card: &Value, all: &mut Vec<String>) {
    if all.len() >= MAX_TEXTS {
        return;
    } else if let Some(cards) = card.as_array() {
        return cards.iter().for_each(|card| read_card(card, all));
    }
    // Slack's blocks wrap each text in an object, and Discord its author's name.
    let text_of = |value: &Value| {
        let value = value.get("text").or(value.get("name")).unwrap_or(value);
        (words(value).or(value.as_bool().map(|it| it.to_string()))).filter(|it| !it.is_empty())
    };
    let words_in = |names: &[&str]| -> Vec<_> {
        (names.iter().filter_map(|name| text_of(&card[name]))).collect()
    };
    all.extend(heading_of_card(card));
    all.extend(words_in(&HEADINGS).into_iter().chain(words(card)));
    let before = all.len();
    all.extend(words_in(&TEXTS));
    if all.len() == before {
        let rows = TABLES.iter().filter_map(|name| card[name].as_array());
        let row = |row: &Value| {
            let cells = ["title", "name", "value", "text"].map(|name| text_of(&row[name]));
            cells.into_iter().flatten().collect::<Vec<_>>().join(" ")
        };
        let table = rows.flatten().map(row).collect::<Vec<_>>().join(", ");
        all.extend(Some(table).filter(|it| !it.is_empty()));
    }
    // A `content` that is a string is a file.
    for inner in (INNER.iter().filter_map(|name| card.get(name))).filter(|it| !it.is_string()) {
        read_card(inner, all);
    }
    if SENTENCES.iter().any(|kind| card["type"] == *kind) && all.len() > before {
        let sentence = all.split_off(before).join(" ");
        all.push(sentence);
    }
    all.extend(text_of(&card["fallback"]).filter(|_| all.len() == before));
}

/// Only for what is surely Markdown: elsewhere a line may begin with `# of beds`.
pub(super) fn without_headings(text: &str) -> String {
    let lines = text.lines().map(|line| {
        let rest = line.trim_start_matches('#');
        if rest.starts_with(' ') { rest } else { line }
    });
    Vec::from_iter(lines).join("\n")
}

/// The words without their links' addresses, their emphasis and the names of their emoji.
pub(super) fn without_markup(text: &str) -> String {
    let unlinked = without_markdown_links(text);
    let mut parts = unlinked.split('<');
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

/// `[label](https://address)` becomes its label.
fn without_markdown_links(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, rest)) = text.split_once("](http")
        && let Some((start, label)) = before.rsplit_once('[')
        && let Some((_, after)) = rest.split_once(')')
    {
        plain.extend([start, label]);
        text = after;
    }
    plain + text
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
