//! Several stations as one system, with etcd holding what they share.
//!
//! A [`Node`] makes every decision, with no clock or I/O: it keeps a mirror of what etcd holds, and
//! changes that only by transactions that compare what it saw. The driver joins it to etcd and to
//! the controller; the fault simulator joins it to models of both.

mod conflicts;
mod driver;
mod etcd;
mod layout;
mod mirror;
mod node;
mod record;
mod router;
mod settings;
mod status;
mod survey;
mod transaction;

pub(crate) use self::{
    driver::{Joining, Network},
    node::Profile,
    router::{RequestRouter, Submitted},
    settings::Settings,
    status::NetworkStatus,
    survey::Survey,
};
#[cfg(test)]
pub(crate) use self::{
    layout::{ChannelUse, own_ids},
    node::{Input, Memory, Node, Output, Request, TxnKind},
    transaction::{Committed, Entry, Operation, Transaction},
};
