//! `pagerd serve`.

use std::path::PathBuf;

use crate::{
    cli::{output, schedule::ScheduleArgs},
    daemon::{config::LogFormat, serve},
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The configuration file [default: the virtual radio, and every port on loopback]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// text or json
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<LogFormat>,
    /// Put each page's text in the log
    #[arg(long)]
    log_page_text: bool,
    #[command(flatten)]
    schedule: ScheduleArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (files, mut config) = serve::Files::open(args.config.as_deref(), output::remark)?;
    args.schedule
        .apply(&mut config.schedule, &mut config.channel)?;
    config.log.format = args.log_format.unwrap_or(config.log.format);
    config.log.page_text |= args.log_page_text;
    serve::run(files, config)
}
