//! HylaFAX's TAP sender, dialling through a pseudo-terminal on which this test plays the modem.

use std::{
    fs,
    io::{self, BufRead, BufReader, Read, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::Command,
};

use tempfile::TempDir;

use super::{GUARDED, aired_by_ward};
use crate::support::{Cable, Connection, Decoded, Running, Station, eventually, stdout, unpacked};

const JOB: &str = "state:6\njobid:1\njobtype:pager\nnumber:5550100\nexternal:5550100\nmodem:any\n\
    mailaddr:test\nsender:test\nowner:test\nclient:localhost\npage:0::1234567\ndata:0::docq/text\n";
/// What `pagesend` exits with once the terminal has accepted the page.
const DONE: i32 = 2;

#[test]
#[ignore = "needs root; `make test` runs it as root"]
fn hylafax_pagesend_delivers_a_page_over_tcp() {
    let station = Station::start(GUARDED);
    let call = Connection::open(station.address("tap")).0.into_inner();
    send_a_page(call.try_clone().unwrap(), call);
    assert_eq!(
        aired_by_ward(station),
        [Decoded::new(1_234_567, 3, "Bed 4 calls")]
    );
}

#[test]
#[ignore = "needs root; `make test` runs it as root"]
fn hylafax_pagesend_delivers_a_page_on_a_serial_port() {
    let port = "[serial.modem]\ndevice = 'tty'\nprotocol = 'tap'\nsender = 'ward'";
    let mut station = Station::prepare(&format!("{GUARDED}\n{port}"));
    let cable = Cable::plug_in(&station.path("tty"));
    station.launch();
    send_a_page(
        cable.near.try_clone().unwrap(),
        cable.near.try_clone().unwrap(),
    );
    assert_eq!(
        aired_by_ward(station),
        [Decoded::new(1_234_567, 3, "Bed 4 calls")]
    );
}

fn send_a_page(replies: impl Read + Send + 'static, call: impl Write + Send + 'static) {
    assert!(
        rustix::process::geteuid().is_root(),
        "only root can run pagesend, which changes to the user uucp"
    );
    let folder = TempDir::new().unwrap();
    let spool = folder.path();
    let modem = Cable::plug_in(&spool.join("modem"));
    std::thread::spawn(move || play_modem(&modem, replies, call));
    let pty = fs::read_link(spool.join("modem")).unwrap();
    fs::set_permissions(&pty, fs::Permissions::from_mode(0o666)).unwrap();
    let device = format!("pts_{}", pty.file_name().unwrap().display());
    shell(spool, "mkdir docq etc info log sendq status");
    for (name, content) in [
        (
            &*format!("etc/config.{device}"),
            "ModemType: Class0\nModemResetDelay: 0\nPagerTTYParity: none\nSessionTracing: 0xFFFF\n",
        ),
        ("info/5550100", "&pagerPassword:\"ward-secret\"\n"),
        ("docq/text", "Bed 4 calls"),
        ("sendq/q1", JOB),
    ] {
        fs::write(spool.join(name), content).unwrap();
    }
    shell(spool, "chown -R uucp .");
    let mut pagesend = unpacked("pagesend");
    let mut pagesend = Running::start(
        pagesend
            .args(["-m", &device, "sendq/q1"])
            .current_dir(spool),
    );
    let status = eventually("pagesend to end", || pagesend.0.try_wait().unwrap());
    assert_eq!(
        status.code(),
        Some(DONE),
        "{}",
        shell(spool, "cat sendq/q1 log/c* || true")
    );
}

fn shell(folder: &Path, script: &str) -> String {
    stdout(
        Command::new("sh").args(["-c", script]).current_dir(folder),
        b"",
    )
}

/// Agrees to every command, and on being dialled joins the line to the terminal for one call.
fn play_modem(
    modem: &Cable,
    replies: impl Read + Send + 'static,
    mut call: impl Write,
) -> io::Result<()> {
    let (mut input, mut replies) = (BufReader::new(&modem.near), Some(BufReader::new(replies)));
    let mut is_in_call = false;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\r', &mut line)? == 0 {
            return Ok(());
        }
        if is_in_call {
            call.write_all(&line)?;
            is_in_call = line != b"\x04\r";
        } else if let Some(replies) = replies.take_if(|_| line.trim_ascii().starts_with(b"ATD")) {
            modem.write("\r\nCONNECT 1200\r\n");
            is_in_call = true;
            let output = modem.near.try_clone()?;
            std::thread::spawn(move || {
                replies
                    .bytes()
                    .try_for_each(|byte| output.write_all(&[byte?]))
            });
        } else if line.trim_ascii().ends_with(b"+FCLASS=?") {
            modem.write("\r\n0,1\r\n\r\nOK\r\n");
        } else {
            modem.write("\r\nOK\r\n");
        }
    }
}
