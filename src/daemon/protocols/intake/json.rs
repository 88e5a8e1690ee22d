//! Pages in JSON, as HTTP and MQTT take them.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{Error, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{
    air::page::{Priority, Request},
    daemon::{
        directory::MAX_RECIPIENTS,
        rejection::{Cause, Rejection},
    },
};

/// One page, or an array of them.
pub(crate) fn requests(json: &str) -> Result<Vec<Request>, Rejection> {
    if !json.trim_start().starts_with('[') {
        return Ok(vec![request(json)?]);
    }
    let Items::<MAX_RECIPIENTS>(items) = serde_json::from_str(json).map_err(|error| {
        if error.is_data() {
            let message = format_args!("one request may make at most {MAX_RECIPIENTS} pages");
            return Rejection::new(Cause::TooMany, message);
        }
        Rejection::new(Cause::Invalid, format_args!("broken JSON: {error}"))
    })?;
    if items.is_empty() {
        return Err(Rejection::new(Cause::Invalid, "the array holds no page"));
    }
    let numbered = items.iter().zip(1..).map(|(item, number)| {
        request(item.get()).map_err(|rejection| rejection.within(format_args!("page {number}")))
    });
    numbered.collect()
}

/// One page. Its refusal says whether it was urgent, whatever else is wrong with it.
pub(crate) fn request(json: &str) -> Result<Request, Rejection> {
    #[derive(serde::Deserialize)]
    struct Outline {
        priority: Priority,
    }
    let quoted = with_quoted_address(json);
    Request::from_json(quoted.as_deref().unwrap_or(json)).map_err(|error| {
        let outline = serde_json::from_str::<Outline>(json);
        Rejection::from(error)
            .of_urgent_page(outline.is_ok_and(|it| it.priority == Priority::Urgent))
    })
}

/// Templates write a short id or a RIC as a number, as in `{"to": 201}`.
fn with_quoted_address(json: &str) -> Option<String> {
    #[derive(serde::Deserialize)]
    struct Addressed<'a> {
        #[serde(borrow)]
        to: &'a RawValue,
    }
    let to = serde_json::from_str::<Addressed<'_>>(json).ok()?.to.get();
    let (before, rest) = json.split_at_checked(to.as_ptr().addr() - json.as_ptr().addr())?;
    let is_number = to.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| format!("{before}\"{to}\"{}", &rest[to.len()..]))
}

/// An array of at most `MAX` items, still unparsed, so that each can have its own error.
pub(crate) struct Items<'a, const MAX: usize>(pub(crate) Vec<&'a RawValue>);

impl<'de: 'a, 'a, const MAX: usize> Deserialize<'de> for Items<'a, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de: 'a, 'a, const MAX: usize> Visitor<'de> for Items<'a, MAX> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            if self.0.len() == MAX {
                return Err(Error::custom(format!("more than {MAX} items")));
            }
            self.0.push(item);
        }
        Ok(self)
    }
}
