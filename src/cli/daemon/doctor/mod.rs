//! `pagerd doctor`: checks a station without transmitting, and without changing any file.

mod alarm;
mod channels;
mod files;
mod findings;
mod licence;
mod links;
mod network;
mod radios;
mod service;
mod transceiver;
mod unit;

use std::{
    io::ErrorKind,
    net::TcpListener,
    path::{Path, PathBuf},
};

use self::{
    files::check_database,
    findings::{Finding, Findings, Status},
    service::Service,
};
use crate::{
    cli::output,
    daemon::{config::Config, serve::Files},
    support::text::printable,
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The configuration to check [default: for root, the installed service's; otherwise the
    /// built-in one, with the virtual radio]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
    /// Send a test to the alarm's command and URL
    #[arg(long)]
    test_alarm: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut findings = Findings::default();
    let path = args.config.as_deref();
    match Service::for_root() {
        Some(service) if path.is_none_or(|path| service.reads(path)) => {
            service.check(args.test_alarm, &mut findings)
        }
        Some(service) => {
            service.warn_of_root(&mut findings);
            check_station(path, args.test_alarm, &mut findings);
        }
        None => check_station(path, args.test_alarm, &mut findings),
    }

    let failures = findings
        .0
        .iter()
        .filter(|finding| finding.status == Status::Failed)
        .count();
    if args.json {
        output::json(&serde_json::json!({"ok": failures == 0, "findings": findings.0}))?;
    } else {
        findings.0.iter().try_for_each(print)?;
    }
    anyhow::ensure!(failures == 0, "{failures} of the checks failed");
    Ok(())
}

fn check_station(path: Option<&Path>, test_alarm: bool, findings: &mut Findings) {
    match Config::load(path, output::remark) {
        Ok(config) => {
            let name = path.map_or("the defaults".into(), |path| path.display().to_string());
            findings.add("config", Status::Ok, name);
            licence::check(&config, findings);
            check_service(&config, path, findings);
            links::check(&config, findings);
            if let Err(error) = alarm::check(&config.alarm, test_alarm, findings) {
                findings.judge("alarm", Err(error));
            }
            if let Err(error) = network::check(&config, findings) {
                findings.judge("network", Err(error));
            }
            #[cfg(feature = "soapysdr")]
            if let Some(clash) = radios::devices::find_clash(&config) {
                return findings.add("devices", Status::Failed, clash);
            }
            radios::check_transmitter(&config, findings);
            radios::check_receiver(&config, findings);
            if let Err(error) = channels::check(&config, path, findings) {
                findings.judge("channel", Err(error));
            }
        }
        Err(error) => findings.add("config", Status::Failed, format!("{error:#}")),
    }
}

/// What `serve` needs beside the radios.
fn check_service(config: &Config, path: Option<&Path>, findings: &mut Findings) {
    match path.map(Files::check) {
        Some(Err(error)) => findings.judge("directory", Err(error)),
        Some(Ok(directory)) => {
            if !directory.pagers.is_empty() {
                findings.add("directory", Status::Ok, directory.summary());
            }
            for warning in directory.warnings {
                findings.add("directory", Status::Warning, warning);
            }
        }
        None => {}
    }
    for page in config.scheduled_pages().unwrap_or_default() {
        findings.add(
            "scheduled",
            Status::Ok,
            page.describe(jiff::Timestamp::now()),
        );
    }
    let database = &config.store.path;
    findings.judge(
        "store",
        check_database(database).map(|()| database.display().to_string()),
    );
    for (protocol, address) in config.listen.ports() {
        let (status, message) = match TcpListener::bind(address) {
            Ok(_) => (Status::Ok, "is free".into()),
            Err(error) if error.kind() == ErrorKind::AddrInUse => (
                Status::Warning,
                "is in use: is pagerd running already?".into(),
            ),
            Err(error) => (Status::Failed, format!("cannot be opened: {error}")),
        };
        findings.add(
            "port",
            status,
            format!("listen.{protocol} {address} {message}"),
        );
    }
}

fn print(finding: &Finding) -> anyhow::Result<()> {
    let status = match finding.status {
        Status::Ok => "ok",
        Status::Warning => "warning",
        Status::Failed => "FAILED",
    };
    let mut heading = format!("{status:9}{}", finding.check);
    for line in finding.message.lines() {
        output::line(format_args!(
            "{:19}{}",
            std::mem::take(&mut heading),
            printable(line)
        ))?;
    }
    Ok(())
}

#[cfg(feature = "soapysdr")]
pub(crate) fn find_device(arguments: &str) -> anyhow::Result<()> {
    crate::radio::check_arguments(arguments).map_err(anyhow::Error::msg)?;
    let found = crate::radio::soapy::device::first_found(arguments);
    output::line(found.ok_or_else(|| anyhow::anyhow!("no such device"))?)
}
