//! `modscan compile`: a launcher that restores the outputs of a compilation which has been made before.
//!
//! `compilation` reads a command and works out its key, or says why it has none. `miss` runs the compiler and confirms
//! that the key covered all that it read. An `entry` holds the outputs, and lies in the `local_store` or is handed to
//! ccache or sccache, the `external_store`.

mod bmis;
mod compilation;
mod entry;
pub(crate) mod external_store;
mod inputs;
mod key;
mod ledger;
pub(crate) mod local_store;
mod miss;
mod outputs;
mod precompiled;
pub(crate) mod wrappers;

use std::process::Command as Process;

use serde::{Deserialize, Serialize};

use self::compilation::Compilation;
use self::external_store::{ExternalStore, Reply};
use self::ledger::Event;
use self::local_store::LocalStore;
pub(crate) use self::miss::exit_code;
use self::wrappers::Arrangement;
use crate::context::Context;
use crate::error::Result;

/// A command to compile, and the circumstances of the call.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) words: Vec<String>,
    /// Messages go to a terminal that shows colours.
    pub(crate) has_colour_terminal: bool,
}

/// A compilation that has ended, in truth or in the cache.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Finished {
    pub(crate) exit_code: u8,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: Vec<u8>,
}

/// What is left for the caller to do.
pub(crate) enum Launch {
    /// Print the messages, and exit with the code.
    Finished(Finished),
    /// Run these words in place of this process, with any ccache turned off.
    PassOn(Vec<String>),
    /// Run these words in place of this process. They come back to the cache, which may need ccache as its store.
    Detour(Vec<String>),
}

/// Compiles `request`, or restores its outputs. `store` names a ccache or an sccache for a command that has none.
pub(crate) fn compile(request: &Request, store: Option<&str>, context: &Context<'_>) -> Result<Launch> {
    let (external, words) = match wrappers::arrange(&request.words, store)? {
        Arrangement::Compile { store, words } => (store, words),
        Arrangement::Detour(words) => return Ok(Launch::Detour(words)),
        Arrangement::PassOn(words) => {
            context.monitor.remark(format!("not cached here: {} is not called as a compiler", words[0]));
            return Ok(Launch::PassOn(words));
        }
    };
    let Some(local) = LocalStore::open(context.cache)? else {
        context.monitor.remark("not cached: the cache is off".to_owned());
        return Ok(Launch::PassOn(words));
    };

    let request = Request { words, ..*request };
    let compilation = match context.monitor.phase("work out the key", || Compilation::new(&request, context))
    {
        Ok(compilation) => compilation,
        Err(reason) => {
            context.monitor.remark(format!("not cached: {reason}"));
            local.count(Event::Uncacheable);
            return Ok(Launch::PassOn(request.words));
        }
    };

    let (finished, outcome) = match external {
        Some(store) => through_external(&compilation, &store, context)?,
        None => through_local(&compilation, &local, context)?,
    };
    compilation.inputs.save();

    let (event, remark) = match outcome {
        Outcome::Hit => (Event::Hit, "a hit".to_owned()),
        Outcome::Stored => (Event::Miss, "a miss, which is now stored".to_owned()),
        Outcome::NotStored(reason) => (Event::Miss, format!("a miss, which is not stored: {reason}")),
    };
    context.monitor.remark(format!("{}: {remark}", compilation.command.source));
    local.count(event);
    Ok(Launch::Finished(finished))
}

/// What the cache did with a compilation that has a key.
#[derive(Debug, Serialize, Deserialize)]
enum Outcome {
    Hit,
    Stored,
    NotStored(String),
}

impl Outcome {
    fn of_storing(result: Result<(), String>) -> Self {
        result.map_or_else(Self::NotStored, |()| Self::Stored)
    }
}

fn through_local(
    compilation: &Compilation<'_>,
    store: &LocalStore,
    context: &Context<'_>,
) -> Result<(Finished, Outcome)> {
    if let Some(file) = store.get(compilation.key) {
        match context.monitor.phase("restore", || entry::restore(&file, compilation)) {
            Ok(finished) => return Ok((finished, Outcome::Hit)),
            Err(cause) => context.monitor.remark(format!("the entry can't be restored: {cause}")),
        }
    }

    let (finished, written) = miss::run(compilation, context)?;
    let put = |written: Vec<bool>| {
        store.put(compilation.key, |file| entry::write(file, compilation, &finished, &written))
    };
    let outcome = Outcome::of_storing(context.monitor.phase("store", || written.and_then(put)));
    Ok((finished, outcome))
}

fn through_external(
    compilation: &Compilation<'_>,
    store: &ExternalStore,
    context: &Context<'_>,
) -> Result<(Finished, Outcome)> {
    let cause = match store.ask(compilation) {
        Ok(Reply::Compiled(finished, outcome)) => return Ok((finished, outcome)),
        Ok(Reply::Entry(file, _folder)) => match entry::restore(&file, compilation) {
            Ok(finished) => return Ok((finished, Outcome::Hit)),
            Err(cause) => format!("its entry can't be restored: {cause}"),
        },
        Err(cause) => cause,
    };
    let (finished, _) = miss::run(compilation, context)?;
    Ok((finished, Outcome::NotStored(cause)))
}

/// A process for `words` in which no ccache takes part. It may hide behind the compiler's name or within a wrapper, and
/// would give back an old object for a unit with modules.
pub(crate) fn process_without_ccache<S: AsRef<std::ffi::OsStr>>(program: &S, args: &[S]) -> Process {
    let mut process = Process::new(program);
    process.args(args).env("CCACHE_DISABLE", "1").env_remove(external_store::JOB_VARIABLE);
    process
}
