//! One entry of the directory, and what its pager needs of a page.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::{
    air::{
        flex::{Capcode, Collapse, FrameIndex, Phase, Wake},
        page::{
            Address, Baud, Charset, Charsets, Content, Function, Kind, Priority, Ric, Route,
            SubRic, Terminator, Validated, numbered_parts,
        },
        protocol::Protocol,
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
    /// After loading it has this or `capcode`, and any function letter is in `function` instead.
    #[serde(serialize_with = "ric_alone", skip_serializing_if = "Option::is_none")]
    pub(super) ric: Option<SubRic>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) capcode: Option<Capcode>,
    /// With the next two, how a FLEX pager was programmed to listen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frame: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) phase: Option<Phase>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) collapse: Option<Collapse>,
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

fn ric_alone<S: Serializer>(address: &Option<SubRic>, serializer: S) -> Result<S::Ok, S::Error> {
    address.map(|it| it.ric).serialize(serializer)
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
    pub(crate) fn unlisted(address: Address) -> Self {
        let pager = Self {
            name: address.to_string(),
            id: None,
            ric: None,
            capcode: None,
            frame: None,
            phase: None,
            collapse: None,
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
        };
        pager.with_address(address)
    }

    pub(crate) fn address(&self) -> Address {
        let ric = self.ric.map_or(Ric::FIRST, |it| it.ric);
        self.capcode.map_or(ric.into(), Address::Capcode)
    }

    pub(super) fn with_address(self, address: Address) -> Self {
        let (ric, capcode) = match address {
            Address::Ric(ric) => (
                Some(SubRic {
                    ric,
                    function: None,
                }),
                None,
            ),
            Address::Capcode(capcode) => (None, Some(capcode)),
        };
        Self {
            ric,
            capcode,
            ..self
        }
    }

    /// The same pager under a second address, which has the frame and phase that follow from that.
    pub(super) fn listening_on(&self, address: Address) -> Self {
        Self {
            frame: None,
            phase: None,
            collapse: None,
            ..self.clone().with_address(address)
        }
    }

    pub(crate) fn wake(&self) -> Wake {
        let Self {
            frame,
            phase,
            collapse,
            ..
        } = *self;
        Wake {
            frame,
            phase,
            collapse,
        }
    }

    /// Moves the letter of its address, if it has one, to its function.
    fn with_its_letter(mut self) -> Result<Self, String> {
        match (&mut self.ric, self.capcode) {
            (Some(address), None) => {
                let function = address.function_or(self.function);
                (self.function, address.function) =
                    (function.map_err(|error| error.to_string())?, None);
            }
            (None, Some(_)) => {}
            (None, None) => return Err("missing field `ric`".into()),
            (Some(_), Some(_)) => return Err("give ric or capcode, not both".into()),
        }
        Ok(self)
    }

    /// `protocol` is that of its channel.
    pub(super) fn check(&self, charsets: &Charsets, protocol: Protocol) -> Result<(), String> {
        use Protocol::{Flex, Pocsag};
        for (key, is_set, meant_for) in [
            ("ric", self.ric.is_some(), Pocsag),
            ("function", self.function.is_some(), Pocsag),
            ("baud", self.baud.is_some(), Pocsag),
            ("capcode", self.capcode.is_some(), Flex),
            ("frame", self.frame.is_some(), Flex),
            ("phase", self.phase.is_some(), Flex),
            ("collapse", self.collapse.is_some(), Flex),
        ] {
            if is_set && meant_for != protocol {
                let (meant_for, own) = (meant_for.title(), protocol.title());
                return Err(format!(
                    "{key} is for {meant_for}, and this pager's channel is {own}"
                ));
            }
        }
        within(
            "frame",
            self.frame.map_or(0, u32::from),
            0..=FrameIndex::IN_CYCLE - 1,
        )?;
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
        let how = |it: &Self| (it.address(), it.wake(), it.function, it.kind);
        self.listens_with(other) && (how(self), &self.charset) == (how(other), &other.charset)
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
        whole.route.wake = self.wake();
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
