//! `pagerd status`, `cancel`, `inhibit` and `resume`.

use anyhow::ensure;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::status;
use crate::{
    cli::{client::ServerArgs, output},
    daemon::{health::StationStatus, protocols::intake::group_send::GroupOutcome},
    engine::station::{PageRecord, State},
    support::text::printable,
};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// Print the controller's reply
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) server: ServerArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct InhibitArgs {
    /// Only this channel [default: all]
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    #[command(flatten)]
    args: Args,
}

impl Args {
    pub(super) fn ask<T: DeserializeOwned>(
        &self,
        command: &Value,
        show: impl Fn(&T) -> String,
    ) -> anyhow::Result<T> {
        let reply = self.server.connect()?.ask(command)?;
        if self.json {
            output::line(&reply.line)?;
        }
        let answer = reply.accepted()?;
        if !self.json {
            output::line(show(&answer))?;
        }
        Ok(answer)
    }
}

pub(crate) fn status(id: Option<u64>, is_group: bool, args: &Args) -> anyhow::Result<()> {
    if is_group {
        return (args.ask(&json!({ "group_status": id }), describe_group)).map(drop);
    } else if let Some(id) = id {
        return args.ask(&json!({ "status": id }), describe).map(drop);
    }
    let station: StationStatus = args.ask(&json!({ "station": "status" }), status::describe)?;
    ensure!(station.controller.healthy, "the station has a fault");
    Ok(())
}

pub(crate) fn cancel(id: u64, is_group: bool, args: &Args) -> anyhow::Result<()> {
    if is_group {
        return (args.ask(&json!({ "group_cancel": id }), describe_group)).map(drop);
    }
    let page: PageRecord = args.ask(&json!({ "cancel": id }), describe)?;
    if let Some(group) = page.addressee.group {
        let group = printable(&group);
        output::remark(format_args!(
            "only this page of those to {group} is cancelled: --group cancels them all"
        ));
    }
    Ok(())
}

pub(crate) fn set_inhibited(
    inhibited: bool,
    InhibitArgs { channel, args }: &InhibitArgs,
) -> anyhow::Result<()> {
    let mut command = json!({ "station": if inhibited { "inhibit" } else { "resume" } });
    let mut subject = "the transmitter".to_owned();
    if let Some(name) = channel {
        (command["channel"], subject) = (json!(name), format!("the channel {}", printable(name)));
    }
    let outcome = match inhibited {
        true => format!("{subject} is inhibited; pages queue until `pagerd resume`"),
        false => format!("{subject} may send again"),
    };
    args.ask(&command, |_: &Value| outcome.clone()).map(drop)
}

/// One line for the whole, and one for each page that has not aired.
fn describe_group(outcome: &GroupOutcome) -> String {
    let missed = outcome.pages.iter().filter(|it| it.state != State::Aired);
    let each = missed.map(|page| {
        let to = page.name.clone().unwrap_or(page.address.to_string());
        let reason = (page.reason.as_ref()).map_or(String::new(), |it| format!(": {it}"));
        format!(
            "\n  {}",
            printable(&format!("page {} to {to} {}{reason}", page.id, page.state))
        )
    });
    sum_up(outcome) + &each.collect::<String>()
}

pub(super) fn sum_up(outcome: &GroupOutcome) -> String {
    let [counts, repeats] = [outcome.counts, outcome.repeats].map(|counts| {
        let states = counts.by_name().into_iter().skip(1).filter(|it| it.1 > 0);
        Vec::from_iter(states.map(|(name, count)| format!("{count} {name}"))).join(", ")
    });
    let group = printable(outcome.group.as_deref().unwrap_or_default());
    let whole = format!("group {group}: {counts}, of {} pages", outcome.counts.pages);
    match &*repeats {
        "" => whole,
        _ => format!("{whole}; repeats: {repeats}"),
    }
}

pub(crate) fn describe(page: &PageRecord) -> String {
    let detail = match (page.delay, page.packet, &page.reason) {
        (Some(delay), Some(packet), reason) => {
            let caveat = reason
                .as_ref()
                .map(|reason| format!(" ({})", printable(reason)));
            format!(
                " after {delay:.2} s, in packet {packet}{}",
                caveat.unwrap_or_default()
            )
        }
        (.., Some(reason)) => format!(": {}", printable(reason)),
        _ => String::new(),
    };
    let hearing = match page.heard {
        Some(true) => ", and the station's receiver heard it",
        // With figures, its reason has said so.
        Some(false) if page.measured.is_none() => ", but the station's receiver did not hear it",
        _ => "",
    };
    let name = (page.addressee.name.as_deref())
        .map_or(String::new(), |it| format!("; pager: {}", printable(it)));
    format!(
        "page {} to {} {}{detail}{hearing}{name}",
        page.id, page.address, page.state
    )
}
