//! Hebrew for a pager that draws every text from left to right.

use std::ops::RangeInclusive;

pub(super) const HEBREW: RangeInclusive<char> = 'א'..='ת';

/// Each line that has Hebrew in it, last letter first. Numbers and Latin words keep their own
/// order, or room 12 would become room 21. Doing this twice gives the text back.
pub(super) fn reversed(text: &str) -> String {
    let lines: Vec<String> = text.split('\n').map(reversed_line).collect();
    lines.join("\n")
}

fn reversed_line(line: &str) -> String {
    if !line.contains(|c| HEBREW.contains(&c)) {
        return line.to_owned();
    }
    let (characters, mut runs) = (line.chars().collect::<Vec<_>>(), Vec::new());
    let mut rest = &characters[..];
    while let [first, ..] = rest {
        let (run, after) = rest.split_at(left_to_right_run(rest).max(1));
        runs.push(match ("()[]<>".find(*first), run.len()) {
            (Some(bracket), 1) => ")(][><"[bracket..=bracket].to_owned(),
            _ => String::from_iter(run),
        });
        rest = after;
    }
    runs.into_iter().rev().collect()
}

/// How many of the first characters are a number, such as `2.5`, or Latin words with their numbers.
fn left_to_right_run(text: &[char]) -> usize {
    let is_strong = |c: &&char| c.is_ascii_alphanumeric();
    // A sign or a point belongs to the digits after it, as in `-5`, `.5` and `10^-3`.
    let to_digit = |from: usize| {
        let marks = text[from..]
            .iter()
            .take(2)
            .take_while(|c| ".+-".contains(**c))
            .count();
        marks * usize::from(text.get(from + marks).is_some_and(char::is_ascii_digit))
    };
    let mut length = to_digit(0);
    loop {
        length += text[length..].iter().take_while(is_strong).count();
        let Some(&joint) = text.get(length).filter(|_| length > 0) else {
            return length;
        };
        let next = length + 1 + to_digit(length + 1);
        let is_latin = |index: usize| text[index].is_ascii_alphabetic();
        let joins = text.get(next).is_some_and(|c| is_strong(&c))
            && (".,:/-+^".contains(joint)
                || joint == ' ' && (is_latin(length - 1) || is_latin(next)));
        if !joins {
            return length;
        }
        length = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_latin_words_keep_their_order() {
        for (typed, sent) in [
            ("אבג", "גבא"),
            ("אב 12, 2.5 (גד) ICU 4", "ICU 4 (דג) 2.5 ,12 בא"),
            ("אב 10^-3 ML, גד .5 MG אב -5", "-5 בא .5 MG דג ,10^-3 ML בא"),
            ("NO HEBREW (1)\nאב!", "NO HEBREW (1)\n!בא"),
        ] {
            assert_eq!(reversed(typed), sent);
            assert_eq!(reversed(sent), typed);
        }
    }
}
