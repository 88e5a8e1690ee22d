//! `pagerd review` and `trust-clock`.

use serde::Deserialize;
use serde_json::{Value, json};

use super::control;
use crate::{
    cli::output,
    engine::station::{Decision, PageRecord},
    support::text::printable,
};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// Let the withheld pages air
    #[arg(long, group = "decision")]
    release: bool,
    /// Cancel the withheld pages
    #[arg(long, group = "decision")]
    cancel: bool,
    /// Clear the warning, if no page is withheld
    #[arg(long, group = "decision")]
    dismiss: bool,
    #[command(flatten)]
    args: control::Args,
}

#[derive(Deserialize)]
struct Withheld {
    pages: Vec<PageRecord>,
}

pub(crate) fn run(review: &Args) -> anyhow::Result<()> {
    let (decision, outcome) = match () {
        () if review.release => (Decision::Release, "any withheld pages may air now"),
        () if review.cancel => (Decision::Cancel, "any withheld pages are cancelled"),
        () if review.dismiss => (Decision::Dismiss, "the warning is cleared"),
        () => return list(&review.args),
    };
    decide(&review.args, decision, outcome)
}

pub(crate) fn trust_clock(args: &control::Args) -> anyhow::Result<()> {
    decide(args, Decision::TrustClock, "the station trusts its clock")
}

fn decide(args: &control::Args, decision: Decision, outcome: &str) -> anyhow::Result<()> {
    let command = json!({ "review": decision });
    args.ask(&command, |_: &Value| outcome.into()).map(drop)
}

fn list(args: &control::Args) -> anyhow::Result<()> {
    let (mut client, mut all) = (args.server.connect()?, Vec::<PageRecord>::new());
    loop {
        let after = all.last().map_or(0, |page| page.id);
        let Withheld { pages } = client.ask(&json!({ "withheld": after }))?.accepted()?;
        if pages.last().is_none_or(|last| last.id <= after) {
            break;
        }
        all.extend(pages);
    }
    if args.json {
        return output::json(&json!({ "pages": all }));
    }
    for page in &all {
        output::line(format_args!(
            "page {} to {}, {}, accepted {:.0}: {}",
            page.id,
            page.address,
            page.priority,
            page.arrived_at,
            printable(page.text.as_deref().unwrap_or_default())
        ))?;
    }
    output::line(match all.len() {
        0 => "no page is withheld",
        _ => {
            "cancel one with `pagerd cancel ID`, then run `pagerd review --release` or `--cancel` for the rest"
        }
    })
}
