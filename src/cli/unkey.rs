//! `pagerd unkey`.

use std::path::PathBuf;

use anyhow::Context;

use super::output;
use crate::{config::Config, radio::ptt};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The configuration that names the PTT
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let Some(method) = Config::ptt_in(&args.config)? else {
        output::remark("there is no radio.ptt, so there is nothing to unkey");
        return Ok(());
    };
    ptt::unkey(&method).context("if the transmitter is still keyed, SWITCH IT OFF")?;
    output::remark(format_args!("unkeyed {method}"));
    Ok(())
}
