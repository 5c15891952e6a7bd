//! The text of MSBuild's tracking logs.
//!
//! In each of them a line `^SOURCE`, or `^SOURCE|SOURCE`, starts a section. In the command log the next line
//! has cl.exe's arguments. In the read and write logs each further line names a file. All paths are in
//! upper case. A build that is cancelled may leave a log that ends within a line.

use crate::util::paths;

pub(super) struct Section<'a> {
    pub(super) sources: Vec<&'a str>,
    pub(super) lines: Vec<&'a str>,
    /// The log ends within the section's last line, so that the section may lack something.
    pub(super) is_cut: bool,
}

pub(super) fn sections(text: &str) -> Vec<Section<'_>> {
    let mut sections: Vec<Section<'_>> = Vec::new();
    for line in text.lines().map(|line| line.trim_start_matches('\u{feff}').trim()) {
        match (line.strip_prefix('^'), sections.last_mut()) {
            (Some(sources), _) => {
                let sources = sources.split('|').filter(|source| !source.is_empty()).collect();
                sections.push(Section { sources, lines: Vec::new(), is_cut: false });
            }
            (None, Some(section)) if !line.is_empty() => section.lines.push(line),
            (None, _) => {}
        }
    }

    if let Some(last) = sections.last_mut() {
        last.is_cut = !text.ends_with(['\n', '\r']);
    }
    sections
}

/// Each source of a command log, with its arguments.
pub(super) fn commands(text: &str) -> Vec<(&str, &str)> {
    let mut commands = Vec::new();
    for section in sections(text) {
        let Some(&arguments) = section.lines.first() else { continue };

        // The source comes last, so a line that ends in it is whole.
        let ends_in = |source: &&str| {
            arguments.trim_end_matches('"').to_uppercase().ends_with(&paths::last_name(source).to_uppercase())
        };
        if !section.is_cut || section.sources.iter().any(ends_in) {
            commands.extend(section.sources.iter().map(|&source| (source, arguments)));
        }
    }
    commands
}

/// What `PROJECT.lastbuildstate` says. Its first line has `VCToolsVersion=14.41.34120:` among other
/// settings, and its second is like `Debug|x64|C:\dev\Demo\|`.
#[derive(Default)]
pub(super) struct BuildState {
    pub(super) platform: String,
    pub(super) solution_dir: String,
    pub(super) toolset: Option<String>,
}

impl BuildState {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let toolset =
            text.split(':').find_map(|setting| setting.strip_prefix("VCToolsVersion=")).map(str::to_owned);
        let mut fields = text.lines().find(|line| line.contains('|'))?.split('|').skip(1);
        Some(Self { platform: fields.next()?.to_owned(), solution_dir: fields.next()?.to_owned(), toolset })
    }
}
