//! Finds the names of the declarations that an IFC takes from other units.
//!
//! The IFC stores only the other unit's name and an index into that unit's IFC. In another build of
//! that unit the same index is often another declaration, and no checksum tells the builds apart. So
//! a provider is used only if nothing suggests that the importer was built against another.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::time::Duration;

use super::budget::Budget;
use super::print::Printer;
use super::scope::plain_name;
use super::{is_same_file, portable_name};
use crate::bmi::ifc::IfcFile;
use crate::bmi::ifc::decl::DeclIndex;
use crate::bmi::ifc::name::NameIndex;
use crate::bmi::ifc::reference::ReferenceId;
use crate::bmi::{self, Depth, ReadResult};
use crate::graph::{Graph, Resolution, UnitId};
use crate::settings::Format;
use crate::unit::{Kind, Unit};
use crate::util::memo::Memo;
use crate::util::{Map, Set, paths};

/// Copying or checking out a tree leaves its files up to about this far apart, in any order.
const COPY_SPREAD: Duration = Duration::from_secs(3);

/// Why the names of a unit's declarations are not known.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doubt {
    Absent,
    Unreadable,
    Ambiguous,
    OtherOptions,
    OtherSource,
    Newer,
    Inconsistent,
    /// The other side of a comparison lacks the names, so this side does without them too.
    Withheld,
}

impl Doubt {
    /// Completes a sentence about the unit whose names are not known.
    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Self::Absent => "its IFC is not among the inputs",
            Self::Unreadable => "its IFC can't be read",
            Self::Ambiguous => "several IFCs provide it, and they differ",
            Self::OtherOptions => "its IFC was built with other options than its importer",
            Self::OtherSource => "its IFC was built from other sources than its importer saw",
            Self::Newer => "its IFC is newer than its importer",
            Self::Inconsistent => "its IFC is another build than its importer used",
            Self::Withheld => "only one side has a usable IFC of it",
        }
    }
}

/// A unit whose declarations were given placeholders.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Unresolved {
    /// The module's name, or the header's file name.
    pub(crate) unit: String,
    pub(crate) doubt: Doubt,
}

/// The IFCs that references can lead to.
pub(super) struct Providers<'a> {
    graph: &'a Graph<'a>,
    by_name: Map<String, Vec<UnitId>>,
    /// Each is `None` if it could not be read.
    files: Memo<UnitId, Option<IfcFile>>,
}

/// The references of one IFC into one other unit.
struct Target {
    /// The module's name, or the header's path.
    name: String,
    is_header: bool,
    decls: Vec<(ReferenceId, DeclIndex)>,
    /// The units that the importer may have been built against.
    candidates: Vec<UnitId>,
    /// The other builds of a header unit in the importer's folder. MSBuild keeps one for each set of
    /// options and each toolset there, and the graph can't always tell them apart.
    alternatives: Vec<UnitId>,
}

impl Target {
    fn is(&self, unit: &Unit) -> bool {
        match unit.provides() {
            Some(name) if unit.kind == Kind::Header => self.is_header && is_same_file(name, &self.name),
            name => !self.is_header && name == Some(&self.name),
        }
    }
}

/// What an importer's IFC says of the units that it was built against.
struct Evidence<'a> {
    unit: &'a Unit,
    file: &'a IfcFile,
    hashes: Map<String, &'a [u8]>,
    spelled: Map<ReferenceId, NameIndex>,
}

impl<'a> Providers<'a> {
    pub(super) fn new(graph: &'a Graph<'a>) -> Self {
        let mut by_name: Map<String, Vec<UnitId>> = Map::default();
        for id in graph.ids() {
            let unit = graph.unit(id);
            if let Some(name) = unit.provides().filter(|_| unit.format == Format::Ifc) {
                by_name.entry(portable_name(name, unit.kind == Kind::Header)).or_default().push(id);
            }
        }
        Self { graph, by_name, files: Memo::default() }
    }

    /// The name of each reference in an importer's IFC, or why it has none.
    fn resolve(&self, importer: UnitId, file: &IfcFile, budget: &Budget) -> ReadResult<Names> {
        let mut targets = targets(file, budget)?;
        self.find_candidates(importer, &mut targets);

        let evidence = Evidence {
            unit: self.graph.unit(importer),
            file,
            hashes: hashes(file, budget)?,
            spelled: file.spelled_references()?.into_iter().collect(),
        };
        let mut names = Names::default();
        for target in &targets {
            let ids = target.decls.iter().map(|&(id, _)| id);
            let found = self.agreed_names(&evidence, target, &target.candidates).or_else(|doubt| {
                self.agreed_names(&evidence, target, &target.alternatives).map_err(|_| doubt)
            });
            match found {
                Ok(found) => {
                    budget.keep(found.iter().map(String::len).sum())?;
                    names.extend(ids.zip(found.into_iter().map(Ok)));
                }
                Err(doubt) => names.extend(ids.map(|id| (id, Err(doubt)))),
            }
        }
        Ok(names)
    }

    /// A reference names the unit that declares an entity, which is often no direct import. So the
    /// imports are followed, nearest first, as the build resolved them.
    fn find_candidates(&self, importer: UnitId, targets: &mut [Target]) {
        let dir = |id: UnitId| paths::dir_of(&self.graph.unit(id).path);
        let mut reached: Set<UnitId> = Set::from_iter([importer]);
        let mut level = vec![importer];
        let mut open: Vec<(&mut Target, Vec<UnitId>)> = Vec::new();
        for target in targets {
            let mut namesakes =
                self.by_name.get(&portable_name(&target.name, target.is_header)).cloned().unwrap_or_default();
            namesakes.retain(|&id| id != importer && target.is(self.graph.unit(id)));
            let is_alternative = |&id: &UnitId| target.is_header && dir(id) == dir(importer);
            target.alternatives = namesakes.iter().copied().filter(is_alternative).collect();

            // There is nothing to choose from where a name has one provider.
            if namesakes.len() > 1 { open.push((target, namesakes)) } else { target.candidates = namesakes }
        }

        while !open.is_empty() && !level.is_empty() {
            let imports = level.iter().flat_map(|&id| self.graph.imports(id));
            let providers = imports.flat_map(|(_, resolution)| match resolution {
                Resolution::Ambiguous(all) => all.to_vec(),
                resolution => Vec::from_iter(resolution.provider()),
            });
            level = providers.filter(|&id| reached.insert(id)).collect();
            open.retain_mut(|(target, namesakes)| {
                target.candidates = namesakes.iter().copied().filter(|id| reached.contains(id)).collect();
                target.candidates.is_empty()
            });
        }

        // A unit on the way is missing. The importer's own folder is then the best guess.
        for (target, namesakes) in open {
            let beside: Vec<UnitId> =
                namesakes.iter().copied().filter(|&id| dir(id) == dir(importer)).collect();
            target.candidates = if beside.is_empty() { namesakes } else { beside };
        }
    }

    /// The names that every plausible candidate gives to a target's declarations.
    fn agreed_names(
        &self,
        evidence: &Evidence<'_>,
        target: &Target,
        candidates: &[UnitId],
    ) -> Result<Vec<String>, Doubt> {
        let mut agreed = Err(Doubt::Absent);
        for &candidate in candidates {
            agreed = match (agreed, self.names_from(evidence, target, candidate)) {
                (Ok(earlier), Ok(names)) if earlier != names => return Err(Doubt::Ambiguous),
                (Ok(earlier), _) => Ok(earlier),
                (Err(_), result) => result,
            };
        }
        agreed
    }

    fn names_from(&self, evidence: &Evidence<'_>, target: &Target, id: UnitId) -> Result<Vec<String>, Doubt> {
        let (importer, provider) = (evidence.unit, self.graph.unit(id));
        let (grave_differences, _) = importer.settings.misfit(&provider.settings);
        if grave_differences > 0 || importer.settings.format_version != provider.settings.format_version {
            return Err(Doubt::OtherOptions);
        }

        let load = |_| bmi::open_ifc(provider, Depth::Verified).and_then(IfcFile::into_memory).ok();
        let file = self.files.get(&id, load).as_ref().ok_or(Doubt::Unreadable)?;
        let budget = Budget::new(file);

        let theirs = hashes(file, &budget).map_err(|_| Doubt::Unreadable)?;
        let shared =
            || evidence.hashes.iter().filter_map(|(path, hash)| Some((path, hash == theirs.get(path)?)));
        if shared().any(|(_, is_equal)| !is_equal) {
            return Err(Doubt::OtherSource);
        }

        // Times are weak evidence, so they don't count against a provider whose source is the one
        // that the importer saw.
        let source = provider.source.as_deref().unwrap_or_default();
        let has_same_source =
            shared().any(|(path, _)| paths::ends_in(path, paths::fold(source).trim_start_matches("../")));
        let age = provider
            .modified
            .zip(importer.modified)
            .and_then(|(theirs, ours)| theirs.duration_since(ours).ok());
        if !has_same_source && age.is_some_and(|age| age > COPY_SPREAD) {
            return Err(Doubt::Newer);
        }

        // Any option can change what a header declares, and MSBuild builds a header unit once for
        // each set of options. Names that the importer spells can still vouch for it.
        let is_vouched_for = target.decls.iter().all(|(id, _)| evidence.spelled.contains_key(id));
        if target.is_header
            && importer.settings.msvc_macros != provider.settings.msvc_macros
            && !is_vouched_for
        {
            return Err(Doubt::OtherOptions);
        }
        checked_names(evidence, target, file, &budget).ok().flatten().ok_or(Doubt::Inconsistent)
    }
}

/// The qualified names of a target's declarations in `file`. It gives `None` or an error if one of
/// them is not there, or has another name than the importer spells for it.
fn checked_names(
    evidence: &Evidence<'_>,
    target: &Target,
    file: &IfcFile,
    budget: &Budget,
) -> ReadResult<Option<Vec<String>>> {
    let references = References::none();
    let printer = Printer::new(file, &references, budget, false);

    let mut names = Vec::new();
    for &(id, decl) in &target.decls {
        let actual = plain_name(file, budget, file.decl(decl)?.name)?;
        if let Some(&spelled) = evidence.spelled.get(&id) {
            let spelled = plain_name(evidence.file, budget, spelled)?;
            if !spelled.is_empty() && !actual.is_empty() && spelled != actual {
                return Ok(None);
            }
        }

        let name = printer.qualified_name(decl)?;
        budget.keep(name.len())?;
        names.push(name);
    }
    Ok(Some(names))
}

fn targets(file: &IfcFile, budget: &Budget) -> ReadResult<Vec<Target>> {
    let mut targets: Map<String, Target> = Map::default();
    for id in file.reference_ids() {
        let reference = file.reference(id)?;
        budget.keep(reference.unit.len() / 4 + size_of::<String>())?;

        let name = reference.unit.into_owned();
        let target = targets.entry(name).or_insert_with_key(|name| Target {
            name: name.clone(),
            is_header: reference.is_header,
            decls: Vec::new(),
            candidates: Vec::new(),
            alternatives: Vec::new(),
        });
        target.decls.push((id, reference.decl));
    }
    Ok(targets.into_values().collect())
}

/// The hashes of source files that an IFC records, by their folded paths.
fn hashes<'a>(file: &'a IfcFile, budget: &Budget) -> ReadResult<Map<String, &'a [u8]>> {
    let mut hashes = Map::default();
    for (source, hash) in file.file_hashes()? {
        let path = file.path(source)?;
        budget.keep(path.len())?;
        hashes.insert(paths::fold(&path), hash);
    }
    Ok(hashes)
}

type Names = Map<ReferenceId, Result<String, Doubt>>;

/// The references of one IFC. They are resolved when the first is needed, which is often never.
pub(super) struct References<'a> {
    importer: Option<(&'a Providers<'a>, UnitId)>,
    withheld: &'a [String],
    names: OnceCell<Names>,
    unresolved: RefCell<BTreeSet<Unresolved>>,
}

impl<'a> References<'a> {
    pub(super) fn new(providers: &'a Providers<'a>, importer: UnitId, withheld: &'a [String]) -> Self {
        Self { importer: Some((providers, importer)), withheld, ..Self::none() }
    }

    /// References that all get placeholders.
    pub(super) fn none() -> Self {
        Self { importer: None, withheld: &[], names: OnceCell::new(), unresolved: RefCell::default() }
    }

    /// The qualified name of a reference in `file`, or else the name of the unit that declares it.
    pub(super) fn name(
        &self,
        file: &IfcFile,
        budget: &Budget,
        id: ReferenceId,
    ) -> ReadResult<Result<&str, String>> {
        let reference = file.reference(id)?;
        budget.spend(reference.unit.len())?;
        let unit = portable_name(&reference.unit, reference.is_header);

        if let (Some((providers, importer)), None) = (self.importer, self.names.get()) {
            let names = providers.resolve(importer, file, budget)?;
            self.names.get_or_init(|| names);
        }
        let doubt = match self.names.get().and_then(|names| names.get(&id)) {
            Some(Ok(_)) if self.withheld.contains(&unit) => Doubt::Withheld,
            Some(Ok(name)) => return Ok(Ok(name)),
            Some(&Err(doubt)) => doubt,
            None => Doubt::Absent,
        };
        self.unresolved.borrow_mut().insert(Unresolved { unit: unit.clone(), doubt });
        Ok(Err(unit))
    }

    pub(super) fn into_unresolved(self) -> Vec<Unresolved> {
        self.unresolved.into_inner().into_iter().collect()
    }
}
