//! Compares two lists of declarations, and the members of the classes and enums among them.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::Change;
use crate::bmi::ifc::decl::Access;
use crate::exports::{Export, ExportKind};
use crate::util::Map;

/// What is compared of a declaration beyond its signature.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    /// What tells a function from its overloads: its template head, parameters and qualifiers.
    /// For a macro this is its definition with the spacing made uniform.
    pub(crate) overload: String,
    pub(crate) template_parameters: Vec<String>,
    /// Named properties, such as a class's data members. An empty one is left out.
    pub(crate) properties: Vec<(String, String)>,
    pub(crate) is_virtual: bool,
}

/// A declaration, with the template parameters that are in scope in it.
struct Scoped<'a> {
    export: &'a Export,
    /// The position of each parameter among those of the enclosing classes and its own.
    parameters: Map<&'a str, usize>,
}

impl<'a> Scoped<'a> {
    fn new(export: &'a Export, outer: &Map<&'a str, usize>) -> Self {
        let mut parameters = outer.clone();
        let named = export.details.template_parameters.iter().filter(|name| !name.is_empty());
        parameters.extend(named.map(String::as_str).zip(outer.len()..));
        Self { export, parameters }
    }

    /// A text in which the template parameters go by their positions, since renaming one changes nothing.
    /// Nor does the spacing, which Clang's expressions have from their source.
    fn canonical(&self, text: &str) -> String {
        let is_name_part = |c: char| c.is_alphanumeric() || c == '_';
        let mut result = String::with_capacity(text.len());
        for piece in text.split_inclusive(|c| !is_name_part(c)) {
            let name = piece.trim_end_matches(|c| !is_name_part(c));
            match self.parameters.get(name).filter(|_| !result.ends_with("::")) {
                Some(position) => result += &format!("${position}{}", &piece[name.len()..]),
                None => result += piece,
            }
        }
        if self.export.kind == ExportKind::Macro || result.contains(['"', '\'']) {
            return result;
        }
        let parts_names =
            |at: usize| result[..at].ends_with(is_name_part) && result[at + 1..].starts_with(is_name_part);
        result.char_indices().filter(|&(at, c)| c != ' ' || parts_names(at)).map(|(_, c)| c).collect()
    }

    fn signature(&self) -> String {
        let is_macro = self.export.kind == ExportKind::Macro;
        self.canonical(if is_macro { &self.export.details.overload } else { &self.export.signature })
    }

    fn property(&self, name: &str) -> Option<&'a str> {
        let mut properties = self.export.details.properties.iter();
        properties.find(|(property, _)| *property == name).map(|(_, value)| value.as_str())
    }
}

/// The changes from `old` to `new`, sorted by name.
pub(super) fn compare(old: &[Export], new: &[Export]) -> Vec<Change> {
    let mut changes = Vec::new();
    compare_lists((old, &Map::default()), (new, &Map::default()), &mut changes);
    changes.sort_by(|a, b| a.name.cmp(&b.name).then_with(|| a.cmp(b)));
    changes.dedup();
    changes
}

#[cfg(fuzzing)]
pub(crate) fn is_unchanged(old: &[Export], new: &[Export]) -> bool {
    compare(old, new).is_empty()
}

type List<'a, 'p> = (&'a [Export], &'p Map<&'a str, usize>);

fn compare_lists<'a>(old: List<'a, '_>, new: List<'a, '_>, changes: &mut Vec<Change>) {
    // A macro may share its name with a declaration, and is another thing.
    let mut by_name: BTreeMap<(String, bool), [Vec<Scoped<'_>>; 2]> = BTreeMap::new();
    for (side, (exports, outer)) in [old, new].into_iter().enumerate() {
        for export in exports {
            let scoped = Scoped::new(export, outer);
            let key = (scoped.canonical(&export.qualified_name()), export.kind == ExportKind::Macro);
            by_name.entry(key).or_default()[side].push(scoped);
        }
    }

    for [mut olds, mut news] in by_name.into_values() {
        // Overloads are paired by ever weaker likeness: the whole signature, then the parameters.
        // If one is left on each side, the one is taken to have become the other.
        let mut pairs = take_pairs(&mut olds, &mut news, Scoped::signature);
        pairs.extend(take_pairs(&mut olds, &mut news, |scoped| {
            scoped.canonical(&scoped.export.details.overload)
        }));
        if olds.len() == 1 && news.len() == 1 {
            pairs.push((olds.remove(0), news.remove(0)));
        }

        for (before, after) in pairs {
            compare_pair(&before, &after, changes);
        }
        let signature = |scoped: &Scoped<'_>| Some(scoped.export.signature.clone());
        changes.extend(olds.iter().map(|gone| change(gone.export, signature(gone), None)));
        changes.extend(news.iter().map(|come| change(come.export, None, signature(come))));
    }
}

/// Moves the declarations that have equal keys out of the two lists.
fn take_pairs<'a>(
    olds: &mut Vec<Scoped<'a>>,
    news: &mut Vec<Scoped<'a>>,
    key: impl Fn(&Scoped<'a>) -> String,
) -> Vec<(Scoped<'a>, Scoped<'a>)> {
    let mut waiting: BTreeMap<String, VecDeque<Scoped<'a>>> = BTreeMap::new();
    for after in news.drain(..) {
        waiting.entry(key(&after)).or_default().push_back(after);
    }

    let mut pairs = Vec::new();
    for before in std::mem::take(olds) {
        match waiting.get_mut(&key(&before)).and_then(VecDeque::pop_front) {
            Some(after) => pairs.push((before, after)),
            None => olds.push(before),
        }
    }
    news.extend(waiting.into_values().flatten());
    pairs
}

fn compare_pair<'a>(before: &Scoped<'a>, after: &Scoped<'a>, changes: &mut Vec<Change>) {
    let (old, new) = (before.export, after.export);
    let mut add = |property: Option<&str>, old: &str, new_text: &str, is_breaking| {
        let change = change(new, Some(old.to_owned()), Some(new_text.to_owned()));
        changes.push(Change { property: property.map(str::to_owned), is_breaking, ..change });
    };

    if before.signature() != after.signature() {
        add(None, &old.signature, &new.signature, true);
    }
    if old.access != new.access {
        add(Some("access"), old.access.keyword(), new.access.keyword(), new.access != Access::Public);
    }

    match (&old.members, &new.members) {
        // A class that was only declared had no members or layout for anyone to rely on.
        (None, Some(_)) if old.kind == new.kind => return add(Some("definition"), "", "defined", false),
        (Some(_), None) if old.kind == new.kind => return add(Some("definition"), "defined", "", true),
        _ => {}
    }
    for (property, _) in old.details.properties.iter().chain(&new.details.properties) {
        let (was, is) =
            (before.property(property).unwrap_or_default(), after.property(property).unwrap_or_default());
        // A concept's definition and a constant's value are reported with the signature, where that shows them.
        let is_reported =
            matches!(&**property, "definition" | "computed value") && before.signature() != after.signature();
        if before.canonical(was) != after.canonical(is) && !is_reported {
            add(Some(property), was, is, true);
        }
    }

    if let (Some(olds), Some(news)) = (&old.members, &new.members) {
        compare_lists((olds, &before.parameters), (news, &after.parameters), changes);
    }
}

fn change(export: &Export, old: Option<String>, new: Option<String>) -> Change {
    let kind = if export.kind == ExportKind::Unknown { "name" } else { export.kind.name() };
    Change::new(kind, export.qualified_name(), old, new)
}
