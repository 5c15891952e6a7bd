//! What must be compiled, in which order, and with which words.
//!
//! `planner` adds what the imports need until nothing is missing, and `run` builds the BMIs that are out of date.
//! Every command that builds goes through them, and takes its providers from the build model.

mod choices;
mod default_command;
pub(crate) mod gcc_headers;
pub(crate) mod lines;
pub(crate) mod module_map;
pub(crate) mod objects;
mod planner;
pub(crate) mod project;
pub(crate) mod run;
pub(crate) mod watch;

use std::ops::{Index, IndexMut};
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use self::choices::Choices;
pub(crate) use self::default_command::default_command;
pub(crate) use self::planner::{Need, Sharing, Supply};
use crate::command::{Command, Packaged};
use crate::diagnostic::Failure;
use crate::settings::Compiler;
use crate::unit::{Import, Unit};
use crate::util::{Map, Set};

/// What a step makes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Product {
    /// An object file, and a BMI too if the source provides a module.
    Object,
    /// Only a BMI, as `--precompile` makes.
    Bmi,
    /// The object file of a BMI, in the second phase of a build that uses `--precompile`.
    ObjectOfBmi,
    /// The header unit of this file.
    HeaderUnit(PathBuf),
    PrecompiledHeader,
}

/// A step's place in its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StepId(pub(crate) usize);

/// Where the BMI for an import comes from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Provider {
    Step(StepId),
    Prebuilt(PathBuf),
}

/// One run of a compiler. `Details` is what the caller of the planner keeps with each step.
pub(crate) struct Step<Details = ()> {
    pub(crate) command: Arc<Command>,
    /// How the compiler takes modules. It takes none for C, or for C++ before C++20.
    pub(crate) compiler: Option<Compiler>,
    pub(crate) product: Product,
    pub(crate) output: PathBuf,
    /// What the scan found, unless it failed.
    pub(crate) unit: Option<Unit>,
    /// The name of the module or the path of the header that it provides, even if the scan failed.
    pub(crate) provides: Option<String>,
    /// The provider of each of the unit's imports, if there is one.
    providers: Vec<Option<Provider>>,
    pub(crate) details: Details,
}

impl<Details> Step<Details> {
    /// A step whose source is yet to be scanned.
    pub(crate) fn new(
        command: Arc<Command>,
        compiler: Option<Compiler>,
        product: Product,
        output: PathBuf,
        details: Details,
    ) -> Self {
        Self {
            command,
            compiler,
            product,
            output,
            unit: None,
            provides: None,
            providers: Vec::new(),
            details,
        }
    }

    pub(crate) fn set_unit(&mut self, unit: Unit) {
        self.provides = unit.provides().map(str::to_owned);
        self.unit = Some(unit);
    }

    /// The file that is compiled.
    pub(crate) fn input(&self) -> PathBuf {
        match &self.product {
            Product::HeaderUnit(header) => header.clone(),
            _ => self.command.source_path(),
        }
    }

    pub(crate) fn is_header_unit(&self) -> bool {
        matches!(self.product, Product::HeaderUnit(_))
    }

    /// Whether the output is an object file. Only cl.exe makes an object file for a header unit.
    pub(crate) fn is_linked(&self) -> bool {
        match self.product {
            Product::Object | Product::ObjectOfBmi => true,
            Product::HeaderUnit(_) => self.compiler == Some(Compiler::Msvc),
            Product::Bmi | Product::PrecompiledHeader => false,
        }
    }

    /// Whether the output goes into the program. A package's library has its own copy, which must stay the only one.
    fn is_in_program(&self) -> bool {
        self.is_linked() && self.command.package != Some(Packaged::InLibrary)
    }

    /// Whether the output is a BMI.
    pub(crate) fn makes_only_bmi(&self) -> bool {
        !self.is_linked() && self.product != Product::PrecompiledHeader
    }

    pub(crate) fn imports_header_unit(&self) -> bool {
        self.unit.iter().flat_map(Unit::imports).any(Import::is_header)
    }

    /// Each import that has a provider, with that provider.
    pub(crate) fn imports(&self) -> impl Iterator<Item = (&Import, &Provider)> {
        let imports = self.unit.iter().flat_map(Unit::imports).zip(&self.providers);
        imports.filter_map(|(import, provider)| Some((import, provider.as_ref()?)))
    }

    /// The steps that must run before this one.
    pub(crate) fn imported_steps(&self) -> impl Iterator<Item = StepId> {
        self.providers.iter().filter_map(|provider| match provider {
            Some(Provider::Step(id)) => Some(*id),
            _ => None,
        })
    }
}

/// All the steps of a build.
pub(crate) struct Plan<Details = ()> {
    pub(crate) steps: Vec<Step<Details>>,
    /// Why the planner could not scan some steps. Their imports have no steps.
    pub(crate) failures: Vec<Failure>,
}

impl<Details> Plan<Details> {
    pub(crate) fn new() -> Self {
        Self { steps: Vec::new(), failures: Vec::new() }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = StepId> + use<Details> {
        (0..self.steps.len()).map(StepId)
    }

    pub(crate) fn add(&mut self, step: Step<Details>) -> StepId {
        self.steps.push(step);
        StepId(self.steps.len() - 1)
    }

    /// `starts` and all steps that they import, directly or not, each after its imports.
    pub(crate) fn with_imported(&self, starts: &[StepId]) -> Vec<StepId> {
        self.reached(starts, |_| true)
    }

    /// The same, by only those imports for which `is_followed` holds.
    pub(crate) fn reached(&self, starts: &[StepId], is_followed: impl Fn(&Import) -> bool) -> Vec<StepId> {
        let mut order = Vec::new();
        let mut seen = Set::default();
        let mut pending: Vec<(StepId, bool)> = starts.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, has_its_imports)) = pending.pop() {
            if has_its_imports {
                order.push(id);
            } else if seen.insert(id) {
                pending.push((id, true));
                pending.extend(self[id].imports().filter_map(|(import, provider)| match provider {
                    Provider::Step(step) if is_followed(import) => Some((*step, false)),
                    _ => None,
                }));
            }
        }
        order
    }

    /// The steps whose objects make one program. Of several interfaces of one name, it takes those that are imported.
    pub(crate) fn program(&self) -> impl Iterator<Item = &Step<Details>> {
        let interface = |id: StepId| {
            let is_interface = self[id].unit.as_ref().is_some_and(|unit| unit.is_interface);
            self[id].provides.as_deref().filter(|_| is_interface && self[id].product == Product::Object)
        };
        let mut counts: Map<&str, usize> = Map::default();
        self.ids().filter_map(interface).for_each(|name| *counts.entry(name).or_default() += 1);

        let without_rival: Vec<StepId> =
            self.ids().filter(|&id| interface(id).is_none_or(|name| counts[name] == 1)).collect();
        let needed: Set<StepId> = self.with_imported(&without_rival).into_iter().collect();
        let settled: Set<&str> = needed.iter().filter_map(|&id| interface(id)).collect();
        let is_taken = move |id: &StepId| {
            needed.contains(id) || interface(*id).is_some_and(|name| !settled.contains(name))
        };
        self.ids().filter(is_taken).map(|id| &self[id]).filter(|step| step.is_in_program())
    }

    /// The file that stands for a provider: a step's output, or a prebuilt BMI.
    pub(crate) fn output_of<'p>(&'p self, provider: &'p Provider) -> &'p PathBuf {
        match provider {
            Provider::Step(id) => &self[*id].output,
            Provider::Prebuilt(bmi) => bmi,
        }
    }
}

impl<Details> Index<StepId> for Plan<Details> {
    type Output = Step<Details>;

    fn index(&self, id: StepId) -> &Step<Details> {
        &self.steps[id.0]
    }
}

impl<Details> IndexMut<StepId> for Plan<Details> {
    fn index_mut(&mut self, id: StepId) -> &mut Step<Details> {
        &mut self.steps[id.0]
    }
}
