//! The command line. Help, the manual page and completions all come from this one definition.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::build_model::path_map::PathMap;
use crate::check::Selector;
use crate::check::accept::Exceptions;
use crate::check::expect::Wanted;
use crate::diagnostic::Code;
use crate::report;
use crate::settings::{Arch, Compiler};

const AFTER_HELP: &str = "\
As a stand-in for clang-scan-deps:
  modscan -format=p1689|make [-j N] [-o FILE] (-compilation-database FILE | -- COMPILER ARGS...)

Introspection:
  --std-info                     Print modscan's capabilities as JSON
  --std-info-out=FILE            Write them to FILE instead
  --std-info=CAPABILITY=VERSION  Fail unless modscan has this version of a capability

Environment:
  MODSCAN_CACHE_DIR           Where the cache is
  MODSCAN_CACHE               all (default), toolchain (nothing of headers), or off
  MODSCAN_COMPILE_CACHE_SIZE  The limit on what `compile` stores, such as 500M [default: 5G]

Exit codes: 0 success, warnings included; 1 errors found or a unit failed to scan;
2 wrong usage, an input that can't be opened, or nothing found to scan.";

/// Scan C++20 modules: what imports what, whether the pieces fit, and whether any is stale
#[derive(Debug, Parser)]
#[command(name = "modscan", version, after_help = AFTER_HELP, max_term_width = 100)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) global: Global,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "General")]
pub(super) struct Global {
    /// Use N threads [default: one for each core]
    #[arg(short, long, value_name = "N", global = true)]
    pub(super) jobs: Option<NonZeroUsize>,
    /// Say when and why a compiler is run
    #[arg(short, long, global = true)]
    pub(super) verbose: bool,
    /// Print the time that each phase took
    #[arg(long, global = true)]
    pub(super) timings: bool,
    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value_t, global = true)]
    pub(super) color: clap::ColorChoice,
    /// Take settings from FILE [default: modscan.toml in the working folder or above it]
    #[arg(long, value_name = "FILE", global = true)]
    pub(super) config: Option<PathBuf>,
    /// Take `import std` from this manifest, such as libc++.modules.json [default: the compiler's own]
    #[arg(long, value_name = "FILE", global = true)]
    pub(super) std_manifest: Option<PathBuf>,
    /// Read no modscan.toml
    #[arg(long, global = true, conflicts_with = "config")]
    pub(super) no_config: bool,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// List what each unit provides and imports
    #[command(after_help = "Examples:
  modscan scan -p build -o modules.json
  modscan scan -o a.ddi -- g++ -std=c++20 -fmodules-ts -c a.cpp -o a.o")]
    Scan(Scan),
    /// Check that modules fit together and are up to date
    #[command(after_help = "Examples:
  modscan check build -p build
  modscan check x64/Release --deny warnings --format github")]
    Check(Check),
    /// Draw the import graph, or give the order of building
    #[command(after_help = "Examples:
  modscan graph src
  modscan graph src --focus geo --importers --depth 2
  modscan graph -p build -o modules.html")]
    Graph(Graph),
    /// Show the shortest chain of imports from one module to another
    #[command(after_help = "Example:\n  modscan why main.cpp geo:shapes src")]
    Why(Why),
    /// List the units, targets or tests that a change affects
    #[command(after_help = "Examples:
  modscan affected --changed src/geo.cppm -p build
  modscan affected --since origin/main -p build --targets")]
    Affected(super::affected::Affected),
    /// Rank modules and headers by what an edit rebuilds, and find the critical path
    #[command(after_help = "Example:\n  modscan hotspots -p build --top 10")]
    Hotspots(Hotspots),
    /// Show all that one file says of itself
    #[command(after_help = "Example:\n  modscan inspect x64/Release/geo.ixx.ifc")]
    Inspect(Inspect),
    /// List the declarations that modules export
    #[command(after_help = "Examples:
  modscan exports -p build --module geo --members
  modscan exports -p build --module geo --against include/geo.hpp
  modscan exports x64/Release -o released.json")]
    Exports(super::exports::Exports),
    /// Say what to import for a name
    #[command(after_help = "Example:\n  modscan who-exports geo::area -p build")]
    WhoExports(super::exports::WhoExports),
    /// Compare the exports of two builds, or of a build and a saved list
    #[command(after_help = "Examples:
  modscan diff released.json build
  modscan diff released/x64/Release x64/Release")]
    Diff(super::diff::Diff),
    /// Print the manual's part on a diagnostic's code
    #[command(after_help = "Example:\n  modscan explain stale-source")]
    Explain(Explain),
    /// Record the hashes of BMIs, their sources and their imports after a good build
    #[command(after_help = "Example:\n  modscan snapshot build -o modules.snapshot.json")]
    Snapshot(Snapshot),
    /// Turn P1689 files into a Ninja dyndep file, and a module map beside each object
    #[command(after_help = "Example:\n  modscan collate --compiler clang --dyndep modules.dd a.ddi b.ddi")]
    Collate(Collate),
    /// Write the Ninja edges that scan, collate and compile a project
    #[command(
        after_help = "Example:\n  modscan ninja src -o build/build.ninja --link app -- clang++ -std=c++20"
    )]
    Ninja(Ninja),
    /// Write a compile database for clangd and clang-tidy, and build the BMIs that they need
    #[command(after_help = "Example:\n  modscan compdb -p build -o .")]
    Compdb(Compdb),
    /// Compile through a cache that is right for modules
    #[command(after_help = "Examples:
  modscan compile -- clang++ -std=c++20 -fmodule-output -c geo.cppm -o geo.o
  modscan compile -- ccache g++ -std=c++20 -fmodules-ts -c main.cpp -o main.o
  modscan compile --stats")]
    Compile(super::compile::Compile),
    /// Install modscan with its CMake package, Ninja rules, manual and completions
    #[command(after_help = "Example:\n  modscan setup --prefix ~/.local")]
    Setup(Setup),
    /// A build runs this around its compiler.
    #[command(subcommand, hide = true)]
    HeaderUnits(super::header_units::Launcher),
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Input")]
pub(super) struct Input {
    /// Files and folders to scan [default: .]
    #[arg(value_name = "INPUT")]
    pub(super) paths: Vec<PathBuf>,
    /// Scan the sources of a compile database, or of the one in a folder. Its compilers are run
    #[arg(short = 'p', long = "compile-commands", value_name = "PATH")]
    pub(super) databases: Vec<PathBuf>,
    /// Scan the BMIs under the target folder of the Cargo workspace
    #[arg(long)]
    pub(super) cargo: bool,
    /// Take a folder's C++ sources even if it holds BMIs
    #[arg(long)]
    pub(super) sources: bool,
    /// A compile command: for the source that it names, or for those in INPUT
    #[arg(last = true, value_name = "COMPILER ARGS")]
    pub(super) command: Vec<String>,
    /// Take only the files that match
    #[arg(long, value_name = "GLOB")]
    pub(super) include: Vec<String>,
    /// Leave out the files and folders that match
    #[arg(long, value_name = "GLOB")]
    pub(super) exclude: Vec<String>,
}

#[derive(Debug, Default, Args)]
pub(super) struct Output {
    /// Write to FILE instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Replace the output even if a person or another tool wrote it
    #[arg(long)]
    pub(super) force: bool,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Finding the sources of BMIs")]
pub(super) struct Sources {
    /// Look for the sources under DIR
    #[arg(long, value_name = "DIR")]
    pub(super) source_root: Option<PathBuf>,
    /// Take recorded paths under FROM to be under TO
    #[arg(long, value_name = "FROM=TO")]
    pub(super) map_path: Vec<PathMap>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum ScanFormat {
    /// P1689R5, for build systems
    #[default]
    P1689,
    /// Every unit with its settings
    Json,
    /// A fragment to include in a Makefile
    Make,
}

#[derive(Debug, Args)]
pub(super) struct Scan {
    /// What to write [default: by the extension of -o, else p1689]
    #[arg(long, value_enum)]
    pub(super) format: Option<ScanFormat>,
    /// Also write the headers that the result depends on, for Make or Ninja
    #[arg(long, value_name = "FILE")]
    pub(super) depfile: Option<PathBuf>,
    /// With GCC, scan as if -fmodules-ts were given, for a build that adds it
    #[arg(long)]
    pub(super) with_modules: bool,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Check {
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<report::Format>,
    /// Don't report this code
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    pub(super) allow: Vec<Selector>,
    /// Make this code, or all `warnings`, an error
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    pub(super) deny: Vec<Selector>,
    #[arg(skip)]
    pub(super) exceptions: Exceptions,
    /// Require this architecture, such as x64 or arm64
    #[arg(long, value_name = "ARCH")]
    pub(super) expect_arch: Option<Arch>,
    /// Require this dialect, such as c++20 or 202002
    #[arg(long, value_name = "DIALECT")]
    pub(super) expect_dialect: Option<Wanted>,
    /// Also report what GCC or Clang would refuse, whichever of them the commands name
    #[arg(long)]
    pub(super) portable: bool,
    /// Delete the stale BMIs and objects, those of their importers, and the leftovers, so that the next build is right
    #[arg(long)]
    pub(super) fix: bool,
    /// Compare with the hashes that `modscan snapshot` recorded
    #[arg(long, value_name = "FILE")]
    pub(super) snapshot: Option<PathBuf>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) sources: Sources,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum GraphFormat {
    /// Each unit with its imports beneath it
    #[default]
    Tree,
    /// The waves that can build together, and the longest chain
    Order,
    /// For Graphviz
    Dot,
    /// For Markdown
    Mermaid,
    /// Nodes, edges, waves and cycles
    Json,
    /// One page to search and click through, with what `check` finds
    Html,
}

/// What `modscan.toml` says of findings. The graph page shows them as `check` would.
#[derive(Debug, Clone, Default)]
pub(super) struct Judging {
    pub(super) allow: Vec<Selector>,
    pub(super) deny: Vec<Selector>,
    pub(super) exceptions: Exceptions,
}

#[derive(Debug, Args)]
pub(super) struct Graph {
    /// What to write [default: by the extension of -o, else tree]
    #[arg(long, value_enum)]
    pub(super) format: Option<GraphFormat>,
    /// Show only this module, what it imports and what imports it
    #[arg(long, value_name = "MODULE")]
    pub(super) focus: Option<String>,
    /// Go at most N imports from the focus, or else from the top of the graph
    #[arg(long, value_name = "N")]
    pub(super) depth: Option<usize>,
    /// Follow imports backwards: show only what imports the focus, with importers beneath each unit
    #[arg(long)]
    pub(super) importers: bool,
    #[arg(skip)]
    pub(super) judging: Judging,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Why {
    /// A module's name, or a unit's path
    pub(super) importer: String,
    /// A module's name, or a unit's path
    pub(super) imported: String,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Inspect {
    /// A BMI, an archive of BMIs, or a source file
    pub(super) file: PathBuf,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<TextOrJson>,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum TextOrJson {
    /// For people
    #[default]
    Text,
    /// For programs
    Json,
}

#[derive(Debug, Args)]
pub(super) struct Hotspots {
    /// Take compile times from this log [default: the .ninja_log of the build folder]
    #[arg(long, value_name = "FILE")]
    pub(super) ninja_log: Option<PathBuf>,
    /// Weigh each file by the commits since this revision that edited it
    #[arg(long, value_name = "REF")]
    pub(super) since: Option<String>,
    /// List only the N costliest files [default: 20 as text, all as JSON]
    #[arg(long, value_name = "N")]
    pub(super) top: Option<usize>,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<TextOrJson>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Explain {
    /// A code such as stale-source. Without one, all codes are listed
    pub(super) code: Option<Code>,
}

#[derive(Debug, Args)]
pub(super) struct Snapshot {
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: PathBuf,
    /// Replace the output even if a person or another tool wrote it
    #[arg(long)]
    pub(super) force: bool,

    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) sources: Sources,
}

#[derive(Debug, Args)]
pub(super) struct Collate {
    /// Whose module maps to write
    #[arg(long, value_enum)]
    pub(super) compiler: Compiler,
    /// The dyndep file to write
    #[arg(short = 'o', long, visible_alias = "output", value_name = "FILE")]
    pub(super) dyndep: PathBuf,
    /// Replace the output even if a person or another tool wrote it
    #[arg(long)]
    pub(super) force: bool,
    /// Where the BMIs go [default: beside the dyndep file]
    #[arg(long, value_name = "DIR")]
    pub(super) bmi_dir: Option<PathBuf>,
    /// P1689 of another library, which another dyndep file covers with the same --bmi-dir
    #[arg(long, value_name = "P1689")]
    pub(super) external: Vec<PathBuf>,
    /// A JSON file that says which of several providers an import means: {"IMPORTER.o": {"MODULE": "PROVIDER.o"}}
    #[arg(long, value_name = "FILE")]
    pub(super) providers: Option<PathBuf>,
    /// A file that names more P1689 files, quoted as on a command line
    #[arg(long, value_name = "FILE")]
    pub(super) list: Option<PathBuf>,
    /// P1689 files from any scanner, and prebuilt BMIs
    #[arg(value_name = "P1689", required_unless_present = "list")]
    pub(super) inputs: Vec<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Ninja {
    /// The file to write: a build.ninja, or one to include in it
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: PathBuf,
    /// Replace the output even if a person or another tool wrote it
    #[arg(long)]
    pub(super) force: bool,
    /// Also link all objects into this program, beside FILE
    #[arg(long, value_name = "PROGRAM")]
    pub(super) link: Option<PathBuf>,
    /// A flag for linking
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true, requires = "link")]
    pub(super) link_flag: Vec<String>,
    /// Compile through `modscan compile`. A ccache or sccache in the commands then holds its entries
    #[arg(long)]
    pub(super) compile_cache: bool,
    /// Leave out the edges that keep FILE up to date, if your build makes build.ninja itself
    #[arg(long)]
    pub(super) no_regenerate: bool,
    /// Ninja is running this command.
    #[arg(long, hide = true)]
    pub(super) regenerating: bool,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Compdb {
    /// The folder to write compile_commands.json and the BMIs into
    #[arg(short, long, value_name = "DIR")]
    pub(super) output: PathBuf,
    /// Replace the output even if a person or another tool wrote it
    #[arg(long)]
    pub(super) force: bool,
    /// The Clang of the editor's version [default: the one beside the clangd on the path]
    #[arg(long, value_name = "PROGRAM")]
    pub(super) clang: Option<String>,
    /// Write the database, and build no BMI
    #[arg(long)]
    pub(super) no_build: bool,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Debug, Args)]
pub(super) struct Setup {
    /// The folder whose bin, lib and share to write into
    #[arg(long, value_name = "DIR")]
    pub(super) prefix: PathBuf,
}
