//! Root's `doctor` has only the service's rights. The service is installed where only this test sees it.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{PermissionsExt, chown},
    path::Path,
    process::Command,
};

use serde_json::Value;
use tempfile::TempDir;

use crate::{
    signal::doctor::said,
    support::{run, stdout},
};

const PAGERD: u32 = 901;
const DIALOUT: u32 = 903;
const CONFIG: &str = "etc/pagerd/pagerd.toml";

fn install() -> TempDir {
    let root = TempDir::new().unwrap();
    let path = |name| root.path().join(name);
    fs::set_permissions(&root, Permissions::from_mode(0o755)).unwrap();
    for folder in ["etc/systemd/system", "etc/pagerd", "lib/pagerd", "run"] {
        fs::create_dir_all(path(folder)).unwrap();
    }
    chown(path("lib/pagerd"), Some(PAGERD), Some(PAGERD)).unwrap();
    fs::copy(env!("CARGO_BIN_EXE_pagerd"), path("lib/binary")).unwrap();
    let unit = include_str!("../../../packaging/debian/pagerd.service");
    let unit = unit.replace("/usr/bin/pagerd", "/var/lib/binary");
    let user = format!("pagerd:x:{PAGERD}:{PAGERD}::/:/bin/false\n");
    let groups = format!("plugdev:x:902:\ndialout:x:{DIALOUT}:\naudio:x:904:\n");
    fs::write(path("etc/systemd/system/pagerd.service"), unit).unwrap();
    fs::write(path("etc/passwd"), user).unwrap();
    fs::write(path("etc/group"), groups).unwrap();
    fs::write(path(CONFIG), "radio.file = 'air.cs8'\n[listen]").unwrap();
    root
}

fn doctor(root: &Path, arguments: &str) -> Value {
    let script = format!(
        "mount -n --bind etc /etc && mount -n --bind lib /var/lib && mount -n --bind run /run && \
         exec /var/lib/binary doctor --json {arguments}"
    );
    let mut command = Command::new("unshare");
    command.args(["--mount", "sh", "-c", &script]);
    let output = run(command.current_dir(root), b"");
    let report: Value = serde_json::from_slice(&output.stdout).expect(&script);
    assert_eq!(report["ok"], output.status.success());
    report
}

#[test]
#[ignore = "needs root, for private mounts; `make test` runs it as root"]
fn roots_doctor_fails_where_the_services_user_would() {
    stdout(Command::new("unshare").args(["--mount", "true"]), b"");
    let root = install();
    let root = root.path();
    let radio = root.join("lib/pagerd/air.cs8");
    fs::write(&radio, "").unwrap();
    fs::set_permissions(&radio, Permissions::from_mode(0o660)).unwrap();
    for arguments in ["", "--config /etc/pagerd/pagerd.toml"] {
        let report = doctor(root, arguments);
        assert!(said(&report, "radio", "failed").contains("Permission denied"));
    }

    chown(&radio, None, Some(DIALOUT)).unwrap();
    let report = doctor(root, "");
    assert_eq!(report["ok"], true, "{report}");
    assert!(said(&report, "service", "ok").contains("as the user pagerd"));

    fs::set_permissions(root.join(CONFIG), Permissions::from_mode(0o600)).unwrap();
    assert!(said(&doctor(root, ""), "config", "failed").contains("Permission denied"));

    fs::copy(root.join(CONFIG), root.join("draft.toml")).unwrap();
    let report = doctor(root, "--config draft.toml");
    assert!(said(&report, "service", "warning").contains("checked as root"));
}
