//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::diagnostic::{Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::report::text;
use crate::util::{files, threads};

/// A run that ends sooner than this shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);

/// Writes data to `output`, or to standard output if that is absent or `-`.
pub(super) fn emit(output: Option<&Path>, data: &str) -> Result<()> {
    match file(output) {
        Some(path) => files::write(path, data.as_bytes()),
        None => print(io::stdout().lock(), data),
    }
}

/// Like [`emit`], for text whose colours are kept only on a terminal that wants them.
pub(super) fn emit_styled(output: Option<&Path>, data: &str) -> Result<()> {
    match file(output) {
        Some(path) => files::write(path, anstream::adapter::strip_str(data).to_string().as_bytes()),
        None => print(anstream::stdout().lock(), data),
    }
}

pub(super) fn file(output: Option<&Path>) -> Option<&Path> {
    output.filter(|&path| path != "-")
}

fn print(mut stream: impl Write, data: &str) -> Result<()> {
    match stream.write_all(data.as_bytes()).and_then(|()| stream.flush()) {
        // A reader that has seen enough, such as `head`, is no fault.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), &error))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails there is nobody left to tell.
pub(super) fn eprint(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

pub(super) fn eprint_error(message: &str) {
    let style = text::style(Severity::Error);
    let lines: Vec<_> = message.lines().map(text::escape_controls).collect();
    eprint(&format!("{style}error{style:#}: {}\n", lines.join("\n")));
}

/// Tells of something that the user may not expect, and that is no finding about the build.
pub(super) fn eprint_note(message: &str) {
    let style = text::style(Severity::Note);
    eprint(&format!("{style}note{style:#}: {}\n", text::escape_controls(message)));
}

pub(super) fn eprint_diagnostics<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    text::paragraphs(diagnostics).iter().for_each(|paragraph| eprint(paragraph));
}

/// Runs `work`, with a progress bar on a terminal if it takes long.
pub(super) fn with_progress<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    with_labelled_progress("scanning", monitor, work)
}

/// The same, for work that `label` names.
pub(super) fn with_labelled_progress<T>(label: &str, monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (alive, ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        threads::try_spawn(scope, move || {
            let still_running = |wait| ended.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout);
            if !still_running(PATIENCE) {
                return;
            }

            let bar = ProgressBar::no_length();
            loop {
                // The total is zero while folders are walked and a database is read, and all is done
                // while the results are put together. A bar would stand still at either.
                let (done, total) = monitor.progress();
                let rest = match total {
                    0 => "{spinner} looking for files ({elapsed})",
                    _ if done >= total => "{spinner} {len} files done, and still working ({elapsed})",
                    _ => "{wide_bar} {pos}/{len}",
                };
                let style = ProgressStyle::with_template(&format!("{label} {rest}"));
                bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
                bar.update(|state| {
                    state.set_len(total);
                    state.set_pos(done);
                });
                if !still_running(Duration::from_millis(100)) {
                    break;
                }
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(alive);
        result
    })
}
