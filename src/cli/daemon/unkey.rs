//! `pagerd unkey`.

use std::path::PathBuf;

use anyhow::ensure;

use crate::{
    cli::output,
    daemon::config::Config,
    radio::{ptt, ptt::Claim},
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The configuration that names the PTT
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
    /// Even if a running pagerd has the PTT. That may then call a page aired that was cut
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let methods = Config::ptts_in(&args.config)?;
    if methods.is_empty() {
        output::remark("there is no radio.ptt, so there is nothing to unkey");
    }
    // One that fails must not keep another keyed.
    let unkey = |method| {
        let claim = (!args.force).then(|| Claim::new(method)).transpose();
        let _claim = claim.map_err(|held| format!("{held}: use `pagerd inhibit`, or --force"))?;
        ptt::unkey(method).map_err(|error| {
            format!("if the transmitter is still keyed, SWITCH IT OFF: {error}")
        })?;
        output::remark(format_args!("unkeyed {method}"));
        Ok::<_, String>(())
    };
    let faults: Vec<_> = methods
        .iter()
        .filter_map(|method| unkey(method).err())
        .collect();
    ensure!(faults.is_empty(), faults.join("; "));
    Ok(())
}
