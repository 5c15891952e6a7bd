//! Timing programs, and seeded choices.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

pub const MODSCAN: &str = env!("CARGO_BIN_EXE_modscan");

/// The value that follows `name` among the benchmark's arguments.
pub fn option(name: &str) -> Option<String> {
    std::env::args().skip_while(|arg| arg != name).nth(1)
}

/// The seconds that a command takes, with its output thrown away. It must succeed.
pub fn seconds(command: &mut Command) -> f64 {
    // Cargo sets this for a benchmark, and every program would search its folders at each start.
    command.env_remove("LD_LIBRARY_PATH");
    let start = Instant::now();
    let status =
        command.stdout(Stdio::null()).status().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(status.success(), "{command:?} failed");
    start.elapsed().as_secs_f64()
}

/// Runs each contender in turn, once to warm up and then `rounds` times, and gives their medians.
pub fn race<const N: usize>(rounds: usize, mut contenders: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut times = [(); N].map(|()| Vec::new());
    for _ in 0..=rounds {
        contenders.iter_mut().zip(&mut times).for_each(|(run, times)| times.push(run()));
    }
    times.map(|mut times| {
        times.remove(0);
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}

/// The peak resident memory of a command in MiB, from GNU time. Its output goes to `output`. It must succeed.
pub fn peak_mib(command: &Command, output: &Path) -> f64 {
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["-f", "%M"]).arg(command.get_program()).args(command.get_args());
    timed.current_dir(command.get_current_dir().unwrap_or(Path::new(".")));
    timed
        .env_remove("LD_LIBRARY_PATH")
        .envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let result = timed.stdout(File::create(output).expect("an output file")).output().expect("GNU time");
    let report = String::from_utf8_lossy(&result.stderr);
    assert!(result.status.success(), "{command:?} failed:\n{report}");
    report.lines().last().and_then(|kib| kib.parse::<f64>().ok()).expect("a figure from GNU time") / 1024.0
}

/// A linear congruential generator, so that every run measures the same files.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit.max(1)
    }
}
