//! What `doctor` learns of a rig's PTT from the real Hamlib.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    os::fd::AsRawFd,
    process::{Command, Stdio},
    thread,
};

use serial2::SerialPort;

use super::CHANNEL;
use crate::support::{Station, eventually, pagerd, run};

const TM_V71: &str = "2035";

/// Answers what Hamlib asks of a Kenwood TM-V71 as it opens it, until the port closes.
fn play_tm_v71(port: SerialPort) {
    let (mut command, mut byte) = (String::new(), [0]);
    loop {
        match port.read(&mut byte) {
            Err(error) if error.kind() == std::io::ErrorKind::TimedOut => continue,
            Ok(0) | Err(_) => return,
            Ok(_) if byte != *b"\r" => {
                command.push(byte[0].into());
                continue;
            }
            Ok(_) => {}
        }
        let reply = match &*std::mem::take(&mut command) {
            "ID" => "ID TM-V71",
            "BC" => "BC 0,0",
            "VM 0" => "VM 0,0",
            "AI" => "AI 0",
            _ => "?",
        };
        let _ = port.write_all(format!("{reply}\r").as_bytes());
    }
}

#[test]
fn doctor_says_that_a_tm_v71s_ptt_cannot_be_checked_and_has_no_data_input() {
    let (ours, theirs) = SerialPort::pair().unwrap();
    let path = fs::read_link(format!("/proc/self/fd/{}", theirs.as_raw_fd())).unwrap();
    thread::spawn(|| play_tm_v71(ours));
    let free_port = TcpListener::bind("127.0.0.1:0").and_then(|it| it.local_addr());
    let address = free_port.unwrap();
    let mut rigctld = Command::new("rigctld");
    rigctld.args([
        "-m",
        TM_V71,
        "-T",
        "127.0.0.1",
        "-t",
        &address.port().to_string(),
    ]);
    let mut rigctld = (rigctld.arg("-r").arg(path).stderr(Stdio::null()).spawn()).unwrap();
    let _keeps_the_rig_open = eventually("rigctld", || TcpStream::connect(address).ok());

    let ptt = format!("ptt = {{ rigctld = '{address}', data = true }}");
    let station = Station::prepare(&format!("{CHANNEL}\n[radio]\naudio = 'null'\n{ptt}"));
    let mut doctor = pagerd();
    doctor.args(["doctor", "--config", "pagerd.toml"]);
    let findings = run(doctor.current_dir(station.path("")), b"").stdout;
    rigctld.kill().and_then(|()| rigctld.wait()).unwrap();
    let findings = String::from_utf8_lossy(&findings);
    for words in ["the PTT cannot be checked", "drops `data = true`"] {
        assert!(findings.contains(words), "{findings}");
    }
}
