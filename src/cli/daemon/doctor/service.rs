//! Runs the checks with the service's rights, since root may open whatever the service may not.

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use super::{
    findings::{Finding, Findings, Status},
    unit::Unit,
};

/// Set for the inner `doctor`, which would start another if the service ran as root.
const INNER: &str = "PAGERD_DOCTOR_IN_SERVICE";
/// The beginnings of the settings that start and watch the service, and do not limit it.
const SUPERVISION: [&str; 5] = ["Exec", "Type", "Restart", "Watchdog", "Standard"];

/// The installed service: its unit and its configuration file.
pub(super) struct Service {
    unit: Unit,
    config: PathBuf,
}

/// The JSON that the inner `doctor` prints.
#[derive(Deserialize)]
struct Report {
    findings: Vec<Finding>,
}

impl Service {
    /// The installed service, if this process is root and so can take its place.
    pub(super) fn for_root() -> Option<Self> {
        if !rustix::process::geteuid().is_root() || env::var_os(INNER).is_some() {
            return None;
        }
        let unit = Unit::installed()?;
        let config = unit.config()?;
        Some(Self { unit, config })
    }

    pub(super) fn reads(&self, config: &Path) -> bool {
        let resolved = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        resolved(config) == resolved(&self.config)
    }

    pub(super) fn warn_of_root(&self, findings: &mut Findings) {
        let warning = format!(
            "this is checked as root, who may do more than the service: \
             only {} is checked with the service's rights",
            self.config.display()
        );
        findings.add("service", Status::Warning, warning);
    }

    pub(super) fn check(&self, test_alarm: bool, findings: &mut Findings) {
        let has_systemd = Path::new("/run/systemd/system").is_dir();
        let (launcher, sandbox) = if has_systemd {
            (Ok(self.in_sandbox()), "in the unit's sandbox")
        } else {
            (self.as_user(), "with no sandbox, as systemd is not running")
        };
        let manner = format!("as the user {}, {sandbox}", self.user());
        match launcher.and_then(|launcher| self.run_doctor(launcher, test_alarm)) {
            Ok(report) => {
                findings.add("service", Status::Ok, format!("checked {manner}"));
                findings.0.extend(report.findings);
            }
            Err(error) => {
                let error = error.context(format!("cannot start {manner}"));
                findings.judge("service", Err(error));
            }
        }
    }

    fn user(&self) -> &str {
        self.unit.value("User").unwrap_or("root")
    }

    fn in_sandbox(&self) -> Command {
        let mut command = Command::new("systemd-run");
        command.args(["--quiet", "--pipe", "--wait", "--collect"]);
        command.arg(format!("--setenv={INNER}=1"));
        for (key, value) in self.unit.assignments() {
            if !SUPERVISION.iter().any(|start| key.starts_with(start)) {
                command.arg(format!("--property={key}={value}"));
            }
        }
        command
    }

    fn as_user(&self) -> anyhow::Result<Command> {
        let listed = Command::new("id").args(["-G", self.user()]).output();
        let listed = listed.context("id")?;
        ensure!(listed.status.success(), "there is no such user");
        let listed = String::from_utf8_lossy(&listed.stdout);
        let mut groups: Vec<_> = listed.split_whitespace().collect();
        let primary = self.unit.value("Group").or(groups.first().copied());
        let primary = primary.context("the user has no group")?;
        let further = self.unit.list("SupplementaryGroups");
        groups.extend(further.iter().map(String::as_str));

        let folder = self.unit.folder();
        ensure!(folder.is_dir(), "{} does not exist", folder.display());
        let mut command = Command::new("setpriv");
        command.args(["--reuid", self.user(), "--regid", primary]);
        command.args(["--groups", &groups.join(","), "--reset-env"]);
        command.args(["env", &format!("{INNER}=1")]);
        command.args(self.unit.list("Environment"));
        command.current_dir(folder);
        Ok(command)
    }

    /// Runs `doctor` with the service's own binary, as this one may lie where its user cannot reach
    /// it.
    fn run_doctor(&self, mut launcher: Command, test_alarm: bool) -> anyhow::Result<Report> {
        let start = self.unit.value("ExecStart").unwrap_or_default();
        launcher.args(start.split_whitespace().next());
        launcher
            .arg("doctor")
            .args(test_alarm.then_some("--test-alarm"));
        launcher.args(["--json", "--config"]);
        let output = (launcher.arg(&self.config).output())
            .with_context(|| launcher.get_program().display().to_string())?;
        serde_json::from_slice(&output.stdout).map_err(|_| {
            let complaint = String::from_utf8_lossy(&output.stderr);
            anyhow!("{} ({})", complaint.trim(), output.status)
        })
    }
}
