//! `affected`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::args::{Input, Output, Sources, TextOrJson};
use super::console::eprint_note as note;
use super::model::load_build;
use super::queries::{find, suggestion};
use super::{Outcome, changed, console};
use crate::affected::{self, Base, Change};
use crate::bmi::Depth;
use crate::build_model::{Build, Needs};
use crate::context::Context;
use crate::discover::{self, Request, compile_db};
use crate::emit;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::report::text::escape_controls;
use crate::unit::Unit;
use crate::util::{Set, counted, json, paths};

#[derive(Debug, Args)]
pub(super) struct Affected {
    /// The sources, headers or BMIs that changed, or - to read them from standard input. A folder in this list is an INPUT
    #[arg(long, value_name = "FILE", num_args = 1.., required_unless_present_any = ["since", "base"])]
    pub(super) changed: Vec<PathBuf>,
    /// Ask git which files differ from this revision, counting uncommitted and untracked ones
    #[arg(long, value_name = "REF")]
    since: Option<String>,
    /// The compile database from before the change. A changed CMakeLists.txt then affects the units whose commands differ, and not all
    #[arg(long, value_name = "DATABASE")]
    pub(super) base: Option<PathBuf>,
    /// List the libraries and programs to build again
    #[arg(long)]
    targets: bool,
    /// List the CTest tests that run those
    #[arg(long, conflicts_with = "targets")]
    tests: bool,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    format: Option<TextOrJson>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) sources: Sources,
}

pub(super) fn run(mut args: Affected, context: &Context<'_>) -> Result<Outcome> {
    let locator = args.sources.locator()?;

    // `--changed` takes every word after it, so the folders among them are the input.
    let (dirs, mut changed): (Vec<_>, Vec<_>) =
        args.changed.into_iter().map(without_line_end).partition(|path| path.is_dir());
    if changed.is_empty() && args.since.is_none() && args.base.is_none() {
        return Err(Error::new("--changed names only folders; give the files that changed"));
    }
    args.input.paths.extend(dirs);

    // The typed paths come first. A list from a tool is expected to hold files that no unit reads.
    let reads_stdin = changed.iter().any(|path| path == "-");
    changed.retain(|path| path != "-");
    let typed = changed.len();
    if reads_stdin {
        changed.extend(changed::from_stdin()?);
    }
    if let Some(revision) = &args.since {
        changed.extend(changed::since(revision)?);
    }

    let request: Request = args.input.into();
    let needs = Needs { headers: true, links: true, ..Needs::new(Depth::Inputs) };
    let build = load_build(&request, needs, &locator, context)?;
    let base = args.base.as_deref().map(|path| read_base(path, &request, &build, context)).transpose()?;

    // git lists what the build has written too, unless it was told to ignore that.
    let listed = changed.split_off(typed);
    changed.extend(listed.into_iter().filter(|file| build.ninja_maker(&locator.in_real_dir(file)).is_none()));

    let change = Change { files: &changed, typed, nodes: &[], base: base.as_ref() };
    let mut result = affected::affected(&build, &change, &locator);
    let (mistyped, unread): (Vec<usize>, Vec<usize>) =
        result.unmatched.iter().partition(|&&index| index < typed);
    if let Some(&first) = unread.first() {
        let all = counted(changed.len(), "changed file");
        note(&format!(
            "no scanned unit is built from {} of the {all}, such as {}",
            unread.len(),
            paths::show(&changed[first])
        ));
    }
    let named = name_unmatched(&build, mistyped.into_iter().map(|index| &changed[index]));
    if !named.is_empty() {
        result = affected::affected(&build, &Change { nodes: &named, ..change }, &locator);
    }
    match result.generator_input.as_deref().map(paths::show) {
        Some(file) if result.is_everything => note(&format!(
            "the build is generated from {file}, so everything is affected; --base narrows that down"
        )),
        Some(file) if args.targets || args.tests => note(&format!(
            "{file} has changed, and a compile database does not show new flags of a link or new commands of a test"
        )),
        _ => {}
    }

    let format = args.output.format(args.format);
    let text = match (args.targets, args.tests) {
        (true, _) => {
            names("targets", Vec::from_iter(result.targets(&build, base.as_ref(), &locator)?), format)
        }
        (_, true) => names("tests", result.tests(&build, base.as_ref(), &locator)?, format),
        _ => units(result.nodes.iter().map(|&id| build.nodes.unit(id)), format),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(build.has_failures()))
}

fn read_base(path: &Path, request: &Request, build: &Build<'_>, context: &Context<'_>) -> Result<Base> {
    if build.scanned.commands.is_empty() || !request.command.is_empty() {
        return Err(Error::new("--base needs today's compile database to compare with; give it with -p"));
    }
    let database = compile_db::locate(path);
    let old =
        discover::commands(&Request { databases: vec![database.clone()], ..Request::default() }, context)?;
    Ok(Base::new(&database, old.commands, build))
}

/// Each source once, however many commands compile it.
fn units<'a>(all: impl Iterator<Item = &'a Unit>, format: TextOrJson) -> String {
    let mut seen = Set::default();
    let units = all.filter(|unit| seen.insert((unit.place(), unit.provides())));
    let line = |unit: &Unit| match unit.provides() {
        Some(name) => format!("{}\t{}\n", escape_controls(&unit.place()), escape_controls(name)),
        None => format!("{}\n", escape_controls(&unit.place())),
    };
    match format {
        TextOrJson::Text => units.map(line).collect(),
        TextOrJson::Json => emit::units::render(&units.cloned().collect::<Vec<_>>(), false),
    }
}

fn names(key: &str, names: Vec<String>, format: TextOrJson) -> String {
    match format {
        TextOrJson::Text => names.iter().map(|name| format!("{}\n", escape_controls(name))).collect(),
        TextOrJson::Json => json::with_array(r#""version": 1"#, key, names.len(), |index| &names[index]),
    }
}

/// A list of files that was saved on Windows leaves a carriage return on each.
fn without_line_end(path: PathBuf) -> PathBuf {
    path.to_str().and_then(|text| text.strip_suffix('\r')).map_or_else(|| path.clone(), PathBuf::from)
}

/// Takes each word that is no file as `why` would, and tells of those that match nothing at all.
fn name_unmatched<'p>(build: &Build<'_>, unmatched: impl Iterator<Item = &'p PathBuf>) -> Vec<UnitId> {
    const MAX_SHOWN: usize = 5;
    let mut named = Vec::new();
    let mut unknown = Vec::new();

    for path in unmatched {
        // A path with a folder means that very file, which may have been deleted.
        let is_name = !path.exists() && path.components().count() == 1;
        match is_name.then(|| find(build, &paths::show(path))) {
            Some(Ok(nodes)) => named.extend(nodes),
            _ => unknown.push(path),
        }
    }

    for path in unknown.iter().take(MAX_SHOWN) {
        let shown = paths::show(path);
        console::eprint_note(&match path.exists() {
            true => format!("no scanned unit is built from {shown}"),
            false => format!(
                "{shown} matches no file and no scanned unit{}",
                suggestion(build.nodes.units(), &shown)
            ),
        });
    }
    if unknown.len() > MAX_SHOWN {
        console::eprint_note(&format!(
            "{} more of the changed files match no scanned unit",
            unknown.len() - MAX_SHOWN
        ));
    }
    named
}
