//! Debian's Alertmanager, unpacked and not installed, since its package starts a service.

use std::{fs, path::Path};

use super::client::Client;
use crate::support::{Decoded, Running, Station, eventually, run, unpacked};

#[test]
fn alertmanager_delivers_a_page_and_its_reminder() {
    let mut station = Station::start("[senders.monitoring]\nsecret = \"s3cret\"");
    // The unpacked copy reads its templates from `usr` in its working folder.
    let usr = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tools/usr");
    std::os::unix::fs::symlink(usr, station.path("usr")).unwrap();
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
    let _alertmanager = Running::start(
        unpacked("prometheus-alertmanager")
            .args(["--config.file=alertmanager.yml", "--storage.path=data"])
            .args([
                "--web.listen-address=127.0.0.1:0",
                "--cluster.listen-address=",
            ])
            .current_dir(station.path(""))
            .stderr(fs::File::create(&log).unwrap()),
    );
    let address = eventually("Alertmanager to listen", || {
        let log = fs::read_to_string(&log).unwrap();
        let (_, rest) = log.split_once("msg=\"Listening on\" address=")?;
        Some(rest.split_once('\n')?.0.to_owned())
    });
    let mut amtool = unpacked("amtool");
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
