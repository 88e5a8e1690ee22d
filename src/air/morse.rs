//! International Morse code (ITU-R M.1677), as stretches of tone and of plain carrier.

use std::time::Duration;

const LETTERS: [&str; 26] = [
    ".-", "-...", "-.-.", "-..", ".", "..-.", "--.", "....", "..", ".---", "-.-", ".-..", "--",
    "-.", "---", ".--.", "--.-", ".-.", "...", "-", "..-", "...-", ".--", "-..-", "-.--", "--..",
];
const DIGITS: [&str; 10] = [
    "-----", ".----", "..---", "...--", "....-", ".....", "-....", "--...", "---..", "----.",
];

/// One dot's length of the signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    pub(crate) tone: bool,
    pub(crate) length: Duration,
}

/// `text` at `wpm` words a minute, or its first character that has no code.
pub(crate) fn elements(text: &str, wpm: u32) -> Result<Vec<Element>, char> {
    // The standard word, PARIS, is 50 dots long.
    let length = Duration::from_secs(60) / (50 * wpm.max(1));
    // The carrier comes up a moment early, for receivers' squelch.
    let mut tones = vec![false; 2];
    for character in text.trim().chars() {
        let code = match character.to_ascii_uppercase() {
            letter @ 'A'..='Z' => LETTERS[letter as usize - 'A' as usize],
            digit @ '0'..='9' => DIGITS[digit as usize - '0' as usize],
            '/' => "-..-.",
            '-' => "-....-",
            ' ' => " ",
            other => return Err(other),
        };
        for sign in code.chars() {
            tones.extend_from_slice(match sign {
                '.' => &[true, false],
                '-' => &[true, true, true, false],
                _ => &[false, false],
            });
        }
        tones.extend([false, false]);
    }
    Ok(tones
        .into_iter()
        .map(|tone| Element { tone, length })
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_one_three_and_seven_dots() {
        let elements = elements("ae t", 20).unwrap();
        let drawn: String = elements
            .iter()
            .map(|element| if element.tone { '=' } else { '.' })
            .collect();
        assert_eq!(drawn, "..=.===...=.......===...");
        assert_eq!(elements[0].length, Duration::from_millis(60));
        assert_eq!(super::elements("DÖ1", 20), Err('Ö'));
    }
}
