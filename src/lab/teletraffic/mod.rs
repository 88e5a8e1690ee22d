//! Models for sizing a radio system whose channels are shared, each with a simulation that checks it.
//!
//! [`Erlang`] serves a large population and [`Groups`] a small one. A [`Cell`] carries emergency and
//! public calls under a [`Policy`]. Arrival rates are calls a minute, times are seconds, and shares run
//! from 0 to 1. Every calculation checks its inputs first.
//!
//! ```
//! use pagerd::teletraffic::Erlang;
//!
//! assert_eq!(Erlang::B.channels_for(40.0, 0.02)?, 50);
//! # Ok::<(), pagerd::teletraffic::Error>(())
//! ```

mod cell;
mod erlang;
mod groups;
mod limits;
mod markov;
mod outcome;
mod policy;
mod preemption;
mod purq_ac;
mod search;
mod simulation;
mod threshold;

pub use cell::Cell;
pub use erlang::{Congestion, Erlang};
pub use groups::{GroupCongestion, Groups};
pub use limits::Error;
pub use outcome::Outcome;
pub use policy::Policy;
pub use preemption::{OccupancyBounds, Preemption};
pub use purq_ac::PurqAc;
pub use simulation::Run;
