//! Plans FLEX. Frames have fixed times on the wall clock, and a page can air only in a frame and a
//! phase in which its pager listens. A transmission is a run of frames that follow each other.

mod encoder;
mod fill;
mod planner;
mod start;

use std::time::Duration;

pub(super) use encoder::FlexEncoder;
pub(crate) use fill::FramePlan;
use jiff::tz::TimeZone;
pub(super) use planner::FlexPlanner;

use super::duty::Reserve;
use super::{
    Job, Mode, Packer, Settings, Slots,
    airtime_limits::{AirtimeLimits, START_MARGIN, TURNAROUND},
    planner::Spans,
};
use crate::air::{
    flex::{Capcode, Collapse, FRAME, Message, PHASE_WORDS, WakeFrames},
    page::{Address, Kind},
};

/// A radio that is silent while it waits is keyed so early, as a frame that it misses is lost.
const SILENT_RUN_UP: Duration = Duration::from_secs(1);

/// What a FLEX channel's table says of its frames.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct FlexSettings {
    pub(crate) collapse: Collapse,
    /// The longest time from one frame to the next, with pages or without.
    pub(crate) sync: Option<Duration>,
    /// Each transmission opens with the burst that wakes a pager on any timing.
    pub(crate) resync: bool,
    /// The zone in which frames tell the time. With `None` they do not.
    pub(crate) zone: Option<TimeZone>,
}

impl FlexSettings {
    /// The burst must outlast a pager's sleep.
    fn resync_frames(&self) -> u32 {
        u32::from(self.resync) * self.collapse.period().max(2)
    }
}

pub(super) fn spans(settings: &Settings) -> Spans {
    Spans {
        run_up: run_up(settings),
        lead_in: FRAME * settings.flex.resync_frames(),
        batch: FRAME,
        max_idle: FRAME * gap_frames(settings),
        max_sleep: FRAME * settings.flex.collapse.period(),
    }
}

fn run_up(settings: &Settings) -> Duration {
    settings.keying
        + settings.settling
        + [SILENT_RUN_UP, START_MARGIN][usize::from(settings.has_ptt)]
}

/// Under a PTT, the carrier is on during the run-up.
fn early_carrier(settings: &Settings) -> Duration {
    run_up(settings) * u32::from(settings.has_ptt)
}

/// How many frames lie between one transmission's last and the next one's first, at least.
fn gap_frames(settings: &Settings) -> u32 {
    let off_the_air = TURNAROUND + settings.extra_carrier + early_carrier(settings);
    off_the_air.div_duration_f64(FRAME).ceil() as u32 + settings.flex.resync_frames()
}

/// The frames of a transmission that may last for `airtime`.
fn frames_in(settings: &Settings, airtime: Duration) -> u32 {
    let airtime = (airtime.saturating_sub(early_carrier(settings))).min(settings.packet());
    ((airtime.as_nanos() / FRAME.as_nanos()) as u32).saturating_sub(settings.flex.resync_frames())
}

/// The longest that time slots can put a frame off.
fn wait_for_slots(settings: &Settings) -> Duration {
    // Wherever the frames fall in it, this has room for one.
    let needed = early_carrier(settings)
        + spans(settings).lead_in
        + 2 * FRAME
        + settings.lead()
        + settings.tail;
    let wait = settings.slots.and_then(|slots| slots.longest_wait(needed));
    wait.unwrap_or_default()
}

/// How many frames after the last one a frame is due for sync. Under time slots that is early
/// enough to allow for a wait.
fn sync_frames(settings: &Settings) -> Option<u32> {
    let every = settings.flex.sync?.saturating_sub(wait_for_slots(settings));
    Some((every.div_duration_f64(FRAME) as u32).max(1))
}

/// What the duty cycle must keep for sync.
pub(super) fn sync_reserve(settings: &Settings) -> Reserve {
    sync_frames(settings).map_or_else(Reserve::default, |frames| {
        let each = spans(settings).lead_in + FRAME + TURNAROUND + settings.extra_carrier;
        let share = each.div_duration_f64(FRAME * frames);
        Reserve { each, share }
    })
}

/// The most frames that any pager can be sure of in a row, and the setting that makes it so.
fn max_frames(settings: &Settings, limits: &AirtimeLimits) -> (u32, &'static str) {
    // A run of slots must have room wherever in it the pager wakes.
    let in_slots = (limits.longest_in_slots())
        .map(|it| (it.saturating_sub(spans(settings).max_sleep), "slots"));
    let (longest, limit) = in_slots
        .into_iter()
        .fold(limits.longest_opening(), Ord::min);
    match frames_in(settings, longest) {
        frames if frames == frames_in(settings, Duration::MAX) => (frames, "packet_seconds"),
        frames => (frames, limit),
    }
}

pub(super) fn check(settings: &Settings) -> Result<(), String> {
    let (usual, flex) = (Settings::default(), &settings.flex);
    for (key, is_changed) in [
        ("mode", settings.mode != Mode::Continuous),
        ("packer", settings.packer != Packer::Tight),
        ("separator", settings.separator != usual.separator),
    ] {
        if is_changed {
            return Err(format!(
                "{key} is for POCSAG, and must keep its default on a FLEX channel"
            ));
        }
    }
    if settings.slots.is_some_and(|slots| slots != Slots::ALL) && flex.collapse.get() > 1 {
        return Err(
            "slots need a collapse of 0 or 1, or a pager could sleep through them all".into(),
        );
    }
    let least_sync = wait_for_slots(settings) + FRAME;
    if flex.sync.is_some_and(|every| every < least_sync) {
        return Err(format!(
            "slots can keep frames {:.0} s apart: allow more slots, or raise channel.sync_seconds to that",
            least_sync.as_secs_f64().ceil()
        ));
    }
    let sync_share = sync_reserve(settings).share;
    if settings
        .duty_cycle
        .is_some_and(|share| share < 2.0 * sync_share)
    {
        return Err(format!(
            "duty_cycle must be {:.3} or more, or the frames of sync_seconds could take over half of it: or raise sync_seconds",
            (2000.0 * sync_share).ceil() / 1000.0
        ));
    }
    if let (0, limit) = max_frames(settings, &AirtimeLimits::new(settings)) {
        let limit = limit.replace("duty_cycle", "duty_cycle or duty_window_seconds");
        return Err(format!(
            "{limit} must allow longer transmissions, or some pagers could never be sent a frame"
        ));
    }
    Ok(())
}

/// What the planner needs to know of a job.
#[derive(Debug, Clone, Copy)]
struct FlexJob {
    job: Job,
    capcode: Capcode,
}

impl FlexJob {
    /// `None` for a page of another protocol, which `check_length` lets into no queue.
    fn of(job: &Job) -> Option<Self> {
        match job.address {
            Address::Capcode(capcode) => Some(Self { job: *job, capcode }),
            Address::Ric(_) => None,
        }
    }

    fn wake_frames(&self, settings: &Settings) -> WakeFrames {
        (self.job.wake).frames(self.capcode, settings.flex.collapse)
    }

    /// It is too long for one phase, which only an alpha text can be.
    fn needs_splitting(&self) -> bool {
        self.job.words() >= PHASE_WORDS
    }

    /// The words of each fragment beside its text.
    fn overhead(&self) -> u32 {
        Message::overhead(self.capcode, Kind::Alpha)
    }

    fn text_words(&self) -> u32 {
        self.job.words().saturating_sub(self.overhead())
    }

    fn min_frames(&self) -> u32 {
        (self
            .text_words()
            .div_ceil(Message::max_fragment(self.capcode)))
        .max(1)
    }
}
