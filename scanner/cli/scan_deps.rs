//! The command line of clang-scan-deps, so that builds which call it can call modscan instead.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::args::Global;
use super::load::{is_withheld, load, scan_options};
use super::{Outcome, console, depfiles};
use crate::context::Context;
use crate::discover::{Implied, Request};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::outputs::foreign;
use crate::p1689::write;
use crate::source::Headers;

/// Options of clang-scan-deps that ask for something which modscan does not do.
const UNSUPPORTED: [&str; 11] = [
    "module-files-dir",
    "module-name",
    "module-names",
    "dependency-target",
    "tu-buffer-path",
    "optimize-args",
    "eager-load-pcm",
    "emit-visible-modules",
    "round-trip-args",
    "verbatim-args",
    "deprecated-driver-command",
];
/// Options that modscan takes only in this command line, and which therefore give it away.
const SUPPORTED: [&str; 5] =
    ["format", "compilation-database", "mode", "resource-dir-recipe", "print-timing"];

#[derive(Debug, Default)]
pub(super) struct Options {
    pub(super) global: Global,
    /// The format is P1689, and not the default of Make rules.
    is_p1689: bool,
    pub(super) output: Option<PathBuf>,
    is_forced: bool,
    request: Request,
}

/// The name in `-name`, `--name` or `-name=value`, and the value.
fn option(arg: &str) -> Option<(&str, Option<&str>)> {
    let rest = arg.strip_prefix("--").or(arg.strip_prefix('-'))?;
    Some(rest.split_once('=').map_or((rest, None), |(name, value)| (name, Some(value))))
}

/// Whether the arguments are clang-scan-deps' rather than one of our commands.
pub(super) fn applies(args: &[OsString]) -> bool {
    let mut args = args.iter().skip(1).map(|arg| arg.to_str().unwrap_or_default());
    while let Some((name, value)) = args.next().and_then(option) {
        match name {
            "" | "o" => return true,
            name if SUPPORTED.contains(&name) || UNSUPPORTED.contains(&name) => return true,
            // These may also come before one of modscan's own commands, and their value is no option.
            "j" | "jobs" | "color" if value.is_none() => drop(args.next()),
            _ => {}
        }
    }
    false
}

/// Parses the arguments of the process. As in LLVM's tools, an option may have one dash or two, and its value
/// may follow a `=` or be the next word.
pub(super) fn parse(args: Vec<OsString>) -> Result<Options> {
    let not_text = |arg: OsString| Error::new(format!("the argument {} is not UTF-8", arg.display()));
    let args: Vec<String> =
        args.into_iter().skip(1).map(|arg| arg.into_string().map_err(not_text)).collect::<Result<_>>()?;

    let mut args = args.into_iter();
    let mut options = Options::default();
    while let Some(arg) = args.next() {
        let unexpected =
            || Error::new(format!("unexpected argument `{arg}`; the compile command goes after `--`"));
        let (name, joined) = match option(&arg).ok_or_else(unexpected)? {
            // `-j4` is the one option whose value needs no `=`.
            (name, None) if name.strip_prefix('j').is_some_and(|count| count.parse::<usize>().is_ok()) => {
                ("j", Some(&name[1..]))
            }
            option => option,
        };
        let mut value = || {
            joined
                .map(str::to_owned)
                .or_else(|| args.next())
                .ok_or_else(|| Error::new(format!("-{name} needs a value")))
        };
        let wrong = |value: &str, right: &str| {
            Err(Error::new(format!("-{name}={value} is not supported; modscan takes {right}")))
        };

        match name {
            "" => options.request.command.extend(args.by_ref()),
            "format" => match &*value()? {
                format @ ("p1689" | "make") => options.is_p1689 = format == "p1689",
                other => return wrong(other, "p1689 and make"),
            },
            // Both modes give the same answer, and the compiler itself says where its headers are.
            "mode" | "resource-dir-recipe" => match &*value()? {
                "preprocess" | "preprocess-dependency-directives" if name == "mode" => {}
                "modify-compiler-path" | "invoke-compiler" if name != "mode" => {}
                other => return wrong(other, "the values that clang-scan-deps does"),
            },
            "compilation-database" => options.request.databases = vec![value()?.into()],
            "o" => options.output = Some(value()?.into()),
            "j" => {
                let jobs = value()?;
                let Ok(count) = jobs.parse() else { return wrong(&jobs, "a number") };
                options.global.jobs = NonZeroUsize::new(count);
            }
            "v" | "verbose" => options.global.verbose = true,
            "force" => options.is_forced = true,
            "print-timing" | "timings" => options.global.timings = true,
            name if UNSUPPORTED.contains(&name) => {
                return Err(Error::new(format!(
                    "clang-scan-deps' option -{name} is not supported: modscan scans standard C++ modules only"
                )));
            }
            _ => return Err(Error::new(format!("unknown option `{arg}`; see `modscan --help`"))),
        }
    }

    if options.request.databases.is_empty() == options.request.command.is_empty() {
        return Err(Error::new("give either -compilation-database FILE, or a compile command after `--`"));
    }
    Ok(options)
}

impl Options {
    pub(super) fn is_one_command(&self) -> bool {
        self.request.databases.is_empty()
    }
}

pub(super) fn run(options: &Options, context: &Context<'_>) -> Result<Outcome> {
    let output = options.output.as_deref();
    if !options.is_forced {
        output.map_or(Ok(()), foreign::refuse_by_name)?;
    }

    let mut scan_options = scan_options(Implied::Ignore);
    scan_options.source.headers = if options.is_p1689 { Headers::ForDepfiles } else { Headers::Always };
    let scanned = load(&options.request, scan_options, context)?;
    if is_withheld(&scanned, options.is_one_command(), output) {
        return Ok(Outcome::Errors);
    }

    context.monitor.phase("write", || {
        let text = if options.is_p1689 {
            depfiles::write(&scanned, None, None)?;
            write::render_as_clang(&Graph::new(&scanned.units))
        } else {
            scanned.units.iter().map(|unit| depfiles::rule(unit, None)).collect::<Result<String>>()?
        };
        console::emit(output, &text)
    })?;
    Ok(Outcome::unless(scanned.has_errors()))
}
