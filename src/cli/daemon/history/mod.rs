//! `pagerd history`.

mod keyings;
mod tables;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use jiff::{Timestamp, tz::TimeZone};
use serde::Serialize;

use self::tables::TableRow;
use crate::{
    air::{
        flex::Capcode,
        page::{Address, Priority, SubRic},
    },
    cli::{output, time::parse_time_in},
    daemon::{
        history::{TotalBy, Totals, csv::CsvRow},
        store::{EventFilter, Filter, Parts, Reader},
    },
    engine::station::{EventKind, State},
    support::zone::time_zone,
};

/// Short reads, so that a slow reader of the output does not make a live controller's log file grow.
const PART_ROWS: u32 = 1000;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The controller's database, which may be in use
    database: PathBuf,
    /// List the events: who cancelled, inhibited or diverted, reloads, refusals and faults
    #[arg(long, conflicts_with = "PageArgs")]
    events: bool,
    /// List the station log: each transmission of pages, Morse or a test
    #[arg(long, conflicts_with_all = ["events", "PageArgs", "sender", "zone"])]
    keyings: bool,
    /// Only from then on, such as 2026-01-30, 2026-01-30T14:00 or 2026-01-30T14:00+01:00
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// Only before then
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// The time zone of those times, and of the output, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = time_zone)]
    zone: Option<TimeZone>,
    /// Only this sender's pages or events
    #[arg(long, value_name = "NAME")]
    sender: Option<String>,
    /// Only events of this kind, such as cancelled, diverted or reloaded
    #[arg(long, requires = "events")]
    kind: Option<EventKind>,
    #[command(flatten)]
    pages: PageArgs,
    /// Print one JSON object on each line
    #[arg(long)]
    json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

#[derive(Debug, clap::Args)]
struct PageArgs {
    /// Only pages to, or meant for, the pager that then had this name, or else a name with this in it
    #[arg(long, value_name = "NAME")]
    pager: Option<String>,
    /// Only pages to this group, or else to one with this in its name
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// Only pages to this RIC, such as 120008 or 120008B
    #[arg(long)]
    ric: Option<SubRic>,
    /// Only pages to this FLEX capcode
    #[arg(long, conflicts_with = "ric")]
    capcode: Option<Capcode>,
    /// queued, aired, expired, cancelled, displaced or failed
    #[arg(long)]
    state: Option<State>,
    /// normal, priority or urgent
    #[arg(long)]
    priority: Option<Priority>,
    /// Only pages with this in their text or a name; case and accents do not count
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// Count the pages by sender, group or day, in place of listing them
    #[arg(long, value_name = "BY")]
    totals: Option<TotalBy>,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let zone = args.zone.clone().unwrap_or(TimeZone::UTC);
    let time = |flag, text: &Option<String>| {
        let time = text.as_deref().map(|text| parse_time_in(text, &zone));
        (time.transpose())
            .with_context(|| format!("{flag} needs a time such as 2026-01-30 or 2026-01-30T14:00"))
    };
    let (since, until) = (time("--since", &args.since)?, time("--until", &args.until)?);
    let period = since.unwrap_or(Timestamp::MIN)..until.unwrap_or(Timestamp::MAX);
    ensure!(
        !period.is_empty(),
        "--since must come before --until, which is the first moment that is left out"
    );
    let log = Reader::open(&args.database)
        .with_context(|| format!("cannot read {}", args.database.display()))?;
    if let Some(path) = log.unstored_results() {
        output::remark(format_args!(
            "warning: the last results are only in {}, and are missing here until pagerd has been started",
            path.display()
        ));
    }
    if args.keyings {
        return keyings::list(&log, period, args);
    }
    if args.events {
        let filter = EventFilter {
            since,
            until,
            kind: args.kind,
            by: args.sender.clone(),
            is_oldest_first: true,
            from: None,
            limit: PART_ROWS,
        };
        return print(rows(&log, filter), args, &zone);
    }
    let wanted = &args.pages;
    let pages = log.listing(Filter {
        is_oldest_first: true,
        since,
        until,
        state: wanted.state,
        priority: wanted.priority,
        address: Address::either(wanted.ric.map(|it| it.ric), wanted.capcode),
        function: wanted.ric.and_then(|address| address.function),
        sender: args.sender.clone(),
        pager: wanted.pager.clone(),
        group: wanted.group.clone(),
        search: wanted.search.clone(),
        limit: PART_ROWS,
        ..Filter::default()
    })?;
    let Some(by) = wanted.totals else {
        return print(rows(&log, pages), args, &zone);
    };
    let mut totals = Totals::new(by, zone.clone());
    for page in rows(&log, pages) {
        totals.add(&page?);
    }
    print(totals.rows().into_iter().map(Ok), args, &zone)
}

fn rows<L: Parts>(log: &Reader, mut list: L) -> impl Iterator<Item = anyhow::Result<L::Item>> {
    let parts = std::iter::from_fn(move || match list.next_part(log) {
        Ok(rows) => (!rows.is_empty()).then(|| rows.into_iter().map(Ok).collect()),
        Err(error) => Some(vec![Err(error.into())]),
    });
    parts.flatten()
}

fn print<T: Serialize + CsvRow + TableRow>(
    mut rows: impl Iterator<Item = anyhow::Result<T>>,
    args: &Args,
    zone: &TimeZone,
) -> anyhow::Result<()> {
    if args.json {
        return rows.try_for_each(|row| output::json(&row?));
    } else if args.csv {
        output::line(T::HEADER)?;
        return rows.try_for_each(|row| output::line(row?.to_csv(zone)));
    }
    output::line(T::heading(zone.iana_name().unwrap_or("local")))?;
    let count = rows.try_fold(0_u64, |count, row| {
        output::line(row?.to_line(zone)).map(|()| count + 1)
    })?;
    if count == 0 {
        output::remark("Nothing matches.");
    }
    Ok(())
}
