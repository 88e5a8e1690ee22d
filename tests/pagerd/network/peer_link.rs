//! The port on which a site's stations reach each other.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use super::{LINKED, doctor, linked_pair};
use crate::support::{Etcd, eventually, network_table};

#[test]
fn a_caller_without_the_secret_gets_nothing_and_shuts_out_no_peer() {
    let mut etcd = Etcd::start(1);
    let [active, standby] = linked_pair(&etcd, "");
    for length in [40, u32::MAX] {
        let (mut stream, mut reply) = (
            TcpStream::connect(active.address("peer")).unwrap(),
            Vec::new(),
        );
        let greeting = [&[0; 16][..], &length.to_be_bytes(), &[0; 40]].concat();
        stream.write_all(&greeting).unwrap();
        // A reset ends it too.
        let _ = stream.read_to_end(&mut reply);
        assert!(reply.len() <= 16, "more than the random number came");
    }
    etcd.kill(0);
    let _idle =
        Vec::from_iter((0..200).map(|_| TcpStream::connect(active.address("peer")).unwrap()));
    let mut sender = standby.connect();
    let id = sender.send("8:through");
    assert_eq!(sender.wait(id)["state"], "aired");
}

#[test]
fn doctor_and_the_status_say_how_two_stations_of_a_site_differ() {
    let etcd = Etcd::start(1);
    let [active, standby] = linked_pair(&etcd, "");
    let findings = doctor(&standby);
    assert!(
        !findings.contains("differ") && findings.contains("the peer link to north-1 works"),
        "{findings}"
    );
    let more = format!(
        "[channel]\nbaud = 512\n[senders.ward]\nnetworks = ['127.0.0.1']\n[directory.pagers.a]\nric = 8\n{LINKED}"
    );
    standby.configure(&network_table(&etcd.urls(), "north-2", &more));
    let findings = doctor(&standby);
    for part in ["channels", "senders", "directory"] {
        assert!(
            findings.contains(&format!("north-1 differ in their {part}")),
            "{findings}"
        );
    }
    standby.signal(rustix::process::Signal::HUP);
    let mut observer = active.connect();
    eventually("the warning", || {
        observer.status()["warnings"]
            .to_string()
            .contains("north-2 differ in their directory")
            .then_some(())
    });
}
