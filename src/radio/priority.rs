//! Real-time priority for the threads that feed a radio, where the system allows it.

use thread_priority::{
    RealtimeThreadSchedulePolicy::RoundRobin, ThreadPriority, ThreadSchedulePolicy::Realtime,
    set_thread_priority_and_policy, thread_native_id,
};

use crate::air::keying::RadioNeeds;

/// Above every ordinary thread, and below the kernel's own, which serve the USB bus.
/// `LimitRTPRIO` in the systemd unit must allow it.
const PRIORITY: u8 = 10;

/// Raises this thread, and those that it starts, if its radio can run out of samples. A file
/// cannot, and at a high sample rate would take a core from everything else.
pub(crate) fn raise_for(needs: RadioNeeds) {
    if !needs.min_lead.is_zero() && !try_raise() {
        tracing::info!(
            "real-time priority is not allowed, so a busy machine may make pages be sent again; \
             an rtprio limit of {PRIORITY} allows it"
        );
    }
}

/// Runs `work` on a thread of its own, so that the threads which it starts are raised, and the
/// caller is not.
#[cfg(feature = "soapysdr")]
pub(super) fn with_real_time<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("driver".into());
        let ended = thread.spawn_scoped(scope, || {
            try_raise();
            work()
        })?;
        Ok(ended
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn try_raise() -> bool {
    PRIORITY.try_into().is_ok_and(|value| {
        let priority = ThreadPriority::Crossplatform(value);
        set_thread_priority_and_policy(thread_native_id(), priority, Realtime(RoundRobin)).is_ok()
    })
}
