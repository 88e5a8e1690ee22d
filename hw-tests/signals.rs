//! No signal that can be caught leaves the radio keyed.

use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal};

use crate::{
    bench::{Bench, HACKRF, pages},
    support::{Decoded, eventually, stdout},
};

const SUSPENDING: [&str; 3] = ["TSTP", "TTIN", "TTOU"];

/// By name, since only the shell knows the numbers of the real-time signals.
fn send(signal: &str, pid: Pid) {
    let command = format!("kill -s {signal} {}", pid.as_raw_nonzero());
    stdout(Command::new("sh").args(["-c", &command]), b"");
}

fn assert_unkeyed(bench: &Bench, signal: &str) {
    let mut events = bench.events();
    events.retain(|event| event.ends_with("key"));
    assert_eq!(events.last().unwrap(), "unkey", "after SIG{signal}");
}

#[test]
fn serve_is_not_suspended_and_its_pages_air() {
    let (mut bench, pages) = (Bench::emulated(HACKRF), pages(0));
    bench.station.launch();
    let ids = bench.submit(&pages);
    bench.await_event("signal");
    for signal in SUSPENDING.into_iter().chain(["XFSZ", "PIPE", "HUP"]) {
        send(signal, bench.station.pid());
    }
    bench.station.logged("not suspending");
    bench.await_aired(&ids);
    assert_eq!(bench.station.connect().status()["inhibited"], false);
    bench.assert_none_lost(&pages, &bench.on_air());
    bench.station.stop();
    assert_unkeyed(&bench, "TSTP");
}

#[test]
fn serve_unkeys_at_once_and_fails_and_the_next_run_sends_the_page() {
    let mut bench = Bench::emulated(HACKRF);
    let signals = "USR1 USR2 ALRM VTALRM PROF IO PWR XCPU SYS ABRT RTMIN RTMAX";
    let keyings = |bench: &Bench| {
        bench
            .events()
            .iter()
            .filter(|event| *event == "key")
            .count()
    };
    for (run, signal) in signals.split(' ').enumerate() {
        let before = keyings(&bench);
        bench.station.launch();
        if run == 0 {
            bench.submit(&[Decoded::new(1_100_000, 3, &"Very long.".repeat(200))]);
        }
        eventually("the radio to key", || {
            (keyings(&bench) > before).then_some(())
        });
        send(signal, bench.station.pid());
        bench.station.logged("unkeying at once");
        assert_eq!(bench.station.end_with(Signal::CONT).code(), Some(1));
        assert_unkeyed(&bench, signal);
        assert_eq!(bench.station.logged("stopped")["queued"], 1);
    }
}

#[test]
fn loopback_is_not_suspended_and_unkeys_before_it_ends() {
    for signal in ["USR1", "XCPU", "RTMIN", "HUP"] {
        let bench = Bench::emulated(HACKRF);
        let mut command = bench.command("loopback");
        command.args(["--pages", "50"]).stderr(Stdio::null());
        let mut loopback = command.spawn().unwrap();
        bench.await_event("signal");
        for signal in SUSPENDING.into_iter().chain([signal]) {
            send(signal, Pid::from_child(&loopback));
        }
        let status = eventually("loopback to end", || loopback.try_wait().unwrap());
        assert_eq!(status.code(), Some(1), "after SIG{signal}");
        assert_unkeyed(&bench, signal);
    }
}
