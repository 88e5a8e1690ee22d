//! From a sender's requests to valid pages that it may send. No I/O happens here.

use std::sync::Arc;

use parking_lot::RwLock;

use crate::{
    access::{Access, Sender},
    directory::{Directory, MAX_RECIPIENTS, Pager},
    page::{Charsets, Kind, Request, Validated},
    rejection::{Cause, Rejection},
    station::Submission,
};

#[derive(Debug)]
pub(crate) struct Rules {
    pub(crate) access: Access,
    charsets: Charsets,
    directory: RwLock<Arc<Directory>>,
}

/// Pages that are accepted together or not at all.
#[derive(Debug)]
pub(crate) struct Prepared {
    pub(crate) submission: Submission,
    /// For each page, what the sender should know was changed.
    pub(crate) warnings: Vec<Option<String>>,
}

impl Rules {
    pub(crate) fn new(access: Access, charsets: Charsets, directory: Directory) -> Self {
        Self {
            access,
            charsets,
            directory: RwLock::new(directory.into()),
        }
    }

    pub(crate) fn directory(&self) -> Arc<Directory> {
        self.directory.read().clone()
    }

    pub(crate) fn charsets(&self) -> &Charsets {
        &self.charsets
    }

    pub(crate) fn set_directory(&self, directory: Directory) {
        *self.directory.write() = directory.into();
    }

    /// Resolves names and groups, and checks every page.
    pub(crate) fn prepare(
        &self,
        sender: &Arc<Sender>,
        via: &'static str,
        requests: &[Request],
    ) -> Result<Prepared, Rejection> {
        let directory = self.directory();
        let (mut pages, mut warnings, mut made_by) = (Vec::new(), Vec::new(), Vec::new());
        for (index, request) in requests.iter().enumerate() {
            let place = |rejection: Rejection| match requests.len() {
                1 => rejection,
                _ => rejection.within(format_args!("page {}", index + 1)),
            };
            let pagers = recipients(&directory, request).map_err(place)?;
            if pages.len() + pagers.len() > MAX_RECIPIENTS {
                return Err(Rejection::new(
                    Cause::TooMany,
                    format_args!("one request may make at most {MAX_RECIPIENTS} pages"),
                ));
            }
            for pager in &pagers {
                let member = |rejection: Rejection| {
                    if pagers.len() > 1 {
                        rejection.within(&pager.name)
                    } else {
                        rejection
                    }
                };
                let (page, warning) = self
                    .page_for(sender, pager, request)
                    .map_err(member)
                    .map_err(place)?;
                pages.push(page);
                warnings.push(warning);
                made_by.push(index);
            }
        }
        let submission = Submission {
            sender: sender.name.clone(),
            pages_per_minute: sender.pages_per_minute(),
            requests: made_by,
            ..Submission::new(pages, via)
        };
        Ok(Prepared {
            submission,
            warnings,
        })
    }

    fn page_for(
        &self,
        sender: &Sender,
        pager: &Pager,
        request: &Request,
    ) -> Result<(Validated, Option<String>), Rejection> {
        use crate::page::Priority::{Normal, Urgent};

        let has_text = request.text.as_ref().is_some_and(|text| !text.is_empty());
        let text_is_lost = has_text && request.kind.is_none() && pager.kind == Some(Kind::Tone);
        // The sender did not ask for the directory's priority, and over TAP cannot ask for less.
        // But an urgent page would wait behind everything as a normal one, so that is refused.
        let highest = sender.highest_priority();
        let lowered = pager.priority.filter(|&usual| {
            request.priority.is_none() && usual > highest && (usual, highest) != (Urgent, Normal)
        });
        let default_priority = lowered.map(|_| highest).or(pager.priority);
        let valid = Request {
            ric: Some(pager.ric),
            text: request.text.clone().filter(|_| !text_is_lost),
            kind: request.kind.or(pager.kind.filter(|_| has_text)),
            function: request.function.or(pager.function),
            priority: request.priority.or(default_priority),
            charset: request.charset.clone().or_else(|| pager.charset.clone()),
            ..request.clone()
        }
        .validate(&self.charsets)?;
        sender.check_priority(valid.page.priority)?;
        let tone_only = || {
            format!(
                "the text was left out, as {:?} is a tone-only pager",
                pager.name
            )
        };
        let warning = text_is_lost.then(tone_only).or_else(|| valid.warning());
        let lowered = lowered.map(|usual| {
            format!("the priority was lowered from {usual} to this sender's highest, {highest}")
        });
        let warnings = lowered.into_iter().chain(warning);
        Ok((valid, warnings.reduce(|all, next| format!("{all}; {next}"))))
    }
}

fn recipients(directory: &Directory, request: &Request) -> Result<Vec<Pager>, Rejection> {
    match (request.ric, &request.to) {
        (Some(ric), None) => Ok(vec![directory.find_ric(ric)?]),
        (None, Some(address)) => directory.find(address),
        (None, None) => Err(Rejection::new(
            Cause::Invalid,
            "the field \"ric\" is missing (or \"to\", for a name)",
        )),
        (Some(_), Some(_)) => Err(Rejection::new(
            Cause::Invalid,
            "give \"ric\" or \"to\", not both",
        )),
    }
}
