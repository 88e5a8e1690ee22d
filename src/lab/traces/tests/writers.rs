//! Writes pages as each program does. Each also takes from the pages what its format cannot keep.

use bitvec::prelude::*;
use jiff::{ToSpan, civil::DateTime};
use rand::{
    RngExt,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::{Sent, with_columns};
use crate::{
    air::{
        page::{Charset, Content, Kind, Page, Ric},
        pocsag,
    },
    lab::traces::TraceOptions,
};

/// `TIME` is the same moment an hour earlier, from further out.
const PREFIXES: [&str; 20] = [
    "%F %T: ",
    "rx1: %FT%T.728398: ",
    "%b %d %T ",
    "%b %e %T pi multimon-ng[2026]: ",
    "%b %e %T 10.0.0.12 sh[1999]: ",
    "%FT%T+0100 pi run.sh[612]: ",
    "%a %F %T CET pi sh[31]: ",
    "%a %b %e %T UTC %Y ",
    "<30>1 %FT%T.003+01:00 pi pocsag 2031 - - ",
    "pager-1  | %FT%T.123456789Z ",
    "%FT%T.5Z stdout F ",
    "0|reader   | %F %H:%M:%S +01:00: ",
    "%F %T,123 - root - INFO - ",
    "[%d/%b/%Y:%T +0000] [pid 2024] ",
    "%d.%m.%Y %T [main] 2025 ",
    "%m/%d/%Y %I:%M:%S %p ",
    "rx.log:%Y%m%d-%H%M%S ",
    "I%m%d %T.000001    2027 rx.py:12] ",
    "TIME pi sh[2026]: %F %T: ",
    "TIME pi sh[2026]: [%T] ",
];

/// Writes a set of pages in the log format of each program.
pub(super) struct Writer<'a> {
    pub(super) rng: &'a mut ChaCha8Rng,
    pub(super) start: DateTime,
    pub(super) pages: Vec<Sent>,
    /// What the user must say of the log, if asked.
    pub(super) answers: TraceOptions,
    /// What the user says unasked.
    pub(super) options: TraceOptions,
}

/// A function that writes the pages in one log format.
type Shape = for<'a> fn(&mut Writer<'a>) -> String;

pub(super) const SHAPES: [(&str, Shape); 12] = [
    ("multimon-ng", |w| w.multimon()),
    ("multimon-ng, auto", |w| w.multimon_auto()),
    ("multimon-ng, JSON", |w| w.multimon_json()),
    ("multimon", |w| w.old_multimon()),
    ("pagerd", |w| w.pagerd()),
    ("pdw", |w| w.pdw()),
    ("pagermon", |w| w.pagermon()),
    ("boswatch", |w| w.boswatch()),
    ("sdrangel", |w| w.sdrangel()),
    ("dapnet-gateway", |w| w.dapnet()),
    ("csv", |w| w.csv(false)),
    ("csv, named", |w| w.csv(true)),
];

/// What a decoder shows of the page's codewords as `kind`, with the padding.
pub(super) fn reading(page: &Sent, kind: Kind) -> String {
    let content = match page.kind {
        Kind::Numeric => Content::numeric(&page.text).unwrap(),
        _ => Content::alpha(&page.text, &Charset::ascii()).unwrap().0,
    };
    let mut bits = BitVec::<u8, Lsb0>::new();
    for word in &pocsag::encode(&Page::new(Ric::new(8).unwrap(), content))[1..] {
        bits.extend(&word.get().view_bits::<Msb0>()[1..21]);
    }
    let codes = bits
        .chunks_exact(kind.bits_per_symbol())
        .map(|bits| bits.load_le::<u8>());
    let show = |code| match kind {
        Kind::Numeric => Content::DIGITS[usize::from(code)],
        _ => char::from(code),
    };
    codes.map(show).collect()
}

fn printed(page: &Sent, kind: Kind) -> String {
    let names = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK \
                 SYN ETB CAN EM SUB ESC FS GS RS US";
    let show = |c: char| {
        names
            .split(' ')
            .nth(c as usize)
            .map_or(c.into(), |name| format!("<{name}>"))
    };
    reading(page, kind)
        .chars()
        .map(show)
        .collect::<String>()
        .replace('\x7f', "<DEL>")
}

fn multimon_line(page: &Sent, kind: Kind) -> String {
    let Sent { ric, function, .. } = page;
    let body = match kind {
        Kind::Tone => String::new(),
        Kind::Numeric => format!(" Numeric: {}", printed(page, kind)),
        Kind::Alpha => format!(" Alpha:   {}", printed(page, kind)),
    };
    format!("POCSAG1200: Address: {ric:7}  Function: {function} {body}")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

impl Writer<'_> {
    fn time(&self, page: &Sent, pattern: &str) -> String {
        (self.start + page.seconds.seconds())
            .strftime(pattern)
            .to_string()
    }

    fn each(&self, line: impl Fn(&Sent) -> String) -> String {
        self.pages.iter().map(|page| line(page) + "\n").collect()
    }

    /// Puts the lines of each page through a logger drawn at random.
    fn logged(&mut self, lines: impl Fn(&Self, &Sent) -> Vec<String>) -> String {
        let prefix = *PREFIXES.choose(self.rng).unwrap();
        let envelope = self.rng.random_range(0..12);
        self.each(|page| {
            let outer = self.start + page.seconds.seconds() - 1.hour();
            let outer = outer.strftime("%b %e %T").to_string();
            let prefix = self.time(page, prefix).replace("TIME", &outer);
            let wrap = |line: &String| match envelope {
                0 => json!({"log": format!("{line}\n"), "time": self.time(page, "%FT%T.25Z")})
                    .to_string(),
                1 => format!("\x1b[31m{prefix}\x1b[0m{line}"),
                _ => format!("{prefix}{line}"),
            };
            lines(self, page)
                .iter()
                .map(wrap)
                .collect::<Vec<_>>()
                .join("\n")
        })
    }

    fn multimon(&mut self) -> String {
        self.logged(|_, page| vec![multimon_line(page, page.kind)])
    }

    fn multimon_auto(&mut self) -> String {
        self.logged(|_, page| match page.kind {
            Kind::Tone => vec![multimon_line(page, Kind::Tone)],
            _ => [Kind::Numeric, Kind::Alpha]
                .map(|kind| multimon_line(page, kind))
                .into(),
        })
    }

    fn multimon_json(&mut self) -> String {
        self.logged(|_, page| {
            let mut object =
                json!({"demod_name": "POCSAG1200", "address": page.ric, "function": page.function});
            if page.kind != Kind::Tone {
                object[page.kind.name()] = printed(page, page.kind).into();
            }
            vec![object.to_string()]
        })
    }

    fn old_multimon(&mut self) -> String {
        self.logged(|_, page| {
            let mut lines = vec![format!(
                "POCSAG512+: Address: {:7}  Function: {}",
                page.ric, page.function
            )];
            if page.kind != Kind::Tone {
                lines.push(format!(
                    "POCSAG512+: Numeric: {}",
                    printed(page, Kind::Numeric)
                ));
                lines.push(format!("POCSAG512+: Alpha: {}", printed(page, Kind::Alpha)));
            }
            lines
        })
    }

    fn pagerd(&mut self) -> String {
        let object = |page: &Sent| json!({"ric": page.ric, "function": page.function, "type": page.kind, "text": page.text});
        if self.rng.random() {
            return self.logged(|_, page| vec![object(page).to_string()]);
        }
        let timed = self.pages.iter().map(|page| {
            let mut object = object(page);
            object["at"] = page.seconds.into();
            object
        });
        format!("{:#}", json!(timed.collect::<Vec<_>>()))
    }

    fn pdw(&mut self) -> String {
        let [has_date, has_mode, has_type, has_baud, has_label, is_logged] = self.rng.random();
        let (date, order) = *[
            ("%d-%m-%y", "dmy"),
            ("%m-%d-%y", "mdy"),
            ("%y-%m-%d", "ymd"),
        ]
        .choose(self.rng)
        .unwrap();
        let baud = *[512, 1200, 2400].choose(self.rng).unwrap();
        if has_date {
            self.answers.date_order = order.parse().ok();
        }
        for page in self.pages.iter_mut().filter(|_| !has_mode) {
            page.function = page.kind.default_function().get();
        }
        let lines = |writer: &Self, page: &Sent| {
            let kind = if page.kind == Kind::Alpha {
                " ALPHA "
            } else {
                "NUMERIC"
            };
            let columns = [
                (true, format!("{:07}", page.ric)),
                (true, writer.time(page, "%T")),
                (has_date, writer.time(page, date)),
                (has_mode, format!("POCSAG-{}", page.function + 1)),
                (has_type, kind.into()),
                (has_baud, format!("{baud:4}")),
            ];
            let head: String = columns
                .into_iter()
                .filter(|(is_on, _)| *is_on)
                .map(|(_, cell)| cell + " ")
                .collect();
            let text = if page.kind == Kind::Tone {
                "TONE ONLY"
            } else {
                &page.text
            };
            let starts = [head.clone()]
                .into_iter()
                .chain(std::iter::repeat(" ".repeat(head.len())));
            let parts = text
                .split('\n')
                .chain(has_label.then_some("- Ward 5, night -"));
            starts
                .zip(parts)
                .map(|(start, part)| format!("{start} {part}"))
                .collect::<Vec<_>>()
        };
        match is_logged && !has_date {
            true => self.logged(lines),
            false => self.each(|page| lines(self, page).join("\r\n") + "\r\n"),
        }
    }

    fn pagermon(&mut self) -> String {
        let has_digit: bool = self.rng.random();
        self.answers.function_digit = Some(has_digit);
        self.pages.retain(|page| page.kind == Kind::Alpha);
        for page in self.pages.iter_mut().filter(|_| !has_digit) {
            page.function = 3;
        }
        let address = |page: &Sent| match has_digit {
            true => format!("{:06}{}", page.ric, page.function),
            false => format!("{:07}", page.ric),
        };
        let text = |page: &Sent| page.text.replace('\n', "<LF>");
        let unix = |page: &Sent| 1_772_442_000 + page.seconds;
        match self.rng.random_range(0..3) {
            0 => self.logged(|w, page| {
                vec![format!(
                    "{}: {}: {}",
                    w.time(page, "%F %T"),
                    address(page),
                    text(page)
                )]
            }),
            1 => {
                let row = |page: &Sent| {
                    format!(
                        "1,{},{},rx,{},",
                        address(page),
                        quoted(&text(page)),
                        unix(page)
                    )
                };
                format!(
                    "id,address,message,source,timestamp,alias_id\n{}",
                    self.each(row)
                )
            }
            _ => {
                let message = |page| json!({"address": address(page), "message": text(page), "timestamp": unix(page)});
                json!({"messages": self.pages.iter().rev().map(message).collect::<Vec<_>>()})
                    .to_string()
            }
        }
    }

    fn boswatch(&mut self) -> String {
        for page in self
            .pages
            .iter_mut()
            .filter(|page| page.kind == Kind::Numeric)
        {
            (page.kind, page.text) = (Kind::Tone, String::new());
        }
        let text = |page: &Sent| page.text.replace('\n', "<LF>");
        if self.rng.random() {
            return self.logged(|w, page| {
                let head = w.time(page, "%d.%m.%Y %T - poc            ");
                vec![
                    format!("{head} [DEBUG   ] POCSAG Bitrate: 1200"),
                    format!(
                        "{head} [INFO    ] POCSAG1200: {:07} {} {} ",
                        page.ric,
                        page.function + 1,
                        text(page)
                    ),
                ]
            });
        }
        let name = *["function", "funktion"].choose(self.rng).unwrap();
        let rows = self.each(|page| {
            let (time, letter) = (self.time(page, "%F %T"), char::from(b'a' + page.function));
            format!(
                "1;{time};{:07};{};{letter};{};512;Team",
                page.ric,
                page.function + 1,
                quoted(&text(page))
            )
        });
        format!("id;time;ric;{name};{name}Char;msg;bitrate;description\n{rows}")
    }

    fn sdrangel(&mut self) -> String {
        let is_new: bool = self.rng.random();
        let rows = self.each(|page| {
            let alpha = reading(page, Kind::Alpha).replace(['\0', '\x03', '\x04'], "");
            let alpha = if is_new {
                quoted(&alpha)
            } else {
                format!("\"{alpha}\"")
            };
            let (time, digits) = (
                self.time(page, "%a %b %-d %Y,%T"),
                reading(page, Kind::Numeric),
            );
            let more = if is_new { ",1200,POCSAG,Alpha," } else { "" };
            format!(
                "{time},{:07},{},{alpha},{},0,0{more}",
                page.ric,
                page.function,
                digits.trim()
            )
        });
        let more = if is_new {
            ",Baud,Protocol,Type,Frame"
        } else {
            ""
        };
        format!(
            "Date,Time,Address,Function Bits,Alpha,Numeric,Even Parity Errors,BCH Parity Errors{more}\n{rows}"
        )
    }

    fn dapnet(&mut self) -> String {
        for page in &mut self.pages {
            page.text = page.text.replace('\n', " ");
        }
        self.logged(|w, page| {
            let function =
                ["Numeric", "Alert 1", "Alert 2", "Alphanumeric"][usize::from(page.function)];
            let kind = if page.kind == Kind::Numeric { 5 } else { 6 };
            let what = format!(
                "to {:07}, type {kind}, func {function}: \"{}\"",
                page.ric, page.text
            );
            let time = w.time(page, "%F %T.000");
            vec![
                format!("D: {time} Queueing message {what}"),
                format!("M: {time} Sending message in slot 3 {what}"),
            ]
        })
    }

    fn csv(&mut self, is_foreign: bool) -> String {
        let separator = *[",", ";", "\t"].choose(self.rng).unwrap();
        let time = *["%FT%TZ", "%d.%m.%Y %T", "%m/%d/%Y %T"]
            .choose(self.rng)
            .unwrap();
        let mut fields = ["time", "ric", "function", "type", "text"];
        fields.shuffle(self.rng);
        let rows = self.each(|page| {
            let cell = |field| match field {
                "time" => self.time(page, time),
                "ric" => page.ric.to_string(),
                "function" => page.function.to_string(),
                "type" => page.kind.to_string(),
                _ => quoted(&page.text),
            };
            fields.map(cell).join(separator)
        });
        if !is_foreign {
            return format!("{}\n{rows}", fields.join(separator));
        }
        let names = ["Eins", "Zwei", "Drei", "Vier", "Fünf"];
        let has_header = self.rng.random();
        let places = if has_header {
            names
        } else {
            ["1", "2", "3", "4", "5"]
        };
        let list: Vec<_> = fields
            .iter()
            .zip(places)
            .map(|(field, place)| format!("{field}={place}"))
            .collect();
        self.options = with_columns(&list.join(","));
        self.answers.columns.clone_from(&self.options.columns);
        if has_header {
            format!("{}\n{rows}", names.join(separator))
        } else {
            rows
        }
    }
}
