//! The flags that describe the simulated station.

use std::path::PathBuf;

use crate::{
    air::{page::Charsets, pocsag::Baud},
    cli::{output, schedule::ScheduleArgs},
    daemon::config::Config,
    engine::schedule::{Settings, Slots},
    lab::{capacity::StationModel, traces::Trace},
};

#[derive(Debug, clap::Args)]
pub(in crate::cli::lab) struct StationArgs {
    #[command(flatten)]
    pub(in crate::cli::lab) schedule: ScheduleArgs,
    /// Take the [schedule] table and the baud from this file. Flags override it
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitArgs,
}

/// What only a run in time needs.
#[derive(Debug, clap::Args)]
struct LimitArgs {
    /// From choosing a codeword until it airs [default: 0.25]
    #[arg(long, value_name = "SECONDS")]
    lead_seconds: Option<f64>,
    /// The time slots in which to transmit, such as 048C [default: all]
    #[arg(long)]
    slots: Option<Slots>,
    /// The share, from 0 to 1, of any window for which the carrier may be on
    #[arg(long, value_name = "SHARE")]
    duty_cycle: Option<f64>,
    /// That window [default: 60]
    #[arg(long, value_name = "SECONDS")]
    duty_window_seconds: Option<f64>,
    /// Waiting pages of each priority [default: the configuration's, or else no limit]
    #[arg(long, value_name = "PAGES")]
    queue_limit: Option<usize>,
    /// How often a sender tries again, when a full queue's refusal says to
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1000))]
    retries: u32,
    /// Urgent and priority pages expire after waiting this long
    #[arg(long, value_name = "SECONDS")]
    emergency_wait_seconds: Option<f64>,
    /// Normal pages expire after waiting this long
    #[arg(long, value_name = "SECONDS")]
    public_wait_seconds: Option<f64>,
}

impl StationArgs {
    pub(in crate::cli::lab) fn load(&self) -> anyhow::Result<(StationModel, Charsets)> {
        self.load_at(None, Baud::default())
    }

    /// The pages as `--baud` leaves them, and the station for them. `baud` is as in [`Self::load_at`].
    pub(in crate::cli::lab) fn for_trace(
        &self,
        trace: Trace,
        channel: Option<&str>,
        baud: Baud,
    ) -> anyhow::Result<(Trace, StationModel)> {
        let (mut station, _) = self.load_noting(channel, baud, |_| {})?;
        let trace = match self.schedule.baud {
            Some(_) => trace.without_bauds()?,
            None => trace,
        };
        station.set_bauds(trace.words_by_baud(station.baud))?;
        Ok((trace, station))
    }

    /// `baud` holds unless the configuration or a flag gives another.
    pub(in crate::cli::lab) fn load_at(
        &self,
        channel: Option<&str>,
        baud: Baud,
    ) -> anyhow::Result<(StationModel, Charsets)> {
        self.load_noting(channel, baud, output::remark)
    }

    /// `note` hears what had to be assumed of the configuration's file.
    fn load_noting(
        &self,
        channel: Option<&str>,
        baud: Baud,
        note: fn(String),
    ) -> anyhow::Result<(StationModel, Charsets)> {
        let mut config = Config::load(self.config.as_deref(), note)?;
        let charsets = config.charsets()?;
        // Another program's log names its channels as it likes.
        if config.channel_rules().len() > 1 {
            config.keep_only(channel)?;
        }
        let (mut settings, mut table) = (config.schedule, config.channel);
        if self.config.is_none() {
            (settings, table.baud) = (StationModel::default().settings, Some(baud));
        }
        self.limits.apply(&mut settings);
        self.schedule.apply(&mut settings, &mut table)?;
        let baud = table.pocsag_baud()?;
        let retries = self.limits.retries;
        Ok((
            StationModel {
                settings,
                baud,
                baud_shares: None,
                retries,
            },
            charsets,
        ))
    }
}

impl LimitArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.lead_seconds = self.lead_seconds.unwrap_or(settings.lead_seconds);
        settings.slots = self.slots.or(settings.slots);
        settings.duty_cycle = self.duty_cycle.or(settings.duty_cycle);
        settings.duty_window_seconds = self
            .duty_window_seconds
            .unwrap_or(settings.duty_window_seconds);
        settings.queue_limit = self.queue_limit.unwrap_or(settings.queue_limit);
        settings.emergency_wait_seconds = self
            .emergency_wait_seconds
            .or(settings.emergency_wait_seconds);
        settings.public_wait_seconds = self.public_wait_seconds.or(settings.public_wait_seconds);
    }
}
