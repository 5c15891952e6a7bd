//! What a source's command implies without naming it: the standard library's modules, a source that is
//! searched for, and the interface of a partition.

use std::borrow::Cow;

use std::path::Path;
use std::sync::Arc;

use crate::command::flags::{Driver, Flags, Role};
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::toolchain::manifest::LibraryModule;
use crate::toolchain::std_manifest::msvc_library_modules;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, Set, paths};

/// Finds `std` and its kin through the manifest of each importer's library, and notes their sources
/// in the imports. Gives the commands that compile those which are needed, with their importer's flags.
pub(super) fn standard_modules(
    units: &mut [Unit],
    context: &Context<'_>,
    parser: &Parser,
) -> Vec<Arc<Command>> {
    let imports = units.iter().flat_map(|unit| &unit.imports);
    let mut wanted: Set<String> =
        imports.filter(|import| import.is_standard()).map(|import| import.name.clone()).collect();
    for name in units.iter().filter_map(Unit::provides) {
        wanted.remove(name);
    }

    let mut libraries = Libraries::default();
    let mut commands = Vec::new();
    let mut made = Set::default();
    for unit in units {
        let mut imports = unit.imports.iter_mut().filter(|import| wanted.contains(&import.name)).peekable();
        let Some(importer) = imports.peek().and(unit.command.as_deref()) else { continue };
        let Some((number, modules)) = libraries.of(&importer.flags, context) else { continue };

        for import in imports {
            let Some(module) = modules.iter().find(|module| module.logical_name == import.name) else {
                // Where cl.exe keeps its modules can only be guessed.
                import.is_absent_from_library = importer.flags.driver == Driver::Gnu;
                continue;
            };
            import.source = Some(module.source_path.to_string());
            import.named_bmi = Some(output(number, module, "bmi"));

            // `std.compat` imports `std`.
            for (index, needed) in modules.iter().enumerate() {
                if ["std", import.name()].contains(&&*needed.logical_name) && made.insert((number, index)) {
                    commands.extend(command(importer, needed, number, parser).map(Arc::new));
                }
            }
        }
    }
    commands
}

/// The commands for all modules of the library that the first unit with modules could import, unless a unit provides them.
pub(super) fn whole_library(units: &[Unit], context: &Context<'_>, parser: &Parser) -> Vec<Arc<Command>> {
    let has_modules = |command: &&Command| {
        context.toolchains.module_compiler(command).is_ok_and(|compiler| compiler.is_some())
    };
    let mut libraries = Libraries::default();
    let mut importers = units.iter().filter_map(|unit| unit.command.as_deref()).filter(has_modules);
    let has_library = |importer: &&Command| {
        libraries.of(&importer.flags, context).is_some_and(|(_, modules)| !modules.is_empty())
    };
    let Some(importer) = importers.find(has_library) else { return Vec::new() };

    let (number, modules) = libraries.of(&importer.flags, context).unwrap_or_default();
    let is_lacking =
        |module: &&LibraryModule| units.iter().all(|unit| unit.provides() != Some(&module.logical_name));
    modules
        .iter()
        .filter(is_lacking)
        .filter_map(|module| command(importer, module, number, parser).map(Arc::new))
        .collect()
}

/// Each compiler and set of language flags has its own copy of the library's modules, in a folder with its
/// own number.
#[derive(Default)]
struct Libraries {
    /// In the order of first use.
    all: Vec<Library>,
    /// By the address of the flags.
    numbers: Map<usize, Option<usize>>,
}

struct Library {
    /// The toolchain's id. cl.exe has none, since it is never probed.
    toolchain: Option<usize>,
    flags: Arc<Flags>,
    modules: Vec<LibraryModule>,
}

impl Libraries {
    /// The number and the modules of the library for `flags`.
    fn of(&mut self, flags: &Arc<Flags>, context: &Context<'_>) -> Option<(usize, &[LibraryModule])> {
        let find_or_add = || {
            let toolchain = match flags.driver {
                Driver::Msvc => None,
                _ => Some(context.toolchains.get(flags).ok()?),
            };
            let id = toolchain.map(|toolchain| toolchain.id);
            let is_same = |known: &Library| {
                known.toolchain == id
                    && known.flags.language_flags == flags.language_flags
                    && (id.is_some() || known.flags.compiler == flags.compiler)
            };

            self.all.iter().position(is_same).or_else(|| {
                let modules = match toolchain {
                    Some(toolchain) => context.toolchains.library_modules(toolchain)?.to_vec(),
                    None => msvc_library_modules(flags),
                };
                self.all.push(Library { toolchain: id, flags: flags.clone(), modules });
                Some(self.all.len() - 1)
            })
        };
        let number = (*self.numbers.entry(Arc::as_ptr(flags).addr()).or_insert_with(find_or_add))?;
        Some((number, &self.all[number].modules))
    }
}

fn output(number: usize, module: &LibraryModule, extension: &str) -> String {
    format!("library{number}/{}.{extension}", module.logical_name)
}

/// The command that compiles `module` for `importer`.
fn command(importer: &Command, module: &LibraryModule, number: usize, parser: &Parser) -> Option<Command> {
    let flags = &importer.flags;
    let mut words = vec![flags.compiler.clone()];
    words.extend(flags.words_without_forced_includes());
    words.extend(module.local_arguments.words());
    // The user's warnings are not for the library, whose module has a reserved name.
    words.push("-w".to_owned());
    match flags.driver {
        Driver::Gnu => words.extend(["-o".to_owned(), output(number, module, "o")]),
        _ => words.push(format!("-Fo{}", output(number, module, "obj"))),
    }

    let words = words.into_iter().map(Cow::from).collect();
    let mut command = parser.parse(&flags.directory, words, Some(module.source_path.as_str())).ok()?;
    command.modules.output = Some(output(number, module, "bmi"));
    command.is_library = true;
    Some(command)
}

/// Finds the source of a command with GCC's `-fsearch-include-path`, which names it as an `#include` would.
pub(super) fn locate_source(command: &mut Arc<Command>, context: &Context<'_>) {
    let is_searched = command.flags.args.iter().any(|word| word.starts_with("-fsearch-include-path"));
    if !is_searched || command.flags.role != Role::Source {
        return;
    }
    let Ok(toolchain) = context.toolchains.get(&command.flags) else { return };

    let flags = toolchain.effective(&command.flags);
    let is_angled = flags.args.iter().any(|word| word == "-fsearch-include-path=system");
    let quoted = [""].into_iter().chain(flags.quote.iter().map(String::as_str)).filter(|_| !is_angled);
    let angled = flags.angled.iter().chain(&flags.system).chain(&toolchain.info.search).chain(&flags.after);
    let places = quoted.chain(angled.map(String::as_str)).map(|dir| Path::new(dir).join(&command.source));
    let found = { places }.find(|source| flags.directory.join(source).is_file());
    if let Some(source) = found {
        Arc::make_mut(command).source = paths::show(&source).into_owned();
    }
}

/// Without `/internalPartition`, cl.exe compiles `module m:p;` as an implementation of `export module m:p;`,
/// though its scan says that the unit provides `m:p`.
///
/// CMake and `modscan ninja` add the switch only after the scan. So a unit is changed only if the interface
/// is known: another unit provides it, or the command gives its IFC.
pub(super) fn link_partition_implementations(units: &mut [Unit]) {
    let is_candidate = |unit: &Unit| {
        let lacks_switch = |command: &Arc<Command>| {
            command.flags.driver == Driver::Msvc && !command.cl.is_internal_partition
        };
        unit.kind == Kind::Partition && !unit.is_interface && unit.command.as_ref().is_some_and(lacks_switch)
    };
    if !units.iter().any(is_candidate) {
        return;
    }

    // MSBuild logs the names of modules in upper case.
    let interfaces = units.iter().filter(|unit| unit.kind == Kind::Partition && unit.is_interface);
    let interfaces: Set<String> = interfaces.filter_map(|unit| unit.name.clone()).collect();
    for unit in units.iter_mut().filter(|unit| is_candidate(unit)) {
        let Some((name, command)) = unit.name.as_ref().zip(unit.command.as_ref()) else { continue };
        let given = command.modules.references.iter().rfind(|(known, _)| known.eq_ignore_ascii_case(name));
        if given.is_none() && !interfaces.contains(name) {
            continue;
        }

        let named_bmi = given.map(|(_, bmi)| {
            paths::show(&paths::resolve(&command.flags.directory, Path::new(bmi))).into_owned()
        });
        unit.imports.insert(0, Import { named_bmi, ..Import::module(name.clone()) });
        unit.kind = Kind::Implementation;
        unit.bmi_output = None;
    }
}
