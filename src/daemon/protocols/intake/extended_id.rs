//! WaveWare's extended ids, which hosts send over TAP and COMP2: a RIC of 2 to 7 digits, and then
//! a character each for the type, the baud and the function.

use crate::{
    air::page::{Baud, Function, Kind, Request},
    daemon::{
        directory::Directory,
        rejection::{Cause, Rejection},
    },
};
use crate::{air::protocol::Protocol, daemon::directory::Pager};

const ADVICE: &str =
    "if the host sends WaveWare's extended ids, set `extended_ids` for its sender or link";
const MAX_RIC_DIGITS: usize = 7;

struct ExtendedId<'a> {
    ric: &'a str,
    kind: Kind,
    baud: Baud,
    function: Function,
}

fn parse(id: &str) -> Option<ExtendedId<'_>> {
    let [ric @ .., kind, baud, function] = id.as_bytes() else {
        return None;
    };
    if !(2..=MAX_RIC_DIGITS).contains(&ric.len()) || !ric.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let kind = match kind {
        b'0' | b'N' | b'n' => Kind::Numeric,
        b'1' | b'A' | b'a' => Kind::Alpha,
        _ => return None,
    };
    Some(ExtendedId {
        ric: &id[..ric.len()],
        kind,
        baud: match baud {
            b'5' => Baud::B512,
            b'1' => Baud::B1200,
            b'2' => Baud::B2400,
            _ => return None,
        },
        function: match function {
            b'0' => kind.default_function(),
            _ => Function::new(function.checked_sub(b'1')?).ok()?,
        },
    })
}

pub(crate) fn is_one(id: &str) -> bool {
    parse(id.trim()).is_some()
}

/// Puts the parts of an extended id in place of the request's address. One of digits alone is also
/// a RIC, so it counts only if `is_expected`. A name or short id in the directory always stands.
pub(crate) fn expand(
    request: &mut Request,
    is_expected: bool,
    directory: &Directory,
) -> Result<(), Rejection> {
    let id = request.to.as_deref().unwrap_or_default().trim().to_owned();
    let is_number = id.bytes().all(|byte| byte.is_ascii_digit());
    if directory.has_name(&id) {
        return Ok(());
    }
    match parse(&id) {
        Some(extended) if is_expected || !is_number => {
            let has_text = request.text.as_ref().is_some_and(|text| !text.is_empty());
            (request.to, request.ric) = (None, Some(extended.ric.parse()?));
            request.kind = Some(if has_text { extended.kind } else { Kind::Tone });
            (request.baud, request.function) = (Some(extended.baud), Some(extended.function));
            request.assumes_pocsag = true;
        }
        Some(_) if id.len() > MAX_RIC_DIGITS => {
            let pagers = (directory.find(&id))
                .map_err(|it| Rejection::new(it.cause, format_args!("{it}: {ADVICE}")))?;
            // Long capcodes often look like one.
            let is_doubtful =
                |it: &&Pager| it.is_unlisted || it.address().protocol() != Protocol::Flex;
            request
                .warnings
                .extend(pagers.iter().find(is_doubtful).map(|pager| {
                    let what = pager.address().protocol().address_name();
                    format!("the id {id} was taken for a {what}: {ADVICE}")
                }));
        }
        None if is_expected && is_number && id.len() >= 5 => {
            let message = format_args!(
                "{id} is no extended id, which is a RIC, a type (0 or 1), a baud (5, 1 or 2) and a function (0 to 4)"
            );
            return Err(Rejection::new(Cause::BadAddress, message));
        }
        _ => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        air::page::Charsets,
        daemon::{
            access::{Access, Sender},
            directory::Protocols,
            protocols::intake::Rules,
        },
    };

    #[test]
    fn ids_that_are_written_for_pocsag_reach_flex_pagers() {
        let table = "pagers.old = { ric = 8 }
                     pagers.new = { capcode = 120008, channel = 'ward' }
                     groups.all = { id = '200', members = ['old', 'new'] }";
        let channels = [
            ("main".into(), Protocol::Pocsag),
            ("ward".into(), Protocol::Flex),
        ];
        let (settings, charsets) = (toml::from_str(table).unwrap(), Charsets::default());
        let directory = Directory::build(&settings, b"", &charsets, &Protocols(channels.into()));
        let access = Access::new(&Default::default(), &[]).unwrap();
        let rules = Rules::new(access, charsets, directory.unwrap());
        for (id, expected) in [
            ("120008A10", &["capcode 120008"][..]),
            ("200B", &["RIC 8", "capcode 120008"]),
        ] {
            let mut request = Request {
                to: Some(id.into()),
                text: Some("Bed 4".into()),
                ..Request::default()
            };
            expand(&mut request, false, &rules.directory()).unwrap();
            let prepared = rules.prepare(&Sender::trusted("host"), "tap", &[request]);
            let pages = prepared.unwrap().submission.pages;
            let addresses = pages.iter().map(|valid| valid.page.address.in_words());
            assert_eq!(Vec::from_iter(addresses), expected);
        }
    }
}
