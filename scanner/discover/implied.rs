//! Providers that a source's command implies: the standard library's modules, and prebuilt BMIs.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::command::flags::{Driver, Flags};
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::toolchain::std_manifest::LibraryModule;
use crate::unit::{Import, Unit};
use crate::util::{Map, Set, paths};

/// The BMIs that commands name for imports which no unit provides, where they exist and are not in
/// `tried`. Those imports may be of BMIs that an earlier call gave.
pub(super) fn prebuilt(units: &[Unit], tried: &mut Set<PathBuf>) -> Vec<PathBuf> {
    let provided: Set<&str> = units.iter().filter_map(Unit::provides).collect();
    let imports = units.iter().flat_map(|unit| &unit.imports).filter(|import| !import.is_header());
    let wanted: BTreeSet<&str> = imports.map(Import::name).filter(|name| !provided.contains(name)).collect();
    let (mut dirs, mut candidates) = (Set::default(), Vec::new());
    for command in units.iter().filter_map(|unit| unit.command.as_deref()).filter(|_| !wanted.is_empty()) {
        let resolve = |path: &str| paths::resolve(&command.flags.directory, Path::new(path));
        let named = command.modules.references.iter().filter(|(name, _)| wanted.contains(name.as_str()));
        candidates.extend(named.map(|(_, bmi)| resolve(bmi)));
        let extension = if command.flags.driver == Driver::Msvc { "ifc" } else { "pcm" };
        for dir in command.modules.dirs.iter().map(|dir| resolve(dir)).filter(|dir| dirs.insert(dir.clone()))
        {
            candidates.extend(
                wanted.iter().map(|name| dir.join(format!("{}.{extension}", name.replace(':', "-")))),
            );
        }
    }
    let here = paths::current_dir();
    let existing = candidates.into_iter().filter(|path| tried.insert(path.clone()) && path.is_file());
    existing.map(|path| paths::shorten(&here, &path).to_owned()).collect()
}

/// Finds `std` and its kin through the manifest of each importer's library, and notes their sources
/// in the imports. Gives the commands that compile those which are needed, with their importer's flags.
pub(super) fn standard_modules(
    units: &mut [Unit],
    context: &Context<'_>,
    parser: &Parser,
) -> Vec<Arc<Command>> {
    let mut wanted: Set<String> = units
        .iter()
        .flat_map(|unit| &unit.imports)
        .filter(|import| import.is_standard())
        .map(|import| import.name.clone())
        .collect();
    units.iter().filter_map(Unit::provides).for_each(|name| _ = wanted.remove(name));
    let mut libraries = Libraries::default();
    let (mut commands, mut made) = (Vec::new(), Set::default());
    for unit in units {
        let mut imports = unit.imports.iter_mut().filter(|import| wanted.contains(&import.name)).peekable();
        let is_gnu = |command: &&Command| command.flags.driver == Driver::Gnu;
        let Some(importer) = imports.peek().and(unit.command.as_deref()).filter(is_gnu) else { continue };
        let Some((number, modules)) = libraries.of(&importer.flags, context) else { continue };
        for import in imports {
            let Some(module) = modules.iter().find(|module| module.logical_name == import.name) else {
                continue;
            };
            import.source = Some(module.source_path.to_string());
            import.named_bmi = Some(output(number, module, "bmi"));
            for (index, needed) in modules.iter().enumerate() {
                if ["std", import.name()].contains(&&*needed.logical_name) && made.insert((number, index)) {
                    commands.extend(command(importer, needed, number, parser).map(Arc::new));
                }
            }
        }
    }
    commands
}

/// Each toolchain has its own copy of the library's modules, in a folder with its own number.
#[derive(Default)]
struct Libraries {
    /// Each toolchain's id and modules, in the order of first use.
    all: Vec<(usize, Vec<LibraryModule>)>,
    /// By the address of the flags.
    numbers: Map<usize, Option<usize>>,
}

impl Libraries {
    fn of(&mut self, flags: &Arc<Flags>, context: &Context<'_>) -> Option<(usize, &[LibraryModule])> {
        let number = (*self.numbers.entry(Arc::as_ptr(flags).addr()).or_insert_with(|| {
            let toolchain = context.toolchains.get(flags).ok()?;
            self.all.iter().position(|(id, _)| *id == toolchain.id).or_else(|| {
                self.all.push((toolchain.id, context.toolchains.library_modules(toolchain)));
                Some(self.all.len() - 1)
            })
        }))?;
        Some((number, &self.all[number].1))
    }
}

fn output(number: usize, module: &LibraryModule, extension: &str) -> String {
    format!("library{number}/{}.{extension}", module.logical_name)
}

fn command(importer: &Command, module: &LibraryModule, number: usize, parser: &Parser) -> Option<Command> {
    let (flags, local) = (&importer.flags, &module.local_arguments);
    let mut words = vec![flags.compiler.clone()];
    words.extend(flags.words_without_forced_includes());
    words.extend(local.system_include_directories.iter().map(|dir| format!("-isystem{dir}")));
    words.extend(local.include_directories.iter().map(|dir| format!("-I{dir}")));
    words.extend(
        local
            .definitions
            .iter()
            .map(|macro_| format!("-D{}={}", macro_.name, macro_.value.as_deref().unwrap_or("1"))),
    );
    // The user's warnings are not for the library, whose module has a reserved name.
    words.extend(["-w".to_owned(), "-o".to_owned(), output(number, module, "o")]);
    let mut command = parser
        .parse(
            &flags.directory,
            words.into_iter().map(Cow::from).collect(),
            Some(module.source_path.as_str()),
        )
        .ok()?;
    command.modules.output = Some(output(number, module, "bmi"));
    command.is_library = true;
    Some(command)
}
