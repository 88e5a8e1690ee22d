//! `pagerd init`.

use std::{
    fs::OpenOptions,
    io::{ErrorKind, Write},
    os::unix::fs::OpenOptionsExt,
    path::PathBuf,
};

use anyhow::{Context, bail};

use crate::{air::protocol::Protocol, cli::output, daemon::config::Config};

const FREQUENCY_LINE: &str = "# frequency_hz =";
const FLEX_LINES: &str = r#"
protocol = "flex"
flex_mode = "1600/2"       # "3200/2", "3200/4", "6400/4"
collapse = 0               # pagers wake in one of every 2^collapse frames
sync_seconds = 60          # an empty frame this often keeps them in step
"#;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Radio {
    Virtual,
    File,
    Hackrf,
    #[value(aliases = ["lime", "limesdr"])]
    LimesdrUsb,
    LimesdrMini,
    #[value(aliases = ["mmdvm", "hotspot"])]
    MmdvmHotspot,
    MmdvmBoard,
    #[value(aliases = ["audio", "soundcard"])]
    SoundCard,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The radio to configure
    #[arg(long, value_enum, default_value_t = Radio::Virtual, ignore_case = true)]
    radio: Radio,
    /// The frequency that you are licensed for. A real radio does not start without it
    #[arg(long, value_name = "HZ")]
    frequency: Option<u64>,
    /// pocsag or flex
    #[arg(long, default_value_t)]
    protocol: Protocol,
    /// A new file, or - for standard output
    #[arg(short, long, value_name = "FILE", default_value = "pagerd.toml")]
    output: PathBuf,
}

fn template(radio: Radio, protocol: Protocol, frequency: Option<u64>) -> String {
    let without_hardware =
        |radio: &str| format!("[channel]\n{FREQUENCY_LINE}\nbaud = 1200\n\n[radio]\n{radio}\n");
    let mut profile = match radio {
        Radio::Virtual => without_hardware(
            "# With neither a device nor a file, the radio is virtual, and no pager gets a page.\n\
             # `pagerd init --radio hackrf` writes a configuration for a real one.",
        ),
        Radio::File => without_hardware(
            "# .cs8, .cs16 or .cf32 for IQ, and .raw or .wav for audio.\nfile = \"air.cs8\"",
        ),
        Radio::Hackrf => include_str!("../../../../firmware-config/hackrf.toml").into(),
        Radio::LimesdrUsb => include_str!("../../../../firmware-config/limesdr-usb.toml").into(),
        Radio::LimesdrMini => include_str!("../../../../firmware-config/limesdr-mini.toml").into(),
        Radio::MmdvmHotspot => {
            include_str!("../../../../firmware-config/mmdvm-hotspot.toml").into()
        }
        Radio::MmdvmBoard => include_str!("../../../../firmware-config/mmdvm-board.toml").into(),
        Radio::SoundCard => include_str!("../../../../firmware-config/sound-card.toml").into(),
    };
    profile += include_str!("station.toml");
    if protocol == Protocol::Flex {
        profile = profile
            .replace("\nbaud = 1200\n", FLEX_LINES)
            .replace("4500", "4800");
    }
    if let Some(frequency) = frequency {
        profile = profile.replace(FREQUENCY_LINE, &format!("frequency_hz = {frequency}"));
    }
    profile.replace("README.md in this folder", "firmware-config/README.md")
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let is_modem = matches!(args.radio, Radio::MmdvmHotspot | Radio::MmdvmBoard);
    if is_modem && args.protocol == Protocol::Flex {
        bail!("an MMDVM modem cannot send FLEX: use an SDR or a sound card");
    }
    let text = template(args.radio, args.protocol, args.frequency);
    if args.frequency.is_some() {
        let config = Config::parse(&text).context("--frequency")?;
        if let Some(warning) = config.protected_frequency_warning() {
            output::remark(format_args!("warning: {warning}"));
        }
    }
    if args.output.as_os_str() == "-" {
        return output::line(text.trim_end());
    }
    let path = args.output.display();
    // It is where secrets will go.
    let file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o640)
        .open(&args.output);
    if file
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
    {
        bail!("cannot create {path}: it exists, so remove it or name another with --output");
    }
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot create {path}"))?;
    let lacks_frequency =
        args.frequency.is_none() && !matches!(args.radio, Radio::Virtual | Radio::File);
    let first = if lacks_frequency {
        "set frequency_hz in it, then "
    } else {
        ""
    };
    output::remark(format_args!(
        "wrote {path}; {first}run `pagerd doctor --config {path}` and `pagerd serve --config {path}`"
    ));
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    #[test]
    fn a_real_radio_starts_only_once_it_has_a_frequency() {
        for &radio in Radio::value_variants() {
            let harmless = matches!(radio, Radio::Virtual | Radio::File);
            assert_eq!(
                Config::parse(&template(radio, Protocol::Pocsag, None)).is_ok(),
                harmless,
                "{radio:?}"
            );
            let config =
                Config::parse(&template(radio, Protocol::Pocsag, Some(439_987_500))).unwrap();
            assert_eq!(config.channel.frequency_hz, Some(439_987_500));
        }
    }

    #[test]
    fn every_commented_key_exists() {
        let uncomment = |line: &'static str| {
            line.strip_prefix("# ")
                .filter(|rest| rest.starts_with('[') || rest.contains(" = "))
                .unwrap_or(line)
        };
        let lines: Vec<_> = include_str!("station.toml")
            .lines()
            .map(uncomment)
            .collect();
        assert!(
            Config::parse(&lines.join("\n"))
                .unwrap()
                .listen
                .tap
                .is_some()
        );
    }
}
