//! Limits the connections on one port.

mod activity;
mod groups;
mod table;

use std::{
    fmt,
    net::IpAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub(crate) use self::{
    activity::{Activity, RequestGuard},
    table::{Limits, PortFull},
};
use self::{
    groups::Id,
    table::{NewConnection, Table},
};
use crate::daemon::access::{Access, Sender};

/// A report takes the station's lock, which a flood of connections must not keep busy.
const REPORT_EVERY: Duration = Duration::from_secs(10);

/// Is told the limit for which a sender's connection was refused or closed.
pub(crate) type ReportFull = Box<dyn Fn(PortFull) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct ConnectionLimiter(Arc<Shared>);

struct Shared {
    table: Mutex<Table>,
    report: ReportFull,
    reported_at: Mutex<Option<Instant>>,
}

/// One connection's right to stay open, held until it is dropped.
#[derive(Debug)]
pub(crate) struct ConnectionPermit {
    limiter: ConnectionLimiter,
    id: Id,
    pub(crate) activity: Arc<Activity>,
    /// The connection must close at once when this is cancelled: another has taken its permit.
    pub(crate) pushed_out: CancellationToken,
}

impl ConnectionLimiter {
    pub(crate) fn new(limits: Limits, report: ReportFull) -> Self {
        Self(Arc::new(Shared {
            table: Mutex::new(Table::new(limits)),
            report,
            reported_at: Mutex::default(),
        }))
    }

    pub(crate) fn admit(
        &self,
        peer: IpAddr,
        access: &Access,
    ) -> Result<ConnectionPermit, PortFull> {
        let (pushed_out, activity) = (CancellationToken::new(), Arc::<Activity>::default());
        let sender = access.identify(peer, None).ok();
        let newcomer = NewConnection {
            origin: peer.into(),
            sender: sender.map(|sender| sender.name.clone()),
            may_have_secret: access.takes_a_secret_from(peer),
            activity: activity.clone(),
            pushed_out: pushed_out.clone(),
        };
        Ok(ConnectionPermit {
            id: self.change(|table| table.admit(newcomer))?,
            limiter: self.clone(),
            activity,
            pushed_out,
        })
    }

    /// Changes the table, and reports if that has cost a sender a connection.
    fn change<T>(&self, change: impl FnOnce(&mut Table) -> T) -> T {
        let mut table = self.0.table.lock();
        let (outcome, limit) = (change(&mut table), table.take_limit_met());
        drop(table);
        if let Some(limit) = limit.filter(|_| self.is_time_to_report()) {
            (self.0.report)(limit);
        }
        outcome
    }

    fn is_time_to_report(&self) -> bool {
        let mut reported_at = self.0.reported_at.lock();
        let is_due = reported_at.is_none_or(|at| at.elapsed() >= REPORT_EVERY);
        if is_due {
            *reported_at = Some(Instant::now());
        }
        is_due
    }
}

impl fmt::Debug for ConnectionLimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConnectionLimiter").finish_non_exhaustive()
    }
}

impl ConnectionPermit {
    /// Counts the connection as this sender's or, with none, as not logged in.
    pub(crate) fn assign(&self, sender: Option<&Sender>) -> Result<(), PortFull> {
        let name = sender.map(|sender| sender.name.clone());
        self.limiter.change(|table| table.assign(self.id, name))
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        self.limiter.0.table.lock().release(self.id);
    }
}
