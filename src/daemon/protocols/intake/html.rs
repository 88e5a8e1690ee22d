//! The words of an HTML message.
//!
//! The MIME parser's own conversion runs table cells together, so that beds 4 and 5 become 45, and
//! drops all that follows a bare `<`, as in `pressure < 2 bar`. A full HTML parser is a long build.

const INLINE: [&str; 16] = [
    "a", "abbr", "b", "big", "code", "em", "font", "i", "mark", "small", "span", "strong", "sub",
    "sup", "u", "wbr",
];
/// Words that are struck out have been taken back.
const UNSEEN: [&str; 7] = ["del", "s", "script", "strike", "style", "template", "title"];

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

/// The text, with each picture's `alt`, and a line break for each tag that is not within a line.
pub(crate) fn to_text(html: &str) -> String {
    let lower = html.to_ascii_lowercase();
    let past = |from: usize, end: &str| lower[from..].find(end).map(|at| from + at + end.len());
    let (mut text, mut at) = (String::new(), 0);
    let (mut unclosed, mut title) = (Vec::new(), "");
    let add_words = |text: &mut String, words: &str| {
        text.push_str(&html_escape::decode_html_entities(
            &words.replace(['\r', '\n'], " "),
        ));
    };
    while let Some(start) = past(at, "<") {
        let Some(name) = tag_name(&lower[start..]) else {
            add_words(&mut text, &html[at..start]);
            at = start;
            continue;
        };
        let mut alt = None;
        let end = if lower[start..].starts_with("!--") {
            past(start, "-->")
        } else if UNSEEN.contains(&name)
            && !unclosed.contains(&name)
            && !lower[start..].starts_with('/')
            && !past(start, ">").is_some_and(|end| lower[..end].ends_with("/>"))
        {
            // One that is never closed hides nothing.
            let closing_tag = format!("</{name}");
            let mut ends = (lower[start..].match_indices(&closing_tag))
                .map(|(at, _)| start + at + closing_tag.len());
            let closing = ends.find(|&end| !lower[end..].starts_with(char::is_alphanumeric));
            unclosed.extend(closing.is_none().then_some(name));
            if let (Some(opened), Some(closing), "title") = (past(start, ">"), closing, name) {
                title = html
                    .get(opened..closing - "</title".len())
                    .unwrap_or_default();
            }
            past(closing.unwrap_or(start), ">")
        } else {
            read_tag(&html[start..]).map(|(attributes, length)| {
                alt = (attributes.into_iter()).find(|(name, _)| name.eq_ignore_ascii_case("alt"));
                start + length
            })
        };
        let Some(end) = end else {
            break;
        };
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
    if text.trim().is_empty() {
        add_words(&mut text, title);
    }
    text
}

/// The attributes of the tag that follows a `<`, and its length up to and with its `>`.
pub(crate) fn read_tag(tag: &str) -> Option<(Vec<(&str, &str)>, usize)> {
    let (mut attributes, mut rest) = (Vec::new(), tag);
    loop {
        let (before, after) = rest.split_at(rest.find(['=', '>'])?);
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
        attributes.extend(before.split_whitespace().last().zip(Some(value)));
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
