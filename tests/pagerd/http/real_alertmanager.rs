//! Debian's Alertmanager, unpacked and not installed, since its package starts a service.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use super::client::Client;
use crate::support::{Decoded, Running, Station, eventually, run, stdout};

/// The folder of the unpacked files. Debian's build reads its templates from a fixed path, so in
/// this copy that path is made relative, at the same length.
fn unpack() -> PathBuf {
    const SCRIPT: &str = "apt-get download prometheus-alertmanager && dpkg -x *.deb . \
        && LC_ALL=C sed -i s,/usr/share/prometheus/,usr//share/prometheus/,g \
           usr/bin/prometheus-alertmanager && touch ready";
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("alertmanager");
    if !folder.join("ready").exists() {
        fs::create_dir_all(&folder).unwrap();
        let mut shell = Command::new("sh");
        stdout(shell.args(["-c", SCRIPT]).current_dir(&folder), b"");
    }
    folder
}

#[test]
#[ignore = "downloads Debian's prometheus-alertmanager"]
fn alertmanager_delivers_a_page_and_its_reminder() {
    let package = unpack();
    let mut station = Station::start("[senders.monitoring]\nsecret = \"s3cret\"");
    let usr = station.path("usr");
    std::os::unix::fs::symlink(package.join("usr"), &usr).unwrap();
    let config = format!(
        "route: {{ receiver: pager, group_wait: 0s, group_interval: 1s, repeat_interval: 4s }}
receivers:
  - name: pager
    webhook_configs:
      - url: http://{}/api/alertmanager?to=1234567&retry_seconds=2
        http_config: {{ authorization: {{ credentials: s3cret }} }}",
        station.address("http")
    );
    fs::write(station.path("alertmanager.yml"), config).unwrap();
    let log = station.path("alertmanager.log");
    let _alertmanager = Running(
        Command::new(usr.join("bin/prometheus-alertmanager"))
            .args(["--config.file=alertmanager.yml", "--storage.path=data"])
            .args([
                "--web.listen-address=127.0.0.1:0",
                "--cluster.listen-address=",
            ])
            .current_dir(station.path(""))
            .stderr(fs::File::create(&log).unwrap())
            .spawn()
            .unwrap(),
    );
    let address = eventually("Alertmanager to listen", || {
        let log = fs::read_to_string(&log).unwrap();
        let (_, rest) = log.split_once("msg=\"Listening on\" address=")?;
        Some(rest.split_once('\n')?.0.to_owned())
    });
    let mut amtool = Command::new(usr.join("bin/amtool"));
    amtool.arg(format!("--alertmanager.url=http://{address}"));
    amtool.args([
        "alert",
        "add",
        "DiskFull",
        "severity=critical",
        "instance=db1",
    ]);
    amtool.arg("--annotation=summary=2% left");
    eventually("the alert to be taken", || {
        run(&mut amtool, b"").status.success().then_some(())
    });

    let client = Client::new(&station).with_secret("s3cret");
    let reminder = eventually("the reminder", || {
        Some(client.get("/api/pages/2?wait=60")).filter(|reply| reply.status == 200)
    });
    assert_eq!(reminder.ok()["priority"], "urgent");
    station.stop();
    let page = Decoded::new(1234567, 3, "FIRING DiskFull db1: 2% left");
    assert_eq!(station.on_air()[..2], [page.clone(), page]);
}
