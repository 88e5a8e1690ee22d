//! The flags that describe the simulated station.

use std::path::PathBuf;

use crate::{
    air::{
        page::Charsets,
        protocol::{Protocol, Speed},
    },
    cli::{output, schedule::ScheduleArgs},
    daemon::config::Config,
    engine::schedule::{Settings, Slots},
    lab::{capacity::StationModel, traces::Trace},
};

#[derive(Debug, clap::Args)]
pub(in crate::cli::lab) struct StationArgs {
    #[command(flatten)]
    pub(in crate::cli::lab) schedule: ScheduleArgs,
    /// Take the [schedule] table and the protocol and speed from this file. Flags override it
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
        self.load_at(None, Speed::default(), output::remark)
    }

    /// Checks the flags before the pages are known, when they may yet suit either protocol. Also
    /// gives the protocol that the flags or the configuration ask for, whatever the pages have.
    pub(in crate::cli::lab) fn load_for_any(
        &self,
        channel: Option<&str>,
    ) -> anyhow::Result<(StationModel, Charsets, Option<Protocol>)> {
        let flex = || self.load_at(channel, Speed::Flex(Default::default()), |_| {});
        match self.load_at(channel, Speed::default(), output::remark) {
            Ok((station, charsets)) => {
                let asked = (self.schedule.protocol.protocol)
                    .or(station.is_flex().then_some(Protocol::Flex));
                Ok((station, charsets, asked))
            }
            Err(error) => {
                (flex().map(|(station, charsets)| (station, charsets, None))).map_err(|_| error)
            }
        }
    }

    /// The pages as `--protocol` and `--baud` leave them, the station for them, and what had to be
    /// changed. `speed` is that of POCSAG pages which name none.
    pub(in crate::cli::lab) fn for_trace(
        &self,
        trace: Trace,
        channel: Option<&str>,
        speed: Speed,
    ) -> anyhow::Result<(Trace, StationModel, Vec<String>)> {
        let speed = trace.flex_speed().unwrap_or(speed);
        let (mut station, _) = self.load_at(channel, speed, |_| {})?;
        let is_other = |&mode: &_| station.is_flex() && Speed::Flex(mode) != station.speed;
        let other_mode = trace.flex_modes().find(is_other).map(|other| {
            let own = station.speed;
            format!("The log has pages at {other}, but all are run at {own}: see --flex-mode.")
        });
        let (mut trace, change) = trace.in_protocol(station.speed.protocol())?;
        if let Some(usual) = station.speed.baud() {
            if self.schedule.baud.is_some() {
                trace = trace.without_bauds()?;
            }
            station.set_bauds(trace.words_by_baud(usual))?;
        }
        Ok((
            trace,
            station,
            change.into_iter().chain(other_mode).collect(),
        ))
    }

    /// `speed` holds unless the configuration or a flag gives another, but a POCSAG configuration
    /// does not overrule FLEX. `note` hears what had to be assumed of the configuration's file.
    fn load_at(
        &self,
        channel: Option<&str>,
        speed: Speed,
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
            (settings, table.baud) = (StationModel::default().settings, speed.baud());
        }
        if let Speed::Flex(mode) = speed
            && table.protocol == Protocol::Pocsag
            && self.schedule.protocol.protocol != Some(Protocol::Pocsag)
        {
            table.switch_to(Protocol::Flex);
            table.flex_mode = Some(mode);
        }
        self.limits.apply(&mut settings);
        self.schedule.apply(&mut settings, &mut table)?;
        let retries = self.limits.retries;
        Ok((
            StationModel {
                settings,
                speed: table.speed(),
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
