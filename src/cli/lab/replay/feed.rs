//! Sends a trace to a running controller, in real time.

use std::{
    ops::ControlFlow,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde::Serialize;

use crate::{
    air::page::Request,
    cli::{
        client::{Client, TlsArgs},
        lab::traffic::Meter,
        output,
    },
    daemon::protocols::intake::Accepted,
    engine::schedule::Time,
    lab::traces::{OfferedPage, Progress, Trace},
};

/// After a longer silence the connection is made anew, since something on the way may have closed it.
const MAX_IDLE: Duration = Duration::from_secs(20);
const REFUSALS_SHOWN: u64 = 10;

#[derive(Debug, Default, Serialize)]
struct Counts {
    offered: u64,
    accepted: u64,
    refused: u64,
    skipped: u64,
    /// The most seconds by which a page was sent late.
    lag: f64,
}

/// Sends a trace's pages to a running controller, each at its time.
struct Feed<'a> {
    server: &'a str,
    tls: &'a TlsArgs,
    client: Client,
    start: Instant,
    counts: Counts,
}

pub(super) fn run(
    trace: &Trace,
    server: &str,
    tls: &TlsArgs,
    scale: f64,
    seed: u64,
    json: bool,
) -> anyhow::Result<()> {
    let mut feed = Feed {
        server,
        tls,
        client: Client::connect(server, tls)?,
        start: Instant::now(),
        counts: Counts::default(),
    };
    let meter = Meter::new();
    meter.begin(&format!("Sending to {server}"), Some(trace.page_count()));
    let flow = trace.play(scale, seed, |offer| {
        let sent = feed.send(&offer);
        meter.advance(1);
        sent.map_or_else(ControlFlow::Break, ControlFlow::Continue)
    })?;
    meter.clear();
    let Counts {
        offered,
        accepted,
        refused,
        lag,
        ..
    } = feed.counts;
    if let ControlFlow::Break(error) = flow {
        return Err(error).context(format!("stopped after {accepted} pages had been accepted"));
    }
    if json {
        let skipped = trace.summary.skipped.lines();
        output::json(&Counts {
            skipped,
            ..feed.counts
        })?;
    } else {
        output::line(format_args!(
            "{server} accepted {accepted} of {offered} pages. None was sent more than {lag:.3} s late."
        ))?;
    }
    ensure!(
        refused == 0,
        "the controller refused {refused} of the pages"
    );
    Ok(())
}

impl Feed<'_> {
    fn send(&mut self, offer: &OfferedPage) -> anyhow::Result<()> {
        let due = offer.at.since(Time::ZERO);
        let wait = due.saturating_sub(self.start.elapsed());
        thread::sleep(wait);
        if wait > MAX_IDLE {
            self.client = Client::connect(self.server, self.tls)?;
        }
        let hold = Some(offer.hold()).filter(|hold| !hold.is_zero());
        let request = Request {
            not_before: hold
                .map(|hold| Timestamp::now().checked_add(hold))
                .transpose()?,
            // The trace's own resends are gone, and a second feed must not be taken for one.
            key: None,
            ..offer.request()
        };
        let counts = &mut self.counts;
        let lag = self.start.elapsed().saturating_sub(due);
        counts.lag = counts.lag.max(lag.as_secs_f64());
        counts.offered += 1;
        match self.client.ask(&request)?.accepted::<Accepted>() {
            Ok(_) => counts.accepted += 1,
            Err(refusal) => {
                counts.refused += 1;
                if counts.refused <= REFUSALS_SHOWN {
                    output::remark(format_args!(
                        "Page {} was refused: {refusal}",
                        counts.offered
                    ));
                }
            }
        }
        Ok(())
    }
}
