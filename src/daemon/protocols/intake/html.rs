//! The words of an HTML message.
//!
//! The MIME parser's own conversion runs table cells together, so that beds 4 and 5 become 45, and
//! drops all that follows a bare `<`, as in `pressure < 2 bar`. A full HTML parser is a long build.

use std::collections::HashSet;

use super::wording::names;

pub(crate) const TAGS_LEFT_OUT: &str = "HTML tags were left out";
const INLINE: [&str; 16] = [
    "a", "abbr", "b", "big", "code", "em", "font", "i", "mark", "small", "span", "strong", "sub",
    "sup", "u", "wbr",
];
/// The other elements that mailers write with no closing tag.
const OFTEN_OPEN: &str = "blockquote body br caption center col colgroup dd div dl dt h1 h2 h3 h4 h5 h6 head \
                          hr html img input li link meta ol option p pre table tbody td tfoot th thead tr tt ul";
const CODE: [&str; 2] = ["script", "style"];
/// Words that are struck out have been taken back.
const STRUCK: [&str; 3] = ["del", "s", "strike"];
const UNSEEN: [&str; 2] = ["template", "title"];
/// Each costs a search of the whole text, so past this many nothing more is hidden or compared.
const MAX_SEARCHES: usize = 16;

/// Whether a text that is not labelled as HTML is written in it.
pub(crate) fn is_html(text: &str) -> bool {
    const SIGNS: [&str; 11] = [
        "<html",
        "<br>",
        "<br/>",
        "<br />",
        "</a>",
        "</b>",
        "</div>",
        "</p>",
        "</strong>",
        "</td>",
        "</title>",
    ];
    let lower = text.to_ascii_lowercase();
    SIGNS.iter().any(|sign| lower.contains(sign))
}

/// Whether such a text is HTML from its first tag on. XML may have a `<title>` or a `<p>` too.
pub(crate) fn is_document(text: &str) -> bool {
    const FIRST: &str =
        "body br center div h1 h2 h3 h4 head hr img meta ol p pre style table title ul";
    let lower = text.trim_start().to_ascii_lowercase();
    let is_own = |name: &str| {
        INLINE.contains(&name) || FIRST.split(' ').any(|it| it == name) || lower.contains("<html")
    };
    lower
        .strip_prefix('<')
        .and_then(tag_name)
        .is_some_and(is_own)
        && is_html(text)
}

/// The text, with each picture's `alt`, and a line break for each tag that is not within a line.
pub(crate) fn to_text(html: &str) -> String {
    read(html).0
}

/// A warning if it has words that a browser would not show, and that `said` does not say either.
pub(crate) fn warning(html: &str, said: &str) -> Option<String> {
    let unseen = read(html).1;
    (unseen.len() > MAX_SEARCHES || unseen.iter().any(|words| !names(said, words)))
        .then(|| "the HTML's title, or its hidden or struck-out text, was left out".to_owned())
}

/// The text, and the words of each element that is left out of it.
fn read(html: &str) -> (String, Vec<String>) {
    let lower = html.to_ascii_lowercase();
    let past = |from: usize, end: &str| lower[from..].find(end).map(|at| from + at + end.len());
    let (mut text, mut at) = (String::new(), 0);
    let (mut unclosed, mut unseen, mut stand_in) = (Vec::new(), Vec::new(), String::new());
    let add_words = |text: &mut String, words: &str| {
        text.push_str(&html_escape::decode_html_entities(
            &words.replace(['\r', '\n'], " "),
        ));
    };
    let closed: HashSet<_> = (lower.match_indices("</"))
        .filter_map(|(at, _)| tag_name(&lower[at + 1..]))
        .collect();
    // As in `Host <db1> is down`, whose sender has not escaped its signs.
    let is_a_word = |name: &str, rest: &str| {
        let is_known = [&INLINE[..], &CODE, &STRUCK, &UNSEEN]
            .iter()
            .any(|it| it.contains(&name))
            || OFTEN_OPEN.split(' ').any(|it| it == name);
        !(name.is_empty() || is_known || closed.contains(name))
            && rest
                .split('>')
                .next()
                .is_some_and(|it| !it.contains(['=', '/']))
    };
    while let Some(start) = past(at, "<") {
        let Some(name) = tag_name(&lower[start..]).filter(|it| !is_a_word(it, &lower[start..]))
        else {
            add_words(&mut text, &html[at..start]);
            at = start;
            continue;
        };
        let tag = match lower[start..].starts_with("!--") {
            true => past(start, "-->").map(|end| (Vec::new(), end - start)),
            false => read_tag(&html[start..]),
        };
        let Some((attributes, length)) = tag else {
            break;
        };
        let mut end = start + length;
        let mut alt = (attributes.iter()).find(|(name, _)| name.eq_ignore_ascii_case("alt"));
        let is_unseen = [&CODE[..], &STRUCK, &UNSEEN]
            .iter()
            .any(|it| it.contains(&name));
        if (is_unseen || attributes.iter().any(hides))
            && !(name.is_empty() || unclosed.contains(&name) || unclosed.len() > MAX_SEARCHES)
            && !(lower[start..].starts_with('/') || lower[..end].ends_with("/>"))
        {
            // One that is never closed hides nothing.
            let closing = closing_tag(&lower[end..], name).map(|at| end + at);
            unclosed.extend(closing.is_none().then_some(name));
            if let Some(closing) = closing {
                let mut words = String::new();
                for part in html[end..closing]
                    .split('<')
                    .filter(|_| !CODE.contains(&name))
                {
                    add_words(&mut words, part.split_once('>').map_or(part, |it| it.1));
                    words.push(' ');
                }
                stand_in.extend((!STRUCK.contains(&name)).then_some(&*words));
                unseen.extend(Some(words).filter(|it| it.contains(char::is_alphanumeric)));
                (alt, end) = (None, past(closing, ">").unwrap_or(html.len()));
            }
        }
        add_words(&mut text, &html[at..start - 1]);
        if let Some((_, words)) = alt {
            add_words(&mut text, &format!(" {words} "));
        } else if lower[start..].starts_with("sup") && name == "sup" {
            text.push('^');
        } else if !INLINE.contains(&name) {
            text.push('\n');
        }
        at = end;
    }
    add_words(&mut text, &html[at..]);
    (
        if text.trim().is_empty() {
            stand_in
        } else {
            text
        },
        unseen,
    )
}

fn hides((name, value): &(&str, &str)) -> bool {
    let style = || value.to_ascii_lowercase().replace(char::is_whitespace, "");
    let is_hiding =
        |rule: &str| rule.starts_with("display:none") || rule.starts_with("visibility:hidden");
    name.eq_ignore_ascii_case("hidden")
        || name.eq_ignore_ascii_case("style") && style().split(';').any(is_hiding)
}

/// Where an element ends, in the lower-case text that follows its opening tag.
fn closing_tag(rest: &str, name: &str) -> Option<usize> {
    let mut depth = 1;
    rest.match_indices('<').map(|(at, _)| at).find(|&at| {
        let tag = &rest[at + 1..];
        let after = tag.strip_prefix('/').unwrap_or(tag).strip_prefix(name);
        if after.is_some_and(|it| !it.starts_with(char::is_alphanumeric)) {
            // Code has no elements within it.
            depth += if tag.starts_with('/') {
                -1
            } else {
                i32::from(!CODE.contains(&name))
            };
        }
        depth == 0
    })
}

/// The attributes of the tag that follows a `<`, and its length up to and with its `>`.
pub(crate) fn read_tag(tag: &str) -> Option<(Vec<(&str, &str)>, usize)> {
    let (mut attributes, mut rest) = (Vec::new(), tag);
    loop {
        let (before, after) = rest.split_at(rest.find(['=', '>'])?);
        // The first word is the tag's own name.
        let words = before
            .split_whitespace()
            .skip(usize::from(rest.len() == tag.len()));
        let count = attributes.len();
        attributes.extend(
            words
                .filter(|it| *it != "/")
                .map(|name| (name.trim_end_matches('/'), "")),
        );
        let Some(after) = after.strip_prefix('=').map(str::trim_start) else {
            return Some((attributes, tag.len() - after.len() + 1));
        };
        // A quote that is never closed must not hide the words up to the next one.
        let quoted = ['"', '\''].into_iter().find_map(|quote| {
            let inside = after.strip_prefix(quote)?;
            let (value, next) = inside.split_at(inside.find([quote, '<'])?);
            let next = next.strip_prefix(quote)?;
            // An apostrophe within a word closes nothing.
            let is_in_word = quote == '\'' && next.starts_with(char::is_alphanumeric);
            (!is_in_word).then_some((value, next))
        });
        let bare = || Some(after.split_at(after.find(|c: char| c.is_whitespace() || c == '>')?));
        let (value, next) = quoted.or_else(bare)?;
        match attributes[count..].last_mut() {
            Some(last) => last.1 = value,
            None => attributes.push(("", value)),
        }
        rest = next;
    }
}

/// `None` if what follows a `<` is no tag, as in `level<min, pump off`. A comment's name is empty.
fn tag_name(rest: &str) -> Option<&str> {
    if rest.starts_with(['!', '?']) {
        return Some("");
    }
    let rest = rest.strip_prefix('/').unwrap_or(rest);
    let (name, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric())?);
    let is_tag = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && after.starts_with(|c: char| c.is_ascii_whitespace() || "/>:-".contains(c))
        && after[after.find(['<', '>'])?..].starts_with('>');
    is_tag.then_some(name)
}
