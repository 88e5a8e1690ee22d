//! `pagerd backup` and `restore`.

use std::path::PathBuf;

use crate::{
    cli::output,
    daemon::{config::Config, store},
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The backup
    file: PathBuf,
    /// The configuration that names the database
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The database [default: pagerd.db]
    #[arg(long, value_name = "FILE", conflicts_with = "config")]
    database: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct RestoreArgs {
    #[command(flatten)]
    args: Args,
    /// Take what can be read of a damaged file, which may be the database itself
    #[arg(long)]
    salvage: bool,
}

impl Args {
    fn database(&self) -> anyhow::Result<PathBuf> {
        let configured = Config::load(self.config.as_deref(), output::remark)?
            .store
            .path;
        Ok(std::path::absolute(
            self.database.as_ref().unwrap_or(&configured),
        )?)
    }
}

pub(crate) fn back_up(args: &Args) -> anyhow::Result<()> {
    let database = args.database()?;
    if !store::back_up(&database, &args.file)? {
        output::remark(
            "warning: the database lacks the station's latest changes, and so does the copy. \
             If the station is running, make another in a minute",
        );
    }
    output::line(format_args!(
        "copied {} to {}",
        database.display(),
        args.file.display()
    ))
}

pub(crate) fn restore(RestoreArgs { args, salvage }: &RestoreArgs) -> anyhow::Result<()> {
    let database = args.database()?;
    let restored = store::restore(&database, &args.file, *salvage)?;
    for table in &restored.damaged_tables {
        output::remark(format_args!(
            "some rows of the table {table} were damaged, and are lost"
        ));
    }
    if let Some(log) = &restored.orphaned_log {
        output::remark(format_args!(
            "warning: {} was not read. If it is this file's log, it holds the latest pages: \
             rename it to {}-wal, and salvage again",
            log.display(),
            args.file.display()
        ));
    }
    output::line(format_args!(
        "restored {} from {}",
        database.display(),
        args.file.display()
    ))?;
    if restored.is_first {
        output::remark(
            "no station has run in that folder. If you meant another, use --database or --config",
        );
    }
    if let Some(replaced) = restored.replaced {
        output::line(format_args!(
            "the database that it replaced is now {}",
            replaced.display()
        ))?;
    }
    if restored.replaced_waiting_pages > 0 && !salvage {
        output::remark(format_args!(
            "pages waited in the replaced database ({}). Any that the backup lacks will not air",
            restored.replaced_waiting_pages
        ));
    }
    output::line(format_args!(
        "pages in the restored database: {}",
        restored.pages
    ))?;
    output::line(format_args!(
        "waiting pages in it: {}. Start the station, and then run `pagerd review`",
        restored.waiting_pages
    ))
}
