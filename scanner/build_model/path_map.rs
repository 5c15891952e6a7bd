//! Finding, in this checkout, the files that a BMI names by the paths of the machine that built it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::unit::Unit;
use crate::util::any_case::Listings;
use crate::util::memo::Memo;
use crate::util::paths;

/// Paths under `from` on the machine that built are under `to` here.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PathMap {
    /// The names of the recorded prefix, in lower case.
    from: Vec<String>,
    pub(crate) to: PathBuf,
}

impl FromStr for PathMap {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once('=').ok_or("expected FROM=TO")?;
        if !Path::new(to).is_dir() {
            return Err(format!("{to} is not a folder"));
        }
        Ok(Self::new(&paths::names(from), paths::absolute(Path::new(to))))
    }
}

impl PathMap {
    fn new(from: &[&str], to: PathBuf) -> Self {
        let from = from.iter().map(|name| name.to_lowercase()).collect();
        Self { from, to }
    }

    fn strip<'n>(&self, names: &'n [&'n str]) -> Option<&'n [&'n str]> {
        let (prefix, rest) = names.split_at_checked(self.from.len())?;
        let same =
            |(name, from): (&&str, &String)| name.eq_ignore_ascii_case(from) || name.to_lowercase() == *from;
        (!rest.is_empty() && prefix.iter().zip(&self.from).all(same)).then_some(rest)
    }
}

/// How one unit's recorded paths relate to this machine.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum BuildLocation {
    /// It was built here, and its paths hold.
    InPlace,
    Moved(PathMap),
    /// A file of the source's name was found, but no folder agrees, so it may be a namesake.
    Guessed(PathMap),
    Unknown,
}

/// The outcome of looking for a recorded file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum FileLookup {
    At(PathBuf),
    /// Its folder is here and it is not.
    Gone(PathBuf),
    Elsewhere,
}

/// Finds recorded files, and gives each file of this machine one spelling.
pub(crate) struct Locator<'a> {
    source_root: Option<PathBuf>,
    maps: &'a [PathMap],
    pub(crate) here: PathBuf,
    listings: Listings,
    real_dirs: Memo<OsString, PathBuf>,
}

impl<'a> Locator<'a> {
    pub(crate) fn new(source_root: Option<&Path>, maps: &'a [PathMap]) -> Self {
        Self {
            source_root: source_root.map(paths::absolute),
            maps,
            here: paths::current_dir(),
            listings: Listings::default(),
            real_dirs: Memo::default(),
        }
    }

    /// The absolute path of a file with all symbolic links followed, whether or not the file exists. A
    /// database and a command line often reach one build folder by different ways.
    pub(crate) fn real(&self, path: &Path) -> PathBuf {
        let path = paths::resolve(&self.here, path);

        // On Windows, only the disk knows the true letter case of a name.
        let target = (cfg!(windows) || path.is_symlink()).then(|| paths::canonical(&path).ok()).flatten();
        target.unwrap_or_else(|| self.in_real_dir(&path))
    }

    /// Like [`Self::real`], but a file that is itself a symbolic link keeps its own name.
    pub(crate) fn in_real_dir(&self, path: &Path) -> PathBuf {
        let path = paths::resolve(&self.here, path);
        match path.parent().zip(path.file_name()) {
            Some((dir, name)) => self.real_dir(dir).join(name),
            None => path,
        }
    }

    /// Like [`Self::real`], for an absolute folder.
    pub(crate) fn real_dir(&self, dir: &Path) -> &Path {
        self.real_dirs.get(dir.as_os_str(), |_| {
            // The folders of a build that has not run may not exist, but one above them does.
            let below_existing =
                |above: &Path| Some(paths::canonical(above).ok()?.join(paths::shorten(above, dir)));
            let real = dir.ancestors().find_map(below_existing);
            real.map_or_else(|| dir.to_owned(), |real| real.components().collect())
        })
    }

    pub(crate) fn real_here(&self) -> &Path {
        self.real_dir(&self.here)
    }

    /// A real path as a user in the working folder would give it.
    pub(crate) fn show(&self, path: &Path) -> String {
        let short = paths::shorten(self.real_here(), path);
        paths::show(if short.as_os_str().is_empty() { Path::new(".") } else { short }).into_owned()
    }

    /// Where the source that a BMI records is on this machine, as a real path.
    pub(crate) fn source_of(&self, bmi: &Unit) -> FileLookup {
        let Some(source) = bmi.recorded_source() else { return FileLookup::Elsewhere };
        match self.find(&self.location(bmi), source) {
            FileLookup::At(path) => FileLookup::At(self.real(&path)),
            FileLookup::Gone(path) => FileLookup::Gone(self.real(&path)),
            FileLookup::Elsewhere => FileLookup::Elsewhere,
        }
    }

    /// Works out where a BMI was built, from where its own source is found.
    pub(crate) fn location(&self, unit: &Unit) -> BuildLocation {
        let Some(source) = unit.recorded_source() else {
            return BuildLocation::Unknown;
        };
        let names = paths::names(source);
        if let Some(map) = self.given_map(&names) {
            return BuildLocation::Moved(map.clone());
        }

        let bmi = paths::resolve(&self.here, &unit.path);
        let recorded = Path::new(source);
        let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
        let inferred = self
            .roots(&bmi)
            .find_map(|dir| self.infer(dir, &names, &lower))
            .filter(|_| !paths::is_toolset(source));
        let Some((start, dir)) = inferred else {
            let dir_is_here = recorded.is_absolute() && recorded.parent().is_some_and(Path::is_dir);
            return if dir_is_here { BuildLocation::InPlace } else { BuildLocation::Unknown };
        };

        let by_name_alone = start + 1 == names.len() && self.source_root.is_none();
        if recorded.is_absolute() && self.source_root.is_none() {
            let normal = paths::resolve(Path::new(""), recorded);
            let old_root = normal.ancestors().nth(names.len() - start).unwrap_or(&normal);
            let is_elsewhere =
                old_root != dir && paths::canonical(old_root).ok() != paths::canonical(dir).ok();
            let is_copy = is_elsewhere && old_root.join(paths::shorten(dir, &bmi)).is_file();

            // If both files exist, the tree is a copy only if the original has this BMI in the same place. If the
            // recorded one is gone, the other is a namesake unless the whole tree has moved. Then the old tree did not
            // lie within the new, and either nothing is left in the old folder or the tree has gone into a folder within it.
            let is_in_use =
                |old_dir: &Path| old_dir.is_dir() && (by_name_alone || !self.listings.of(old_dir).is_empty());
            let is_build_dir = bmi.parent() == Some(dir)
                || ["build.ninja", "CMakeCache.txt"].iter().any(|name| dir.join(name).exists());
            let has_moved_down = dir.starts_with(old_root) && !is_build_dir;
            let has_stayed = recorded.is_file()
                || (start > 0 && old_root.starts_with(dir))
                || (normal.parent().is_some_and(is_in_use) && !has_moved_down);
            if has_stayed && !is_copy {
                return BuildLocation::InPlace;
            }
        }

        let map = PathMap::new(&names[..start], dir.to_owned());
        if by_name_alone { BuildLocation::Guessed(map) } else { BuildLocation::Moved(map) }
    }

    /// Where a BMI was built, given that its command compiles `source`. That settles what the search could
    /// only guess, unless the BMI records a file of another name.
    pub(crate) fn location_with_source(&self, bmi: &Unit, source: &Path) -> Option<BuildLocation> {
        let recorded = bmi.recorded_source()?;
        let source = paths::resolve(&self.here, source);
        if Path::new(recorded).is_absolute() && self.real(Path::new(recorded)) == self.real(&source) {
            return Some(BuildLocation::InPlace);
        }

        let names = paths::names(recorded);
        let shared = paths::shared_tail(&paths::fold(recorded), &paths::fold(&paths::show(&source)));
        let root =
            source.ancestors().nth(shared).filter(|_| shared > 0 && self.given_map(&names).is_none())?;

        // If the BMI has not moved along with the source, the command has only been given another file of that name.
        let own_path = self.real(&bmi.path);
        let around_both =
            source.ancestors().find(|dir| Path::new(recorded).starts_with(dir) && dir.parent().is_some());
        let has_stayed = !own_path.starts_with(self.real_dir(root))
            && around_both.is_some_and(|dir| own_path.starts_with(self.real_dir(dir)));
        if has_stayed && !Path::new(recorded).exists() {
            return Some(BuildLocation::InPlace);
        }
        Some(BuildLocation::Moved(PathMap::new(&names[..names.len().checked_sub(shared)?], root.to_owned())))
    }

    /// The folders under which a BMI's source is looked for, nearest first.
    pub(crate) fn roots<'p>(&'p self, bmi: &'p Path) -> impl Iterator<Item = &'p Path> {
        let around = bmi.ancestors().skip(1).filter(|_| self.source_root.is_none());
        self.source_root.as_deref().into_iter().chain(around)
    }

    /// The longest tail of `names` that is a file under `dir`, by the index at which it starts.
    fn infer<'f>(&self, dir: &'f Path, names: &[&str], lower: &[String]) -> Option<(usize, &'f Path)> {
        let entries = self.listings.of(dir);
        let is_there = |&start: &usize| {
            entries.contains_key(&lower[start])
                && matches!(self.descend(dir, &names[start..]), FileLookup::At(_))
        };
        (0..names.len()).find(is_there).map(|start| (start, dir))
    }

    fn given_map(&self, names: &[&str]) -> Option<&PathMap> {
        let covering = self.maps.iter().filter(|map| map.strip(names).is_some());
        covering.max_by_key(|map| map.from.len())
    }

    /// Looks for a recorded file. A location's map holds only under its prefix: the toolset's `math.h`
    /// is not the project's.
    pub(crate) fn find(&self, location: &BuildLocation, recorded: &str) -> FileLookup {
        let names = paths::names(recorded);
        match (self.given_map(&names), location) {
            (Some(map), _) | (None, BuildLocation::Moved(map) | BuildLocation::Guessed(map)) => {
                map.strip(&names).map_or(FileLookup::Elsewhere, |rest| self.descend(&map.to, rest))
            }
            (None, BuildLocation::InPlace) if Path::new(recorded).is_absolute() => {
                let path = paths::resolve(Path::new(""), Path::new(recorded));
                if path.is_file() { FileLookup::At(path) } else { FileLookup::Gone(path) }
            }
            (None, _) => FileLookup::Elsewhere,
        }
    }

    /// Follows `names` down from `dir`, in any letter case.
    fn descend(&self, dir: &Path, names: &[&str]) -> FileLookup {
        match self.listings.descend(dir, names) {
            (path, 0) if path.is_file() => FileLookup::At(path),
            (path, 1) => FileLookup::Gone(path),
            _ => FileLookup::Elsewhere,
        }
    }
}
