//! `pagerd unkey`.

use std::path::PathBuf;

use anyhow::ensure;

use super::output;
use crate::{config::Config, radio::ptt};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The configuration that names the PTT
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let methods = Config::ptts_in(&args.config)?;
    if methods.is_empty() {
        output::remark("there is no radio.ptt, so there is nothing to unkey");
    }
    // One that fails must not keep another keyed.
    let unkey =
        |method| ptt::unkey(method).map(|()| output::remark(format_args!("unkeyed {method}")));
    let faults: Vec<_> = methods
        .iter()
        .filter_map(|method| Some(unkey(method).err()?.to_string()))
        .collect();
    ensure!(
        faults.is_empty(),
        "if the transmitter is still keyed, SWITCH IT OFF: {}",
        faults.join("; ")
    );
    Ok(())
}
