//! `who-exports`: which unit to import for a name.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::budget::Budget;
use super::scope::{self, Namespace, SourceFiles, operator_name};
use super::{Catalog, Export, Options, Unresolved, is_same_file, own_file, qualify, reexports};
use crate::bmi::ifc::IfcFile;
use crate::bmi::{Depth, ReadResult};
use crate::diagnostic::Failure;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::unit::Kind;
use crate::util::glob::{Glob, Style};
use crate::util::{Set, suggest};

/// The name that a user asks for: bare, qualified, or a glob.
pub(crate) struct Pattern {
    /// The text without a leading `::`.
    text: String,
    /// The name must be qualified from the global namespace, as `::area` is.
    is_rooted: bool,
    /// Where the last name starts, after the qualifier and its `::`.
    name_start: usize,
    glob: Option<Glob>,
}

impl Pattern {
    pub(crate) fn new(written: &str) -> Result<Self> {
        let written = written.trim();
        let text = written.strip_prefix("::").unwrap_or(written);
        let is_rooted = text.len() < written.len();
        let name_start = text.rfind("::").map_or(0, |at| at + 2);
        if name_start == text.len() {
            return Err(Error::new(format!(
                "`{written}` names nothing; give a name such as `area`, `geo::area` or `geo::*`"
            )));
        }

        // `operator*` and `operator[]` are names, though they look like globs.
        let symbol = text[name_start..].strip_prefix("operator").map(|symbol| symbol.replace(' ', ""));
        let is_symbol = |symbol: &String| {
            let is_keyword = matches!(symbol.trim_end_matches("[]"), "new" | "delete" | "co_await");
            let is_spaced = text[name_start..].starts_with("operator ");
            (is_keyword && is_spaced)
                || symbol.starts_with(|first: char| first.is_ascii_punctuation() && !"_?".contains(first))
        };
        if let Some(symbol) = symbol.filter(is_symbol) {
            let text = format!("{}{}", &text[..name_start], operator_name(&symbol));
            return Ok(Self { text, is_rooted, name_start, glob: None });
        }

        let compile = || Glob::new(text, Style::Declaration).map_err(Error::new);
        let glob = text.contains(['*', '?', '[', '{']).then(compile).transpose()?;
        Ok(Self { text: text.to_owned(), is_rooted, name_start, glob })
    }

    fn name(&self) -> &str {
        &self.text[self.name_start..]
    }

    /// The class or enum that the pattern may name a member of: `Shape` for `Shape::area`.
    fn parent(&self) -> Option<Self> {
        let qualifier = self.text[..self.name_start].strip_suffix("::").filter(|_| self.glob.is_none())?;
        Some(Self { is_rooted: self.is_rooted, ..Self::new(qualifier).ok()? })
    }

    /// A text that an IFC's string table must hold if the IFC declares a match.
    fn required_text(&self) -> &str {
        if self.name().contains(['[', '{', '\\']) && self.glob.is_some() {
            return "";
        }
        let pieces = self.name().split(|c| self.glob.is_some() && matches!(c, '*' | '?' | ':'));
        let longest = pieces.max_by_key(|piece| piece.len()).unwrap_or_default();
        // The word `operator` is not stored, nor anything that a glob may match within it.
        let is_in_operator = longest.starts_with("operator") || "operator ".contains(longest);
        let has_symbol = longest.contains(|c: char| c.is_ascii_punctuation() && c != '_' || c == ' ');
        if is_in_operator || has_symbol { "" } else { longest }
    }

    fn matches(&self, namespace: &Namespace, name: &str) -> bool {
        let is_match = |text: &str| self.glob.as_ref().map_or(text == self.text, |glob| glob.is_match(text));
        if self.glob.is_none() && name != self.name() {
            return false;
        }
        if self.name_start == 0 && !self.is_rooted {
            return is_match(name);
        }

        // A qualifier may leave out inline namespaces, and unless it is rooted, outer ones.
        [&*namespace.name, &*namespace.short_name].into_iter().any(|scope| {
            let qualified = qualify(scope, name);
            let mut tails = qualified.match_indices("::").map(|(at, _)| &qualified[at + 2..]);
            is_match(&qualified) || (!self.is_rooted && tails.any(is_match))
        })
    }
}

/// The matching declarations of one unit.
pub(crate) struct Hit<'a> {
    pub(crate) unit: UnitId,
    /// The other named modules whose import gives them too.
    pub(crate) reexporters: Vec<&'a str>,
    pub(crate) exports: Vec<Export>,
}

#[derive(Default)]
pub(crate) struct Answer<'a> {
    pub(crate) hits: Vec<Hit<'a>>,
    /// The partitions that declare a match, but that their module does not re-export.
    pub(crate) unreachable: Vec<UnitId>,
    /// A name that is exported and is near to the one asked for, if that has no hit.
    pub(crate) suggestion: Option<String>,
    pub(crate) unresolved: Vec<Unresolved>,
    pub(crate) failures: Vec<Failure>,
}

impl<'a> Catalog<'a> {
    /// Looks for `pattern` in the units `ids`.
    pub(crate) fn search(&self, ids: &[UnitId], pattern: &Pattern) -> Answer<'a> {
        let mut seen = Set::default();
        let is_distinct = |&id: &UnitId| {
            self.listing(id).is_some()
                || (self.graph.unit(id).is_interface && seen.insert(self.graph.unit(id).identity))
        };
        let ids: Vec<UnitId> = ids.iter().copied().filter(is_distinct).collect();

        let mut answer = self.find(&ids, pattern, false);
        if let Some(parent) =
            pattern.parent().filter(|_| answer.hits.is_empty() && answer.unreachable.is_empty())
        {
            answer = self.find(&ids, &parent, true);
            for hit in &mut answer.hits {
                let members = hit.exports.drain(..).flat_map(|parent| parent.members.unwrap_or_default());
                hit.exports = members.filter(|member| member.name == pattern.name()).collect();
            }
            answer.hits.retain(|hit| !hit.exports.is_empty());
        }

        self.prefer_own_files(&mut answer.hits);
        if answer.hits.is_empty() && pattern.glob.is_none() {
            answer.suggestion = self.suggest(&ids, pattern);
        }
        answer
    }

    fn find(&self, ids: &[UnitId], pattern: &Pattern, members: bool) -> Answer<'a> {
        let options = Options::new(members, true, true);
        let is_match = |namespace: &Namespace, name: &str| pattern.matches(namespace, name);
        let look = |&id: &UnitId| {
            if self.listing(id).is_some() {
                return Ok(Some(self.select_listed(id, options, is_match)));
            }
            self.with_file(id, Depth::Imports, |file| {
                // Most files are ruled out by their string table, and no more of them is read.
                if !file.mentions(pattern.required_text()) {
                    return Ok(None);
                }
                self.select(id, file, options, is_match).map(Some)
            })
        };

        let mut answer = Answer::default();
        for result in ids.par_iter().map(look).collect::<Vec<_>>() {
            match result {
                Err(failure) => answer.failures.push(*failure),
                Ok(Some(interface)) if !interface.exports.is_empty() => {
                    if self.is_left_out(interface.unit) {
                        answer.unreachable.push(interface.unit);
                        continue;
                    }
                    let reexporters = reexports::reexporters(self.graph, interface.unit);
                    answer.hits.push(Hit { unit: interface.unit, reexporters, exports: interface.exports });
                    answer.unresolved.extend(interface.unresolved);
                }
                Ok(_) => {}
            }
        }
        answer
    }

    /// Whether this is a partition that importing its module is known not to give.
    fn is_left_out(&self, id: UnitId) -> bool {
        let graph = self.graph;
        let partition = graph.unit(id);
        if partition.kind != Kind::Partition {
            return false;
        }

        let is_primary = |&other: &UnitId| {
            graph.unit(other).kind == Kind::Primary && graph.unit(other).provides() == partition.module()
        };
        let mut primaries = graph.ids().filter(is_primary).peekable();
        primaries.peek().is_some()
            && primaries.all(|primary| {
                let parts = reexports::with_partitions(graph, primary);
                parts.missing.is_empty()
                    && parts.units.iter().all(|&part| graph.unit(part).name != partition.name)
            })
    }

    /// A header unit also gives what it includes, so that hundreds may give `size_t`. They are the
    /// answer only if no unit declares the name in its own file.
    fn prefer_own_files(&self, hits: &mut Vec<Hit<'_>>) {
        let is_own = |id: UnitId, export: &Export| {
            own_file(self.graph.unit(id), Options::default())
                .is_none_or(|own| export.line > 0 && is_same_file(own, &export.file))
        };
        let owned = hits.iter().flat_map(|hit| hit.exports.iter().filter(|export| is_own(hit.unit, export)));
        let owned: Set<String> = owned.map(Export::qualified_name).collect();

        for Hit { unit, exports, .. } in hits.iter_mut() {
            exports.retain(|export| is_own(*unit, export) || !owned.contains(&export.qualified_name()));
        }
        hits.retain(|hit| !hit.exports.is_empty());
    }

    /// The exported name that is most like the pattern's, with its qualifier.
    fn suggest(&self, ids: &[UnitId], pattern: &Pattern) -> Option<String> {
        let limit = AtomicUsize::new(suggest::max_distance(pattern.name()));
        let near_names = |&id: &UnitId| {
            if let Some(listing) = self.listing(id) {
                return listing
                    .shown
                    .iter()
                    .map(|export| (export.name.clone(), listing.short_name(export)))
                    .collect();
            }
            let own_file = own_file(self.graph.unit(id), Options::default());
            self.with_file(id, Depth::Imports, |file| near_names(file, own_file, pattern.name(), &limit))
                .unwrap_or_default()
        };
        let mut candidates: Vec<(String, String)> = ids.par_iter().flat_map_iter(near_names).collect();
        candidates.sort_unstable();

        // The name itself may be right, and its qualifier wrong.
        let names = || candidates.iter().map(|(name, _)| name.as_str());
        let best = names()
            .find(|&name| name == pattern.name())
            .or_else(|| suggest::nearest(pattern.name(), names()))?;
        let namesakes = candidates.iter().filter(|(name, _)| name == best).map(|(_, qualified)| qualified);
        let is_in_same_namespace = |qualified: &&String| {
            qualified.ends_with(&format!("{}{best}", &pattern.text[..pattern.name_start]))
        };
        let best = namesakes.clone().find(is_in_same_namespace).or_else(|| namesakes.min());
        best.filter(|&qualified| *qualified != pattern.text).cloned()
    }
}

/// The exported names that are at most `limit` edits from `wanted`, each bare and qualified.
///
/// Only the nearest name of all is suggested, so each find lowers the limit for all threads.
fn near_names(
    file: &IfcFile,
    own_file: Option<&str>,
    wanted: &str,
    limit: &AtomicUsize,
) -> ReadResult<Vec<(String, String)>> {
    // An edit distance is slow to compute, and most names are ruled out by their length and letters.
    let letters =
        |name: &str| name.bytes().fold(0u64, |set, byte| set | 1 << (byte.to_ascii_lowercase() % 64));
    let wanted_letters = letters(wanted);
    let folded = wanted.to_lowercase();
    let distance = |name: &str| {
        let limit = limit.load(Ordering::Relaxed);
        let found = (name.len().abs_diff(wanted.len()) <= limit).then(|| letters(name))?;
        let least =
            (found & !wanted_letters).count_ones().max((wanted_letters & !found).count_ones()) as usize;
        (least <= limit)
            .then(|| strsim::osa_distance(&folded, &name.to_lowercase()))
            .filter(|&distance| distance <= limit)
    };

    let budget = Budget::new(file);
    let files = SourceFiles::new(file, &budget, own_file);
    let mut names = Vec::new();
    scope::visit(file, &budget, &mut |member| {
        if let Some(distance) = member.is_exported.then(|| distance(&member.name)).flatten()
            && files.admits(member.decl.line)?
        {
            limit.fetch_min(distance, Ordering::Relaxed);
            let qualified = qualify(&member.namespace.short_name, &member.name);
            budget.keep(2 * qualified.len() + size_of::<(String, String)>())?;
            names.push((member.name.into_owned(), qualified));
        }
        Ok(())
    })?;
    Ok(names)
}
