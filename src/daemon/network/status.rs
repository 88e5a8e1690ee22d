//! The network as one station sees it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

named_enum! {
    pub(crate) enum Role as "role" {
        Active = "active",
        Standby = "standby",
        /// It has not been heard from lately.
        Silent = "silent",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct NetworkStatus {
    pub(crate) site: Arc<str>,
    pub(crate) station: Arc<str>,
    /// Its writes reach etcd and come back.
    pub(crate) connected: bool,
    /// This station may transmit.
    pub(crate) on_air: bool,
    /// Why it refuses pages, or its site airs none.
    pub(crate) fault: Option<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) sites: Vec<SiteStatus>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct SiteStatus {
    pub(crate) name: Arc<str>,
    /// The station that may transmit, and is able to.
    pub(crate) on_air: Option<Arc<str>>,
    pub(crate) waiting: usize,
    pub(crate) stations: Vec<MemberStatus>,
}

/// One station of a site.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct MemberStatus {
    pub(crate) name: Arc<str>,
    pub(crate) role: Role,
    pub(crate) fault: Option<String>,
}

impl SiteStatus {
    /// A summary, such as `north-1 active, north-2 standby; 3 waiting`.
    pub(crate) fn describe(&self) -> String {
        let each = self.stations.iter().map(|station| match &station.fault {
            Some(fault) => format!("{} {} ({fault})", station.name, station.role),
            None => format!("{} {}", station.name, station.role),
        });
        let down = if self.on_air.is_none() {
            "OFF THE AIR: "
        } else {
            ""
        };
        format!(
            "{down}{}; {} waiting",
            each.collect::<Vec<_>>().join(", "),
            self.waiting
        )
    }
}

impl NetworkStatus {
    /// For anyone to see: who is on the air, and not what has gone wrong.
    pub(crate) fn without_details(mut self) -> Self {
        self.warnings.clear();
        for station in self.sites.iter_mut().flat_map(|site| &mut site.stations) {
            station.fault = station.fault.take().map(|_| "it cannot air".into());
        }
        self
    }
}
