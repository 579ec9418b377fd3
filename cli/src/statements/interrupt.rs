//! Turns Ctrl-C into the cancelling of a query.

use std::sync::OnceLock;

use capngraph::query::CancelHandle;

static HANDLE: OnceLock<CancelHandle> = OnceLock::new();

/// The handle that Ctrl-C cancels.
pub fn handle() -> &'static CancelHandle {
    HANDLE.get_or_init(CancelHandle::new)
}

/// While this lives, Ctrl-C cancels the [`handle`] and does not end the process.
pub struct CtrlC {
    previous: libc::sigaction,
}

impl CtrlC {
    /// Catches every Ctrl-C.
    pub fn catch() -> Self {
        Self::install(libc::SA_RESTART)
    }

    /// Catches the first Ctrl-C. A second one ends the process.
    pub fn catch_once() -> Self {
        Self::install(libc::SA_RESTART | libc::SA_RESETHAND)
    }

    #[allow(unsafe_code)]
    fn install(flags: libc::c_int) -> Self {
        extern "C" fn on_signal(_: libc::c_int) {
            if let Some(handle) = HANDLE.get() {
                handle.cancel();
            }
        }
        // SAFETY: all zeroes is a valid `sigaction`, with an empty mask. The handler only loads and
        // stores atomics, which is allowed in a signal handler.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_signal as extern "C" fn(libc::c_int) as libc::sighandler_t;
            action.sa_flags = flags;
            let mut previous = std::mem::zeroed();
            libc::sigaction(libc::SIGINT, &action, &mut previous);
            Self { previous }
        }
    }
}

impl Drop for CtrlC {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        // SAFETY: this puts back the action that `sigaction` returned.
        unsafe { libc::sigaction(libc::SIGINT, &self.previous, std::ptr::null_mut()) };
    }
}
