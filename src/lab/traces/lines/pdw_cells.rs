//! Tells the columns of a line of PDW's from each other, and from the text.

/// A weekday, a time with its half of the day, and a date in three words.
const MAX_TIME_WORDS: usize = 6;

/// The columns between the address and the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Time,
    Date,
    Mode,
    Type,
    Baud,
}

impl Column {
    pub(super) fn of(word: &str) -> Option<Self> {
        let has_three_numbers = |marks: &[char]| {
            let is_number = |part: &str| part.len() <= 4 && part.parse::<u16>().is_ok();
            word.split(marks).all(is_number) && word.split(marks).count() == 3
        };
        // Not a text's first word, such as `POCSAG-Test`.
        let is_mode = |name| {
            let ending: Option<&str> = word.strip_prefix(name);
            ending.is_some_and(|end| end.len() <= 2 || end.parse::<u16>().is_ok())
        };
        match word {
            "ALPHA" | "NUMERIC" | "GROUP" => Some(Self::Type),
            "512" | "1200" | "2400" => Some(Self::Baud),
            _ if is_mode("POCSAG-") || is_mode("FLEX-") => Some(Self::Mode),
            _ if has_three_numbers(&[':']) => Some(Self::Time),
            _ if has_three_numbers(&['-', '/', '.']) => Some(Self::Date),
            _ => None,
        }
    }
}

/// The columns and the text of one line of PDW's.
#[derive(Default)]
pub(super) struct Cells<'a> {
    /// Each column's word, indexed by [`Column`].
    words: [Option<&'a str>; 5],
    pub(super) text: &'a str,
}

impl<'a> Cells<'a> {
    /// Takes apart what follows the address.
    pub(super) fn split(mut rest: &'a str, is_surely_address: bool) -> Self {
        let (mut cells, mut previous) = (Self::default(), None);
        if is_surely_address && let Some((time, after)) = unusual_time(rest) {
            cells.words[Column::Time as usize] = Some(time).filter(|time| time.contains(':'));
            (previous, rest) = (Some(Column::Date), after);
        }
        loop {
            let (word, after) = first_word(rest);
            let gap = rest.len() - rest.trim_start().len();
            // Whatever stands between the mode and the baud is the type.
            let other_type = || {
                let (next, text) = first_word(after);
                let is_type = previous == Some(Column::Mode)
                    && (gap < 2 || after.starts_with("  "))
                    && Column::of(next) == Some(Column::Baud)
                    && text.starts_with("  ");
                is_type.then_some(Column::Type)
            };
            let column = Column::of(word).or_else(other_type);
            let Some(column) = column.filter(|&column| Some(column) > previous) else {
                break;
            };
            // A text may start with a word that looks like a column, but the spaces differ.
            let is_after_alpha = previous == Some(Column::Type) && cells.is_alpha();
            let is_column = gap < 2 + usize::from(is_after_alpha)
                || column == Column::Mode
                || (column == Column::Type && after.trim().is_empty())
                || after.starts_with("  ")
                || after.starts_with('\t')
                || Column::of(first_word(after).0) > Some(column);
            if !is_column {
                break;
            }
            cells.words[column as usize] = Some(word);
            (previous, rest) = (Some(column), after);
        }
        cells.text = rest.trim();
        cells
    }

    pub(super) fn has_columns(&self) -> bool {
        self.words.iter().any(Option::is_some)
    }

    pub(super) fn get(&self, column: Column) -> Option<&'a str> {
        self.words[column as usize]
    }

    pub(super) fn is_alpha(&self) -> bool {
        self.get(Column::Type) == Some("ALPHA")
    }
}

/// The time and date, if they are not in PDW's usual form, and what follows them. The next column
/// that is unmistakable shows where they end.
fn unusual_time(line: &str) -> Option<(&str, &str)> {
    let (mut rest, mut previous, mut is_usual) = (line, None, true);
    for _ in 0..=MAX_TIME_WORDS {
        let (head, (word, after)) = (&line[..line.len() - rest.len()], first_word(rest));
        let column = Column::of(word);
        // Two spaces start the text, in which anything may stand.
        let is_before_text = !head.contains("  ");
        let is_set_apart = after.starts_with("  ") || Column::of(first_word(after).0) > column;
        let is_end = match column {
            Some(Column::Mode) => is_before_text || is_set_apart,
            Some(Column::Type | Column::Baud) => is_before_text && is_set_apart,
            _ => is_before_text && rest.starts_with("  ") && is_all_time(head),
        };
        if is_end {
            return (!is_usual).then_some((head.trim(), rest));
        }
        let is_address = word.len() >= 7 && word.len() != 8 && word.parse::<u64>().is_ok();
        if word.is_empty() || is_address || column > Some(Column::Date) {
            break;
        }
        is_usual &= column > previous;
        (rest, previous) = (after, column);
    }
    None
}

fn is_all_time(words: &str) -> bool {
    let is_part = |word: &str| word.contains([':', '-', '/', '.']) || ["AM", "PM"].contains(&word);
    words.contains(':') && words.split_whitespace().all(is_part)
}

pub(super) fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}
