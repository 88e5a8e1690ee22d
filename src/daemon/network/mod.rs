//! Several stations as one system. Each station's own disk is the truth: etcd copies pages between
//! them and chooses who keys, and a site's stations also talk directly, for when etcd is away.
//!
//! A [`Node`] makes every decision, with no clock or I/O. The driver joins it to etcd, the other
//! stations and the controller; the fault simulator joins it to models of those.

mod conflicts;
mod driver;
mod etcd;
mod layout;
mod ledger;
mod link;
mod memory;
mod mirror;
mod node;
mod outbox;
mod router;
mod settings;
mod status;
mod survey;
mod transaction;

pub(crate) use self::{
    driver::{Joining, Network},
    layout::Checksums,
    node::Profile,
    router::{RequestRouter, Submitted},
    settings::Settings,
    status::{NetworkStatus, Role},
    survey::Survey,
};
#[cfg(test)]
pub(crate) use self::{
    layout::{ChannelUse, first_id},
    memory::Memory,
    node::{Input, Letter, Node, Output, Reply, Request, TxnKind},
    transaction::{Committed, Entry, Operation, Transaction},
};
