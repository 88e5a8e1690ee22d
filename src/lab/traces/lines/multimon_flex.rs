//! multimon-ng's FLEX lines. The time is optional in each shape, and so is a field of flags before
//! the text.
//!
//! ```text
//! FLEX: 2026-03-02 09:00:05 1600/2/A 00.002 [001234567] NUM 123
//! FLEX|2026-03-02 09:00:05|1600/2/K/A|00.002|002029568 000120008|ALN|Hi
//! FLEX_NEXT|1600/2|00.002.A|0002029568|SG|5|ALN|3.0.K|0000120008|Hi
//! FLEX_NEXT|2026-03-02 10:00:05+01:00|1600/2|00.002.A|0001234567|S|ALN|K.0/3.N1.K+|Hi
//! ```

use super::found::Found;
use crate::{
    air::{
        flex::{FrameIndex, Mode},
        page::Kind,
    },
    lab::traces::{
        TraceOptions,
        entry::{Alphabet, LogEntry, Skip},
        flex::{FlexLine, Part},
        printed, time,
    },
};

/// multimon-ng names a mode by its symbols a second, and not by its bits.
pub(in crate::lab::traces) fn mode(symbol_rate: &str, levels: &str) -> Option<Mode> {
    let wanted = (symbol_rate.parse().ok()?, levels.parse().ok()?);
    let own = |mode: &Mode| (mode.symbol_rate(), 1u32 << mode.bits_per_symbol());
    Mode::ALL.into_iter().find(|mode| own(mode) == wanted)
}

/// A frame's place in the hour.
pub(in crate::lab::traces) fn frame(cycle: &str, number: &str) -> Option<u32> {
    let [cycle, number] = [cycle, number].map(|text| text.parse::<u8>().ok().map(u32::from));
    Some(cycle? % 15 * FrameIndex::IN_CYCLE + number? % FrameIndex::IN_CYCLE)
}

/// The kind of page that a tag such as `ALN` stands for.
pub(in crate::lab::traces) fn kind(tag: &str) -> Result<Kind, Skip> {
    match tag {
        "ALN" | "GPN" | "SEC:ALN" => Ok(Kind::Alpha),
        "NUM" | "SNUM" | "NNUM" => Ok(Kind::Numeric),
        "TON" | "SMSG" => Ok(Kind::Tone),
        _ => Err(Skip::unread(tag)),
    }
}

pub(super) fn parse<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    line.match_indices("FLEX").find_map(|(start, name)| {
        let (prefix, rest) = (&line[..start], &line[start + name.len()..]);
        let (is_next, rest) = (rest.strip_prefix("_NEXT")).map_or((false, rest), |it| (true, it));
        let (gap, rest) = (rest.strip_prefix('|').map(|rest| ('|', rest)))
            .or_else(|| Some((' ', rest.strip_prefix(": ")?)))?;
        // The mode is the first field with a slash, and only a time may stand before it.
        let start = rest[..rest.find('/')?].rfind(gap).map_or(0, |end| end + 1);
        let (stamp, mut fields) = (
            rest[..start].trim_end_matches(gap),
            Fields(&rest[start..], gap),
        );
        let speed: Vec<_> = fields.next().split('/').collect();
        let mode = mode(speed[0], speed.get(1)?)?;
        if !stamp.is_empty() && !stamp.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let part = match speed[2..] {
            ["F", _] => Part::Unfinished,
            ["C", _] => Part::Last,
            _ => Part::Whole,
        };
        let entry = entry(fields, (mode, part, is_next), options).map(|entry| LogEntry {
            // A logger's time is that of the POCSAG lines too. `FLEX`'s own is in UTC.
            time: (!stamp.is_empty() && time::times_in(prefix).is_empty())
                .then(|| format!("{stamp}{}", if is_next { "" } else { "Z" })),
            ..entry
        });
        Some(Found { prefix, entry })
    })
}

/// The rest of a line, and what parts its fields.
struct Fields<'a>(&'a str, char);

impl<'a> Fields<'a> {
    fn next(&mut self) -> &'a str {
        let (field, rest) = self.0.split_once(self.1).unwrap_or((self.0, ""));
        self.0 = rest;
        field
    }

    /// The next field, if it is a `wanted` one and is not the last.
    fn next_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (field, _) = self.0.split_once(self.1)?;
        wanted(field).then(|| self.next())
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn entry(
    mut fields: Fields,
    (mode, part, is_next): (Mode, Part, bool),
    options: &TraceOptions,
) -> Result<LogEntry, Skip> {
    let place = fields.next_if(|field| field.contains('.'));
    let mut place = place.unwrap_or_default().split('.');
    let frame = place.next().and_then(|cycle| frame(cycle, place.next()?));
    let addresses = fields.next();
    let mut capcodes = addresses.trim_matches(['[', ']']).split(' ');
    let capcode = capcodes.next().unwrap_or_default();
    let mut flex = FlexLine {
        members: capcodes.filter_map(|member| member.parse().ok()).collect(),
        part,
        frame,
        is_next,
        ..address(capcode, is_next)?
    };
    let class = fields.next_if(|field| is_next && field.len() <= 2);
    let is_old_next = class.is_some() && fields.next_if(is_number).is_some();
    if addresses.starts_with('[') {
        fields.1 = ' ';
    }
    let kind = kind(fields.next())?;
    let is_flags = |field: &str| match is_old_next {
        true => kind == Kind::Alpha && field.contains('.'),
        false => is_next && field.starts_with(char::is_alphanumeric),
    };
    let flags: Vec<_> = fields
        .next_if(is_flags)
        .unwrap_or_default()
        .split('.')
        .collect();
    let has = |flag| flags.contains(&flag);
    // The versions that show a message's number also join its fragments.
    let joins = flags.iter().any(|flag| flag.starts_with('N'));
    flex.part = match () {
        _ if has("F") => Part::Unfinished,
        _ if has("PARTIAL") || has("C") && joins => Part::Joined,
        _ if has("C") => Part::Last,
        _ => part,
    };
    let is_member = |field: &str| is_old_next && field.len() == 10 && is_number(field);
    while let Some(member) = fields.next_if(|it| is_member(it) && class == Some("SG")) {
        flex.members.extend(member.parse::<u64>());
    }
    // `pagerd listen` marks damage so.
    let unmarked = fields.0.trim_end().strip_suffix("<DAMAGED>");
    // Spaces at the end are likely an editor's, unless the text goes on in another fragment.
    let text = match flex.part {
        Part::Unfinished => fields.0,
        _ => unmarked.unwrap_or(fields.0.trim_end()),
    };
    flex.may_run_on = !is_next && kind == Kind::Alpha;
    let mut entry = flex.entry(Some(mode), kind, text);
    if kind == Kind::Alpha {
        let text = if is_next {
            unescaped(text)
        } else {
            text.into()
        };
        printed::set_text(&mut entry, Alphabet::Alpha, &text, options.charset());
    }
    entry.damaged = unmarked.is_some() || has("K-") || has("PARTIAL");
    Ok(entry)
}

/// `FLEX` takes each word of a long address for a short one, and prints noise for both.
pub(in crate::lab::traces) fn address(capcode: &str, is_next: bool) -> Result<FlexLine, Skip> {
    match capcode.parse::<i64>() {
        Ok(0) | Err(_) if is_next && !capcode.is_empty() => Err(Skip::harmless(Skip::NOT_A_PAGE)),
        Ok(..0 | 0xFFFF_8000..=0xFFFF_FFFF) if !is_next => Err(Skip::new(
            Skip::LONG_ADDRESS,
            "decode with -a FLEX_NEXT in its place",
        )),
        Ok(1_933_313..=1_998_848 | 2_031_615..=2_064_383) if !is_next => {
            Err(Skip::harmless("the second word of a long capcode"))
        }
        _ => FlexLine::to(capcode),
    }
}

/// `FLEX_NEXT` spells three controls out.
pub(in crate::lab::traces) fn unescaped(text: &str) -> String {
    let escapes = [("\\n", "\n"), ("\\r", "\r"), ("\\t", "\t")];
    (escapes.into_iter()).fold(text.into(), |text, (from, to)| text.replace(from, to))
}
