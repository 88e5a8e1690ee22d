//! Two names for one board, and a board that comes back under another.

use std::fs;

use crate::{
    bench::{Bench, HACKRF, PLUTO},
    support::{refusal, run},
};

#[test]
fn doctor_and_serve_refuse_one_board_under_two_names() {
    let ward = "[channels.ward]\nfrequency_hz = 440000000\n[channels.ward.radio]";
    for (radio, more) in [
        (HACKRF, format!("{ward}\ndevice = 'driver=hackrf'")),
        (HACKRF, "[receiver]\ndevice = 'driver=hackrf'".into()),
        (
            PLUTO,
            format!("{ward}\ndevice = 'driver=plutosdr,uri=usb:1.9.5'"),
        ),
    ] {
        let bench = Bench::emulated(radio);
        let config = fs::read_to_string(bench.station.path("pagerd.toml")).unwrap();
        let config = format!("{config}\n{more}");
        bench.station.configure(&config);
        fs::write(bench.station.path("bench.toml"), config).unwrap();
        let doctor = run(&mut bench.command("doctor"), b"");
        let findings = String::from_utf8_lossy(&doctor.stdout);
        assert!(
            !doctor.status.success() && findings.contains("the same board"),
            "{findings}"
        );
        let said = refusal(&mut bench.station.serve(), b"");
        assert!(said.contains("the same board"), "{said}");
        assert_eq!(bench.count_events("signal"), 0);
    }
}

#[test]
fn serve_waits_for_a_lost_pluto_and_exits_once_it_is_back_at_another_address() {
    let mut bench = Bench::emulated(PLUTO);
    bench.station.launch();
    fs::write(bench.station.path("unplugged"), "").unwrap();
    let id = bench.station.connect().send("8:");
    bench.station.logged("cannot open");
    fs::write(bench.station.path("moved"), "").unwrap();
    fs::remove_file(bench.station.path("unplugged")).unwrap();
    assert_eq!(bench.station.await_exit().code(), Some(1));
    bench.station.launch();
    bench.await_aired(&[id]);
}
