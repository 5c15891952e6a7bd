//! The one model that every reader produces and everything after the readers consumes.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::command::Command;
use crate::command::flags::Driver;
use crate::compiler::{Lookup, Provided};
use crate::settings::{Compiler, Format, Settings};
use crate::util::digest::Digest;
use crate::util::{paths, suggest};

/// What [`Unit::unread`] has if the unit's list of imports may lack some.
pub(crate) const UNREAD_IMPORTS: &str = "imports";

/// What part a unit plays in a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A primary module interface: `export module m;`.
    Primary,
    /// A partition: `export module m:p;` or `module m:p;`.
    Partition,
    /// A header unit.
    Header,
    /// A module implementation unit: `module m;`.
    Implementation,
    /// A translation unit that is no part of a named module.
    Source,
    /// A whole translation unit that MSVC was told to export.
    ExportedTu,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Partition => "partition",
            Self::Header => "header",
            Self::Implementation => "implementation",
            Self::Source => "source",
            Self::ExportedTu => "exported-tu",
        }
    }

    /// The kind of the named module unit that provides `name`.
    pub(crate) fn providing(name: &str) -> Self {
        if name.contains(':') { Self::Partition } else { Self::Primary }
    }
}

/// A line of a source file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Location {
    pub(crate) file: Arc<Path>,
    pub(crate) line: u32,
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", paths::show(&self.file), self.line)
    }
}

/// The number of a file as a unit saw it, with the branches that it skipped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ViewId(u32);

impl ViewId {
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// One entry into a file. In a unit's list, the reads that it led to come right after it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Read {
    pub(crate) view: ViewId,
    /// The index, in its includer, of the directive that led to it.
    pub(crate) directive: u32,
    /// How many reads it led to, directly or not.
    pub(crate) nested: u32,
}

impl Read {
    /// The indices of the reads that `read` led to.
    pub(crate) fn nested_in(reads: &[Self], read: usize) -> Range<usize> {
        read + 1..read + 1 + reads[read].nested as usize
    }

    /// The reads in `range` that no other in it led to.
    pub(crate) fn siblings(reads: &[Self], range: Range<usize>) -> impl Iterator<Item = usize> {
        let Range { start, end } = range;
        let within = move |read: usize| (read < end).then_some(read);
        std::iter::successors(within(start), move |&read| within(Self::nested_in(reads, read).end))
    }
}

/// One direct import of a unit.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Import {
    pub(crate) name: String,
    pub(crate) lookup: Lookup,
    /// The file that a header unit's name was resolved to.
    pub(crate) header: Option<String>,
    /// The source of a module of the standard library.
    pub(crate) source: Option<String>,
    /// It is of the standard library, and the importer's compiler has been found to have no such module.
    pub(crate) is_absent_from_library: bool,
    pub(crate) reexported: bool,
    /// The import depends on a header or a compiler that was not available.
    pub(crate) uncertain: bool,
    pub(crate) location: Option<Location>,
    /// The BMI that the build gives for this import, as the build spells it.
    pub(crate) named_bmi: Option<String>,
    /// The provider's [`Unit::identity`] at the time when the importer was built.
    pub(crate) built_against: Option<Digest>,
}

impl Import {
    pub(crate) fn module(name: String) -> Self {
        Self {
            name,
            lookup: Lookup::ByName,
            header: None,
            source: None,
            is_absent_from_library: false,
            reexported: false,
            uncertain: false,
            location: None,
            named_bmi: None,
            built_against: None,
        }
    }

    /// A header unit, of which a BMI records only the path.
    pub(crate) fn header(path: String) -> Self {
        Self { lookup: Lookup::Quote, header: Some(path.clone()), ..Self::module(path) }
    }

    /// The module's name, as in `geo` or `geo:shapes`, or the header's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this imports a header unit.
    pub fn is_header(&self) -> bool {
        self.lookup != Lookup::ByName
    }

    /// Whether this is an `export import`.
    pub fn is_reexported(&self) -> bool {
        self.reexported
    }

    /// Whether the import stands under a condition that could not be decided, because a header or the
    /// compiler was not available. The unit may or may not make such an import.
    pub fn is_uncertain(&self) -> bool {
        self.uncertain
    }

    /// The header's path for a header unit, else the module's name.
    pub(crate) fn target(&self) -> &str {
        self.header.as_deref().unwrap_or(&self.name)
    }

    /// Whether the toolchain supplies this module.
    pub(crate) fn is_standard(&self) -> bool {
        !self.is_header() && is_standard_module(&self.name)
    }
}

/// Whether a module's name is reserved for the standard library.
pub(crate) fn is_standard_module(name: &str) -> bool {
    name == "std" || name.starts_with("std.")
}

/// Whether a name that stands for a module or a header unit is a header's path.
pub(crate) fn is_header_name(name: &str) -> bool {
    name.contains(['/', '\\'])
}

/// The module among `units` whose name is a slip of the hand away from `name`.
pub(crate) fn near_name<'a>(name: &str, units: &'a [Unit]) -> Option<&'a str> {
    suggest::nearest(name, units.iter().filter(|unit| unit.kind != Kind::Header).filter_map(Unit::provides))
}

/// The imports in their order, with each target once.
pub(crate) fn merge_imports(all: impl IntoIterator<Item = Import>) -> Vec<Import> {
    let mut imports: Vec<Import> = all.into_iter().collect();

    // A stable sort puts the imports of one target side by side, with the first of them in front.
    let mut order: Vec<usize> = (0..imports.len()).collect();
    order.sort_by_key(|&index| (imports[index].is_header(), imports[index].target()));
    let mut repeated = vec![false; imports.len()];
    let mut first = 0;
    for (position, &index) in order.iter().enumerate() {
        let same = position > 0
            && imports[first].is_header() == imports[index].is_header()
            && imports[first].target() == imports[index].target();
        if same {
            repeated[index] = true;
            imports[first].reexported |= imports[index].reexported;
            imports[first].uncertain &= imports[index].uncertain;
        } else {
            first = index;
        }
    }

    let mut flags = repeated.into_iter();
    imports.retain(|_| flags.next() == Some(false));
    imports
}

/// A file that a BMI was built from, with what the BMI remembers of it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct InputFile {
    /// The path on the machine that built the BMI.
    pub(crate) path: String,
    pub(crate) hash: Option<Digest>,
    pub(crate) size: Option<u64>,
    /// The BMI holds the file's content, so Clang never opens the file for an importer.
    pub(crate) is_embedded: bool,
}

impl InputFile {
    /// Whether the compiler read this file, rather than merely seeing its name in a `#line`.
    pub(crate) fn is_pinned(&self) -> bool {
        self.hash.is_some() || self.size.is_some()
    }
}

/// One translation unit, read from a compiled interface, a source file or a P1689 rule.
#[derive(Debug, Clone)]
pub struct Unit {
    pub(crate) path: PathBuf,
    /// The member's name, when `path` is an archive.
    pub(crate) member: Option<String>,
    pub(crate) format: Format,
    pub(crate) kind: Kind,
    /// The module that the unit provides or implements, or a header unit's path.
    pub(crate) name: Option<String>,
    pub(crate) is_interface: bool,
    /// The source as the build spells it.
    pub(crate) source: Option<String>,
    /// The folder that the build's relative paths start from.
    pub(crate) directory: Option<String>,
    /// The file that compiling the source makes.
    pub(crate) output: Option<String>,
    /// Where the build puts the source's BMI.
    pub(crate) bmi_output: Option<String>,
    /// The command that compiles the source.
    pub(crate) command: Option<Arc<Command>>,
    pub(crate) imports: Vec<Import>,
    pub(crate) settings: Settings,
    /// For a BMI: the files that it records, its own source first.
    pub(crate) inputs: Vec<InputFile>,
    /// For a BMI: its compiler may have read files that `inputs` lacks. GCC after 12 leaves out a
    /// header that gave only macros or unused declarations.
    pub(crate) may_omit_inputs: bool,
    /// For a source: the headers that it reads.
    pub(crate) headers: Vec<Arc<Path>>,
    /// For a source that was traced: the compiler's macros, the command line, the source, and all that those led to.
    pub(crate) reads: Arc<[Read]>,
    /// The `headers` are from the build's own log.
    pub(crate) has_logged_headers: bool,
    /// A checksum that the BMI holds of itself.
    pub(crate) identity: Option<Digest>,
    pub(crate) modified: Option<SystemTime>,
    /// For a source: the dialect of its command has modules.
    pub(crate) dialect_has_modules: bool,
    /// For a source: its first module directive, if the dialect of its command has no modules.
    pub(crate) ignored_directive: Option<Location>,
    /// For a source: the line of its first `#include` that leads to an import. It is 0 for a forced
    /// include, and where the compiler preprocessed the source.
    pub(crate) importing_include: Option<u32>,
    /// What the reader could not make out.
    pub(crate) unread: Vec<String>,
}

impl Unit {
    pub(crate) fn new(path: PathBuf, format: Format, kind: Kind) -> Self {
        Self {
            path,
            member: None,
            format,
            kind,
            name: None,
            is_interface: false,
            source: None,
            directory: None,
            output: None,
            bmi_output: None,
            command: None,
            imports: Vec::new(),
            settings: Settings::default(),
            inputs: Vec::new(),
            may_omit_inputs: false,
            headers: Vec::new(),
            reads: Arc::default(),
            has_logged_headers: false,
            identity: None,
            modified: None,
            dialect_has_modules: false,
            ignored_directive: None,
            importing_include: None,
            unread: Vec::new(),
        }
    }

    /// Gives a source's unit what `command` says of it.
    pub(crate) fn set_command(&mut self, command: &Arc<Command>) {
        self.source = Some(command.source.clone());
        self.output = Some(command.object_file());
        self.directory = Some(paths::show(&command.flags.directory).into_owned());
        self.command = Some(command.clone());
    }

    /// Gives a scanned unit the BMIs that its command names for it and for its imports.
    pub(crate) fn name_bmis(&mut self) {
        let Some(command) = self.command.clone() else { return };
        let mapped = || self.provides().and_then(|name| command.modules.reference(name)).map(str::to_owned);
        self.bmi_output = command.modules.output.clone().or_else(mapped);

        for import in &mut self.imports {
            let named = command.modules.reference(import.target());
            import.named_bmi = named.map(|bmi| {
                paths::show(&paths::resolve(&command.flags.directory, Path::new(bmi))).into_owned()
            });
        }
    }

    /// The file that the unit was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What part the unit plays.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The name by which others import this unit, if they can. A header unit's name is its path.
    pub fn provides(&self) -> Option<&str> {
        match self.kind {
            Kind::Implementation | Kind::Source => None,
            _ => self.name.as_deref(),
        }
    }

    /// The direct imports, each once. An implementation unit imports its own module.
    pub fn imports(&self) -> &[Import] {
        &self.imports
    }

    pub(crate) fn has_unread_imports(&self) -> bool {
        self.unread.iter().any(|what| what == UNREAD_IMPORTS)
    }

    /// The named module that the unit belongs to: `geo` for `geo:shapes`.
    pub(crate) fn module(&self) -> Option<&str> {
        let is_named = matches!(self.kind, Kind::Primary | Kind::Partition | Kind::Implementation);
        self.name.as_deref().filter(|_| is_named)?.split(':').next()
    }

    pub(crate) fn is_header(&self) -> bool {
        self.kind == Kind::Header
    }

    /// Whether this is the header unit of the header at `wanted`. Either path may be relative.
    pub(crate) fn is_header_at(&self, wanted: &str) -> bool {
        let recorded = self.source.as_deref().or(self.provides()).unwrap_or_default();
        let folded = paths::fold(recorded);
        let wanted_folded = paths::fold(wanted);

        let is_tail = |relative: &str, of: &str| paths::ends_in(of, relative.trim_start_matches("../"));
        folded == wanted_folded
            || (!paths::is_rooted(recorded) && is_tail(&folded, &wanted_folded))
            || (!paths::is_rooted(wanted) && is_tail(&wanted_folded, &folded))
    }

    /// A BMI's source, by its path on the machine that built it.
    pub(crate) fn recorded_source(&self) -> Option<&str> {
        let own = self.inputs.first().map(|input| input.path.as_str());
        own.or(self.source.as_deref()).filter(|_| self.format.is_bmi())
    }

    /// Whether a BMI holds the content of its own source.
    pub(crate) fn embeds_source(&self) -> bool {
        self.inputs.first().is_some_and(|source| source.is_embedded)
    }

    /// Whether a source's `headers` are the very files that its compiler reads. That takes a log of the
    /// build, or a command whose compiler could be asked.
    pub(crate) fn has_exact_headers(&self) -> bool {
        self.has_logged_headers || (self.command.is_some() && self.settings.compiler.is_some())
    }

    /// The family of the compiler that wrote a BMI, or that a source's command runs.
    pub(crate) fn compiler(&self) -> Option<Compiler> {
        if self.command.as_ref().is_some_and(|command| command.flags.driver == Driver::Msvc) {
            return Some(Compiler::Msvc);
        }
        let by_format = Compiler::ALL.into_iter().find(|compiler| compiler.bmi_format() == self.format);
        by_format.or(self.settings.family())
    }

    /// What the unit provides, as a compiler's module rules take it.
    pub(crate) fn provided(&self) -> Option<Provided<'_>> {
        Some(Provided {
            name: self.provides()?,
            is_header: self.is_header(),
            is_interface: self.is_interface,
        })
    }

    /// Whether it is a module of the standard library that was found through its manifest.
    pub(crate) fn is_library(&self) -> bool {
        self.command.as_ref().is_some_and(|command| command.is_library)
    }

    /// Whether it is a module of the standard library or of a package, whose command modscan made up.
    pub(crate) fn is_implied(&self) -> bool {
        self.command.as_ref().is_some_and(|command| command.is_implied())
    }

    /// The path for people to read, with the member of an archive in parentheses.
    pub(crate) fn place(&self) -> Cow<'_, str> {
        let path = paths::show(&self.path);
        match &self.member {
            Some(member) => format!("{path}({member})").into(),
            None => path,
        }
    }

    /// What messages call the unit: the name that it provides, or else its path.
    pub(crate) fn label(&self) -> Cow<'_, str> {
        self.provides().map_or_else(|| self.place(), Cow::from)
    }

    /// The file that stands for the unit in a build: its object file, or else the unit itself.
    pub(crate) fn primary_output(&self) -> Cow<'_, str> {
        match &self.output {
            Some(output) => output.into(),
            None if self.format.is_bmi() => paths::show(&self.path),
            None => format!("{}.o", paths::show(&self.path)).into(),
        }
    }
}
