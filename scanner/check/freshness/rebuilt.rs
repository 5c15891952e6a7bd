//! Tells a BMI that was built again with other flags from an old one that was put back.
//!
//! Both differ from their snapshot though their sources don't, and no BMI records its `-D` flags.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::compiler::gcc;
use crate::graph::UnitId;
use crate::util::digest::{Algorithm, Digest};
use crate::util::{files, paths};

/// What a snapshot records of the command that built a BMI, as far as that is known.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CommandHashes {
    /// Of its flags in the compile database.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    flags: Option<Digest>,
    /// Of the command in Ninja's log.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    logged_command: Option<Digest>,
}

impl CommandHashes {
    pub(super) fn of(bmi: UnitId, build: &Build<'_>, locator: &Locator<'_>) -> Self {
        let command = build.writer(bmi).and_then(|writer| build.nodes.unit(writer.node).command.as_ref());
        let path = &build.bmis().unit(bmi).path;
        let run = build.ninja_dirs.iter().find_map(|ninja| ninja.logged.get(&locator.real(path)));
        Self {
            flags: command
                .map(|command| Digest::of(Algorithm::Xxh3, command.flags.args.join("\0").as_bytes())),
            logged_command: run.map(|run| Digest::new(Algorithm::Xxh3, &run.command.to_le_bytes())),
        }
    }

    /// Whether the build has made `bmi` anew, with other flags, since these hashes were `taken`.
    pub(super) fn shows_rebuild(
        &self,
        bmi: UnitId,
        taken: Option<SystemTime>,
        build: &Build<'_>,
        locator: &Locator<'_>,
    ) -> bool {
        let now = Self::of(bmi, build, locator);
        let known: Vec<_> = [self.logged_command.zip(now.logged_command), self.flags.zip(now.flags)]
            .into_iter()
            .flatten()
            .collect();
        if !known.is_empty() {
            return known.iter().any(|(then, now)| then != now);
        }

        // The commands are not known. A compiler finishes the object after the BMI, and a BMI that is put back comes alone.
        let written = build.bmis().unit(bmi).modified;
        written >= taken && objects_of(bmi, build).iter().any(|object| files::modified(object) >= written)
    }
}

/// The objects that may be written with a BMI.
fn objects_of(bmi: UnitId, build: &Build<'_>) -> Vec<PathBuf> {
    let mut objects: Vec<PathBuf> = build.files(build.node_of(bmi)).objects().cloned().collect();
    if !objects.is_empty() {
        return objects;
    }

    // The usual names are after the BMI or after the source, in the BMI's folder or the one around GCC's.
    let unit = build.bmis().unit(bmi);
    let dir = paths::dir_of(&unit.path);
    let dir = if dir.ends_with(gcc::CACHE_DIR) { paths::dir_of(dir) } else { dir };
    for path in [unit.source.as_deref().unwrap_or_default(), &paths::show(&unit.path)] {
        let name = Path::new(paths::last_name(path));
        for extension in ["o", "obj"] {
            objects.extend(
                [name.with_extension(extension), name.with_added_extension(extension)]
                    .map(|name| dir.join(name)),
            );
        }
    }
    objects
}
