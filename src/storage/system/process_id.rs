//! Runs a function under another process id.
//!
//! LMDB identifies a process by what `getpid` returns as an environment is opened and as it is
//! closed. Processes in two containers often have the same id, and LMDB offers no way to choose
//! one. So those two calls are made by a short-lived child that shares this process's memory and
//! descriptors, and with the descriptors its file locks.
#![allow(unsafe_code)]

use std::io;

/// Runs `work` in a child, with the child's process id as its argument. This thread is suspended
/// until the child ends, as it is by `posix_spawn`.
#[cfg(target_os = "linux")]
pub(in crate::storage) fn under_new_id<R>(work: impl FnOnce(u32) -> R) -> io::Result<R> {
    use std::ffi::{c_int, c_void};

    const STACK_BYTES: usize = 1 << 20;

    extern "C" fn enter(task: *mut c_void) -> c_int {
        // SAFETY: the pointer is to `task` below, and its owner is suspended while the child runs.
        let task = unsafe { &mut *task.cast::<&mut dyn FnMut()>() };
        task();
        0
    }

    let mut work = Some(work);
    let mut outcome = None;
    let mut task: &mut dyn FnMut() =
        &mut || outcome = work.take().map(|work| work(std::process::id()));
    let mut stack = vec![0u128; STACK_BYTES / size_of::<u128>()];
    // With no signal among the flags, the child's end sends no `SIGCHLD` to the program.
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::CLONE_FILES | libc::CLONE_FS;
    // SAFETY: the child runs on a stack of its own, which outlives it. It uses this thread's
    // thread-local storage, which is sound because `CLONE_VFORK` suspends this thread until the
    // child has exited. Signals are blocked, so that no handler of the program's runs in the child.
    unsafe {
        let mut all: libc::sigset_t = std::mem::zeroed();
        let mut blocked_before: libc::sigset_t = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut blocked_before);
        let top = stack.as_mut_ptr_range().end.cast();
        let child = libc::clone(enter, top, flags, (&raw mut task).cast());
        let failure = (child < 0).then(io::Error::last_os_error);
        if failure.is_none() {
            libc::waitpid(child, std::ptr::null_mut(), libc::__WCLONE);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &blocked_before, std::ptr::null_mut());
        failure.map_or(Ok(()), Err)?;
    }
    // There is no outcome if an emulator gave the child a copy of the memory instead of sharing it.
    outcome.ok_or_else(|| io::Error::other("a child process cannot share this one's memory"))
}

/// Other systems have no namespaces for process ids.
#[cfg(not(target_os = "linux"))]
pub(in crate::storage) fn under_new_id<R>(_work: impl FnOnce(u32) -> R) -> io::Result<R> {
    Err(io::ErrorKind::Unsupported.into())
}
