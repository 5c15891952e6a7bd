//! The signals that would end the program without a word.

/// Makes a write past `ulimit -f` fail as an error, which can be reported or done without. The signal gets a handler
/// that does nothing, since compilers would inherit it if it were ignored.
#[cfg(unix)]
#[allow(unsafe_code, reason = "signals have no safe interface")]
pub(super) fn survive_file_size_limit() {
    extern "C" fn do_nothing(_signal: libc::c_int) {}
    // SAFETY: the handler touches no data, so it may run at any moment.
    unsafe { libc::signal(libc::SIGXFSZ, do_nothing as *const () as libc::sighandler_t) };
}

/// Windows has no such limit.
#[cfg(not(unix))]
pub(super) fn survive_file_size_limit() {}
