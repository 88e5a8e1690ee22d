//! The pages to encode: one to a line, or a JSON array.

use std::{
    io::{Cursor, Read},
    sync::Arc,
};

use anyhow::{Context, bail, ensure};
use serde_json::value::RawValue;

use crate::{
    air::{
        page::{AnyPage, Baud, Charsets, MAIN_CHANNEL, Request},
        protocol::Protocol,
    },
    cli::output,
    support::{
        text,
        text::{Encoding, Line, Lines, legacy_note, printable},
    },
};

/// Ten days of a full channel.
const MAX_PAGES: usize = 1_500_000;
const MAX_ARRAY_BYTES: u64 = 1 << 30;
/// How far a file is searched for the bracket that opens an array.
const HEAD_BYTES: u64 = 4096;

pub(super) struct Input<'a> {
    pub(super) pages: Vec<AnyPage>,
    /// The line on which each page starts.
    pub(super) lines: Vec<u64>,
    /// The baud that each page names.
    pub(super) bauds: Vec<Option<Baud>>,
    /// The channel of the first page.
    channel: Option<Arc<str>>,
    protocol: Protocol,
    charsets: &'a Charsets,
    warned_of_encoding: bool,
}

impl<'a> Input<'a> {
    pub(super) fn read(
        file: impl Read,
        encoding: Option<Encoding>,
        protocol: Protocol,
        charsets: &'a Charsets,
    ) -> anyhow::Result<Self> {
        let mut input = Self {
            pages: Vec::new(),
            lines: Vec::new(),
            bauds: Vec::new(),
            channel: None,
            protocol,
            charsets,
            warned_of_encoding: false,
        };
        let (mut file, mut head) = (text::to_utf8(file, encoding)?, Vec::new());
        (&mut file).take(HEAD_BYTES).read_to_end(&mut head)?;
        let is_array = head.trim_ascii_start().starts_with(b"[");
        let file = Cursor::new(head).chain(file);
        match is_array {
            true => input.read_array(file, encoding)?,
            false => input.read_lines(file, encoding)?,
        }
        ensure!(!input.pages.is_empty(), "there are no pages");
        Ok(input)
    }

    fn read_lines(&mut self, file: impl Read, encoding: Option<Encoding>) -> anyhow::Result<()> {
        for line in Lines::new(file)? {
            let Line {
                number,
                text,
                legacy,
            } = line?;
            let Some(text) = text else {
                bail!("line {number} is longer than {} bytes", Lines::MAX_BYTES);
            };
            if !text.trim().is_empty() && !text.trim_start().starts_with('#') {
                self.check_encoding(number, &text, legacy, encoding)?;
                self.add(number, &text, || format!("line {number}"))?;
            }
        }
        Ok(())
    }

    fn read_array(&mut self, file: impl Read, encoding: Option<Encoding>) -> anyhow::Result<()> {
        let mut bytes = Vec::new();
        let length = file.take(MAX_ARRAY_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(
            length as u64 <= MAX_ARRAY_BYTES,
            "the array is larger than 1 GiB"
        );
        let mut json = String::new();
        for (number, line) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
            let (text, legacy) = text::utf8_or_legacy(line.to_vec());
            self.check_encoding(number, &text, legacy, encoding)?;
            json += &text;
        }
        drop(bytes);
        let json = json.trim_end_matches('\x1a');
        let elements: Vec<&RawValue> = serde_json::from_str(json).context("broken JSON")?;
        let (mut line, mut counted) = (1, 0);
        for (number, element) in (1u64..).zip(elements) {
            let text = element.get();
            let start = text.as_ptr().addr() - json.as_ptr().addr();
            line += json[counted..start].matches('\n').count() as u64;
            counted = start;
            let place = || format!("line {line}: page {number}");
            ensure!(
                text.starts_with('{'),
                "{}: expected an object, such as {{\"ric\": 1234567}}",
                place()
            );
            self.add(line, text, place)?;
        }
        Ok(())
    }

    fn check_encoding(
        &mut self,
        line: u64,
        text: &str,
        legacy: bool,
        stated: Option<Encoding>,
    ) -> anyhow::Result<()> {
        if let Some(stated) = stated.filter(|_| text.contains(char::REPLACEMENT_CHARACTER)) {
            bail!("line {line} is not valid {stated}");
        }
        ensure!(
            !(legacy && text::is_other_code_page(text)),
            "line {line} is not UTF-8, and makes no sense as Windows-1252: name the file's code \
             page, as in --encoding windows-1251"
        );
        if legacy && !std::mem::replace(&mut self.warned_of_encoding, true) {
            let note = legacy_note(line);
            output::remark(format_args!(
                "warning: {note}; --encoding names another code page"
            ));
        }
        Ok(())
    }

    fn add(&mut self, line: u64, text: &str, place: impl Fn() -> String) -> anyhow::Result<()> {
        let valid = Request::from_line(text, self.protocol)
            .and_then(|request| request.validate(self.charsets));
        let valid = valid.with_context(&place)?;
        let (address, title) = (valid.page.address, self.protocol.title());
        ensure!(
            address.protocol() == self.protocol,
            "{}: the page is for {}, and the channel is {title}: give it a {:?}, or use --protocol {}",
            place(),
            address.in_words(),
            self.protocol.address_field(),
            address.protocol()
        );
        if let Some(warning) = valid.warning() {
            output::remark(format_args!(
                "warning: {}: {}",
                place(),
                printable(&warning)
            ));
        }
        ensure!(
            self.pages.len() < MAX_PAGES,
            "{}: there are more than {MAX_PAGES} pages",
            place()
        );
        let named = valid.route.channel.unwrap_or_else(|| MAIN_CHANNEL.into());
        let first = self.channel.get_or_insert_with(|| named.clone());
        ensure!(
            first.eq_ignore_ascii_case(&named),
            "{}: the page is for the channel {named:?} and the first for {first:?}, but encode makes one channel",
            place()
        );
        self.lines.push(line);
        self.bauds.push(valid.route.baud);
        self.pages.push(valid.page);
        Ok(())
    }
}
