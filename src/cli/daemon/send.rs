//! `pagerd send`.

use anyhow::{Context, ensure};
use jiff::Timestamp;

use super::control::{describe, sum_up};
use crate::{
    air::page::{Baud, Function, Kind, Priority, Request},
    cli::{client::ServerArgs, output},
    daemon::protocols::intake::{Accepted, group_send::GroupOutcome},
    engine::station::{PageRecord, State},
    support::text::printable,
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A RIC, a FLEX capcode, or a pager or group in the directory
    ric: String,
    /// Leave it out for a tone page
    text: Option<String>,
    /// alpha, numeric or tone
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<Kind>,
    /// 0 to 3, or A to D [default: 3 for alpha, 0 for numeric, 1 for tone]
    #[arg(long)]
    function: Option<Function>,
    /// normal, priority or urgent
    #[arg(long)]
    priority: Option<Priority>,
    /// A built-in set, such as ascii or german, or one in the controller's configuration
    #[arg(long)]
    charset: Option<String>,
    /// 512, 1200 or 2400 [default: the pager's, or else the channel's]
    #[arg(long)]
    baud: Option<Baud>,
    /// [default: the pager's, or else main]
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// In a network, the sites that are to air it [default: the pager's, or all]
    #[arg(long, value_name = "SITE,...", value_delimiter = ',')]
    sites: Option<Vec<String>>,
    /// Let the page expire if it cannot air within this time
    #[arg(long, value_name = "SECONDS", value_parser = finite)]
    ttl_seconds: Option<f64>,
    /// Hold the page until this time, such as 2027-01-30T07:00:00+01:00
    #[arg(long, value_name = "TIME")]
    not_before: Option<Timestamp>,
    /// Air the page this many more times
    #[arg(long, value_name = "COUNT")]
    repeats: Option<u32>,
    /// The pause before each repeat [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = finite)]
    repeat_seconds: Option<f64>,
    /// Makes sending the same page again harmless
    #[arg(long)]
    key: Option<String>,
    /// Return once the page has aired, and fail if it ends any other way
    #[arg(long)]
    wait: bool,
    /// Print the controller's reply
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArgs,
}

/// JSON would turn any other number into null, and so into no limit.
fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite())
        .ok_or("give a number of seconds")
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut client = args.server.connect()?;
    let reply = client.ask(&Request {
        to: Some(args.ric),
        text: args.text,
        kind: args.kind,
        function: args.function,
        priority: args.priority,
        charset: args.charset,
        baud: args.baud,
        channel: args.channel,
        sites: args.sites,
        ttl_seconds: args.ttl_seconds,
        not_before: args.not_before,
        repeats: args.repeats,
        repeat_seconds: args.repeat_seconds,
        key: args.key,
        ..Request::default()
    })?;
    let accepted = reply.accepted::<Accepted>();
    if args.json && !(args.wait && accepted.is_ok()) {
        output::line(&reply.line)?;
    }
    let accepted = accepted?;
    if let Some(warning) = &accepted.warning {
        output::remark(format_args!("warning: {}", printable(warning)));
    }
    let (mut unaired, mut of_group) = (0, Vec::new());
    for id in accepted.all_ids() {
        if !args.wait {
            if !args.json {
                output::line(format_args!(
                    "page {id} {}",
                    if accepted.duplicate {
                        "was already accepted"
                    } else {
                        "queued"
                    }
                ))?;
            }
            continue;
        }
        let reply = client.wait(id);
        let page: PageRecord = reply
            .and_then(|reply| reply.accepted())
            .with_context(|| format!("page {id} is stored, but not known to have aired"))?;
        unaired += usize::from(page.state != State::Aired);
        if args.json {
            output::json(&Ended {
                ok: page.state == State::Aired,
                warning: accepted.warning.as_deref(),
                page,
            })?;
        } else {
            output::line(describe(&page))?;
            of_group.extend(page.addressee.group.is_some().then_some(page));
        }
    }
    if !of_group.is_empty() {
        output::remark(sum_up(&GroupOutcome::of(&of_group)));
    }
    ensure!(unaired == 0, "{unaired} of the pages did not air");
    Ok(())
}

/// The JSON that is printed for a page once it has aired or otherwise ended.
#[derive(serde::Serialize)]
struct Ended<'a> {
    ok: bool,
    #[serde(flatten)]
    page: PageRecord,
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<&'a str>,
}
