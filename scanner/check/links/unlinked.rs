//! `unlinked-module`: a program has an importer's object, but not the provider's.
//!
//! A module's object holds its initializer and its functions that are not inline. An importer refers to those only
//! if it needs them, so the program may link today and fail after any edit.

use std::path::Path;

use rayon::prelude::*;

use super::symbols::{Symbols, Wanted};
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, LinkId};
use crate::command::link::LinkKind;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::{Resolution, UnitId};
use crate::unit::Import;
use crate::util::{Map, Set};

/// One module as one source provides it, however often that is compiled.
#[derive(Default)]
struct Module {
    /// The links that take one of its objects themselves.
    holders: Vec<LinkId>,
    /// A node that has an object of it, if the build makes any.
    object: Option<UnitId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ModuleId(usize);

/// An import of a module that this build compiles.
#[derive(Clone, Copy)]
struct Need<'a> {
    importer: UnitId,
    import: &'a Import,
    provider: UnitId,
    module: ModuleId,
}

struct Judge<'a> {
    build: &'a Build<'a>,
    locator: &'a Locator<'a>,
    modules: Vec<Module>,
    /// By node.
    module_of: Vec<Option<ModuleId>>,
    by_name: Map<&'a str, Vec<ModuleId>>,
}

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let links = &build.links;
    if links.all.is_empty() && build.scanned.commands.is_empty() {
        return Vec::new();
    }
    let judge = Judge::new(build, locator);
    if links.all.is_empty() {
        return judge.without_links();
    }

    let needs: Vec<Vec<Need<'_>>> =
        (0..links.all.len()).into_par_iter().map(|index| judge.needs_of(LinkId(index))).collect();
    let roots = links.roots();
    let (programs, plugins): (Vec<LinkId>, Vec<LinkId>) =
        roots.iter().partition(|&&root| links.get(root).kind == LinkKind::Program);

    // A shared library that no link takes may be a plugin, which gets a module from the program that loads it.
    let mut of_programs = Set::default();
    if !plugins.is_empty() {
        of_programs.extend(programs.iter().flat_map(|&program| links.parts_of(program)));
    }
    let nothing = Set::default();
    let of_root = |&root: &LinkId| {
        judge.of_root(root, &needs, if plugins.contains(&root) { &of_programs } else { &nothing })
    };
    roots.par_iter().flat_map_iter(of_root).collect()
}

impl<'a> Judge<'a> {
    fn new(build: &'a Build<'a>, locator: &'a Locator<'a>) -> Self {
        let mut judge =
            Self { build, locator, modules: Vec::new(), module_of: Vec::new(), by_name: Map::default() };
        let mut known: Map<(&str, Option<&Path>), ModuleId> = Map::default();
        for node in build.nodes.ids() {
            let (unit, files) = (build.nodes.unit(node), build.files(node));
            let Some(name) = unit.provides().filter(|_| !unit.is_header()) else {
                judge.module_of.push(None);
                continue;
            };

            let id = *known.entry((name, files.source.as_deref())).or_insert(ModuleId(judge.modules.len()));
            if id.0 == judge.modules.len() {
                judge.modules.push(Module::default());
                judge.by_name.entry(name).or_default().push(id);
            }
            if files.objects().next().is_some() {
                judge.modules[id.0].object.get_or_insert(node);
            }
            judge.module_of.push(Some(id));
        }

        for id in build.links.ids() {
            let linked = build.links.get(id);
            for module in linked
                .nodes
                .iter()
                .chain(&linked.derived_from)
                .filter_map(|node| judge.module_of[node.index()])
            {
                judge.modules[module.0].holders.push(id);
            }
        }
        judge
    }

    /// The imports of a node whose providers this build compiles. The object of a prebuilt BMI comes from elsewhere,
    /// and `std` needs none.
    fn imports_of(&self, importer: UnitId) -> impl Iterator<Item = Need<'a>> {
        self.build.nodes.imports(importer).filter_map(move |(import, resolution)| {
            let &Resolution::Found(provider) = resolution else { return None };
            let (module, files) = (self.module_of[provider.index()]?, self.build.files(provider));
            let is_built_here = self.modules[module.0].object.is_some()
                || (!files.bmis.is_empty() && !files.is_bmi_for_consumer);
            (is_built_here && !import.uncertain && !import.is_standard()).then_some(Need {
                importer,
                import,
                provider,
                module,
            })
        })
    }

    /// What the objects of one link import from outside it, with each module once.
    fn needs_of(&self, id: LinkId) -> Vec<Need<'a>> {
        let nodes = &self.build.links.get(id).nodes;
        let mut seen: Set<ModuleId> = nodes.iter().filter_map(|node| self.module_of[node.index()]).collect();
        nodes.iter().flat_map(|&node| self.imports_of(node)).filter(|need| seen.insert(need.module)).collect()
    }

    /// Judges a program or a shared library. It may also get modules from the links `around` it.
    fn of_root(&self, root: LinkId, needs: &[Vec<Need<'a>>], around: &Set<LinkId>) -> Vec<Diagnostic> {
        let parts = self.build.links.parts_of(root);
        let is_part: Set<LinkId> = parts.iter().copied().collect();
        let is_linked = |module: &ModuleId| {
            self.modules[module.0]
                .holders
                .iter()
                .any(|holder| is_part.contains(holder) || around.contains(holder))
        };

        let mut reported = Set::default();
        let mut diagnostics = Vec::new();
        for need in parts.iter().flat_map(|part| &needs[part.0]).filter(|need| !is_linked(&need.module)) {
            // Where no flag says which of several providers is meant, the one in the program is.
            let has_rival =
                self.by_name.get(need.import.name()).is_some_and(|rivals| rivals.iter().any(is_linked));
            let is_guess = !self.build.files(need.provider).is_concrete;
            if !(has_rival && is_guess) && reported.insert(need.module) {
                diagnostics.push(self.report(root, &parts, need, has_rival));
            }
        }
        diagnostics
    }

    fn report(&self, root: LinkId, parts: &[LinkId], need: &Need<'_>, has_rival: bool) -> Diagnostic {
        let (links, module) = (&self.build.links, &self.modules[need.module.0]);
        let (importer, provider) =
            (self.build.nodes.unit(need.importer), self.build.nodes.unit(need.provider));
        let (program, name) = (self.locator.show(&links.get(root).output), need.import.name());

        let has_foreign_library = parts.iter().any(|&part| links.get(part).has_foreign_library);
        let is_unsure = parts.iter().any(|&part| links.get(part).has_unknown_input)
            || (has_foreign_library && module.object.is_none());
        let severity = if is_unsure {
            Severity::Note
        } else if !has_foreign_library && !has_rival && self.fails_to_link(root, name) {
            Severity::Error
        } else {
            Severity::Warning
        };

        let lacks = if is_unsure { "may lack" } else { "lacks" };
        let rival = if has_rival { ", and has that of another source of this name" } else { "" };
        let headline = format!(
            "{program} has `{}`, which imports `{name}`, but {lacks} that module's object{rival}",
            importer.label()
        );
        let (state, help) = self.cure(module, name, &program);
        Diagnostic::at_import(severity, Code::UnlinkedModule, importer, need.import, headline)
            .with_unit(provider, state)
            .with_cause(provider.place())
            .with_help(help)
    }

    /// What becomes of a module's object, and how to get it into `program`.
    fn cure(&self, module: &Module, name: &str, program: &str) -> (String, String) {
        let mut holders = module.holders.iter().map(|&holder| self.build.links.get(holder));
        if let Some(library) = holders.find(|linked| linked.kind != LinkKind::Program) {
            let library = self.locator.show(&library.output);
            return (format!("is in {library}"), format!("link {library} into {program}"));
        }
        let Some(object) = module.object.and_then(|node| self.build.files(node).objects().next()) else {
            let help = format!(
                "compile the BMI or the source of `{name}` to an object too, and link that into {program}"
            );
            return ("is only precompiled".to_owned(), help);
        };

        let object = self.locator.show(object);
        let mut help = format!("link {object} into {program}");
        if object.contains("CMakeFiles") {
            help += "; CMake links the objects of an OBJECT library only into the targets that name it themselves";
        }
        (format!("is compiled to {object}"), help)
    }

    /// Whether an object that the program takes itself, and that is up to date, needs a symbol of the module `name`.
    fn fails_to_link(&self, root: LinkId, name: &str) -> bool {
        let linked = self.build.links.get(root);
        let refers = |&node: &UnitId| {
            self.build.nodes.unit(node).imports.iter().any(|import| import.name == name)
                && Symbols::of_current_object(self.build, node)
                    .is_some_and(|own| own.needs_any(&Wanted::of(name)))
        };
        linked.kind == LinkKind::Program && linked.nodes.iter().any(refers)
    }

    /// Without links, only a module that has no object at all stands out.
    fn without_links(&self) -> Vec<Diagnostic> {
        if self.build.scanned.is_filtered {
            return Vec::new();
        }
        let importers = self.build.nodes.ids().filter(|&node| self.build.files(node).object.is_some());
        let lacks_object = |need: &Need<'_>| {
            self.build.nodes.unit(need.provider).command.is_some()
                && self.modules[need.module.0].object.is_none()
        };

        let report = |need: Need<'_>| {
            let (importer, provider) =
                (self.build.nodes.unit(need.importer), self.build.nodes.unit(need.provider));
            let headline = format!(
                "`{}` imports `{}`, of which no command makes an object",
                importer.label(),
                need.import.name
            );
            Diagnostic::at_import(Severity::Note, Code::UnlinkedModule, importer, need.import, headline)
                .with_unit(provider, "is only precompiled")
                .with_cause("")
                .with_help("make sure that the link compiles its BMI or has its object; the links of this build are not known")
        };
        let mut reported = Set::default();
        let needs = importers.flat_map(|node| self.imports_of(node)).filter(lacks_object);
        needs.filter(|need| reported.insert(need.module)).map(report).collect()
    }
}
