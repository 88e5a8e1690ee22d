//! Parts of a trace: one channel, or one period.

use std::{ops::Range, time::Duration};

use super::{ChannelLabel, StoredPage, Trace, TraceError, summary::counted, trace::Pace};
use crate::engine::schedule::Time;

const HOUR: Duration = Duration::from_secs(3600);

impl Trace {
    /// The trace of what `change` makes of each page.
    pub(crate) fn changed(
        &self,
        mut change: impl FnMut(StoredPage) -> Option<StoredPage>,
    ) -> Result<Self, TraceError> {
        let pages = self.pages.changed(&mut change).map_err(TraceError::Spool)?;
        Ok(Self {
            pages,
            ..self.clone()
        })
    }

    /// The same pages, all at the station's baud.
    pub(crate) fn without_bauds(&self) -> Result<Self, TraceError> {
        self.changed(|page| {
            Some(StoredPage {
                speed: None,
                ..page
            })
        })
    }

    /// The same pages, but a held one arrives when it may air, since only then is it load.
    pub(crate) fn without_holds(&self) -> Result<Self, TraceError> {
        let Pace::Recorded { first, mut last } = self.pace else {
            return Ok(self.clone());
        };
        if self.pages.totals.held == 0 {
            return Ok(self.clone());
        }
        let mut released = self.changed(|mut page| {
            page.at = page.at + std::mem::take(&mut page.life.hold);
            last = last.max(page.at);
            Some(page)
        })?;
        released.pace = Pace::Recorded { first, last };
        Ok(released)
    }

    pub(crate) fn channel_labels(&self) -> impl Iterator<Item = &ChannelLabel> {
        self.channels.iter().map(|(_, label)| label)
    }

    /// As in `"ward", "porters"`.
    pub(crate) fn channel_list(&self) -> String {
        let names = self.channel_labels().map(ToString::to_string);
        let names: Vec<_> = names.map(|name| format!("{name:?}")).collect();
        names.join(", ")
    }

    /// A trace for each channel that has a page.
    pub(crate) fn by_channel(&self) -> Result<Vec<Self>, TraceError> {
        let mut traces = Vec::new();
        for channel in &self.channels {
            traces.push(self.on(channel)?);
        }
        traces.retain(|trace| trace.page_count() > 0);
        Ok(traces)
    }

    fn on(&self, channel: &(u16, ChannelLabel)) -> Result<Self, TraceError> {
        if self.channels.len() == 1 {
            return Ok(self.clone());
        }
        Ok(Self {
            channels: vec![channel.clone()],
            ..self.changed(|page| (page.channel == channel.0).then_some(page))?
        })
    }

    /// What `--channel` leaves of it.
    pub(crate) fn on_channel(&self, wanted: &str) -> Result<Self, TraceError> {
        let found = (self.channels.iter()).find(|(_, label)| label.is_meant_by(wanted));
        let missing = || TraceError::NoChannel(wanted.to_owned(), self.channel_list());
        let part = self.on(found.ok_or_else(missing)?)?;
        self.narrowed_to(part, "--channel")
    }

    /// The pages that may first air in `period`, whose start becomes time zero.
    pub(crate) fn during(&self, period: Range<Time>) -> Result<Self, TraceError> {
        let from_start = |at: Time| Time::ZERO + at.since(period.start);
        let part = self.changed(|mut page| {
            let ready = page.at + page.life.hold;
            page.at = from_start(page.at);
            page.life.hold = from_start(ready).since(page.at);
            period.contains(&ready).then_some(page)
        })?;
        Ok(Self {
            clock: self.clock.from(period.start),
            pace: Pace::Recorded {
                first: Time::ZERO,
                last: from_start(period.end),
            },
            ..part
        })
    }

    /// What `--since` and `--until` leave of it.
    pub(crate) fn between(
        &self,
        since: Option<&str>,
        until: Option<&str>,
    ) -> Result<Self, TraceError> {
        let whole = self.without_holds()?.period().ok_or(TraceError::NoTimes)?;
        let time = |flag, text: Option<&str>| {
            let parse = |text: &str| {
                let time = self.clock.parse(text, whole.start, whole.end);
                time.map_err(|advice| TraceError::Bound(flag, text.to_owned(), advice))
            };
            text.map(parse).transpose()
        };
        // The last page must lie before the end.
        let end = whole.end + Duration::from_nanos(1);
        let period = match (time("--since", since)?, time("--until", until)?) {
            (Some(since), Some(until)) if since >= until => return Err(TraceError::Backwards),
            // A busy hour may reach beyond the last page.
            (Some(since), Some(until)) if since >= whole.start && until == since + HOUR => {
                since..until
            }
            (since, until) => {
                since.unwrap_or(whole.start).max(whole.start)..until.unwrap_or(end).min(end)
            }
        };
        let part = self.during(period)?;
        if part.page_count() == 0 {
            let period = self.clock.period(whole.start, whole.end);
            return Err(TraceError::NoneInPeriod(period));
        }
        self.narrowed_to(part, "--since or --until")
    }

    /// Has the summary of `part` say what `flag` left out.
    fn narrowed_to(&self, mut part: Self, flag: &str) -> Result<Self, TraceError> {
        let (pages, all) = (part.page_count(), self.page_count());
        if pages == 0 {
            return Err(TraceError::Empty(self.summary.skipped.clauses()));
        }
        part.summary.left_out += all - pages;
        part.summary.pages = pages;
        part.summary.start = part.clock.timestamp(Time::ZERO);
        let note = format!("With {flag}, {} of {all} count.", counted(pages, "page"));
        part.summary.notes.extend((pages < all).then_some(note));
        Ok(part)
    }

    /// Says that the channel was watched from time zero for so many seconds.
    pub(crate) fn set_length(&mut self, seconds: f64) {
        if let Pace::Recorded { first, last } = &mut self.pace {
            (*first, *last) = (Time::ZERO, Time::from_seconds(seconds).max(*last));
        }
    }
}
