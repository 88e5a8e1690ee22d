//! The pages of a log in temporary files, which sort any number of them in bounded memory.

use std::{
    fs::File,
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, BufWriter, Write},
    os::unix::fs::FileExt,
    rc::Rc,
};

use jiff::Timestamp;

use super::{
    doubts::Matches,
    entry::Mention,
    records::{RecordWriter, Records, temporary_file},
    stored::{FIELDS, StoredPage, Totals},
    time::{SettledTimes, Stamp},
};
use crate::{air::page::Request, engine::schedule::Time};

/// A controller remembers a key for a day, unless it is set otherwise.
const KEY_MEMORY_NANOS: i64 = 86_400_000_000_000;
/// Stands in a record for a value that the line does not give.
const ABSENT: i64 = i64::MIN;
/// The numbers that a line's record has before its page's.
const LINE_HEAD: usize = 9;
const MENTION_HEAD: usize = 5;

/// A page as it is read, before it is known how its time is meant.
pub(super) struct Row<'a> {
    pub(super) line: u64,
    pub(super) stamp: Option<Stamp>,
    /// How the line mentions its page, and a digest of what all lines about that page share.
    pub(super) mention: Option<(Mention, [u64; 2])>,
    pub(super) not_before: Option<Timestamp>,
    pub(super) request: Option<&'a Request>,
    pub(super) page: StoredPage,
}

pub(super) fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A log's pages in the order of its lines.
pub(super) struct Spool {
    lines: RecordWriter<{ LINE_HEAD + FIELDS }>,
    /// Each page's request, as its length and its JSON.
    requests: BufWriter<File>,
    request_bytes: u64,
    json: Vec<u8>,
}

/// The lines that sorting left out.
#[derive(Default)]
pub(super) struct LeftOut {
    pub(super) untimed: Matches,
    pub(super) unlike: Matches,
    pub(super) duplicates: Matches,
}

fn join<const N: usize>(head: &[i64], page: StoredPage) -> [i64; N] {
    let mut record = [0; N];
    record[..head.len()].copy_from_slice(head);
    record[head.len()..].copy_from_slice(&page.to_record());
    record
}

fn split<const HEAD: usize>(record: &[i64]) -> ([i64; HEAD], StoredPage) {
    let page = StoredPage::from_record(std::array::from_fn(|index| record[HEAD + index]));
    (std::array::from_fn(|index| record[index]), page)
}

impl Spool {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            lines: RecordWriter::new()?,
            requests: temporary_file()?,
            request_bytes: 0,
            json: Vec::new(),
        })
    }

    pub(super) fn insert(&mut self, row: &Row) -> io::Result<()> {
        let page = StoredPage {
            request_offset: self.request_bytes,
            ..row.page
        };
        self.json.clear();
        if let Some(request) = row.request {
            serde_json::to_writer(&mut self.json, request)?;
        }
        let length = (self.json.len() as u64).to_le_bytes();
        self.requests.write_all(&length)?;
        self.requests.write_all(&self.json)?;
        self.request_bytes += (length.len() + self.json.len()) as u64;

        let readings = row.stamp.map_or([None; 3], |stamp| stamp.readings);
        let [dmy, mdy, ymd] = readings.map(|nanos| nanos.unwrap_or(ABSENT));
        let identity = row.mention.map_or([0; 2], |(_, identity)| identity);
        let nanos = |time: Timestamp| Time::from_nanos(time.as_nanosecond()).nanos() as i64;
        let head: [i64; LINE_HEAD] = [
            row.line as i64,
            row.stamp.map_or(ABSENT, |stamp| stamp.basis as i64),
            row.not_before.map_or(ABSENT, nanos),
            row.mention.map_or(ABSENT, |(mention, _)| mention as i64),
            identity[0] as i64,
            identity[1] as i64,
            dmy,
            mdy,
            ymd,
        ];
        self.lines.push(join(&head, page))
    }

    /// Puts the pages in order of arrival. `start` is the clock at time zero, if that is known.
    pub(super) fn sort(
        self,
        timing: Option<&SettledTimes>,
        start: Option<Timestamp>,
    ) -> io::Result<(SortedPages, LeftOut)> {
        let (mut sorted, mut left_out) = (PageWriter::new()?, LeftOut::default());
        let mut mentions = RecordWriter::<{ MENTION_HEAD + FIELDS }>::new()?;
        for record in self.lines.unsorted()?.iter() {
            let (head, mut page) = split::<LINE_HEAD>(&record?);
            let [
                line,
                basis,
                not_before,
                mention,
                first,
                second,
                readings @ ..,
            ] = head;
            let mut time = line;
            if let Some(timing) = timing {
                time = readings[timing.order as usize];
                if basis == ABSENT {
                    left_out.untimed.add(line as u64);
                    continue;
                }
                if basis != timing.basis as i64 || time == ABSENT {
                    left_out.unlike.add(line as u64);
                    continue;
                }
                page.at = Time::from_nanos(i128::from(time) - i128::from(timing.origin()));
                page.order *= if timing.reversed { -1 } else { 1 };
            }
            if let Some(start) = start.filter(|_| not_before != ABSENT) {
                let ready = Time::from_nanos(i128::from(not_before) - start.as_nanosecond());
                page.life.hold = ready.since(page.at);
            }
            match mention {
                ABSENT => sorted.push(page)?,
                _ => mentions.push(join(&[first, second, time, mention, line], page))?,
            }
        }
        left_out.duplicates = without_duplicates(&mentions.sorted()?, &mut sorted)?;
        let requests = Rc::new(self.requests.into_inner()?);
        Ok((sorted.finish(requests)?, left_out))
    }
}

/// Passes on one line for each page that several mention, and gives the other lines.
fn without_duplicates(
    mentions: &Records<{ MENTION_HEAD + FIELDS }>,
    kept: &mut PageWriter,
) -> io::Result<Matches> {
    let mut duplicates = Matches::default();
    let (mut identity, mut since, mut unanswered) = (None, 0, 0u64);
    for record in mentions.iter() {
        let ([first, second, at, mention, line], page) = split::<MENTION_HEAD>(&record?);
        let is = |kind: Mention| mention == kind as i64;
        let is_forgotten = is(Mention::Keyed) && at.saturating_sub(since) >= KEY_MEMORY_NANOS;
        if identity != Some([first, second]) || is_forgotten {
            (identity, since, unanswered) = (Some([first, second]), at, 0);
        }
        if !is(Mention::Queued) && unanswered > 0 {
            duplicates.add(line as u64);
            unanswered -= u64::from(is(Mention::Sent));
        } else {
            unanswered += u64::from(!is(Mention::Sent));
            kept.push(page)?;
        }
    }
    Ok(duplicates)
}

struct PageWriter(RecordWriter<FIELDS>, Totals);

impl PageWriter {
    fn new() -> io::Result<Self> {
        Ok(Self(RecordWriter::new()?, Totals::default()))
    }

    fn push(&mut self, page: StoredPage) -> io::Result<()> {
        self.1.add(&page);
        self.0.push(page.to_record())
    }

    fn finish(self, requests: Rc<File>) -> io::Result<SortedPages> {
        Ok(SortedPages {
            records: Rc::new(self.0.sorted()?),
            requests,
            totals: self.1,
        })
    }
}

/// Pages in order of arrival. A clone shares the files.
#[derive(Clone)]
pub(super) struct SortedPages {
    records: Rc<Records<FIELDS>>,
    requests: Rc<File>,
    pub(super) totals: Totals,
}

impl SortedPages {
    pub(super) fn iter(&self) -> impl Iterator<Item = io::Result<StoredPage>> {
        (self.records.iter()).map(|record| record.map(StoredPage::from_record))
    }

    /// What `change` makes of each page, sorted anew.
    pub(super) fn changed(
        &self,
        change: &mut dyn FnMut(StoredPage) -> Option<StoredPage>,
    ) -> io::Result<Self> {
        let mut writer = PageWriter::new()?;
        for page in self.iter() {
            change(page?).map_or(Ok(()), |page| writer.push(page))?;
        }
        writer.finish(self.requests.clone())
    }

    /// The page's [`Request`] as JSON.
    pub(super) fn request(&self, page: &StoredPage) -> io::Result<String> {
        let mut length = [0; 8];
        (self.requests).read_exact_at(&mut length, page.request_offset)?;
        let mut json = vec![0; u64::from_le_bytes(length) as usize];
        (self.requests).read_exact_at(&mut json, page.request_offset + length.len() as u64)?;
        String::from_utf8(json).map_err(io::Error::other)
    }
}
