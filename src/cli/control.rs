//! `pagerd status`, `cancel`, `inhibit` and `resume`.

use anyhow::ensure;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{client::ServerArgs, output, status};
use crate::{protocols::StationStatus, station::PageRecord, text::printable};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Print the controller's reply
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArgs,
}

impl Args {
    fn ask<T: DeserializeOwned>(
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

pub(super) fn status(id: Option<u64>, args: &Args) -> anyhow::Result<()> {
    if let Some(id) = id {
        return args.ask(&json!({ "status": id }), describe).map(drop);
    }
    let station: StationStatus = args.ask(&json!({ "station": "status" }), status::describe)?;
    ensure!(station.controller.healthy, "the station has a fault");
    Ok(())
}

pub(super) fn cancel(id: u64, args: &Args) -> anyhow::Result<()> {
    args.ask(&json!({ "cancel": id }), describe).map(drop)
}

pub(super) fn set_inhibited(inhibited: bool, args: &Args) -> anyhow::Result<()> {
    let (command, outcome) = match inhibited {
        true => (
            "inhibit",
            "the transmitter is inhibited; pages queue until `pagerd resume`",
        ),
        false => ("resume", "the transmitter may send again"),
    };
    args.ask(&json!({ "station": command }), |_: &Value| outcome.into())
        .map(drop)
}

pub(super) fn describe(page: &PageRecord) -> String {
    let detail = match (page.delay, page.packet, &page.reason) {
        (Some(delay), Some(packet), _) => format!(" after {delay:.2} s, in packet {packet}"),
        (.., Some(reason)) => format!(": {}", printable(reason)),
        _ => String::new(),
    };
    let unheard = if page.heard == Some(false) {
        ", but the station's receiver did not hear it"
    } else {
        ""
    };
    format!(
        "page {} to {} {}{detail}{unheard}",
        page.id, page.ric, page.state
    )
}
