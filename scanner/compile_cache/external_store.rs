//! Keeps entries in ccache or sccache, so that their remote storage can serve a team.
//!
//! Neither has a way to store a file under a key. So each is asked to compile a source that holds only the key, with this
//! program as its compiler, the *stand-in*. On a miss the stand-in runs the real compiler, and writes the entry as its
//! "object". On a hit the cache writes that file by itself. The two runs of modscan talk through a temporary folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command as Process, Stdio};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::compilation::Compilation;
use super::key::Key;
use super::{Finished, Outcome, Request, entry, miss};
use crate::context::Context;
use crate::error::{Error, Result, io_cause};
use crate::util::{files, paths};

/// Names the temporary folder, and so tells modscan that it is the stand-in.
pub(crate) const JOB_VARIABLE: &str = "MODSCAN_COMPILE_JOB";

/// The files in that folder. ccache takes a `.i` file as preprocessed, which spares a launch.
const JOB_FILE: &str = "job";
const RESULT_FILE: &str = "result";
const KEY_FILE: &str = "key.i";
const ENTRY_FILE: &str = "entry.o";
const LOG_FILE: &str = "log";

/// What the stand-in prints for sccache's test of which compiler it has.
const SELF_DESCRIPTION: &str = "compiler_id=gcc\ncompiler_version=\"modscan\"\ngcc\n";

/// ccache's settings that must not be the user's, since the stand-in is no compiler that they could apply to.
const CCACHE_SETTINGS: [(&str, &str); 6] = [
    ("CCACHE_COMPILERTYPE", "other"),
    ("CCACHE_COMPILERCHECK", "none"),
    ("CCACHE_NODIRECT", "1"),
    ("CCACHE_NODEPEND", "1"),
    ("CCACHE_PREFIX", ""),
    ("CCACHE_PREFIX_CPP", ""),
];

/// A ccache or an sccache, with the settings that follow its name.
pub(super) struct ExternalStore {
    words: Vec<String>,
}

pub(super) enum Reply {
    /// The store had an entry. The folder that holds it is deleted when it is dropped.
    Entry(File, TempDir),
    /// It had none, and the stand-in has run the compiler.
    Compiled(Finished, Outcome),
}

/// What the stand-in is to compile.
#[derive(Serialize, Deserialize)]
struct Job {
    request: Request,
    key: Key,
}

impl ExternalStore {
    pub(super) fn new(words: Vec<String>) -> Self {
        Self { words }
    }

    /// The error says why the store is of no use. The compiler has then not run.
    pub(super) fn ask(&self, compilation: &Compilation<'_>) -> Result<Reply, String> {
        let program = &self.words[0];
        let failed = |error: std::io::Error| format!("cannot run {program}: {}", io_cause(&error));
        let folder = tempfile::Builder::new().prefix(files::TEMPORARY_PREFIX).tempdir().map_err(failed)?;
        let dir = paths::absolute(folder.path());
        let stand_in = std::env::current_exe().map_err(failed)?;

        let job = Job { request: compilation.request.clone(), key: compilation.key };
        write_message(&dir.join(JOB_FILE), &job).map_err(failed)?;
        fs::write(dir.join(KEY_FILE), format!("int modscan_{};\n", compilation.key)).map_err(failed)?;
        // What has been learned of the inputs serves the stand-in.
        compilation.inputs.save();

        // The messages go to a file, since the server that sccache starts would keep a pipe open.
        let log = File::create(dir.join(LOG_FILE)).map_err(failed)?;
        let mut process = Process::new(program);
        process
            .args(&self.words[1..])
            .arg(&stand_in)
            .arg("-c")
            .arg(dir.join(KEY_FILE))
            .arg("-o")
            .arg(dir.join(ENTRY_FILE));
        process.env(JOB_VARIABLE, &dir).envs(CCACHE_SETTINGS);
        process.env_remove("CCACHE_DIRECT").env_remove("CCACHE_DEPEND");
        let status =
            process.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log).status().map_err(failed)?;

        if let Some((finished, outcome)) = read_message(&dir.join(RESULT_FILE)) {
            return Ok(Reply::Compiled(finished, outcome));
        }
        match File::open(dir.join(ENTRY_FILE)) {
            Ok(entry) if status.success() => Ok(Reply::Entry(entry, folder)),
            _ => {
                let log = files::read_regular_text(&dir.join(LOG_FILE)).unwrap_or_default();
                Err(format!("{program} failed ({status}): {}", log.lines().next().unwrap_or_default()))
            }
        }
    }
}

/// The folder of the job, if this process is the stand-in.
pub(crate) fn job_folder() -> Option<PathBuf> {
    std::env::var_os(JOB_VARIABLE).map(PathBuf::from)
}

/// Acts as the compiler of a cache that has given it `args`.
pub(crate) fn stand_in(dir: &Path, args: &[OsString], context: &Context<'_>) -> Result<Finished> {
    let Some(output) =
        args.iter().skip_while(|&word| word != "-o").nth(1).filter(|_| args.iter().any(|word| word == "-c"))
    else {
        // The cache asks for the preprocessed source, or which compiler this is.
        let is_about_key = args.iter().any(|word| Path::new(word).ends_with(KEY_FILE));
        let text = is_about_key.then(|| files::read_regular_text(&dir.join(KEY_FILE))).flatten();
        let exit_code = u8::from(!args.iter().any(|word| word == "-E"));
        return Ok(Finished {
            exit_code,
            stdout: text.unwrap_or(SELF_DESCRIPTION.to_owned()).into(),
            stderr: Vec::new(),
        });
    };

    // After a failure ccache runs its compiler once more.
    let failure = Finished { exit_code: 1, ..Finished::default() };
    if dir.join(RESULT_FILE).exists() {
        return Ok(failure);
    }
    let job: Job = read_message(&dir.join(JOB_FILE)).ok_or_else(|| Error::in_file(dir, "holds no job"))?;
    let compilation = Compilation::new(&job.request, context).map_err(Error::new)?;
    if compilation.key != job.key {
        return Err(Error::new("the compilation has changed since its key was made"));
    }

    let (finished, written) = miss::run(&compilation, context)?;
    let stored = written.and_then(|written| {
        let file = File::create(output)
            .map_err(|error| Error::io("write", Path::new(output), &error).to_string())?;
        entry::write(&file, &compilation, &finished, &written)
    });
    compilation.inputs.save();

    let is_stored = stored.is_ok();
    let result = dir.join(RESULT_FILE);
    write_message(&result, &(finished, Outcome::of_storing(stored)))
        .map_err(|error| Error::io("write", &result, &error))?;
    Ok(if is_stored { Finished::default() } else { failure })
}

fn write_message(path: &Path, message: &impl Serialize) -> std::io::Result<()> {
    fs::write(path, postcard::to_allocvec(message).map_err(|error| std::io::Error::other(error.to_string()))?)
}

fn read_message<T: DeserializeOwned>(path: &Path) -> Option<T> {
    postcard::from_bytes(&files::read(path).ok()?).ok()
}
