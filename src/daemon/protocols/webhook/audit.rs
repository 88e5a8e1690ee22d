//! Holds a page against the body that it was made of, and names each piece that it does not say.
//!
//! It trusts no reader, and goes by the page's text alone. Each word there stands for one piece, so
//! `Bed 4` does not also say that the ward is 4.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap, HashSet},
};

use super::{
    chat,
    fields::{has_role, is_named},
    pieces::{Piece, has_children, path},
};
use crate::{
    air::page::{Priority, Request},
    daemon::protocols::intake::{
        html,
        wording::{left_out, names, one_line, says, shorten},
    },
};

/// The fields that show a sender, and those of its fields that say nothing about the event. Each is
/// `name` or `name=value`, with `|` between alternatives and `*` for any end.
const PLUMBING: [(&str, &str); 5] = [
    // Apprise.
    ("version=1.0 type message", "version type=info"),
    // Uptime Kuma, whose message repeats these.
    ("heartbeat monitor msg", "heartbeat|monitor"),
    // PagerDuty.
    ("routingkey", "routingkey|dedupkey eventaction=trigger"),
    // Slack, Discord and Teams. Any other colour may be all that marks an all-clear.
    (
        "attachments|avatarurl|blocks|embeds|iconemoji|iconurl|sections",
        "@context|$schema|avatarurl|blockid|contenturl|iconemoji|iconurl|mrkdwnin|msteams|titlelink \
         bold|emoji|inline|issubtle|italic|linknames|markdown|mrkdwn|separator|short|tts|verbatim|wrap=true|false \
         channel=#*|@* color=attention|danger|default|warning contenttype=application/vnd.microsoft.card.* version=1.* \
         size|spacing|weight|width=auto|bolder|default|extralarge|large|lighter|medium|none|small|stretch \
         type|@type=adaptivecard|column|columnset|container|context|divider|factset|header|message|messagecard|mrkdwn|\
         plain_text|rich|rich_text|rich_text_section|richtextblock|section|text|textblock|textrun",
    ),
    // Any sender that labels its text as Markdown.
    (
        "",
        "contenttype|format|parsemode=markdown|text/markdown markdown=true",
    ),
];
/// A name that has only these words says nothing about what is in it.
const NEUTRAL: &str = "alarm alert data definition envelope event incident json message notification \
                       page payload request root xml";
/// Each search for a repeat reads the text's beginning. Further repeats count as left out.
const MAX_SEARCHES: usize = 200;
const MAX_SEARCHED_CHARACTERS: usize = 4000;
/// A body can hold 130,000, and other senders would wait for their audit.
const MAX_PIECES: usize = 5000;

/// What the page does not say of the pieces. `field` is the one that the sender's URL has named.
pub(super) fn warnings(pieces: &[Piece], page: &Request, field: Option<&str>) -> Vec<String> {
    if pieces.len() > MAX_PIECES {
        let warning =
            format!("the body has over {MAX_PIECES} fields, and any may have been left out");
        return vec![warning];
    }
    let mut text = Text::new(page.text.as_deref().unwrap_or_default());
    let is_exempt = exempt(pieces, page);
    let mut order: Vec<_> = (pieces.iter().enumerate())
        .filter_map(|(index, piece)| Some((index, piece.words().filter(|_| !is_exempt[index])?)))
        .collect();
    // Of two pieces with the same words, the one that a reader looks for has aired.
    order.sort_by_cached_key(|&(index, value)| {
        (!is_read(&pieces[index].name), Reverse(value.len()))
    });
    let (mut has_aired, mut lost) = (vec![false; pieces.len()], Vec::new());
    for (index, value) in order {
        let name = &pieces[index].name;
        if text.holds(value, is_read(name)) {
            has_aired[index] = true;
        } else if !text.repeats(&format!("{name} {value}"), says) {
            lost.push(index);
        }
    }
    lost.sort_unstable();
    let spare = text.spare_words();
    let mut lost_names = Vec::new();
    for (index, piece) in pieces.iter().enumerate().rev() {
        let is_empty = piece.words().is_none() && !has_children(pieces, index);
        let is_said = |word: &String| {
            spare.contains(word) || !is_empty && (is_neutral(word) || has_role(word))
        };
        if (has_aired[index] || is_empty && !is_exempt[index])
            && !(is_read(&piece.name) || Some(&*piece.name) == field)
            && !words_of_name(&piece.name).iter().all(is_said)
        {
            lost_names.push(index);
        } else {
            // An empty field that is no loss may still be in one whose name says something.
            has_aired[index] |= is_empty && !is_exempt[index];
        }
        if let Some(parent) = piece.parent {
            has_aired[parent] |= has_aired[index];
        }
    }
    // What is left out whole is named once, by its outermost name that tells anything.
    let outermost = |mut index: usize| {
        while let Some(parent) = pieces[index].parent
            && !has_aired[parent]
            && (pieces[parent].parent.is_some() || !is_neutral(&pieces[parent].name))
        {
            index = parent;
        }
        index
    };
    let mut seen = HashSet::new();
    let lost = (lost.into_iter().chain(lost_names.into_iter().rev()))
        .map(outermost)
        .filter(|&index| seen.insert((pieces[index].parent, &pieces[index].name)))
        .map(|index| path(pieces, index).join("."));
    text.warnings.into_iter().chain(left_out(lost)).collect()
}

/// Whether a reader looks for a field of this name, whose value then needs no name beside it.
fn is_read(name: &str) -> bool {
    has_role(name) || chat::is_part_of_card(name)
}

pub(super) fn is_neutral(name: &str) -> bool {
    let is_listed = |word: &String| {
        NEUTRAL
            .split(' ')
            .any(|it| it == word.trim_end_matches('s'))
    };
    words_of_name(name).iter().all(is_listed)
}

/// `AlarmCleared` and `alarm_cleared` have the same words.
fn words_of_name(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && last.is_lowercase()).then_some(' '));
        spaced.push(if "_-.".contains(c) { ' ' } else { c });
        last = c;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// For each piece, whether it is its sender's plumbing, or has become an option of the page.
fn exempt(pieces: &[Piece], page: &Request) -> Vec<bool> {
    let shows = |mark| {
        let mark = Pattern::new(mark);
        pieces.iter().any(|piece| mark.matches(piece))
    };
    let plumbing: Vec<_> = (PLUMBING.iter())
        .filter(|(marks, _)| marks.split_whitespace().all(shows))
        .flat_map(|(_, fields)| fields.split_whitespace().map(Pattern::new))
        .collect();
    let mut exempt = Vec::<bool>::new();
    for piece in pieces {
        let is_option = piece.words().is_some_and(|value| {
            let is_met = |own: Priority| Some(own) <= page.priority;
            is_named(&piece.name, "priority") && value.parse().is_ok_and(is_met)
                || *piece.name == *"channel" && page.channel.as_deref() == Some(value)
        });
        let is_within = piece.parent.is_some_and(|parent| exempt[parent]);
        exempt.push(is_option || is_within || plumbing.iter().any(|it| it.matches(piece)));
    }
    exempt
}

/// One field of [`PLUMBING`].
struct Pattern {
    names: Vec<&'static str>,
    values: Option<&'static str>,
}

impl Pattern {
    fn new(text: &'static str) -> Self {
        let (names, values) = text.split_once('=').unzip();
        let names = names.unwrap_or(text).split('|').collect();
        Self { names, values }
    }

    fn matches(&self, piece: &Piece) -> bool {
        let has_value = |wanted: &str| {
            let value = piece.words().unwrap_or_default().to_lowercase();
            (wanted.strip_suffix('*')).map_or(value == wanted, |start| value.starts_with(start))
        };
        self.names.iter().any(|name| is_named(&piece.name, name))
            && self.values.is_none_or(|it| it.split('|').any(has_value))
    }
}

/// A page's text, and how much of it no piece has claimed yet.
struct Text<'a> {
    unclaimed: HashMap<&'a str, usize>,
    neighbours: HashSet<(&'a str, &'a str)>,
    beginning: String,
    searches: usize,
    /// About the markup of the values that it holds.
    warnings: BTreeSet<String>,
}

/// The words, without the signs that a page puts between its parts.
fn tokens(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| c.is_whitespace() || c == '=');
    let words = words.map(|word| word.trim_end_matches([':', ';', ',']));
    words.filter(|word| !word.is_empty()).collect()
}

fn counts<'a>(tokens: &[&'a str]) -> HashMap<&'a str, usize> {
    let mut counts = HashMap::new();
    (tokens.iter()).for_each(|&token| *counts.entry(token).or_default() += 1);
    counts
}

impl<'a> Text<'a> {
    fn new(text: &'a str) -> Self {
        let tokens = tokens(text);
        Self {
            unclaimed: counts(&tokens),
            neighbours: tokens.windows(2).map(|it| (it[0], it[1])).collect(),
            beginning: shorten(text, MAX_SEARCHED_CHARACTERS),
            searches: 0,
            warnings: BTreeSet::new(),
        }
    }

    /// Whether it has the value's words, as they are or without their markup.
    fn holds(&mut self, value: &str, may_repeat: bool) -> bool {
        if self.claim(value) {
            return true;
        }
        let is_html = html::is_html(value);
        let words = match is_html {
            true => one_line(&html::to_text(value)),
            false => value.to_owned(),
        };
        let bare = chat::without_markup(&words);
        let forms = [&words, &bare];
        let is_repeat = |text: &mut Self| forms.iter().any(|it| text.repeats(it, names));
        if !(forms.iter().any(|it| self.claim(it)) || may_repeat && is_repeat(self)) {
            return false;
        }
        if is_html {
            self.warnings.insert(html::TAGS_LEFT_OUT.into());
            self.warnings.extend(html::warning(value, &words));
        }
        if chat::has_named_emoji(&words) {
            (self.warnings).insert("words such as :name: were taken for emoji".into());
        }
        true
    }

    fn claim(&mut self, value: &str) -> bool {
        let tokens = tokens(value);
        let wanted = counts(&tokens);
        let is_there = (wanted.iter())
            .all(|(word, count)| self.unclaimed.get(*word) >= Some(count))
            && (tokens.windows(2)).all(|it| self.neighbours.contains(&(it[0], it[1])));
        for (word, count) in wanted.into_iter().filter(|_| is_there) {
            if let Some(left) = self.unclaimed.get_mut(word) {
                *left -= count;
            }
        }
        is_there
    }

    fn repeats(&mut self, words: &str, is_in: fn(&str, &str) -> bool) -> bool {
        self.searches += 1;
        self.searches <= MAX_SEARCHES && is_in(&self.beginning, words)
    }

    /// The words that came from no value, and so from names.
    fn spare_words(&self) -> HashSet<String> {
        let spare = self.unclaimed.iter().filter(|&(_, &count)| count > 0);
        spare.flat_map(|(word, _)| words_of_name(word)).collect()
    }
}
