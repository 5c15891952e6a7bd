//! The build as the compiler sees it.
//!
//! A scan gives a heap of units: sources with their commands, and BMIs. This layer joins them. A source
//! and the BMI that its command wrote become one node, each import leads where that command's compiler
//! would look, and BMIs that the build no longer makes are set aside. Nothing here runs a program.

mod assemble;
mod cmake_targets;
mod compilation;
mod evidence;
mod graphs;
mod inputs;
mod join;
mod leftovers;
mod links;
mod load;
mod needs;
mod node_files;
mod order;
pub(crate) mod path_map;
mod resolve;
mod root;
mod search;
mod unneeded_copies;
mod unreachable;
mod variants;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use self::assemble::Role;
use self::compilation::{Compilation, CompilationId};
use self::evidence::cmake::Targets;
pub(crate) use self::evidence::cmake::{
    cache as cmake_cache, makes_copy as makes_cmake_copy, target_name as cmake_target_name,
};
use self::evidence::fragment::{self, MakeRule};
use self::evidence::ninja_dir::NinjaDir;
use self::evidence::ninja_manifest::{Edge, Manifest};
#[cfg(fuzzing)]
pub(crate) use self::evidence::ninja_reader;
pub(crate) use self::evidence::{depfile, ninja_log};
use self::graphs::Layout;
pub(crate) use self::inputs::ListedInputs;
use self::inputs::Lists;
use self::join::Compilations;
pub(crate) use self::leftovers::Reason;
pub(crate) use self::links::{LinkId, Links};
pub(crate) use self::needs::{Needs, Purpose};
use self::node_files::{MakeRules, NodeFiles};
pub(crate) use self::order::Unordered;
use self::path_map::Locator;
pub(crate) use self::root::project_root;
pub(crate) use self::search::Search;
pub(crate) use self::unreachable::{Obstacle, Unreachable};
use crate::bmi::Depth;
use crate::command;
use crate::diagnostic::{Failure, Severity};
use crate::discover::ScanResults;
use crate::graph::{Graph, UnitId};
use crate::settings::Format;
use crate::unit::Unit;
use crate::util::quoting::Quoting;
use crate::util::{Map, paths};

/// The compilation that wrote a BMI.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) node: UnitId,
    /// The compilation's command is known to be the only one that writes this very file. Otherwise the two were
    /// matched by their source, or several commands write the file in turn.
    pub(crate) is_certain: bool,
}

/// A BMI that a compilation should have written with its object.
#[derive(Debug)]
pub(crate) struct MissingBmi {
    pub(crate) node: UnitId,
    pub(crate) bmi: PathBuf,
    pub(crate) object: PathBuf,
}

/// A build has two graphs, and a [`UnitId`] counts within one of them.
///
/// Both are slices of one list, which holds the leftovers, the BMIs that compilations wrote, the prebuilt BMIs and
/// the sources, in this order. So no unit is copied.
pub(crate) struct Build<'a> {
    /// What the model was made from.
    pub(crate) scanned: &'a ScanResults,
    /// The sources and the prebuilt BMIs.
    pub(crate) nodes: Graph<'a>,
    /// The BMIs on disk, unless they are all the nodes there are.
    bmis: Option<Graph<'a>>,
    /// For each BMI that a compilation wrote. Those come first among the BMIs.
    writers: Vec<Writer>,
    outputs: Map<UnitId, Vec<UnitId>>,
    /// For each BMI, or empty if the build has no lists at all.
    listed_inputs: Vec<Option<ListedInputs>>,
    pub(crate) unreachable: Vec<Unreachable>,
    pub(crate) missing_bmis: Vec<MissingBmi>,
    /// Each BMI that imports a module whose compilation has yet to write a BMI, with that compilation's node. The importer
    /// was built against a file that the build no longer uses.
    pub(crate) awaiting_import: Vec<(UnitId, UnitId)>,
    pub(crate) leftovers: Vec<(&'a Unit, Reason)>,
    /// The files that gave no unit.
    pub(crate) failures: &'a [Failure],
    /// How many compilations have written a BMI that was not read.
    pub(crate) unread_outputs: usize,
    pub(crate) ninja_dirs: Vec<NinjaDir>,
    /// A Make fragment of modscan's lies among the inputs, and gives the commands their module flags.
    pub(crate) has_make_fragment: bool,
    /// These three are filled in only for [`Needs::links`]. The first is by node.
    files: Vec<NodeFiles>,
    pub(crate) unordered: Vec<Unordered>,
    pub(crate) links: Links,
}

impl<'a> Build<'a> {
    /// Joins the units of `scanned`, which it reorders and adds to.
    pub(crate) fn new(scanned: &'a mut ScanResults, needs: Needs, locator: &Locator<'_>) -> Self {
        let targets = Targets::default();
        let mut sources = assemble::take_sources(scanned, locator);
        let new_compilation =
            |unit| Compilation::new(unit, scanned.has_template, needs.purpose, &targets, locator);
        let mut compilations: Vec<Compilation<'_>> = sources.par_iter().map(new_compilation).collect();
        if !compilations.is_empty() {
            load::load(&compilations, &sources, scanned, needs, locator);
            assemble::drop_replaced_library(&mut compilations, &mut sources, scanned);
        }

        let indexed = Compilations::new(&compilations, &sources);
        let reads_evidence = needs.purpose == Purpose::Judge && (needs.links || !scanned.units.is_empty());
        let ninja_dirs =
            if reads_evidence { assemble::ninja_dirs(scanned, &compilations, locator) } else { Vec::new() };
        let make_rules = if reads_evidence { fragment::rules(&scanned.evidence) } else { Vec::new() };
        let mut roles = match needs.purpose {
            Purpose::Judge => {
                let unneeded = unneeded_copies::find(&indexed, &ninja_dirs, &targets, locator);
                assemble::roles(scanned, &indexed, &ninja_dirs, &make_rules, &unneeded, locator)
            }
            Purpose::Plan => assemble::roles_for_plan(&scanned.units, &indexed, locator),
        };
        assemble::sort_by_role(scanned, &mut roles);
        scanned.units.append(&mut sources);

        let scanned: &'a ScanResults = scanned;
        let (leftovers, live) = scanned.units.split_at(roles.partition_point(|role| role.rank() == 0));
        let bmis = &live[..live.len() - compilations.len()];
        let written_by: Vec<CompilationId> = roles.iter().filter_map(Role::compilation).collect();
        let nodes = &live[written_by.len()..];
        let compilations = Compilations::new(&compilations, &live[bmis.len()..]);

        let mut build = match compilations.all.is_empty() {
            true => Self::of_graph(Graph::new(nodes), scanned),
            false => {
                let layout = Layout { nodes, bmis, written_by: &written_by, leftovers, scanned };
                graphs::build(&layout, &compilations, &targets, locator)
            }
        };
        build.leftovers = leftovers.iter().zip(roles.into_iter().filter_map(Role::into_reason)).collect();
        if needs.depth >= Depth::Inputs {
            build.list_inputs(&Lists::read(bmis, &scanned.evidence, &ninja_dirs, locator));
        }

        build.ninja_dirs = ninja_dirs;
        build.has_make_fragment = !make_rules.is_empty();
        if needs.links {
            build.follow_to_links(&compilations, &make_rules, locator);
        }
        build
    }

    /// Works out what each node writes, in which order, and into which programs it goes.
    fn follow_to_links(
        &mut self,
        compilations: &Compilations<'_>,
        make_rules: &[MakeRule],
        locator: &Locator<'_>,
    ) {
        let make_rules = MakeRules::new(make_rules);
        let prebuilt = &self.nodes.units()[..self.nodes.units().len() - compilations.all.len()];
        let of_bmis =
            prebuilt.par_iter().map(|bmi| NodeFiles::of_bmi(bmi, &self.ninja_dirs, &make_rules, locator));
        self.files = of_bmis.chain(compilations.all.par_iter().map(NodeFiles::of_compilation)).collect();
        node_files::add_objects_of_bmis(&mut self.files, &self.scanned.bmi_compiles, locator);

        self.unordered = self
            .ninja_dirs
            .iter()
            .flat_map(|ninja| order::unordered(&self.nodes, &self.files, ninja))
            .collect();
        self.links = Links::new(&self.scanned.links, &self.ninja_dirs, &self.files, locator);
    }

    /// The edge of a Ninja manifest that makes the file at the real path `output`.
    pub(crate) fn ninja_maker(&self, output: &Path) -> Option<(&NinjaDir, &Manifest, &Edge)> {
        NinjaDir::maker_among(&self.ninja_dirs, output)
    }

    /// Whether the model was made with [`Needs::links`].
    pub(crate) fn has_files(&self) -> bool {
        !self.files.is_empty()
    }

    /// What the build writes for a node. The model must have been made with [`Needs::links`].
    pub(crate) fn files(&self, node: UnitId) -> &NodeFiles {
        &self.files[node.index()]
    }

    /// The words before a node's compiler, which name any compile cache or other launcher. CMake's compile database
    /// leaves them out, so those of a Ninja edge come first.
    pub(crate) fn launcher(&self, node: UnitId) -> Vec<String> {
        let files = self.files(node);
        let of_edge = || {
            let (_, manifest, edge) =
                NinjaDir::maker_among(&self.ninja_dirs, files.object.as_ref().or(files.bmis.first())?)?;
            let line = manifest.binding(edge, "command")?;
            // CMake gives a launcher to its runner of clang-tidy as a list.
            let words = Quoting::HOST.split(&line);
            let words = words.iter().flat_map(|word| word.trim_start_matches("--launcher=").split(';'));
            Some(words.take_while(|word| !command::is_compiler(word)).map(str::to_owned).collect())
        };
        let of_command = || {
            let command = self.nodes.unit(node).command.as_ref()?;
            let wrapped =
                command.flags.line().take_while(|word| !command::is_compiler(word)).map(str::to_owned);
            Some(command.launcher.iter().cloned().chain(wrapped).collect())
        };
        of_edge().or_else(of_command).unwrap_or_default()
    }

    fn of_graph(nodes: Graph<'a>, scanned: &'a ScanResults) -> Self {
        Self {
            scanned,
            nodes,
            bmis: None,
            writers: Vec::new(),
            outputs: Map::default(),
            listed_inputs: Vec::new(),
            unreachable: Vec::new(),
            missing_bmis: Vec::new(),
            awaiting_import: Vec::new(),
            leftovers: Vec::new(),
            failures: &scanned.failures,
            unread_outputs: 0,
            ninja_dirs: Vec::new(),
            has_make_fragment: false,
            files: Vec::new(),
            unordered: Vec::new(),
            links: Links::default(),
        }
    }

    /// The graph of the BMIs on disk, without the leftovers.
    pub(crate) fn bmis(&self) -> &Graph<'a> {
        self.bmis.as_ref().unwrap_or(&self.nodes)
    }

    /// Whether a file that should have given a unit gave none.
    pub(crate) fn has_failures(&self) -> bool {
        self.failures.iter().any(|failure| failure.diagnostic.severity == Severity::Error)
    }

    /// The compilation that wrote a BMI, if it is among the nodes.
    pub(crate) fn writer(&self, bmi: UnitId) -> Option<Writer> {
        self.writers.get(bmi.index()).copied()
    }

    /// The node that a BMI stands for.
    pub(crate) fn node_of(&self, bmi: UnitId) -> UnitId {
        self.writer(bmi).map_or_else(|| UnitId::new(bmi.index() - self.writers.len()), |writer| writer.node)
    }

    /// Each BMI that a compilation wrote, with that compilation.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = (UnitId, Writer)> {
        self.writers.iter().enumerate().map(|(index, &writer)| (UnitId::new(index), writer))
    }

    /// The BMIs on disk that a node stands for: those that a compilation wrote, or a prebuilt one itself.
    pub(crate) fn bmis_of(&self, node: UnitId) -> impl Iterator<Item = UnitId> {
        let itself =
            self.nodes.unit(node).format.is_bmi().then(|| UnitId::new(self.writers.len() + node.index()));
        itself.into_iter().chain(self.outputs.get(&node).into_iter().flatten().copied())
    }

    /// The files that the build says were read for a BMI, if it has such a list.
    pub(crate) fn listed_inputs(&self, bmi: UnitId) -> Option<&ListedInputs> {
        self.listed_inputs.get(bmi.index())?.as_ref()
    }

    fn list_inputs(&mut self, lists: &Lists<'_>) {
        if lists.is_empty() && self.writers.is_empty() {
            return;
        }

        let of_bmi = |id: UnitId| {
            let listed = lists.of(self.bmis().unit(id));
            let source = self.writer(id).map(|writer| self.nodes.unit(writer.node));
            // A BMI that was made from a preprocessed copy, as with `-save-temps`, does not name the source itself.
            let bmi = self.bmis().unit(id);
            let is_of_copy = |source: &Unit| {
                bmi.embeds_source()
                    || bmi.recorded_source().is_some_and(|own| {
                        paths::last_name(own) != paths::last_name(&paths::show(&source.path))
                    })
            };
            match source.filter(|source| source.has_exact_headers()) {
                Some(source) if is_of_copy(source) && bmi.format != Format::Ifc => Some(
                    listed
                        .unwrap_or_default()
                        .with_local(&source.headers)
                        .with_local(&[paths::absolute(&source.path).into()]),
                ),
                Some(source) => Some(listed.unwrap_or_default().with_local(&source.headers)),
                None => listed,
            }
        };
        self.listed_inputs = self.bmis().par_ids().map(of_bmi).collect();
    }
}
