//! Makes a page of a text that its pager or channel cannot take, for a sender that would not read
//! the refusal.

use super::wording::shorten;
use crate::{
    air::page::{Content, Kind, Request},
    daemon::{
        directory::Pager,
        rejection::{Cause, Rejection},
    },
};

/// What is kept of a text that must be cut, where the pager has no limit of its own. A runaway mail
/// would otherwise fill a whole packet.
const USUAL_CUT: usize = 240;
/// Less than this says no more than a tone.
const MIN_CUT: usize = 8;

/// Calls `make` with less and less of the text, until it succeeds. Also gives a warning if that
/// changed anything. If nothing helps, the error is the first one.
pub(super) fn until_it_fits<T>(
    mut request: Request,
    pager: &Pager,
    make: impl Fn(&Request) -> Result<T, Rejection>,
) -> Result<(T, Option<String>), Rejection> {
    let first = match make(&request) {
        Ok(made) => return Ok((made, None)),
        Err(rejection) if request.may_adapt => rejection,
        Err(rejection) => return Err(rejection),
    };
    let (mut rejection, mut changes) = (first.clone(), Vec::new());
    while let Some(change) = give_way(&mut request, pager, rejection.cause) {
        if !changes.contains(&change) {
            changes.push(change);
        }
        match make(&request) {
            Ok(made) => return Ok((made, Some(changes.join("; ")))),
            Err(next) => rejection = next,
        }
    }
    Err(first)
}

/// The one request without the options for which it may have been refused. It keeps its channel
/// and sites for as long as it can, since its pager may listen nowhere else.
pub(super) fn without_options(requests: &[Request], rejection: &Rejection) -> Vec<Request> {
    let ([request], Cause::Invalid) = (requests, rejection.cause) else {
        return Vec::new();
    };
    let routed = Request {
        charset: None,
        ttl_seconds: None,
        repeats: None,
        repeat_seconds: None,
        ..request.clone()
    };
    let bare = Request {
        channel: None,
        sites: None,
        ..routed.clone()
    };
    let changed = [routed, bare]
        .into_iter()
        .filter(|it| request.may_adapt && it != request);
    let warned = changed.map(|mut it| {
        (it.warnings).push(format!("the page's options were left out: {rejection}"));
        it
    });
    warned.collect()
}

/// Asks for less than what was refused, and says how. `None` when nothing is left to give up.
fn give_way(request: &mut Request, pager: &Pager, cause: Cause) -> Option<String> {
    let text = request.text.take().filter(|text| !text.is_empty())?;
    let (length, is_plain) = (text.chars().count(), |c: char| (' '..='~').contains(&c));
    let most = match pager.longest_text().unwrap_or(USUAL_CUT) {
        limit if limit < length => limit,
        _ => length * 3 / 4,
    };
    let name = &pager.name;
    let (less, change) = match cause {
        Cause::TooLong if most >= MIN_CUT => (
            cut_at_a_word(&text, most),
            format!("the text was too long for {name:?} or its channel, and was cut"),
        ),
        Cause::Invalid if request.kind == Some(Kind::Numeric) && numbers(&text) != text => (
            numbers(&text),
            format!("the words were left out, as the page for {name:?} is numeric"),
        ),
        Cause::Invalid if !text.chars().all(is_plain) => (
            text.replace(|c| !is_plain(c), "?"),
            format!("characters that {name:?} lacks air as \"?\""),
        ),
        Cause::Invalid | Cause::TooLong => (
            String::new(),
            format!("the text was left out, as {name:?} cannot take it"),
        ),
        _ => return None,
    };
    request.kind = request.kind.filter(|_| !less.is_empty());
    request.text = Some(less);
    Some(change)
}

/// Half a number can mislead, so a word is cut only if most of the text would go with it.
fn cut_at_a_word(text: &str, most: usize) -> String {
    let with_next = shorten(text, most + 1);
    let kept = with_next.strip_suffix("...").unwrap_or(&with_next);
    let last_space = (kept.char_indices().take(most - 2))
        .filter(|(at, c)| c.is_whitespace() && *at > kept.len() / 2)
        .last();
    match last_space {
        Some((at, _)) => format!("{}...", kept[..at].trim_end()),
        None => shorten(text, most),
    }
}

/// The words that are whole numbers. The digits of `12B` or `db1` would name something else.
fn numbers(text: &str) -> String {
    let words = (text.split_whitespace())
        .map(|word| word.trim_end_matches([',', ':', ';', '!', '?']))
        .filter(|word| word.contains(|c: char| c.is_ascii_digit()))
        .filter(|word| Content::numeric(word).is_ok());
    words.collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use crate::{
        air::page::{Kind, Request},
        daemon::{access::Sender, protocols::testing::rules},
    };

    #[test]
    fn a_wrong_option_costs_no_page_unless_the_sender_reads_refusals() {
        let prepare = |may_adapt| {
            let json =
                r#"{"ric":8,"text":"Bed 4","priority":"urgent","channel":"ward","charset":"none"}"#;
            let request = Request {
                may_adapt,
                ..Request::from_json(json).unwrap()
            };
            rules("").prepare(&Sender::trusted("panel"), "test", &[request])
        };
        assert!(prepare(false).is_err());
        let submission = prepare(true).unwrap().submission;
        assert_eq!(submission.pages[0].route.channel.as_deref(), Some("ward"));
        let page = &submission.pages[0].page;
        assert_eq!(
            (page.content.text(), page.priority.name()),
            ("Bed 4", "urgent")
        );
        assert!(
            submission.warnings[0]
                .as_ref()
                .unwrap()
                .contains("\"none\"")
        );
    }

    #[test]
    fn each_pager_gets_what_it_can_show_unless_the_sender_reads_refusals() {
        let rules = rules(
            "directory.pagers.short = { ric = 8, max_characters = 20 }
             directory.pagers.digits = { ric = 9, type = 'numeric', max_characters = 10 }",
        );
        let endless = "x".repeat(9000);
        for (to, text, kind, aired) in [
            (
                "short",
                "Bed 4 has had 1500 mg",
                Kind::Alpha,
                "Bed 4 has had...",
            ),
            (
                "short",
                "Bed 4 needs nurse now",
                Kind::Alpha,
                "Bed 4 needs nurse...",
            ),
            ("short", &endless, Kind::Alpha, "xxxxxxxxxxxxxxxxx..."),
            ("digits", "Ward 7, bed 12", Kind::Numeric, "7 12"),
            ("digits", "Room 12B", Kind::Tone, ""),
            (
                "digits",
                "Call 5551234 or 5554321",
                Kind::Numeric,
                "5551234...",
            ),
        ] {
            let prepare = |may_adapt| {
                let request = Request {
                    to: Some(to.into()),
                    text: Some(text.into()),
                    may_adapt,
                    ..Request::default()
                };
                rules.prepare(&Sender::trusted("panel"), "test", &[request])
            };
            assert!(prepare(false).is_err());
            let submission = prepare(true).unwrap().submission;
            let content = &submission.pages[0].page.content;
            assert_eq!((content.kind(), content.text()), (kind, aired));
            assert!(submission.warnings[0].as_ref().unwrap().contains(to));
        }
    }
}
