//! Tells a half-written file from an edited one, by comparing it with the last good file.

use std::io::Read;

use crate::support::text::to_utf8;

/// How a file is plainly incomplete, and what to do if it is meant so.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum CutShort {
    #[error(
        "the file looks cut short: it stops in the middle of a line of the last good file. \
         If it is whole, end it with a line break"
    )]
    MidLine,
    #[error(
        "the file looks cut short: it has no settings left. \
         If that is meant, write an empty [directory] table in it"
    )]
    NoSettings,
    #[error(
        "the file looks cut short: it stops before its directory. \
         If that is meant, keep an empty [directory] table"
    )]
    NoDirectory,
    #[error(
        "the file looks cut short: it stops before its {0}. \
         If that is meant, end it with a new comment, such as `# end`"
    )]
    Lost(&'static str),
    #[error(
        "the file looks cut short: it has no pagers left. If that is meant, remove directory.file"
    )]
    NoRows,
}

/// Refuses a file that stops in the middle of a line of `good`.
pub(super) fn check_last_line(good: &[u8], new: &[u8]) -> Result<(), CutShort> {
    let (good, new) = (in_utf8(good), in_utf8(new));
    // Half a UTF-16 character is decoded as this.
    let new = new.strip_suffix("\u{fffd}".as_bytes()).unwrap_or(&new);
    if new
        .last()
        .is_none_or(|&byte| is_break(byte) || byte == CTRL_Z)
    {
        return Ok(());
    }
    let (good, new) = (lines(&good), lines(new));
    let Some((last, before)) = new.split_last() else {
        return Ok(());
    };
    let is_known = good.contains(last);
    let is_cut_from = |index: usize| {
        let is_begun = good[index].len() > last.len() && good[index].starts_with(last);
        // A file with edits further up can be cut too. The whole line is then nowhere in it.
        is_begun && (good[..index] == *before || !is_known && !before.contains(&good[index]))
    };
    match (0..good.len()).any(is_cut_from) {
        true => Err(CutShort::MidLine),
        false => Ok(()),
    }
}

/// As [`check_last_line`], and refuses a configuration that has lost all its keys, or that
/// stops before the keys without which it is another station.
pub(super) fn check_config(good: &[u8], new: &[u8]) -> Result<(), CutShort> {
    check_last_line(good, new)?;
    let (good, new) = (in_utf8(good), in_utf8(new));
    let keys = |text| String::from_utf8_lossy(text).parse::<toml::Table>().ok();
    let Some((had, has)) = keys(&good).zip(keys(&new)) else {
        return Ok(());
    };
    let directory = |keys: &toml::Table| keys.contains_key("directory");
    let is_lost = |name: &&str| is_set(&had, name) && !is_set(&has, name);
    if has.is_empty() && !had.is_empty() {
        Err(CutShort::NoSettings)
    } else if !lines(&good).starts_with(&lines(&new)) {
        Ok(())
    } else if let Some(name) = ["store.path", "radio", "channels"]
        .into_iter()
        .find(is_lost)
    {
        Err(CutShort::Lost(name))
    } else if directory(&had) && !directory(&has) {
        Err(CutShort::NoDirectory)
    } else {
        Ok(())
    }
}

/// Whether the key with this dotted name is there, and is more than an empty table.
fn is_set(keys: &toml::Table, name: &str) -> bool {
    let value = match name.split_once('.') {
        Some((table, key)) => keys.get(table).and_then(|table| table.get(key)),
        None => keys.get(name),
    };
    value.is_some_and(|value| !value.as_table().is_some_and(toml::Table::is_empty))
}

/// DOS programs end a file with it.
const CTRL_Z: u8 = 0x1A;

fn is_break(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// Bytes and not text, since a cut can fall within a character.
fn in_utf8(file: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Reading from memory cannot fail.
    let _ = to_utf8(file, None).and_then(|mut text| text.read_to_end(&mut bytes));
    bytes
}

/// The lines that are not blank, without the space around them.
fn lines(text: &[u8]) -> Vec<&[u8]> {
    (text.split(|&byte| is_break(byte) || byte == CTRL_Z))
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &str = "name,id,ric\nRöntgen,100,80\nlab,101,1234567\nporter,102,800\n";

    #[test]
    fn every_cut_within_a_line_is_refused_and_none_at_its_end() {
        let crlf = GOOD.replace('\n', "\r\n");
        for good in [GOOD, GOOD.trim_end(), &crlf].map(str::as_bytes) {
            for length in 1..=good.len() {
                let is_at_an_end =
                    is_break(good[length - 1]) || good.get(length).is_none_or(|&it| is_break(it));
                let outcome = check_last_line(good, &good[..length]);
                assert_eq!(outcome.is_ok(), is_at_an_end, "{length}");
            }
        }
    }

    #[test]
    fn a_cut_is_seen_in_utf16_and_after_an_edit_further_up() {
        let wide: Vec<u8> = GOOD.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for lost in [4, 5] {
            assert!(check_last_line(&wide, &wide[..wide.len() - lost]).is_err());
        }
        for rows in [
            "new,99,8\nRöntgen,100,80\nlab,101,1234",
            "Röntgen,100,80\nnew,99,8\nlab,101,1234",
            "porter,102,800\nlab,101,1234",
            "Röntgen,100,88\nlab,101,1234567\nporter,102,80",
        ] {
            let edited = format!("name,id,ric\n{rows}");
            assert!(
                check_last_line(GOOD.as_bytes(), edited.as_bytes()).is_err(),
                "{rows}"
            );
        }
    }

    #[test]
    fn ordinary_edits_with_no_final_line_break_are_taken() {
        for (from, to) in [
            ("800", "808"),
            ("800", "8000"),
            ("800", "800\nnew,103,8"),
            ("\nporter,102,800", ""),
            ("Röntgen,100,80\n", ""),
            ("800", "800\nporter,102,80"),
            ("800", "80\n"),
        ] {
            let new = GOOD.trim_end().replace(from, to);
            assert_eq!(
                check_last_line(GOOD.as_bytes(), new.as_bytes()),
                Ok(()),
                "{new}"
            );
        }
    }

    #[test]
    fn a_configuration_with_nothing_left_is_refused() {
        let good = b"# ward\n[log]\n[directory.pagers]\nlab.ric = 8\n";
        for (new, outcome) in [
            ("", Err(CutShort::NoSettings)),
            ("# ward\n", Err(CutShort::NoSettings)),
            ("# ward\n[log]\n", Err(CutShort::NoDirectory)),
            ("# ward\n[log]\n[directory]\n", Ok(())),
            ("[store]\n", Ok(())),
        ] {
            assert_eq!(check_config(good, new.as_bytes()), outcome, "{new}");
        }
        assert_eq!(check_config(b"", b""), Ok(()));
    }

    #[test]
    fn a_configuration_that_stops_before_its_database_or_radio_is_refused() {
        let good = "[log]\n[store]\npath = 'x.db'\n[radio]\nfile = 'o.raw'\n[senders.ward]\n";
        for (stop, outcome) in [
            ("[store]", Err(CutShort::Lost("store.path"))),
            ("path", Err(CutShort::Lost("store.path"))),
            ("[radio]", Err(CutShort::Lost("radio"))),
            ("file", Err(CutShort::Lost("radio"))),
            ("[senders", Ok(())),
        ] {
            let new = &good[..good.find(stop).unwrap()];
            assert_eq!(check_config(good.as_bytes(), new.as_bytes()), outcome);
            let meant = format!("{new}# end\n");
            assert_eq!(check_config(good.as_bytes(), meant.as_bytes()), Ok(()));
        }
    }
}
