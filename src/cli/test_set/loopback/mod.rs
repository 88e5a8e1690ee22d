//! `pagerd loopback`.

mod summary;

use anyhow::{Context, ensure};
use summary::Summary;

use super::{address::AddressArgs, station::StationArgs};
use crate::{
    cli::output,
    daemon::config::Config,
    test_set::loopback::{Conditions, SimulatedLink, live, test_pages},
};

const USUAL_EBN0_DB: f64 = 14.0;
const USUAL_ERROR_HZ: f64 = 1_000.0;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    station: StationArgs,
    /// How many pages to send; 24 cover every frame and type
    #[arg(long, default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pages: u16,
    #[command(flatten)]
    address: AddressArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Use the simulated channel even if a radio is configured
    #[arg(long, help_heading = "Simulated channel")]
    simulate: bool,
    /// A bit's energy over the noise density [default: 14]
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        help_heading = "Simulated channel"
    )]
    ebn0: Option<f64>,
    /// How far the transmitter is off tune [default: 1000]
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        help_heading = "Simulated channel"
    )]
    frequency_error: Option<f64>,
    /// Chooses the noise [default: 1]
    #[arg(long, help_heading = "Simulated channel")]
    seed: Option<u64>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let channel = args.station.load()?;
    let config = &channel.config;
    let first = args.address.on(&config.channel)?;
    let (flag, name) = (
        first.protocol().address_field(),
        first.protocol().address_name(),
    );
    let pages = test_pages(first, args.pages.into())
        .with_context(|| format!("--{flag} must be the first of eight usable {name}s"))?;
    let simulated = args.simulated_channel(config)?;
    let receptions = match simulated {
        Some(conditions) => SimulatedLink {
            schedule: &config.schedule,
            speed: config.channel.speed(),
            deviation_hz: config.channel.deviation_hz(),
            invert: config.channel.invert,
            conditions,
        }
        .send(&pages)?,
        None => live::run(&channel, &pages)?,
    };
    let summary = Summary::new(config, simulated, &pages, &receptions);
    if args.json {
        output::json(&summary)?;
    } else {
        output::line(&summary)?;
    }
    summary.verdict()
}

impl Args {
    /// None if the test is to use the radios. A file counts as one only when something can hear it.
    fn simulated_channel(&self, config: &Config) -> anyhow::Result<Option<Conditions>> {
        let heard_file = config.radio.file.is_some() && config.receiver.is_some();
        if !self.simulate && (config.radio.is_real() || heard_file) {
            ensure!(
                self.ebn0.is_none() && self.frequency_error.is_none() && self.seed.is_none(),
                "--ebn0, --frequency-error and --seed need --simulate, since a radio is configured"
            );
            return Ok(None);
        }
        let channel = Conditions {
            ebn0_db: self.ebn0.unwrap_or(USUAL_EBN0_DB),
            frequency_error_hz: self.frequency_error.unwrap_or(USUAL_ERROR_HZ),
            seed: self.seed.unwrap_or(1),
        };
        ensure!(
            (-30.0..=100.0).contains(&channel.ebn0_db),
            "--ebn0 must be from -30 to 100 dB"
        );
        ensure!(
            channel.frequency_error_hz.abs() <= Conditions::MAX_ERROR_HZ,
            "--frequency-error must be within ±{} Hz",
            Conditions::MAX_ERROR_HZ
        );
        Ok(Some(channel))
    }
}
