//! A client of Hamlib's `rigctld`.

use std::{
    io::{self, BufRead, BufReader, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    time::Duration,
};

/// It does not answer a command that it does not know, and a rig's serial link can be slow.
const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_REPLY_BYTES: u64 = 200;
const MAX_CAPABILITY_LINES: usize = 5000;
const NOT_IMPLEMENTED: &str = "RPRT -4";
const NOT_AVAILABLE: &str = "RPRT -11";

pub(crate) struct Rigctld(BufReader<TcpStream>);

pub(crate) struct PttAbilities {
    /// Otherwise Hamlib answers with what it last set, whatever the rig does.
    pub(crate) is_readable: bool,
    /// Otherwise Hamlib keys the microphone input when it is asked for the data input.
    pub(crate) has_data_input: bool,
}

impl Rigctld {
    pub(crate) fn connect(address: &str) -> io::Result<Self> {
        let mut stream = Err(ErrorKind::AddrNotAvailable.into());
        for address in address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, TIMEOUT));
        }
        let stream = stream?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        Ok(Self(BufReader::new(stream)))
    }

    pub(super) fn set_ptt(&mut self, keyed: bool, data: bool) -> io::Result<()> {
        let command = match (keyed, data) {
            (false, _) => "T 0",
            (true, false) => "T 1",
            (true, true) => "T 3",
        };
        match self.ask(command)?.as_str() {
            "RPRT 0" => Ok(()),
            other => Err(refusal(command, other)),
        }
    }

    /// `None` if the rig cannot tell.
    pub(crate) fn ptt(&mut self) -> io::Result<Option<bool>> {
        match self.ask("t")?.as_str() {
            "0" => Ok(Some(false)),
            "1" | "2" | "3" => Ok(Some(true)),
            NOT_IMPLEMENTED | NOT_AVAILABLE => Ok(None),
            other => Err(refusal("t", other)),
        }
    }

    /// `None` if the rig cannot tell.
    pub(crate) fn frequency_hz(&mut self) -> io::Result<Option<u64>> {
        Ok(self.ask("f")?.parse().ok())
    }

    /// What Hamlib can do with this model's PTT. `None` if it does not say.
    pub(crate) fn ptt_abilities(&mut self) -> Option<PttAbilities> {
        // In the extended form, the reply has an end that can be found.
        const COMMAND: &str = "+\\dump_caps";
        let mut abilities = PttAbilities {
            is_readable: true,
            has_data_input: true,
        };
        self.ask(COMMAND).ok()?;
        for _ in 0..MAX_CAPABILITY_LINES {
            let line = self.read_line(COMMAND).ok()?;
            match line.split_once(':').map(|(key, value)| (key, value.trim())) {
                Some(("Can get PTT", value)) => abilities.is_readable = value != "N",
                Some(("PTT type", value)) => abilities.has_data_input = value.contains("Mic/Data"),
                _ if line.starts_with("RPRT") => return Some(abilities),
                _ => {}
            }
        }
        None
    }

    fn ask(&mut self, command: &str) -> io::Result<String> {
        (self.0.get_mut()).write_all(format!("{command}\n").as_bytes())?;
        self.read_line(command)
    }

    fn read_line(&mut self, command: &str) -> io::Result<String> {
        let mut reply = Vec::new();
        match self
            .0
            .by_ref()
            .take(MAX_REPLY_BYTES)
            .read_until(b'\n', &mut reply)
        {
            Ok(0) => Err(io::Error::other("it closed the connection")),
            Ok(_) => Ok(String::from_utf8_lossy(&reply).trim().to_owned()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                Err(io::Error::other(format!("it does not answer {command:?}")))
            }
            Err(error) => Err(error),
        }
    }
}

fn refusal(command: &str, reply: &str) -> io::Error {
    let meaning = match reply {
        "RPRT -1" | "RPRT -2" | NOT_IMPLEMENTED | NOT_AVAILABLE => {
            ": give rigctld a way to key, such as `-P RIG`"
        }
        "RPRT -5" | "RPRT -6" | "RPRT -8" => ": it cannot reach the rig",
        "RPRT -9" => ": the rig refused",
        "RPRT -20" => ": the rig is switched off",
        _ => "",
    };
    io::Error::other(format!("it answered {command:?} with {reply:?}{meaning}"))
}
