//! `.ninja_log`, in which Ninja records what it has built.
//!
//! After its first line, `# ninja log vN`, the log has a line for each output of each edge that ran: start and end
//! in milliseconds, the output's time, its path, and a hash of the command.

pub(crate) const FILE_NAME: &str = ".ninja_log";

/// One run of one command.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// A hash of the command.
    pub(crate) command: u64,
}

impl Run {
    /// Whether the two are one run. Each output of an edge has a line, so a BMI repeats its object's run.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        (self.start, self.end, self.command) == (other.start, other.end, other.command)
    }
}

pub(crate) fn has_signature(text: &str) -> bool {
    text.starts_with("# ninja log")
}

/// Each output as the manifest spells it, with its run, oldest first. A line that was cut short is passed over.
pub(crate) fn entries(text: &str) -> impl Iterator<Item = (&str, Run)> {
    text.lines().filter_map(parse_line)
}

fn parse_line(line: &str) -> Option<(&str, Run)> {
    let mut fields = line.split('\t');
    let start = fields.next()?.parse().ok()?;
    let end = fields.next()?.parse().ok().filter(|&end| end >= start)?;
    let output = fields.nth(1)?;
    let command = xxhash_rust::xxh3::xxh3_64(fields.next()?.as_bytes());
    Some((output, Run { start, end, command }))
}
