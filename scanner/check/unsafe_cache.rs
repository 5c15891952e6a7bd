//! `unsafe-cache`: a ccache or an sccache that gives back an old object, since it does not see a unit's BMIs.
//!
//! The build then succeeds, every file is newer than its inputs, and the program has the old code.

use std::path::{Path, PathBuf};

use crate::build_model::Build;
use crate::command::flags::Origin;
use crate::command::{Command, Parser};
use crate::compile_cache::wrappers;
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::settings::Compiler;
use crate::toolchain::compile_caches::{CompileCache, Route};
use crate::toolchain::wrapper::Chain;
use crate::unit::Unit;
use crate::util::{Map, paths};

const CMAKE_CURE: &str = "configure with -DMODSCAN_COMPILE_CACHE=ON, which needs modscan's CMake package";

pub(super) fn check(build: &Build<'_>, context: &Context<'_>) -> Vec<Diagnostic> {
    let mut finder = Finder { context, known: Map::default() };
    let has_modules = |unit: &Unit| unit.provides().is_some() || !unit.imports.is_empty();
    if !build.nodes.units().iter().any(has_modules) && !build.has_failures() {
        return Vec::from_iter(build.nodes.ids().find_map(|node| needless_scan(build, node, &mut finder)));
    }
    build.nodes.ids().filter_map(|node| blind_cache(build, node, &mut finder)).collect()
}

/// Says why a cache in the command `words` would spoil a unit that imports a module, or says nothing.
pub(crate) fn judge_launcher(words: &[String], context: &Context<'_>) -> String {
    let judge = || {
        let (command, _) = Parser::default().parse_with_args(&paths::current_dir(), words).ok()?;
        let cache = Finder { context, known: Map::default() }.cache(words, &command)?;

        // The compiler's name may be `c++`, and its flags tell as much.
        let compiler = if command.modules.mapper.is_some() { Compiler::Gcc } else { Compiler::Clang };
        let route = Route::of(&command, compiler, Some(""))?;
        cache.is_blind_to(route).then(|| format!("{cache} {}", blindness(route)))
    };
    judge().unwrap_or_default()
}

fn blind_cache(build: &Build<'_>, node: UnitId, finder: &mut Finder<'_>) -> Option<Diagnostic> {
    let unit = build.nodes.unit(node);
    let command = unit.command.as_deref()?;
    let compiler = unit.compiler()?;

    // No cache takes a source of Clang's that provides a module, unless it sees the BMIs. The header units of modscan's own
    // making put a hash of themselves into the command.
    let is_hashed = || command.flags.args.iter().any(|word| word.starts_with("-frandom-seed="));
    let imports = unit.imports.iter().filter(|import| !import.is_header() || !is_hashed());
    let names: Vec<Option<&str>> = match (compiler, unit.provides()) {
        (Compiler::Clang, Some(_)) => return None,
        (_, Some(_)) => vec![None],
        (_, None) => imports.map(|import| Some(import.name())).collect(),
    };
    names.first()?;

    let cache = finder.cache(&build.launcher(node), command)?;
    let route = names
        .into_iter()
        .filter_map(|name| Route::of(command, compiler, name))
        .find(|&route| cache.is_blind_to(route))?;
    let effect = match unit.provides() {
        Some(_) => "give back an object without its BMI",
        None => "give back an old object after an interface has changed",
    };
    let cure = match build.files(node).object.as_deref().is_some_and(is_of_cmake) {
        true => CMAKE_CURE,
        false => "put `modscan compile --` before it",
    };
    Some(
        Diagnostic::new(
            Severity::Warning,
            Code::UnsafeCache,
            &unit.path,
            format!("{cache} {}, so it may {effect}", blindness(route)),
        )
        .with_unit(unit, format!("is compiled through {cache}"))
        .with_cause(format!("{cache} {route:?} {effect}"))
        .with_help(format!("{cure}; then build everything again")),
    )
}

/// The flags that CMake adds to a scanned source of GCC's keep a cache from taking it, unless it takes any at all.
fn needless_scan(build: &Build<'_>, node: UnitId, finder: &mut Finder<'_>) -> Option<Diagnostic> {
    let unit = build.nodes.unit(node);
    let command = unit.command.as_deref().filter(|command| command.modules.generated_map.is_some())?;
    let route = Route::of(command, unit.compiler()?, None)?;
    build.files(node).object.as_deref().filter(|object| is_of_cmake(object))?;
    let cache = finder.cache(&build.launcher(node), command).filter(|cache| !cache.is_blind_to(route))?;

    let headline = format!(
        "no source uses modules, but CMake scans for them, and the flags for that keep {cache} from caching"
    );
    Some(
        Diagnostic::new(Severity::Note, Code::UnsafeCache, &unit.path, headline)
            .with_help(format!("set CMAKE_CXX_SCAN_FOR_MODULES=OFF, or {CMAKE_CURE}")),
    )
}

fn is_of_cmake(object: &Path) -> bool {
    object.components().any(|part| part.as_os_str() == "CMakeFiles")
}

/// Completes the name of a cache.
fn blindness(route: Route) -> &'static str {
    match route {
        Route::NamedFiles => "does not hash the BMIs that Clang is given",
        Route::SearchPath => "does not hash the BMIs that Clang finds on its search path",
        Route::Gcc { .. } => "does not know that GCC reads and writes BMIs",
    }
}

/// Finds the cache that a command runs through.
struct Finder<'a> {
    context: &'a Context<'a>,
    /// By the folder, the compiler and the cache's own word.
    known: Map<(PathBuf, String, Option<String>), Option<CompileCache>>,
}

impl Finder<'_> {
    /// The cache among the `launcher` words, or behind the compiler's name. There is none if it is made harmless.
    fn cache(&mut self, launcher: &[String], command: &Command) -> Option<CompileCache> {
        let flags = &command.flags;
        let is_harmless = wrappers::has_launcher(launcher)
            || launcher.iter().any(|word| word.starts_with("CCACHE_DISABLE="));
        if is_harmless || flags.origin != Origin::Local {
            return None;
        }

        let named = launcher.iter().find(|word| wrappers::is_store(word)).cloned();
        let toolchains = &self.context.toolchains;
        *self.known.entry((flags.directory.clone(), flags.compiler.clone(), named.clone())).or_insert_with(
            || {
                let hidden = || Some(paths::show(Chain::of(flags).ok()?.launchers.first()?).into_owned());
                toolchains.compile_cache(&named.or_else(hidden)?, &flags.directory)
            },
        )
    }
}
