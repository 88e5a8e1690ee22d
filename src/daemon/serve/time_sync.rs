//! Asks the kernel whether anything keeps the wall clock right.

use std::ffi::c_int;

/// What `adjtimex` returns while the clock is not synchronised.
const TIME_ERROR: c_int = 5;

/// `None` if the kernel or a sandbox will not say.
#[allow(unsafe_code, reason = "no dependency can read the clock's status")]
pub(super) fn is_synchronised() -> Option<bool> {
    unsafe extern "C" {
        fn adjtimex(timex: *mut [u64; 64]) -> c_int;
    }
    // SAFETY: the buffer is aligned for `struct timex` and larger than it on every platform. Its
    // `modes` are zero, so the call only fills it in.
    let state = unsafe { adjtimex(&mut [0; 64]) };
    (state >= 0).then_some(state != TIME_ERROR)
}
