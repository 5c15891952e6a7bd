//! Gives the sources of packages their commands, and those of the project the flags that the packages ask for.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Module, Packages, Usage};
use crate::command::flags::Driver;
use crate::command::{Packaged, Parser};
use crate::discover::walk::{self, Filter};
use crate::error::{Error, Result};
use crate::settings::Dialect;
use crate::source::{BareDir, Job};
use crate::util::{Map, paths};

impl Usage {
    /// The flags to put after `command`.
    fn words(&self, command: &[String]) -> Vec<String> {
        let dirs = self.include_dirs.iter().map(|dir| format!("-I{}", paths::show(dir)));
        let definitions = self.definitions.iter().map(|definition| format!("-D{definition}"));
        self.raised_standard(command)
            .into_iter()
            .chain(dirs)
            .chain(definitions)
            .chain(self.flags.iter().cloned())
            .collect()
    }

    /// The flag for the least standard, if `command` has an earlier one or none.
    fn raised_standard(&self, command: &[String]) -> Option<String> {
        let needed = self.dialect?;
        let given = command
            .iter()
            .rev()
            .find(|word| ["-std=", "-std:", "/std:"].iter().any(|start| word.starts_with(start)));
        let year = given.and_then(|word| word.rsplit('+').next());
        if year.is_some_and(|year| {
            year == "latest" || Dialect::of_year(year).is_some_and(|given| given.year() >= needed.year())
        }) {
            return None;
        }

        let words: Vec<Cow<'_, str>> = command.iter().map(Cow::from).collect();
        Some(match words.iter().all(|word| Driver::of(word, &words) == Driver::Gnu) {
            true if given.is_some_and(|word| word.contains("gnu")) => format!("-std=gnu++{}", needed.year()),
            true => format!("-std=c++{}", needed.year()),
            false => needed.msvc_switch().replace('/', "-"),
        })
    }
}

impl Packages {
    /// The flags that the project's sources need after their `command`.
    pub(in crate::discover) fn flags_for(&self, command: &[String]) -> Vec<String> {
        self.usage.words(command)
    }

    /// A job for each module. `command` has the compiler and the flags of the project, or is empty.
    pub(in crate::discover) fn jobs(
        &self,
        command: &[String],
        directory: &Path,
        parser: &Parser,
    ) -> Result<Vec<Job>> {
        if command.is_empty() {
            return self.bare_jobs();
        }

        // A BMI must have its importers' standard, which any of the packages may have raised.
        let job = |module: &Module| {
            let usage = Usage { dialect: self.usage.dialect, ..module.usage.clone() };
            let words =
                [command.to_vec(), usage.words(command), module.described.local_arguments.words()].concat();
            let source = module.described.source_path.as_str();
            let mut command = parser
                .parse(directory, words.into_iter().map(Cow::Owned).collect(), Some(source))
                .map_err(Error::new)?;

            let name: String = module
                .described
                .logical_name
                .chars()
                .map(|c| if c.is_alphanumeric() || c == '.' || c == '_' { c } else { '-' })
                .collect();
            command.output = Some(format!("modscan-packages/{name}.o"));
            command.package =
                Some(if module.is_in_library { Packaged::InLibrary } else { Packaged::SourceOnly });
            Ok(Job::Command(Arc::new(command)))
        };
        self.modules.iter().map(job).collect()
    }

    /// Without a compiler, a module's headers are looked for in its package's folders.
    fn bare_jobs(&self) -> Result<Vec<Job>> {
        let filter = Filter::new(&[], &[])?;
        let mut dirs: Map<Vec<String>, Arc<BareDir>> = Map::default();
        let job = |module: &Module| {
            let words = [
                Usage { dialect: None, ..module.usage.clone() }.words(&[]),
                module.described.local_arguments.words(),
            ]
            .concat();
            let make = |words: &Vec<String>| {
                let folders = words
                    .iter()
                    .filter_map(|word| word.strip_prefix("-I").or_else(|| word.strip_prefix("-isystem")));
                let files: Vec<PathBuf> =
                    folders.flat_map(|dir| walk::walk(Path::new(dir), &filter).files).collect();
                let words =
                    ["c++"].into_iter().chain(words.iter().map(String::as_str)).map(Cow::from).collect();
                let definitions = Parser::default()
                    .parse(Path::new("."), words, Some("a.cpp"))
                    .map(|command| command.flags.directives.clone());
                Arc::new(
                    BareDir::new(paths::dir_of(&module.manifest), files.iter())
                        .with_definitions(definitions.unwrap_or_default()),
                )
            };
            let source =
                paths::shorten(&paths::current_dir(), module.described.source_path.as_std_path()).to_owned();
            Job::Bare(source, dirs.entry(words).or_insert_with_key(make).clone())
        };
        Ok(self.modules.iter().map(job).collect())
    }
}
