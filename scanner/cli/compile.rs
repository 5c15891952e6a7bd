//! `compile`: the compile cache, and the commands that look after its store.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::{Command as Process, ExitCode};

use clap::{ArgGroup, Args};
use serde_json::json;

use super::args::{Global, TextOrJson};
use super::{console, observed};
use crate::check::unsafe_cache;
use crate::compile_cache::local_store::LocalStore;
use crate::compile_cache::{
    self, Finished, Launch, Request, external_store, process_without_ccache, wrappers,
};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::outputs::Outputs;
use crate::util::{json, paths};

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("action").required(true).args(["stats", "clear", "command"])))]
pub(super) struct Compile {
    /// Print the counts of hits and misses, and the size of the local store
    #[arg(long)]
    stats: bool,
    /// How to print those [default: text]
    #[arg(long, value_enum, requires = "stats")]
    format: Option<TextOrJson>,
    /// Empty the local store, and reset the counts
    #[arg(long)]
    clear: bool,
    /// Keep the entries in this ccache or sccache, as if it stood before the compiler
    #[arg(long, value_name = "PROGRAM", requires = "command", value_parser = parse_store)]
    store: Option<String>,
    /// Only print why a cache in the command would spoil an importer, if it would. The CMake package asks this.
    #[arg(long, hide = true, requires = "command")]
    judge: bool,
    /// A compile command. It may start with ccache or sccache, which then holds the entries
    #[arg(last = true, value_name = "COMPILER ARGS")]
    command: Vec<OsString>,
}

fn parse_store(word: &str) -> Result<String, String> {
    if wrappers::is_store(word) { Ok(word.to_owned()) } else { Err("expected ccache or sccache".to_owned()) }
}

pub(super) fn run(args: &Compile, global: &Global) -> Result<ExitCode> {
    let words: Option<Vec<String>> =
        args.command.iter().map(|word| Some(word.to_str()?.to_owned())).collect();
    let launch = observed(global, Outputs::default(), true, |context| match words {
        _ if args.stats => print_stats(args.format.unwrap_or_default(), context).map(done),
        _ if args.clear => LocalStore::open(context.cache)?.map_or(Ok(()), |store| store.clear()).map(done),
        Some(words) if args.judge => {
            console::emit(None, &unsafe_cache::judge_launcher(&words, context)).map(done)
        }
        Some(words) => {
            let request = Request { words, has_colour_terminal: has_colour_terminal() };
            compile_cache::compile(&request, args.store.as_deref(), context).map(Some)
        }
        None => {
            context.monitor.remark("not cached: an argument is not UTF-8".to_owned());
            Ok(None)
        }
    })?;

    match launch {
        Some(Launch::Finished(finished)) => Ok(finish(&finished)),
        Some(Launch::PassOn(words)) => pass_on(process_without_ccache(&words[0], &words[1..])),
        Some(Launch::Detour(words)) => {
            let mut process = Process::new(&words[0]);
            process.args(&words[1..]);
            pass_on(process)
        }
        None => pass_on(process_without_ccache(&args.command[0], &args.command[1..])),
    }
}

/// Runs as the compiler of ccache or sccache, for the job in `dir`.
pub(super) fn stand_in(dir: &Path, args: &[OsString]) -> Result<ExitCode> {
    observed(&Global::default(), Outputs::default(), true, |context| {
        external_store::stand_in(dir, args, context)
    })
    .map(|finished| finish(&finished))
}

fn done((): ()) -> Option<Launch> {
    Some(Launch::Finished(Finished::default()))
}

/// Whether GCC and Clang would colour their messages of their own accord.
fn has_colour_terminal() -> bool {
    io::stderr().is_terminal()
        && (cfg!(windows) || std::env::var_os("TERM").is_some_and(|name| name != "dumb"))
}

/// Prints a compiler's messages as they are. If that fails there is nobody left to tell.
fn finish(finished: &Finished) -> ExitCode {
    let _ = io::stdout().write_all(&finished.stdout).and_then(|()| io::stdout().flush());
    let _ = io::stderr().write_all(&finished.stderr);
    ExitCode::from(finished.exit_code)
}

/// Runs a command in place of this process, where the system can, and else waits for it.
fn pass_on(mut process: Process) -> Result<ExitCode> {
    #[cfg(unix)]
    let status = Err(std::os::unix::process::CommandExt::exec(&mut process));
    #[cfg(not(unix))]
    let status = process.status();
    status
        .map(|status| compile_cache::exit_code(status).into())
        .map_err(|error| Error::io("run", Path::new(process.get_program()), &error))
}

fn print_stats(format: TextOrJson, context: &Context<'_>) -> Result<()> {
    let store = LocalStore::open(context.cache)?
        .ok_or_else(|| Error::new("the cache is off, so it has no counts"))?;
    let (counts, (entries, bytes)) = (store.counts(), store.size());
    let text = match format {
        TextOrJson::Json => json::pretty(&json!({
            "version": 1,
            "hits": counts.hits,
            "misses": counts.misses,
            "uncacheable": counts.uncacheable,
            "entries": entries,
            "bytes": bytes,
            "max_bytes": store.max_bytes,
            "directory": paths::show(&store.dir),
        })),
        TextOrJson::Text => format!(
            "hits         {}\nmisses       {}\nuncacheable  {}\nentries      {entries}\nsize         {} of {}\nfolder       {}\n",
            counts.hits,
            counts.misses,
            counts.uncacheable,
            indicatif::HumanBytes(bytes),
            indicatif::HumanBytes(store.max_bytes),
            paths::show(&store.dir)
        ),
    };
    console::emit(None, &text)
}
