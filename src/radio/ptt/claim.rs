//! Keeps a second pagerd from a PTT, where it would cut the first one's page unseen.
//!
//! The claim is an abstract socket. A lock on the device would need it opened, which keys a rig on a
//! serial line, and rigctld has nothing to lock.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    io::ErrorKind,
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
};

use super::settings::Method;
use crate::air::keying::RadioError;

/// The sole right to use a PTT. It lasts until it is dropped, or the process ends.
pub(crate) struct Claim {
    _socket: Option<UnixDatagram>,
}

impl Claim {
    pub(crate) fn new(method: &Method) -> Result<Self, RadioError> {
        let mut name = DefaultHasher::new();
        match method {
            Method::Rigctld { address, .. } => address.hash(&mut name),
            Method::Serial { path, .. }
            | Method::Cm108 { path, .. }
            | Method::Gpio { path, .. } => {
                (path
                    .canonicalize()
                    .or_else(|_| std::path::absolute(path))
                    .ok())
                .hash(&mut name);
            }
        }
        if let Method::Gpio { pin, .. } = method {
            pin.hash(&mut name);
        }
        let address = SocketAddr::from_abstract_name(format!("pagerd-ptt-{:x}", name.finish()));
        match address.and_then(|address| UnixDatagram::bind_addr(&address)) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Err(RadioError::Fault(format!(
                "the PTT ({method}) is in use by a running pagerd"
            ))),
            // A system that has no such sockets must still be able to page.
            socket => Ok(Self {
                _socket: socket.ok(),
            }),
        }
    }
}
