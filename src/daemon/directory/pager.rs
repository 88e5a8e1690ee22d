//! One entry of the directory, and what its pager needs of a page.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::{
    air::page::{
        Baud, Charset, Charsets, Content, Function, Kind, Priority, Ric, Route, SubRic, Terminator,
        Validated, numbered_parts,
    },
    daemon::rejection::{Cause, Rejection},
    support::range::within,
};

/// Room for `99/99 ` and a few letters.
const MIN_PART: usize = 10;

named_enum! {
    /// What becomes of a text that is longer than its pager can take.
    pub(crate) enum TooLong as "too_long" {
        Refuse = "refuse",
        Split = "split",
    }
}

/// A pager, and the defaults for pages to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub(crate) struct Pager {
    #[serde(skip_deserializing)]
    pub(crate) name: String,
    /// A second name, such as the number that a TAP gateway dials.
    pub(crate) id: Option<String>,
    /// The pager's RIC. After loading, any function letter is in `function` instead.
    #[serde(rename = "ric", serialize_with = "ric_alone")]
    pub(super) address: SubRic,
    #[serde(rename = "type")]
    pub(crate) kind: Option<Kind>,
    pub(crate) function: Option<Function>,
    pub(crate) charset: Option<String>,
    pub(crate) priority: Option<Priority>,
    pub(crate) baud: Option<Baud>,
    pub(crate) channel: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sites: Option<Vec<String>>,
    pub(super) gap_seconds: Option<f64>,
    pub(super) max_characters: Option<u16>,
    pub(super) too_long: Option<TooLong>,
    pub(super) terminator: Option<Terminator>,
    /// It stands for a RIC that has no name.
    #[serde(skip)]
    pub(crate) is_unlisted: bool,
}

fn ric_alone<S: Serializer>(address: &SubRic, serializer: S) -> Result<S::Ok, S::Error> {
    address.ric.serialize(serializer)
}

impl Serialize for Pager {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Pager {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        (Self::deserialize(deserializer)?.with_its_letter()).map_err(D::Error::custom)
    }
}

impl Pager {
    pub(crate) fn unlisted(ric: Ric) -> Self {
        Self {
            name: ric.to_string(),
            id: None,
            address: SubRic {
                ric,
                function: None,
            },
            kind: None,
            function: None,
            charset: None,
            priority: None,
            baud: None,
            channel: None,
            sites: None,
            gap_seconds: None,
            max_characters: None,
            too_long: None,
            terminator: None,
            is_unlisted: true,
        }
    }

    pub(crate) fn ric(&self) -> Ric {
        self.address.ric
    }

    /// Moves the letter of its address, if it has one, to its function.
    fn with_its_letter(mut self) -> Result<Self, String> {
        let function = self.address.function_or(self.function);
        (self.function, self.address.function) =
            (function.map_err(|error| error.to_string())?, None);
        Ok(self)
    }

    pub(super) fn check(&self, charsets: &Charsets) -> Result<(), String> {
        (charsets.get(self.charset.as_deref())).map_err(|unknown| unknown.to_string())?;
        Route::sites_named(self.sites.as_deref())?;
        if let Some(gap) = self.gap_seconds {
            within("gap_seconds", gap, 0.0..=Route::MAX_GAP.as_secs_f64())?;
        }
        let splits = self.too_long == Some(TooLong::Split);
        let least = if splits { MIN_PART } else { 1 };
        match self.max_characters.map(usize::from) {
            None if splits => Err("too_long = \"split\" needs max_characters".into()),
            None => Ok(()),
            Some(count) => {
                within("max_characters", count, least..=Content::MAX_CHARACTERS).map(drop)
            }
        }
    }

    /// Whether one transmission reaches both.
    pub(crate) fn listens_with(&self, other: &Self) -> bool {
        (&self.channel, self.baud, &self.sites) == (&other.channel, other.baud, &other.sites)
    }

    /// Whether a page that was made for one would do for the other.
    pub(crate) fn is_paged_like(&self, other: &Self) -> bool {
        let own = (self.ric(), self.function, self.kind, &self.charset);
        self.listens_with(other) && own == (other.ric(), other.function, other.kind, &other.charset)
    }

    /// Makes its pages suit `other` too.
    pub(super) fn meet_needs_of(&mut self, other: &Self) {
        self.priority = self.priority.max(other.priority);
        self.gap_seconds = self
            .gap_seconds
            .into_iter()
            .chain(other.gap_seconds)
            .reduce(f64::max);
        if other.kind != Some(Kind::Tone) {
            self.max_characters = self
                .max_characters
                .into_iter()
                .chain(other.max_characters)
                .min();
            self.terminator = self.terminator.or(other.terminator);
        }
    }

    /// Has a long text split, unless the entry says otherwise or leaves no room for that.
    pub(crate) fn prefer_splitting(&mut self) {
        let has_room = self
            .max_characters
            .is_some_and(|most| usize::from(most) >= MIN_PART);
        self.too_long = self.too_long.or(has_room.then_some(TooLong::Split));
    }

    pub(crate) fn forbid_splitting(&mut self) {
        self.too_long = Some(TooLong::Refuse);
    }

    /// The page as this pager needs it, or its parts. `charset` is the one that it was made with.
    pub(crate) fn fit(
        &self,
        mut whole: Validated,
        charset: &Charset,
    ) -> Result<Vec<Validated>, Rejection> {
        whole.route.gap = Duration::from_secs_f64(self.gap_seconds.unwrap_or(0.0));
        let length = whole.page.content.text().chars().count();
        let mut pages = match self.max_characters.map(usize::from) {
            Some(longest) if length > longest => self.split(&whole, charset, length, longest)?,
            _ => vec![whole],
        };
        if let Some(terminator) = self.terminator {
            pages
                .iter_mut()
                .for_each(|valid| valid.page.content.terminate(terminator));
        }
        Ok(pages)
    }

    /// The most characters that a text for it may have, unless a longer one is split.
    pub(crate) fn longest_text(&self) -> Option<usize> {
        let splits = self.too_long == Some(TooLong::Split) && self.kind != Some(Kind::Numeric);
        self.max_characters.filter(|_| !splits).map(usize::from)
    }

    fn split(
        &self,
        whole: &Validated,
        charset: &Charset,
        length: usize,
        longest: usize,
    ) -> Result<Vec<Validated>, Rejection> {
        let content = &whole.page.content;
        // A numeric pager could not show the parts' numbers apart from the digits.
        let splits = self.too_long == Some(TooLong::Split) && content.kind() == Kind::Alpha;
        let parts = splits
            .then(|| numbered_parts(content.text(), longest))
            .flatten();
        let parts = parts.ok_or_else(|| {
            let (name, each) = (&self.name, if splits { " in each of 99 parts" } else { "" });
            let message = format_args!(
                "the text is too long: {length} characters, and {name:?} takes {longest}{each}"
            );
            Rejection::new(Cause::TooLong, message)
        })?;
        let gaps = whole.route.gap * (parts.len() as u32 - 1);
        if whole.lifetime.ttl.is_some_and(|ttl| ttl <= gaps) {
            let (count, name) = (parts.len(), &self.name);
            let message = format_args!(
                "the text is too long: its {count} parts could not all air within ttl_seconds, with the gaps that {name:?} needs"
            );
            return Err(Rejection::new(Cause::TooLong, message));
        }
        let mut pattern = whole.clone();
        pattern.page.content = Content::tone();
        let page = |(index, text): (usize, &String)| {
            let mut part = pattern.clone();
            part.page.content = Content::alpha(text, charset)?.0;
            part.route.part = Some(index as u8);
            // A later part needs its own key, or it would be taken for a resend of the first.
            if let Some(key) = part.lifetime.key.as_mut().filter(|_| index > 0) {
                *key += &format!("\u{1f}{}", index + 1);
            }
            Ok(part)
        };
        parts.iter().enumerate().map(page).collect()
    }
}
