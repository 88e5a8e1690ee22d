//! Splits a text that is too long for its pager.

const MAX_PARTS: usize = 99;

/// Parts such as `1/2 text` of at most `longest` characters each, or `None` if 99 would not do.
/// A word is cut only if it is longer than a part, since half a number can mislead.
pub(crate) fn numbered_parts(text: &str, longest: usize) -> Option<Vec<String>> {
    let characters: Vec<char> = text.chars().collect();
    let with_room_for = |label: &str, most_parts: usize| {
        let room = longest.checked_sub(label.len()).filter(|&room| room > 0)?;
        let (mut rest, mut parts) = (&characters[..], Vec::new());
        while !rest.is_empty() && parts.len() < most_parts {
            let space = rest
                .get(..=room)
                .and_then(|head| head.iter().rposition(|c| c.is_whitespace()));
            let (end, next) = match space {
                Some(space @ 1..) => (space, space + 1),
                _ => (room.min(rest.len()), room.min(rest.len())),
            };
            parts.push(String::from_iter(&rest[..end]));
            rest = &rest[next..];
        }
        rest.is_empty().then_some(parts)
    };
    let parts = with_room_for("9/9 ", 9).or_else(|| with_room_for("99/99 ", MAX_PARTS))?;
    let label = |(index, part): (usize, &String)| format!("{}/{} {part}", index + 1, parts.len());
    Some(parts.iter().enumerate().map(label).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_stay_whole_where_they_can() {
        let parts = numbered_parts("Give 1500 mg in abcdefghijk", 12).unwrap();
        assert_eq!(
            parts,
            [
                "1/5 Give",
                "2/5 1500 mg",
                "3/5 in",
                "4/5 abcdefgh",
                "5/5 ijk"
            ]
        );
    }

    #[test]
    fn no_part_is_too_long_and_nothing_but_spaces_is_lost() {
        let text = "Zimmer 12, Frau Müller braucht sofort Hilfe. ".repeat(9);
        for longest in 12..90 {
            let parts = numbered_parts(&text, longest).unwrap();
            assert!(parts.iter().all(|part| part.chars().count() <= longest));
            let joined: String = parts
                .iter()
                .map(|part| part.split_once(' ').unwrap().1)
                .collect();
            assert_eq!(joined.replace(' ', ""), text.replace(' ', ""));
        }
        assert_eq!(numbered_parts(&text, 8), None);
        assert_eq!(numbered_parts("12345", 4), None);
    }
}
