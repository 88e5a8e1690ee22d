//! Decides which page airs when.
//!
//! There is no clock, socket or thread here. Time is an argument, and the transmitter pulls one step
//! at a time as air time passes, so live and simulated runs share all of this code. The backlog, senders' turns, gaps
//! and airtime limits are the same in every air protocol, and each protocol has a planner.

mod airtime_limits;
mod backlog;
mod baud_queues;
mod booking;
mod duty;
mod figures;
mod flex;
mod gaps;
mod job;
mod limits;
mod outlook;
mod pack;
mod passes;
mod planner;
mod pocsag;
mod policy;
mod queues;
mod quota;
mod scheduler;
mod settings;
mod slots;
mod step;
#[cfg(test)]
mod tests;
mod time;
mod turns;

pub(crate) use airtime_limits::TURNAROUND;
pub(crate) use backlog::{Dropped, QueueDepth};
pub(crate) use figures::{ByPriority, DelayFigures, Delays, Figures, PacketFigures, Tally};
pub(crate) use flex::{FlexSettings, FramePlan};
pub use job::Refusal;
pub(crate) use job::{Job, SenderId};
pub use limits::SettingsError;
pub(crate) use pack::{FrameRun, pack_at_bauds, pack_frames};
pub use pack::{PackError, Packet, pack};
pub(crate) use planner::{Encoder, Spans, UrgentProgress};
pub use pocsag::Packer;
pub(crate) use policy::Policy;
pub(crate) use quota::QueueQuota;
pub(crate) use scheduler::Scheduler;
pub(crate) use settings::Mode;
pub use settings::Settings;
pub(crate) use slots::Slots;
pub(crate) use step::Step;
pub(crate) use time::Time;
