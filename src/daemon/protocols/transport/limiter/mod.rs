//! Limits the connections on one port.

mod groups;
mod table;

use std::{net::IpAddr, sync::Arc};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub(crate) use self::table::{Limits, PortFull};
use self::{
    groups::Id,
    table::{NewConnection, Table},
};
use crate::daemon::access::{Access, Sender};

#[derive(Debug)]
pub(crate) struct ConnectionLimiter(Arc<Mutex<Table>>);

/// One connection's right to stay open, held until it is dropped.
#[derive(Debug)]
pub(crate) struct ConnectionPermit {
    table: Arc<Mutex<Table>>,
    id: Id,
    /// The connection must close at once when this is cancelled: another has taken its permit.
    pub(crate) pushed_out: CancellationToken,
}

impl ConnectionLimiter {
    pub(crate) fn new(limits: Limits) -> Self {
        Self(Arc::new(Mutex::new(Table::new(limits))))
    }

    pub(crate) fn admit(
        &self,
        peer: IpAddr,
        access: &Access,
    ) -> Result<ConnectionPermit, PortFull> {
        let pushed_out = CancellationToken::new();
        let sender = access.identify(peer, None).ok();
        let newcomer = NewConnection {
            origin: peer.into(),
            sender: sender.map(|sender| sender.name.clone()),
            may_have_secret: access.takes_a_secret_from(peer),
            pushed_out: pushed_out.clone(),
        };
        Ok(ConnectionPermit {
            id: self.0.lock().admit(newcomer)?,
            table: self.0.clone(),
            pushed_out,
        })
    }
}

impl ConnectionPermit {
    /// Counts the connection as this sender's or, with none, as not logged in.
    pub(crate) fn assign(&self, sender: Option<&Sender>) -> Result<(), PortFull> {
        let name = sender.map(|sender| sender.name.clone());
        self.table.lock().assign(self.id, name)
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        self.table.lock().release(self.id);
    }
}
