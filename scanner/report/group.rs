//! Puts together the findings that have one cause, so that people read of each cause once.

use crate::diagnostic::{Code, Detail, Diagnostic, Severity};
use crate::util::{Map, Set, counted};

const MAX_OTHERS_SHOWN: usize = 3;

/// Findings with one cause. The first is shown in full.
pub(crate) struct Group<'a> {
    pub(super) first: &'a Diagnostic,
    others: Vec<&'a Diagnostic>,
}

/// The groups, in the order of their first findings.
pub(crate) fn by_cause<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<Group<'a>> {
    let mut groups: Vec<Group<'a>> = Vec::new();
    let mut indices: Map<(Severity, Code, [&str; 2]), usize> = Map::default();

    for diagnostic in diagnostics {
        let index = cause(diagnostic).map(|cause| {
            *indices.entry((diagnostic.severity, diagnostic.code, cause)).or_insert(groups.len())
        });
        match index.and_then(|index| groups.get_mut(index)) {
            Some(group) => group.others.push(diagnostic),
            None => groups.push(Group { first: diagnostic, others: Vec::new() }),
        }
    }
    groups
}

fn cause(diagnostic: &Diagnostic) -> Option<[&str; 2]> {
    if let Some(cause) = &diagnostic.cause {
        return Some([cause, ""]);
    }

    // One odd unit clashes with what it imports and with what imports it, so the order does not count.
    if let Some([importer, provider]) = sides(diagnostic) {
        let mut values = [&*importer.value, &*provider.value];
        values.sort_unstable();
        return Some(values);
    }

    // The headline of a failed scan is its place, and then what went wrong there.
    let what = diagnostic
        .headline
        .strip_prefix(&diagnostic.place())
        .filter(|_| diagnostic.code == Code::ScanFailed)?;
    Some([what, ""])
}

/// The importer and the provider of a mismatch.
fn sides(diagnostic: &Diagnostic) -> Option<&[Detail; 2]> {
    let is_mismatch =
        diagnostic.import.is_some() && (diagnostic.code.is_mismatch() || diagnostic.code == Code::Unverified);
    diagnostic.details.as_slice().try_into().ok().filter(|_| is_mismatch)
}

impl<'a> Group<'a> {
    pub(crate) fn all(&self) -> impl Iterator<Item = &'a Diagnostic> {
        [self.first].into_iter().chain(self.others.iter().copied())
    }

    /// How many findings there are, and where some of the others are, if there are any.
    pub(super) fn extent(&self) -> Option<String> {
        let place = |diagnostic: &&Diagnostic| match (
            sides(diagnostic),
            &diagnostic.import,
            diagnostic.details.last(),
        ) {
            (Some([importer, _]), Some(name), _) => format!("{} (of `{name}`)", importer.place),
            // The last of the files that include a faulty header is the unit's source. An entry
            // that is left over in a log has its source there too.
            (_, _, Some(source)) if matches!(diagnostic.code, Code::ScanFailed | Code::Leftover) => {
                source.place.clone()
            }
            _ => diagnostic.place(),
        };
        let mut places: Vec<String> = self.others.iter().take(MAX_OTHERS_SHOWN).map(place).collect();
        if self.others.len() > places.len() {
            places.push(format!("and {} more", self.others.len() - places.len()));
        }

        let noun = match self.first.code {
            _ if sides(self.first).is_some() => "import",
            Code::Leftover => "file",
            _ => "unit",
        };
        (!places.is_empty())
            .then(|| format!("{} in all; also {}", counted(self.others.len() + 1, noun), places.join(", ")))
    }

    /// The first finding's help, unless following it would cure only part of the group.
    pub(super) fn help(&self) -> String {
        let pairs: Vec<&[Detail; 2]> =
            [self.first].into_iter().chain(self.others.iter().copied()).filter_map(sides).collect();
        let Some([importer, provider]) = pairs.first().filter(|_| self.first.code.is_mismatch()) else {
            return self.first.help.clone();
        };

        let with_value = |value: &str| {
            let mut seen = Set::default();
            let details = pairs.iter().flat_map(|pair| pair.iter()).filter(|detail| detail.value == value);
            let mut names: Vec<String> = details.map(name).filter(|name| seen.insert(name.clone())).collect();
            names.sort();
            names
        };
        let like_provider = with_value(&provider.value);
        let like_importer = with_value(&importer.value);
        if like_provider.len() == 1 {
            return self.first.help.clone();
        }

        // It is less work to change the side that has fewer units.
        let (odd, usual) = match like_provider.len() <= like_importer.len() {
            true => (like_provider, &importer.value),
            false => (like_importer, &provider.value),
        };
        let rest = odd.len().saturating_sub(MAX_OTHERS_SHOWN + 1);
        let more = if rest > 0 { format!(" and {rest} more") } else { String::new() };
        format!("rebuild {}{more} like the others: {usual}", odd[..odd.len() - rest].join(", "))
    }
}

/// A unit's module, or its file if it provides none.
fn name(detail: &Detail) -> String {
    let file = || {
        detail.place.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(':').unwrap_or(&detail.place)
    };
    format!("`{}`", if detail.label.is_empty() { file() } else { &detail.label })
}
