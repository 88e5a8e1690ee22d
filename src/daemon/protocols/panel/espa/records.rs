//! What a block's header and records mean.

use super::{
    Settings,
    frame::{RS, STX, US, block},
};
use crate::{
    air::page::{Priority, Request},
    daemon::{
        protocols::{
            intake::decoder::Decoder,
            panel::{CallStatus, Order, Report},
        },
        rejection::{Cause, Rejection},
    },
};

/// `None` for a block that asks for nothing.
pub(super) fn read(
    content: &[u8],
    settings: &Settings,
    decoder: &Decoder,
) -> Option<(Order, Request)> {
    let refuse = |problem: &str| Order::Refuse(Rejection::new(Cause::Invalid, problem));
    let mut parts = content.splitn(2, |&byte| byte == STX);
    let (header, body) = (parts.next()?.trim_ascii(), parts.next().unwrap_or_default());
    let records = body.split(|&byte| byte == RS).filter_map(|record| {
        let (identifier, data) = record.split_at(record.iter().position(|&byte| byte == US)?);
        Some((identifier.trim_ascii(), &data[1..]))
    });
    let all = |wanted: u8| {
        let named = records
            .clone()
            .filter(move |(identifier, _)| **identifier == [wanted]);
        named.map(|(_, data)| decoder.decode(data).trim().to_owned())
    };
    // A site's own layout may have put the address or the text in any record. 0 is reserved.
    let option = |wanted: u8| {
        let is_taken = [settings.address_record.0, settings.text_record.0].contains(&wanted);
        let number = all(wanted).next()?.parse::<u32>().ok();
        number.filter(|&number| number > 0 && !is_taken)
    };
    let texts: Vec<_> = all(settings.text_record.0)
        .filter(|text| !text.is_empty())
        .collect();
    let mut request = Request {
        to: all(settings.address_record.0).next(),
        text: Some(texts.join(" ")).filter(|text| !text.is_empty()),
        function: option(b'3').and_then(|code| settings.beep_codes.get(&code.to_string()).copied()),
        repeats: option(b'5').map(|transmissions| transmissions - 1),
        priority: match option(b'6') {
            Some(1) => Some(Priority::Urgent),
            Some(2) => Some(Priority::Priority),
            Some(3) => Some(Priority::Normal),
            _ => None,
        },
        may_adapt: true,
        ..Request::default()
    };
    decoder.finish(&mut request, true);
    let has_bare_record = (body.split(|&byte| byte == RS))
        .any(|record| !record.contains(&US) && !record.trim_ascii().is_empty());
    let order = match header {
        // Status information, and the maker's own.
        b"2" | b"5" => return None,
        b"4" => refuse("a call to a subscriber line cannot be paged"),
        b"1" | b"3" if request.to.is_none() => refuse("the block has no call address"),
        b"1" | b"3" if all(settings.address_record.0).count() > 1 => {
            refuse("the block has more than one call address")
        }
        b"1" if has_bare_record => refuse("a record has no US after its identifier"),
        b"1" if option(b'4') == Some(1) => {
            request.text.take_if(|_| settings.reset_ignores_text);
            Order::Reset
        }
        b"1" => Order::Call,
        b"3" => Order::Enquiry,
        _ => refuse("the block's header is not 1 to 5"),
    };
    Some((order, request))
}

pub(super) fn write(report: &Report, settings: &Settings) -> Vec<u8> {
    let records = match report {
        Report::RadioFault => vec![b'8', US, b'1'],
        Report::Call(address, status) => {
            let code = match status {
                CallStatus::Queued => b'2',
                CallStatus::Aired => b'3',
                CallStatus::Cancelled => b'5',
                CallStatus::Failed => b'8',
            };
            [
                &[settings.address_record.0, US],
                address.as_bytes(),
                &[RS, b'7', US, code],
            ]
            .concat()
        }
    };
    block(&[&[b'2', STX], &records[..]].concat())
}
