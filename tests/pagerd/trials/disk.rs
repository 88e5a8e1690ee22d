//! A database that cannot be written refuses pages with the cause, and serves again once it can.

use std::{fs, io::Write, process::Command};

use rustix::process::{Resource, Rlimit, Signal, prlimit};
use serde_json::json;

use crate::support::{Connection, Running, Station, eventually, refusal};

/// A page on the air as the fault begins must still be recorded, once, when it has cleared.
fn survives<Fault>(
    station: &Station,
    cause: &str,
    begin: impl FnOnce() -> Fault,
    clear: impl FnOnce(Fault),
) {
    let mut sender = station.connect();
    let before = sender.send("8:before");
    let fault = begin();
    let refused = first_refusal(&mut sender);
    assert!(
        refused["error"].as_str().unwrap().contains(cause),
        "{refused}"
    );
    assert_eq!(refused["code"], "unavailable");
    let during = sender.status();
    assert_eq!(during["healthy"], false);

    clear(fault);
    eventually("the store to recover unasked", || {
        (sender.status()["healthy"] == true).then_some(())
    });
    assert_eq!(
        json!(sender.send("8:after") - 1),
        during["counters"]["accepted"],
        "a refused page left a row"
    );
    assert_eq!(sender.wait(before)["state"], "aired");
}

/// A full disk still has room in the blocks that the files own.
fn first_refusal(sender: &mut Connection) -> serde_json::Value {
    let mut replies = (0..100).map(|_| sender.ask("8:during"));
    replies
        .find(|reply| reply["ok"] == false)
        .expect("pages were acknowledged during the fault")
}

#[test]
fn pages_are_refused_until_a_locked_database_is_unlocked() {
    let station = Station::start("[radio]");
    let lock = || {
        let other = rusqlite::Connection::open(station.path("pagerd.db")).unwrap();
        other.execute_batch("BEGIN EXCLUSIVE").unwrap();
        other
    };
    survives(&station, "locked by another program", lock, drop);
}

#[test]
fn pages_are_refused_until_failing_writes_work_again() {
    let station = Station::start("[radio]");
    let limit = |current| {
        prlimit(
            Some(station.pid()),
            Resource::Fsize,
            Rlimit {
                current,
                maximum: None,
            },
        )
        .map(drop)
        .unwrap()
    };
    survives(&station, "disk", || limit(Some(0)), |()| limit(None));
}

#[test]
fn pages_are_refused_until_a_moved_database_is_back() {
    let station = Station::start("[radio]");
    let rename = |from, to| fs::rename(station.path(from), station.path(to)).unwrap();
    survives(
        &station,
        "was moved",
        || rename("pagerd.db", "away"),
        |()| rename("away", "pagerd.db"),
    );
}

#[test]
fn a_damaged_or_newer_database_stops_the_start_and_is_left_as_it_is() {
    let mut station = Station::start("[radio]");
    station.stop();
    let path = station.path("pagerd.db");
    let sound = fs::read(&path).unwrap();
    // The format version is at byte 60 of the header, and the table of pages starts at 4096.
    for (at, cause) in [
        (62, "from a newer pagerd"),
        (4096, "damaged"),
        (0, "damaged"),
    ] {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x55;
        fs::write(&path, &bytes).unwrap();
        let error = refusal(&mut station.serve(), b"");
        assert!(
            error.contains("pagerd.db") && error.contains(cause),
            "{error}"
        );
        assert!(fs::read(&path).unwrap() == bytes);
    }
}

/// `serve` with a small file system of its own in `disk`.
fn on_own_disk(station: &Station, options: &str) -> Command {
    with_own_disk(station, options, &station.serve())
}

fn with_own_disk(station: &Station, options: &str, program: &Command) -> Command {
    fs::create_dir(station.path("disk")).unwrap();
    let mut command = Command::new("unshare");
    let script = format!("mount -t tmpfs -o {options} tmpfs disk && exec \"$@\"");
    command.args(["--map-root-user", "--mount", "sh", "-c", &script, "sh"]);
    command
        .arg(program.get_program())
        .args(program.get_args())
        .current_dir(station.path(""));
    command
}

const OWN_DISK: &str = "[radio]\n[store]\npath = \"disk/pagerd.db\"";

#[test]
#[ignore = "needs mount namespaces; `make soak` runs it"]
fn pages_are_refused_until_a_full_disk_has_room() {
    let mut station = Station::prepare(OWN_DISK);
    station.launch_as(on_own_disk(&station, "size=1m"));
    let filler = format!("/proc/{}/cwd/disk/filler", station.pid().as_raw_nonzero());
    let fill = || {
        fs::File::create(&filler)
            .unwrap()
            .write_all(&vec![0; 1 << 20])
            .unwrap_err()
    };
    survives(&station, "is full", fill, |_| {
        fs::remove_file(&filler).unwrap()
    });
}

#[test]
#[ignore = "needs mount namespaces; `make soak` runs it"]
fn a_read_only_disk_stops_the_start() {
    let station = Station::prepare(OWN_DISK);
    assert!(refusal(&mut on_own_disk(&station, "ro"), b"").contains("read-only"));
}

#[test]
#[ignore = "needs mount namespaces; `make soak` runs it"]
fn an_inhibit_and_a_cancellation_outlast_a_restart_on_a_full_disk() {
    for end in [Signal::TERM, Signal::KILL] {
        let mut station = Station::prepare(OWN_DISK);
        // This process keeps the file system between the runs.
        let mut sleep = Command::new("sleep");
        let keeper = Running(
            with_own_disk(&station, "size=2m", sleep.arg("600"))
                .spawn()
                .unwrap(),
        );
        let process = format!("/proc/{}", keeper.0.id());
        eventually("the file system", || {
            (fs::read_to_string(format!("{process}/comm")).ok()? == "sleep\n").then_some(())
        });
        let serve = |station: &Station| {
            let (serve, mut command) = (station.serve(), Command::new("nsenter"));
            command.args([
                "--user",
                "--mount",
                "--preserve-credentials",
                "--wd",
                "--target",
            ]);
            command.arg(keeper.0.id().to_string());
            command.arg(serve.get_program()).args(serve.get_args());
            command
        };
        let fill = || {
            let mut options = fs::File::options();
            let filler = options
                .append(true)
                .create(true)
                .open(format!("{process}/cwd/disk/filler"));
            filler.unwrap().write_all(&vec![0; 2 << 20]).unwrap_err()
        };
        station.launch_as(serve(&station));
        let mut operator = station.connect();
        let later = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
        let id = operator.send(json!({"ric": 8, "not_before": later}));
        fill();
        first_refusal(&mut operator);
        operator.ask(json!({"station": "inhibit"}));
        operator.ask(json!({ "cancel": id }));
        assert_eq!(station.end_with(end).success(), end == Signal::TERM);

        fill();
        station.launch_as(serve(&station));
        let mut operator = station.connect();
        assert_eq!(operator.status()["inhibited"], true);
        fs::remove_file(format!("{process}/cwd/disk/filler")).unwrap();
        assert_eq!(operator.wait(id)["state"], "cancelled");
    }
}
