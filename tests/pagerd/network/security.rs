//! etcd's TLS, client certificates and logins.

use std::process::Command;

use super::doctor;
use crate::support::{Etcd, Station, eventually, network_table, stdout};

#[test]
fn a_station_needs_the_right_certificates_and_password_and_only_its_prefix() {
    let mut etcd = Etcd::prepare(1);
    // With logins, etcd's gateway refuses a client certificate that has a common name.
    let script = format!(
        "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'
         $new -subj /CN=authority -keyout ca.key -out ca.pem
         for name in etcd client; do
             $new -subj /O=$name -keyout $name.key -out $name.pem -CA ca.pem -CAkey ca.key \
                 -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:{},IP:127.0.0.1
         done",
        etcd.host
    );
    stdout(
        Command::new("sh")
            .args(["-ec", &script])
            .current_dir(etcd.path("")),
        b"",
    );
    etcd.has_tls = true;
    etcd.launch_all();
    for command in [
        "user add root:secret",
        "user grant-role root root",
        "user add pagerd:right",
        "role add pagerd",
        "role grant-permission pagerd --prefix readwrite pagerd/",
        "user grant-role pagerd pagerd",
        "auth enable",
    ] {
        stdout(etcd.etcdctl().args(command.split(' ')), b"");
    }
    let [ca, certificate, key] = ["ca.pem", "client.pem", "client.key"].map(|name| etcd.path(name));
    let good = format!(
        "ca = {ca:?}\ncertificate = {certificate:?}\nkey = {key:?}\nusername = \"pagerd\"\npassword = \"right\""
    );

    let station = etcd.station("north-1", &good);
    let mut sender = station.connect();
    let id = sender.send("8:secure");
    assert_eq!(sender.wait(id)["site_states"][0]["state"], "aired");

    // This makes etcd forget the login.
    stdout(
        etcd.etcdctl().args([
            "--user",
            "root:secret",
            "user",
            "passwd",
            "pagerd",
            "--interactive=false",
        ]),
        b"right\n",
    );
    let key = format!("pagerd/page/{:016}", sender.send("8:again"));
    eventually("etcd to have the page", || {
        let read = ["--user", "root:secret", "get", &key];
        (!stdout(etcd.etcdctl().args(read), b"").is_empty()).then_some(())
    });

    for (settings, words) in [
        (
            good.replace("right", "wrong"),
            "invalid user ID or password",
        ),
        (good.replace("ca.pem", "client.pem"), "no TLS"),
        (format!("{good}\nprefix = \"other/\""), "permission denied"),
        (format!("ca = {ca:?}"), "FAILED   network"),
    ] {
        let findings = doctor(&Station::prepare(&network_table(
            &etcd.urls(),
            "north-2",
            &settings,
        )));
        assert!(findings.contains(words), "{findings}");
    }
}
