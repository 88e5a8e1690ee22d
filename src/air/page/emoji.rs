//! Emoji, which no pager shows, and whose names would push the words off its display.

const GOOD_MARKS: &str = "✅✔☑🟢🟩💚👍";
const BAD_MARKS: &str = "❌✖❎🔴🟥⛔🚫🛑👎";
const WARNING_MARKS: &str = "🟡🟠🟨🟧";
/// Words that say what a green mark says.
const GOOD_WORDS: &str = "ok passed recovered resolved success successful up";
/// Words that say what a red or yellow mark says.
const BAD_WORDS: &str =
    "alarm alert critical down error fail failed failure firing problem stopped triggered warning";

/// What airs for each emoji of one text.
pub(super) struct Emoji {
    has_words: bool,
    /// A word says what the text's marks say. Where they differ, only their places tell what is what.
    names_its_state: bool,
}

impl Emoji {
    pub(super) fn of(text: &str) -> Self {
        let words = || text.split(|c: char| !c.is_alphanumeric() || is_pictograph(c));
        let is_among =
            |states: &str, word: &str| states.split(' ').any(|it| it.eq_ignore_ascii_case(word));
        let has_mark = |marks: &str| text.contains(|c| marks.contains(c));
        let marks = [GOOD_MARKS, BAD_MARKS, WARNING_MARKS].map(has_mark);
        Self {
            has_words: words().any(|word| !word.is_empty()),
            names_its_state: match marks {
                // Elsewhere, as in `Disk filling up`, such a word says nothing of the state.
                [true, false, false] => {
                    (text.split(|c| GOOD_MARKS.contains(c)).skip(1)).all(|rest| {
                        let mut words = rest
                            .split_whitespace()
                            .map(|it| it.trim_matches(|c: char| !c.is_alphanumeric()));
                        words
                            .find(|it| !it.is_empty())
                            .is_some_and(|word| is_among(GOOD_WORDS, word))
                    })
                }
                [false, true, false] | [false, false, true] => {
                    words().any(|it| is_among(BAD_WORDS, it))
                }
                _ => false,
            },
        }
    }

    /// `None` for any other character, and in a text that has nothing but its emoji to say.
    pub(super) fn stand_in(&self, character: char) -> Option<&'static str> {
        let mark = match character {
            _ if GOOD_MARKS.contains(character) => "(OK)",
            _ if BAD_MARKS.contains(character) => "(X)",
            _ if WARNING_MARKS.contains(character) => "(!)",
            _ if is_pictograph(character) => "",
            _ => return None,
        };
        match (self.has_words, self.names_its_state) {
            (false, _) if mark.is_empty() => None,
            (true, true) => Some(""),
            _ => Some(mark),
        }
    }
}

/// Signs that stand for words, such as those of sex, hazards and directions, are not among these.
fn is_pictograph(character: char) -> bool {
    match character {
        '♀' | '♂' | '☢' | '☣' | '➡' | '🔺' | '🔻' => false,
        // The halves of a flag, and the star.
        '\u{1f1e6}'..='\u{1f1ff}' | '⭐' => true,
        // The table ends an emoji's name with a space, unlike the spelling of a sign such as `❶`.
        'ℹ' | '⌚'..='⏿' | '☀'..='➿' | '⬛'..='⭕' | '\u{1f300}'..='\u{1faff}' => {
            deunicode::deunicode_char(character).is_none_or(|name| name.ends_with(' '))
        }
        _ => false,
    }
}
