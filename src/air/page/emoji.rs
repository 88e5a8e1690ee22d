//! Emoji, which no pager shows, and whose names would push the words off its display.

/// Words that say what a green or red mark beside them says.
const STATE_WORDS: &str = "alarm alert critical down error fail failed failure firing ok passed \
    problem recovered resolved stopped success successful triggered up warning";

/// What airs for each emoji of one text.
pub(super) struct Emoji {
    has_words: bool,
    names_its_state: bool,
}

impl Emoji {
    pub(super) fn of(text: &str) -> Self {
        let mut words = text.split(|c: char| !c.is_alphanumeric() || is_pictograph(c));
        let is_state = |word: &str| {
            (STATE_WORDS.split_whitespace()).any(|state| state.eq_ignore_ascii_case(word))
        };
        Self {
            has_words: words.clone().any(|word| !word.is_empty()),
            names_its_state: words.any(is_state),
        }
    }

    /// `None` for any other character, and in a text that has nothing but its emoji to say.
    pub(super) fn stand_in(&self, character: char) -> Option<&'static str> {
        let mark = match character {
            '✅' | '✔' | '☑' | '🟢' | '🟩' | '💚' | '👍' => "(OK)",
            '❌' | '✖' | '❎' | '🔴' | '🟥' | '⛔' | '🚫' | '🛑' | '👎' => "(X)",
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
