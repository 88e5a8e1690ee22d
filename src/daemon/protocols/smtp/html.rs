//! The words of an HTML message.
//!
//! The MIME parser's own conversion runs table cells together, so that beds 4 and 5 become 45, and
//! drops all that follows a bare `<`, as in `pressure < 2 bar`. A full HTML parser is a long build.

const INLINE: [&str; 13] = [
    "a", "abbr", "b", "big", "code", "em", "font", "i", "mark", "small", "span", "strong", "u",
];
const UNSEEN: [&str; 4] = ["script", "style", "template", "title"];

/// The text, with a line break for each tag that is not within a line.
pub(super) fn to_text(html: &str) -> String {
    let lower = html.to_ascii_lowercase();
    let past = |from: usize, end: &str| lower[from..].find(end).map(|at| from + at + end.len());
    let (mut text, mut at) = (String::new(), 0);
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
        let end = if lower[start..].starts_with("!--") {
            past(start, "-->")
        } else if UNSEEN.contains(&name)
            && !lower[start..].starts_with('/')
            && !lower[start + name.len()..].trim_start().starts_with('/')
        {
            past(start, &format!("</{name}")).and_then(|closing| past(closing, ">"))
        } else {
            past(start, ">")
        };
        let Some(end) = end else {
            break;
        };
        add_words(&mut text, &html[at..start - 1]);
        if !INLINE.contains(&name) {
            text.push('\n');
        }
        at = end;
    }
    add_words(&mut text, &html[at..]);
    text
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
