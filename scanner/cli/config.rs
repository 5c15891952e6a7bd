//! `modscan.toml`: a project's own defaults for the command line.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::affected::Affected;
use super::args::{self, Command, Global};
use super::exports::{Exports, WhoExports};
use crate::build_model::path_map::PathMap;
use crate::check::Selector;
use crate::check::accept::{Acceptance, Exceptions};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::util::glob::{Glob, Style};
use crate::util::{files, paths, suggest};

const FILE_NAME: &str = "modscan.toml";
const KEYS: &[&str] =
    &["allow", "deny", "include", "exclude", "map-path", "external", "accept", "std-manifest"];
const ACCEPT_KEYS: &[&str] = &["code", "module", "header", "macro", "reason"];

/// The file's content. Each value knows its place, so that an error can give its line.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Content {
    allow: Vec<Spanned<String>>,
    deny: Vec<Spanned<String>>,
    include: Vec<Spanned<String>>,
    exclude: Vec<Spanned<String>>,
    map_path: Vec<Spanned<String>>,
    external: Vec<Spanned<String>>,
    accept: Vec<Accept>,
    std_manifest: Option<Spanned<String>>,
}

/// An entry of `[[accept]]`. Its `reason` is for people, and is not read.
#[derive(Deserialize)]
struct Accept {
    code: Spanned<String>,
    module: Option<Spanned<String>>,
    header: Option<Spanned<String>>,
    #[serde(rename = "macro")]
    macro_name: Option<Spanned<String>>,
}

/// Adds the settings of the nearest `modscan.toml` to a command's arguments.
pub(super) fn apply(command: &mut Command, global: &Global, context: &Context<'_>) -> Result<()> {
    // The commands that a build runs must do the same wherever they are started, and so are left alone.
    // `ninja` and `compdb` take only the manifest of the standard library.
    let is_affected = match command {
        Command::Scan(scan) => !scan.input.is_one_command(),
        Command::Check(_) | Command::Graph(_) | Command::Why(_) | Command::Affected(_) => true,
        Command::Hotspots(_) | Command::Exports(_) | Command::WhoExports(_) | Command::Snapshot(_) => true,
        Command::Ninja(_) | Command::Compdb(_) => true,
        _ => false,
    };
    let Some(path) =
        (is_affected && !global.no_config).then(|| global.config.clone().or_else(find)).flatten()
    else {
        return Ok(());
    };
    context.outputs.refuse_inputs([&path])?;
    context.monitor.remark(format!("the settings are from {}", paths::show(&path)));
    let config = Config::read(path)?;
    if let Some(manifest) = config.content.std_manifest.as_ref().filter(|_| global.std_manifest.is_none()) {
        let manifest = config.dir().join(manifest.get_ref());
        context.outputs.refuse_inputs([&manifest])?;
        context.toolchains.use_library_manifest(&manifest)?;
    }

    match command {
        Command::Check(check) => {
            config.add_to_check(check)?;
            config.add_maps(&mut check.sources)?;
            config.add_filters(&mut check.input)
        }
        Command::Graph(graph) => {
            graph.judging = config.judging()?;
            config.add_filters(&mut graph.input)
        }
        Command::Affected(Affected { input, sources, .. })
        | Command::Snapshot(args::Snapshot { input, sources, .. }) => {
            config.add_maps(sources)?;
            config.add_filters(input)
        }
        Command::Scan(args::Scan { input, .. })
        | Command::Why(args::Why { input, .. })
        | Command::Hotspots(args::Hotspots { input, .. })
        | Command::Exports(Exports { input, .. })
        | Command::WhoExports(WhoExports { input, .. }) => config.add_filters(input),
        _ => Ok(()),
    }
}

/// The file in the working folder, or in the nearest folder above it that has one.
fn find() -> Option<PathBuf> {
    let here = paths::current_dir();
    let found = here.ancestors().map(|dir| dir.join(FILE_NAME)).find(|path| path.is_file())?;
    Some(paths::relative(&here, &found))
}

struct Config {
    path: PathBuf,
    text: String,
    content: Content,
}

impl Config {
    fn read(path: PathBuf) -> Result<Self> {
        let text = files::read_text(&path).map_err(|error| Error::io("open", &path, &error))?;
        let mut config = Self { path, text, content: Content::default() };
        let syntax_error =
            |error: toml::de::Error| config.error(error.span().unwrap_or_default(), error.message());

        let table = DeTable::parse(&config.text).map_err(syntax_error)?;
        config.verify_keys(table.get_ref(), KEYS)?;
        if let Some(DeValue::Array(entries)) = table.get_ref().get("accept").map(Spanned::get_ref) {
            let mut tables = entries.iter().filter_map(|entry| entry.get_ref().as_table());
            tables.try_for_each(|entry| config.verify_keys(entry, ACCEPT_KEYS))?;
        }
        let content = toml::from_str(&config.text).map_err(syntax_error)?;

        // A slip in a code is reported by every command, and not only by those that use the codes.
        drop(table);
        config.content = content;
        config.judging()?;
        Ok(config)
    }

    fn error(&self, span: Range<usize>, cause: &str) -> Error {
        let line = self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1;
        Error::new(format!("{}:{line}: {}", paths::show(&self.path), cause.trim_end()))
    }

    fn verify_keys(&self, table: &DeTable<'_>, known: &[&str]) -> Result<()> {
        let Some(key) = table.keys().find(|key| !known.contains(&&**key.get_ref())) else {
            return Ok(());
        };
        let hint = match suggest::nearest(key.get_ref(), known.iter().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the keys are {}", known.join(", ")),
        };
        Err(self.error(key.span(), &format!("unknown key `{}`; {hint}", key.get_ref())))
    }

    /// Converts a value, and names it and its line if that fails.
    fn convert<T>(&self, value: &Spanned<String>, convert: impl Fn(&str) -> Result<T, String>) -> Result<T> {
        convert(value.get_ref()).map_err(|cause| match cause.contains('`') && cause.contains("glob") {
            true => self.error(value.span(), &cause),
            false => self.error(value.span(), &format!("`{}`: {cause}", value.get_ref())),
        })
    }

    fn convert_all<T>(
        &self,
        values: &[Spanned<String>],
        convert: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Vec<T>> {
        values.iter().map(|value| self.convert(value, &convert)).collect()
    }

    /// The folder that the file's own paths start from.
    fn dir(&self) -> PathBuf {
        paths::absolute(paths::dir_of(&self.path))
    }

    fn judging(&self) -> Result<args::Judging> {
        let acceptance = |accept: &Accept| {
            if accept.module.is_none() && accept.header.is_none() && accept.macro_name.is_none() {
                return Err(self.error(accept.code.span(), "missing field `module`, `header` or `macro`"));
            }
            let glob = |text: &Option<Spanned<String>>| {
                text.as_ref().map(|text| self.convert(text, name_glob)).transpose()
            };
            Ok(Acceptance {
                code: self.convert(&accept.code, str::parse)?,
                module: glob(&accept.module)?,
                header: glob(&accept.header)?,
                macro_name: glob(&accept.macro_name)?,
            })
        };
        Ok(args::Judging {
            allow: self.convert_all(&self.content.allow, str::parse)?,
            deny: self.convert_all(&self.content.deny, str::parse)?,
            exceptions: Exceptions {
                external: self.convert_all(&self.content.external, name_glob)?,
                accepted: self.content.accept.iter().map(acceptance).collect::<Result<_>>()?,
            },
        })
    }

    /// Whatever the command line says of a code replaces what the file says of it.
    fn add_to_check(&self, check: &mut args::Check) -> Result<()> {
        let args::Judging { allow, deny, mut exceptions } = self.judging()?;
        let given: Vec<Selector> = [&check.allow[..], &check.deny].concat();
        check.allow.extend(allow.into_iter().filter(|selector| !given.contains(selector)));
        check.deny.extend(deny.into_iter().filter(|selector| !given.contains(selector)));

        exceptions.accepted.retain(|acceptance| !given.contains(&Selector::Code(acceptance.code)));
        check.exceptions = exceptions;
        Ok(())
    }

    /// Of two maps for one prefix the later counts, so the file's go first.
    fn add_maps(&self, sources: &mut args::Sources) -> Result<()> {
        let map = |text: &str| {
            let (from, to) = text.split_once('=').ok_or("expected FROM=TO")?;
            format!("{from}={}", paths::show(&self.dir().join(to))).parse::<PathMap>()
        };
        sources.map_path.splice(..0, self.convert_all(&self.content.map_path, map)?);
        Ok(())
    }

    /// `--include` replaces the file's `include`, and lifts an `exclude` of the same spelling.
    fn add_filters(&self, input: &mut args::Input) -> Result<()> {
        let dir = self.dir();
        let anchor = |pattern: &str| Glob::new(pattern, Style::Path).map(|_| anchored(&dir, pattern));

        let mut exclude = self.content.exclude.clone();
        exclude.retain(|pattern| !input.include.contains(pattern.get_ref()));
        input.exclude.extend(self.convert_all(&exclude, anchor)?);
        if input.include.is_empty() {
            input.include = self.convert_all(&self.content.include, anchor)?;
        }
        Ok(())
    }
}

/// A pattern with a slash in it starts from the file's folder, as in `.gitignore`. Any other is a name,
/// which matches anywhere.
fn anchored(dir: &Path, pattern: &str) -> String {
    if !pattern.trim_end_matches('/').contains('/') || pattern.starts_with("**/") || paths::is_rooted(pattern)
    {
        return pattern.to_owned();
    }
    format!(
        "{}/{}",
        globset::escape(paths::show(dir).trim_end_matches('/')),
        pattern.trim_start_matches("./")
    )
}

/// A glob for the names of modules, such as `boost.*`.
fn name_glob(pattern: &str) -> Result<Glob, String> {
    Glob::new(pattern, Style::Name)
}
