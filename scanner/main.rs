//! The `modscan` program.

#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
fn main() -> std::process::ExitCode {
    modscan::cli::main()
}

/// Takes the place of Rust's start-up code. With glibc, that code reads `/proc/self/maps` and sets up a signal stack
/// so that it can print "has overflowed its stack", and a build pays for this once for each source. This module
/// leaves that out, and does its two other jobs: it fills closed standard streams, and ignores `SIGPIPE`.
#[cfg(all(target_os = "linux", target_env = "gnu", not(test)))]
#[allow(unsafe_code, reason = "the C library's entry point and these calls have no safe interface")]
mod start {
    use std::ffi::c_int;
    use std::process::{self, ExitCode};

    // SAFETY: under `no_main` nothing else has this name, and C allows a `main` without parameters.
    #[unsafe(no_mangle)]
    extern "C" fn main() -> c_int {
        fill_closed_streams();
        ignore_broken_pipes();

        // An `ExitCode` does not tell its number, but can be compared.
        let code = modscan::cli::main();
        let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX);
        process::exit(number.into())
    }

    /// The next file to be opened would take the number of a closed standard stream, and get what is printed.
    fn fill_closed_streams() {
        for stream in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
            // SAFETY: `fcntl` only asks about the number, and the path ends in a zero byte. `open` takes the
            // lowest free number, which is this one.
            unsafe {
                if libc::fcntl(stream, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
                }
            }
        }
    }

    /// A write to a reader or a compiler that has ended must give an error, and not end modscan.
    fn ignore_broken_pipes() {
        // SAFETY: no handler is installed, and no other thread has been started.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    }
}
