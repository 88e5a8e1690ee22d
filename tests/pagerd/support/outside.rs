//! Outside servers, and the far end of a serial line.

use std::{
    io::ErrorKind,
    os::{fd::AsRawFd, unix::fs::symlink},
    path::Path,
    process::{Child, Command},
};

use serial2::SerialPort;

use super::TIMEOUT;

/// A server that `make test` has unpacked, or else one that is on the path.
pub fn unpacked(name: &str) -> Command {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("target/tools")
        .join(name);
    Command::new(if path.exists() {
        &path
    } else {
        Path::new(name)
    })
}

/// Ends with the test.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let child = command.spawn();
        Self(child.unwrap_or_else(|error| {
            panic!("cannot run {command:?}, which `make test` unpacks: {error}")
        }))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A pseudo-terminal. Dropping it pulls the plug.
pub struct Cable {
    pub near: SerialPort,
    _far: SerialPort,
}

impl Cable {
    /// Makes `device` the name of the other end.
    pub fn plug_in(device: &Path) -> Self {
        let (mut near, far) = SerialPort::pair().unwrap();
        near.set_read_timeout(TIMEOUT).unwrap();
        near.set_write_timeout(TIMEOUT).unwrap();
        let _ = std::fs::remove_file(device);
        let name = std::fs::read_link(format!("/proc/self/fd/{}", far.as_raw_fd()));
        symlink(name.unwrap(), device).unwrap();
        Self { near, _far: far }
    }

    pub fn write(&self, bytes: impl AsRef<[u8]>) {
        self.near.write_all(bytes.as_ref()).unwrap();
    }

    /// Reads until `end` has come, and gives all that was said.
    #[track_caller]
    pub fn expect(&self, end: impl AsRef<[u8]>) -> Vec<u8> {
        let (mut said, mut byte) = (Vec::new(), [0]);
        while !said.ends_with(end.as_ref()) {
            match self.near.read(&mut byte) {
                Ok(1) => said.push(byte[0]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                other => panic!("no {:?} in {said:?}: {other:?}", end.as_ref()),
            }
        }
        said
    }
}
