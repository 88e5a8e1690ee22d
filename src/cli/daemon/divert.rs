//! `pagerd divert`.

use anyhow::Context;
use jiff::{Span, Timestamp, ZonedDateTime, civil::Time};
use serde_json::json;

use super::control;
use crate::{
    cli::{output, time::parse_time_in},
    daemon::protocols::intake::diversions::{DiversionList, Divert},
    engine::station::Diversion,
    support::text::printable,
};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("change").args(["to", "lift"]).requires("name"))]
pub(crate) struct Args {
    /// A pager's name, id or RIC. Leave it out to list the diversions
    #[arg(requires = "change")]
    name: Option<String>,
    /// The pager that is to get its pages
    #[arg(long, value_name = "NAME")]
    to: Option<String>,
    /// When that ends, in this machine's time zone: 18:00, 2027-01-30T08:00, or a span such as 12h
    #[arg(long, value_name = "TIME", requires = "to", conflicts_with = "lift")]
    until: Option<String>,
    /// End its diversion
    #[arg(long)]
    lift: bool,
    #[command(flatten)]
    args: control::Args,
}

pub(crate) fn run(
    Args {
        name,
        to,
        until,
        args,
        ..
    }: Args,
) -> anyhow::Result<()> {
    let (now, is_change) = (ZonedDateTime::now(), name.is_some());
    let until = until.map(|text| end_at(text.trim(), &now)).transpose()?;
    let command = match (name, to) {
        (Some(name), Some(to)) => json!({ "divert": Divert { name, to, until } }),
        (Some(name), None) => json!({ "lift": name }),
        (None, _) => json!({ "station": "diversions" }),
    };
    let list = args.ask(&command, |list: &DiversionList| {
        let mut lines: Vec<_> = list
            .diversions
            .iter()
            .map(|it| describe(it, &now))
            .collect();
        lines.extend(lines.is_empty().then(|| "no pager is diverted".into()));
        lines.extend(is_change.then(|| format!("waiting pages that followed: {}", list.moved)));
        lines.join("\n")
    })?;
    (list.warning).inspect(|it| output::remark(format_args!("warning: {}", printable(it))));
    Ok(())
}

/// A time of day is the next one.
fn end_at(text: &str, now: &ZonedDateTime) -> anyhow::Result<Timestamp> {
    let next = |time: Time| {
        let dates = now.date().series(Span::new().days(1)).take(2);
        let mut times =
            dates.filter_map(|date| now.time_zone().to_timestamp(date.to_datetime(time)).ok());
        times.find(|&time| time > now.timestamp())
    };
    let after = |span: Span| Some(now.checked_add(span).ok()?.timestamp());
    (parse_time_in(text, now.time_zone()).ok())
        .or_else(|| next(Time::strptime("%H:%M", text).ok()?))
        .or_else(|| after(text.parse().ok()?))
        .with_context(|| {
            format!("--until is {text:?}: write 18:00, 2027-01-30T08:00, or a span such as 12h")
        })
}

fn describe(diversion: &Diversion, now: &ZonedDateTime) -> String {
    let local = |time: Timestamp| {
        time.to_zoned_datetime(now.time_zone().clone())
            .strftime("%F %H:%M %Z")
            .to_string()
    };
    let Diversion {
        at,
        name,
        to,
        until,
        by,
    } = diversion;
    let until = until.map_or("until it is lifted".into(), |it| {
        format!("until {}", local(it))
    });
    let by = by.as_ref().map_or(String::new(), |by| format!(" by {by}"));
    let to = to.as_deref().unwrap_or_default();
    printable(&format!(
        "{name} is diverted to {to} {until} (set{by} on {})",
        local(*at)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_end_is_read_in_the_local_zone() {
        let now: ZonedDateTime = "2027-03-27T20:00[Europe/Berlin]".parse().unwrap();
        for (text, end) in [
            ("21:00", "2027-03-27T20:00:00Z"),
            ("8:00", "2027-03-28T06:00:00Z"),
            ("12h", "2027-03-28T07:00:00Z"),
            ("2027-04-01T08:00", "2027-04-01T06:00:00Z"),
            ("2027-04-01T08:00Z", "2027-04-01T08:00:00Z"),
        ] {
            assert_eq!(end_at(text, &now).unwrap().to_string(), end);
        }
        assert!(end_at("18", &now).is_err());
    }
}
