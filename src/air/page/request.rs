//! A page as a sender writes it: the JSON object, or its short form `RIC:text`.

use jiff::Timestamp;
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{DeserializeOwned, Error as _},
};

use super::{
    Address, AnyPage, Baud, Charsets, Content, Function, Kind, Lifetime, PageError, Priority,
    Replacement, Ric, Route, SubRic, address,
};
use crate::{
    air::{flex::Capcode, protocol::Protocol},
    support::text::joined,
};

/// A page as its sender wrote it, before validation.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[serde(deny_unknown_fields, expecting = "a page, such as {\"ric\": 1234567}")]
pub(crate) struct Request {
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub(crate) ric: Option<Ric>,
    /// Set only while the request is being read: it becomes `ric`, and perhaps `function`.
    #[serde(rename = "ric", skip_serializing)]
    pub(crate) sub_ric: Option<SubRic>,
    /// In place of `ric`, on a FLEX channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) capcode: Option<Capcode>,
    /// A pager or a group in the directory, in place of `ric`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) text: Option<String>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub(crate) kind: Option<Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) function: Option<Function>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) priority: Option<Priority>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) charset: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) baud: Option<Baud>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sites: Option<Vec<String>>,
    /// When the page arrived. Only traces use it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) at: Option<Arrival>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ttl_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) not_before: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) repeats: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) repeat_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<String>,
    /// Its protocol knows only POCSAG, so its `ric` may be a capcode, and it must name a function.
    #[serde(skip)]
    pub(crate) assumes_pocsag: bool,
    /// The request came as `RIC:1:text`, where another encoder takes the digit for the function.
    #[serde(skip)]
    pub(crate) may_mean_a_function: bool,
    /// The text came over a 7-bit link, so `}` is whatever letter the pager shows for that code.
    #[serde(skip)]
    pub(crate) has_national_codes: bool,
    /// Its sender can neither choose again nor act on a refusal, so a priority above the sender's
    /// highest is lowered, and a text that the pager cannot take is cut.
    #[serde(skip)]
    pub(crate) may_adapt: bool,
    /// Of the pages that `to` would make, only the one for this name is wanted.
    #[serde(skip)]
    pub(crate) member: Option<String>,
    /// What its protocol had to guess or leave out.
    #[serde(skip)]
    pub(crate) warnings: Vec<String>,
}

impl Serialize for Request {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Request {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut request = Self::deserialize(deserializer)?;
        if let Some(address) = request.sub_ric.take() {
            if request.capcode.is_some() {
                return Err(D::Error::custom("give \"ric\" or \"capcode\", not both"));
            }
            request.set_sub_ric(address).map_err(D::Error::custom)?;
        }
        Ok(request)
    }
}

/// When a page in a trace arrived.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Arrival {
    SecondsFromStart(f64),
    Time(Timestamp),
}

impl<'de> Deserialize<'de> for Arrival {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        let time = value
            .as_str()
            .and_then(|text| text.parse().ok())
            .map(Self::Time);
        time.or(value.as_f64().map(Self::SecondsFromStart))
            .ok_or_else(|| {
                D::Error::custom(
                    "expected seconds from the start, or a time such as 2026-01-30T14:03:27Z",
                )
            })
    }
}

/// A request that passed every check that needs no controller.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Validated {
    pub(crate) page: AnyPage,
    pub(crate) lifetime: Lifetime,
    pub(crate) route: Route,
    pub(crate) replacements: Vec<Replacement>,
    pub(crate) may_mean_a_function: bool,
}

impl Request {
    /// Reads a JSON object or `RIC:text`, where there is no directory to give a number another
    /// meaning than an address in `protocol`.
    pub(crate) fn from_line(line: &str, protocol: Protocol) -> Result<Self, PageError> {
        let mut request = if Self::is_json(line) {
            Self::from_json(line)
        } else {
            Self::from_short_form(line)
        }?;
        if request.address().is_none()
            && let Some(number) = request.to.take_if(|to| SubRic::is_one(to))
        {
            match protocol {
                Protocol::Pocsag => request.set_sub_ric(number.parse()?)?,
                Protocol::Flex => request.capcode = Some(number.parse()?),
            }
        }
        Ok(request)
    }

    /// The address that it gives as a number.
    pub(crate) fn address(&self) -> Option<Address> {
        Address::either(self.ric, self.capcode)
    }

    pub(crate) fn with_address(self, address: Option<Address>) -> Self {
        let (ric, capcode) = match address {
            Some(Address::Ric(ric)) => (Some(ric), None),
            Some(Address::Capcode(capcode)) => (None, Some(capcode)),
            None => (None, None),
        };
        Self {
            ric,
            capcode,
            ..self
        }
    }

    fn set_sub_ric(&mut self, address: SubRic) -> Result<(), PageError> {
        (self.ric, self.function) = (Some(address.ric), address.function_or(self.function)?);
        Ok(())
    }

    pub(crate) fn is_json(line: &str) -> bool {
        line.trim_start().starts_with(['{', '['])
    }

    /// Reads `address:text`. The address goes to `to`, since a number may be a pager's short id.
    pub(crate) fn from_short_form(line: &str) -> Result<Self, PageError> {
        let (address, text) = line.split_once(':').ok_or_else(|| {
            PageError::Invalid(
                "expected RIC:text or a JSON object such as {\"ric\": 1234567}".into(),
            )
        })?;
        Ok(Self {
            to: Some(address.to_owned()),
            text: Some(text.to_owned()),
            may_mean_a_function: Ric::is_number(address)
                && matches!(text.as_bytes(), [b'0'..=b'3', b':', ..]),
            ..Self::default()
        })
    }

    pub(crate) fn from_json(json: &str) -> Result<Self, PageError> {
        Self::parse_object(json).map_err(|error| {
            // Serde keeps only the words of a bad RIC's error, and protocols have a code for it.
            let fields = serde_json::from_str::<serde_json::Value>(json).unwrap_or_default();
            let field = |name| fields.get(name).filter(|value| !value.is_null());
            (field("ric").and_then(|ric| address::from_value::<SubRic>(ric).err()))
                .or_else(|| address::from_value::<Capcode>(field("capcode")?).err())
                .unwrap_or(error)
        })
    }

    /// Reads one JSON object of any shape, with errors that name the field.
    pub(crate) fn parse_object<T: DeserializeOwned>(json: &str) -> Result<T, PageError> {
        // Serde would fill a struct's fields from an array, in order.
        if !json.trim_start().starts_with('{') {
            return Err(PageError::Invalid(
                "expected one JSON object, such as {\"ric\": 1234567}".into(),
            ));
        }
        let broken = |error: &serde_json::Error| format!("broken JSON: {}", without_line(error));
        let mut reader = serde_json::Deserializer::from_str(json);
        let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
            let (field, cause) = (error.path().to_string(), error.inner());
            PageError::Invalid(match field.as_str() {
                _ if !cause.is_data() => broken(cause),
                "." => without_line(cause),
                _ => format!("field {field:?}: {}", without_line(cause)),
            })
        })?;
        reader
            .end()
            .map_err(|error| PageError::Invalid(broken(&error)))?;
        Ok(value)
    }

    pub(crate) fn validate(&self, charsets: &Charsets) -> Result<Validated, PageError> {
        let address = self.address().ok_or_else(|| {
            PageError::Invalid(match &self.to {
                Some(name) => {
                    format!("{name:?} is not a RIC, and only a controller knows pagers by name")
                }
                None => "the field \"ric\" is missing".into(),
            })
        })?;
        let pocsag_only = [
            ("function", self.function.is_some()),
            ("baud", self.baud.is_some()),
        ];
        if let Some((field, _)) = pocsag_only.into_iter().find(|&(_, is_set)| is_set)
            && address.protocol() == Protocol::Flex
        {
            return Err(PageError::Invalid(format!(
                "a FLEX page has no {field}: leave it out"
            )));
        }
        let charset = charsets
            .get(self.charset.as_deref())
            .map_err(|unknown| PageError::Invalid(unknown.to_string()))?;
        let text = self.text.as_deref().unwrap_or_default();
        let (content, replacements) = match (self.kind, text.is_empty()) {
            (None | Some(Kind::Tone), true) => (Content::tone(), Vec::new()),
            (None | Some(Kind::Alpha), _) => Content::alpha(text, charset)?,
            (Some(Kind::Numeric), _) => (Content::numeric(text)?, Vec::new()),
            (Some(Kind::Tone), false) => {
                let message = "a tone page cannot carry text: leave out the text or the type";
                return Err(PageError::Invalid(message.into()));
            }
        };
        let mut page = AnyPage::new(address, content);
        page.check()?;
        page.function = self.function.unwrap_or(page.function);
        page.priority = self.priority.unwrap_or_default();
        Ok(Validated {
            page,
            lifetime: Lifetime::of(self)?,
            route: Route {
                channel: self.channel.as_deref().map(Into::into),
                baud: self.baud,
                sites: Route::sites_named(self.sites.as_deref()).map_err(PageError::Invalid)?,
                ..Route::default()
            },
            replacements,
            may_mean_a_function: self.may_mean_a_function,
        })
    }
}

impl Validated {
    /// A page for now, on the main channel.
    pub(crate) fn plain(page: AnyPage) -> Self {
        Self {
            page,
            lifetime: Lifetime::default(),
            route: Route::default(),
            replacements: Vec::new(),
            may_mean_a_function: false,
        }
    }

    /// Tells the sender what was changed, if anything was.
    pub(crate) fn warning(&self) -> Option<String> {
        const LISTED: usize = 20;
        let listed = self.replacements.iter().take(LISTED);
        let mut changes: Vec<_> = listed
            .map(|Replacement { from, to }| format!("{from:?} to {to:?}"))
            .collect();
        if self.replacements.len() > LISTED {
            changes.push(format!("and {} more", self.replacements.len() - LISTED));
        }
        let changes =
            (!changes.is_empty()).then(|| format!("transliterated {}", changes.join(", ")));
        let function = (self.may_mean_a_function && self.page.address.protocol() == Protocol::Pocsag).then(|| {
            format!(
                "the digit and colon after the RIC were sent as text: for function 1, write {}B:text",
                self.page.address
            )
        });
        joined(changes.into_iter().chain(function))
    }
}

/// Callers name the line of their own file; serde would call every line the first.
fn without_line(error: &serde_json::Error) -> String {
    let message = error
        .to_string()
        .replace(" at line 1 column ", " at column ");
    // Serde quotes unknown field names as they came.
    let printable = |c: char| {
        if c.is_control() {
            c.escape_default().to_string()
        } else {
            c.into()
        }
    };
    message.chars().map(printable).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> Result<AnyPage, PageError> {
        Ok(Request::from_line(line, Protocol::Pocsag)?
            .validate(&Charsets::default())?
            .page)
    }

    #[test]
    fn type_and_function_have_independent_defaults() {
        for (line, kind, function) in [
            (r#"{"ric":8,"text":"Hi"}"#, Kind::Alpha, 3),
            (
                r#"{"ric":8,"text":"12","type":"numeric"}"#,
                Kind::Numeric,
                0,
            ),
            (r#"{"ric":8}"#, Kind::Tone, 1),
            (r#"{"ric":"0000008","text":""}"#, Kind::Tone, 1),
            (
                r#"{"ric":8,"text":"Hi","function":0,"at":1.5}"#,
                Kind::Alpha,
                0,
            ),
            (
                r#"{"ric":8,"function":2,"at":"2026-01-30T10:00:00+01:00"}"#,
                Kind::Tone,
                2,
            ),
            ("8:12", Kind::Alpha, 3),
            ("8A:12", Kind::Alpha, 0),
            ("0000008 c:", Kind::Tone, 2),
            (r#"{"ric":"8B","text":"Hi"}"#, Kind::Alpha, 1),
            (r#"{"ric":"8B","function":"b"}"#, Kind::Tone, 1),
            (r#"{"ric":8,"function":"D"}"#, Kind::Tone, 3),
        ] {
            let page = read(line).unwrap();
            assert_eq!(
                (page.content.kind(), page.function.get()),
                (kind, function),
                "{line}"
            );
        }
    }

    #[test]
    fn the_short_form_keeps_colons_and_spaces() {
        assert_eq!(
            read("1234567: at 10:30 ").unwrap().content.text(),
            " at 10:30 "
        );
    }

    #[test]
    fn another_encoders_function_airs_as_text_with_a_warning() {
        let valid = |line| {
            Request::from_line(line, Protocol::Pocsag)
                .unwrap()
                .validate(&Charsets::default())
                .unwrap()
        };
        let page = valid("120008:1:5550100");
        assert_eq!(page.page.content.text(), "1:5550100");
        assert!(page.warning().unwrap().contains("120008B:text"));
        assert_eq!(valid("120008:10:30 meeting").warning(), None);
    }

    #[test]
    fn each_error_names_its_cause() {
        for (line, cause) in [
            (r#"{"ric":4783424}"#, "RIC 4783424 is out of range"),
            (r#"{"ric":-1}"#, "RIC -1 is out of range"),
            ("2007664:x", "reserved"),
            (r#"{"ric":8,"function":4}"#, "function 4"),
            (r#"{"ric":8,"function":"E"}"#, r#"function "E""#),
            (
                r#"{"ric":"8A","function":3}"#,
                "ends in A, which is function 0",
            ),
            (r#"{"ric":8,"baud":9600}"#, "512, 1200 or 2400, not 9600"),
            ("9999999A:x", "out of range"),
            (r#"{"capcode":2000000}"#, "capcode 2000000 is reserved"),
            (r#"{"capcode":8,"function":3}"#, "FLEX page has no function"),
            (r#"{"capcode":8,"baud":1200}"#, "FLEX page has no baud"),
            (r#"{"capcode":8,"ric":8}"#, "not both"),
            (r#"{"ric":8,"txet":"x"}"#, "unknown field `txet`"),
            (r#"{"ric":8,"text":5}"#, "field \"text\""),
            (r#"{"ric":8,"ric":9}"#, "duplicate field"),
            (r#"{"ric":8"#, "broken JSON"),
            (r#"{"ric":8}{"ric":9}"#, "broken JSON"),
            ("[8]", "one JSON object"),
            (r#"{"text":"x"}"#, "\"ric\" is missing"),
            (r#"{"ric":8,"type":"tone","text":"x"}"#, "cannot carry text"),
            (
                r#"{"ric":8,"charset":"thai"}"#,
                "german, hebrew, hebrew-reversed, norwegian or swedish",
            ),
            (r#"{"ric":8,"ttl_seconds":-1}"#, "ttl_seconds is -1"),
            (r#"{"ric":8,"repeats":101}"#, "repeats is 101"),
            (r#"{"ric":8,"not_before":"noon"}"#, "field \"not_before\""),
            ("Hello", "expected RIC:text"),
        ] {
            let error = read(line).unwrap_err().to_string();
            assert!(error.contains(cause), "{line}: {error}");
        }
    }
}
