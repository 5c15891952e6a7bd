//! One command with all that it reads and writes, or the reason why that can't be known.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use super::Request;
use super::inputs::Inputs;
use super::key::{self, Key};
use super::outputs::{self, Output};
use crate::command::effects::Effects;
use crate::command::flags::{Driver, Flags, Role};
use crate::command::{Command, Parser};
use crate::compiler::ModuleFlags;
use crate::context::Context;
use crate::settings::Format;
use crate::source::{self, Headers, Job};
use crate::toolchain::Toolchain;
use crate::toolchain::identity::Identity;
use crate::toolchain::wrapper::Chain;
use crate::unit::{Kind, Unit};
use crate::util::paths;

/// A compilation that can be cached.
pub(super) struct Compilation<'a> {
    pub(super) request: &'a Request,
    pub(super) command: Arc<Command>,
    /// The arguments that reach the compiler, with response files expanded.
    pub(super) args: Vec<String>,
    pub(super) effects: Effects,
    pub(super) toolchain: &'a Toolchain,
    /// What a fresh scan found, with all its headers.
    pub(super) unit: Unit,
    pub(super) outputs: Vec<Output>,
    pub(super) inputs: Inputs<'a>,
    pub(super) key: Key,
}

impl<'a> Compilation<'a> {
    /// The error completes "not cached: ".
    pub(super) fn new(request: &'a Request, context: &'a Context<'a>) -> Result<Self, String> {
        refuse_piped_arguments(&request.words)?;
        let (command, args) = Parser::default().parse_with_args(&paths::current_dir(), &request.words)?;
        refuse_unknown_kind(&command)?;
        let chain = Chain::of(&command.flags)?;
        chain.refuse_if_opaque()?;

        let command = Arc::new(command);
        let unit = scan(&command, context)?;
        let toolchain = toolchain_of(&command, context)?;
        let identity = toolchain.identity(&command.flags, chain)?;

        let mut compilation = Self {
            request,
            effects: effects_of(&command, &identity, toolchain)?,
            outputs: outputs::of(&command, &unit, toolchain.info.family())?,
            command,
            args,
            toolchain,
            unit,
            inputs: Inputs::new(context.cache),
            key: Key::default(),
        };
        compilation.key = key::of(&compilation, &identity)?;
        Ok(compilation)
    }

    pub(super) fn is_clang(&self) -> bool {
        self.toolchain.info.is_clang
    }

    pub(super) fn source(&self) -> PathBuf {
        self.command.flags.directory.join(&self.unit.path)
    }

    /// Whether the compiler must be told to colour its messages, since it writes them into a pipe of ours.
    pub(super) fn needs_colour_flag(&self) -> bool {
        let is_refused =
            self.is_clang() && std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        self.request.has_colour_terminal && !self.effects.decides_colour && !is_refused
    }

    /// Whether it is a module of the standard library, with the same outputs in whichever folder it is compiled.
    pub(super) fn is_shared_between_folders(&self) -> bool {
        // Up to version 17, Clang records where it found each import.
        let records_imports = self.is_clang() && self.toolchain.settings.compiler_major() < Some(18);
        matches!(self.unit.provides(), Some("std" | "std.compat"))
            && (self.command.modules.is_bmi_only || !self.effects.records_directory)
            && (self.unit.imports.is_empty() || !records_imports)
    }
}

/// Fails for a response file that is a pipe, since the compiler would find it empty once we had read it.
fn refuse_piped_arguments(words: &[String]) -> Result<(), String> {
    let mut named = words.iter().filter_map(|word| word.strip_prefix('@'));
    match named.find(|file| fs::metadata(file).is_ok_and(|metadata| !metadata.is_file())) {
        Some(file) => Err(format!("the response file {file} is not a regular file")),
        None => Ok(()),
    }
}

/// Fails for a command that is not one compilation by the driver of GCC or Clang. This runs no program, since the
/// command's may be no compiler at all.
fn refuse_unknown_kind(command: &Command) -> Result<(), String> {
    let flags = &command.flags;
    let is_header = matches!(flags.role, Role::HeaderUnit(_)) || command.makes_precompiled_header();
    if flags.driver != Driver::Gnu || flags.is_frontend() {
        Err(format!("{} does not take the flags of GCC's and Clang's drivers", flags.compiler))
    } else if !command.launcher.is_empty() || flags.args.first().is_some_and(|word| !word.starts_with('-')) {
        Err(format!(
            "{} is a wrapper of which nothing is known",
            command.launcher.first().unwrap_or(&flags.compiler)
        ))
    } else if !(command.stops_before_link || command.modules.is_bmi_only || is_header) {
        Err("the command has no -c".to_owned())
    } else if flags.is_offloaded || (flags.role == Role::Other && !command.compiles_bmi()) {
        Err(format!("{} is not a source of C or C++ for the host alone", command.source))
    } else if let Some(flag) = &command.unmodelled {
        Err(format!("the flag {flag} may read or write a file that is not known"))
    } else if command.depfile_path().is_none()
        && (!command.depfile.targets.is_empty() || command.depfile.adds_phony_targets)
    {
        Err("the command has options for a depfile, and asks for none".to_owned())
    } else {
        Ok(())
    }
}

fn scan(command: &Arc<Command>, context: &Context<'_>) -> Result<Unit, String> {
    if command.compiles_bmi() {
        return Ok(Unit::new(command.source_path(), Format::Source, Kind::Source));
    }

    // The key needs the system headers too, even if the command's depfile is not to list them.
    let mut command = command.clone();
    if command.depfile.omits_system {
        Arc::make_mut(&mut command).depfile.omits_system = false;
    }
    let options = source::Options { headers: Headers::Always, leaks: true, never_falls_back: true };
    match source::scan(&[Job::Command(command)], options, context).pop() {
        Some(Ok(unit)) => Ok(unit),
        failed => {
            Err(failed.and_then(Result::err).map(|failure| failure.diagnostic.headline).unwrap_or_default())
        }
    }
}

fn toolchain_of<'a>(command: &Command, context: &'a Context<'a>) -> Result<&'a Toolchain, String> {
    if command.compiles_bmi() {
        let flags = Flags { language: "c++".to_owned(), role: Role::Source, ..Flags::clone(&command.flags) };
        return context.toolchains.get(&flags);
    }
    context.toolchains.get(&command.flags)
}

/// The effects of the command's flags, and of those that wrappers and configuration files add.
fn effects_of(command: &Command, identity: &Identity, toolchain: &Toolchain) -> Result<Effects, String> {
    let words: Vec<&str> =
        identity.added_words.iter().chain(&command.flags.args).map(String::as_str).collect();
    if let Some(word) =
        identity.added_words.iter().find(|word| ModuleFlags::default().take(word, || None::<&str>))
    {
        return Err(format!("a wrapper or a configuration file adds {word}"));
    }
    Effects::of(&words, toolchain.info.is_clang)
}
