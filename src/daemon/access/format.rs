//! How a sender writes its pages, where its bytes do not show that.

use std::sync::Arc;

use serde::Deserialize;

use crate::{
    air::page::{Charset, Charsets},
    support::text::Encoding,
};

/// The settings that a `[senders]` table and a link's own table share.
#[derive(Debug, Clone, Default)]
pub(crate) struct Format {
    pub(crate) encoding: Option<SenderEncoding>,
    /// An id of five or more digits is in WaveWare's extended form, and is no RIC.
    pub(crate) extended_ids: bool,
}

impl Format {
    /// A link's own settings, with its sender's for the rest.
    pub(crate) fn or(&self, sender: Self) -> Self {
        Self {
            encoding: self.encoding.clone().or(sender.encoding),
            extended_ids: self.extended_ids || sender.extended_ids,
        }
    }

    pub(crate) fn code_page(&self) -> Option<Encoding> {
        match self.encoding {
            Some(SenderEncoding::CodePage(encoding)) => Some(encoding),
            _ => None,
        }
    }
}

/// The key `encoding`.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum SenderEncoding {
    CodePage(Encoding),
    /// One of the pagers' own character sets.
    SevenBit(Arc<Charset>),
}

impl TryFrom<String> for SenderEncoding {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if let Ok(charset) = Charsets::default().get(Some(&name)) {
            return Ok(Self::SevenBit(charset.clone().into()));
        }
        match name.parse::<Encoding>() {
            Ok(encoding) if encoding.extends_ascii() => Ok(Self::CodePage(encoding)),
            Ok(encoding) => Err(format!("no protocol can be spoken in {encoding}")),
            Err(unknown) => Err(format!("{unknown}, or a pager's 7-bit set such as german")),
        }
    }
}
