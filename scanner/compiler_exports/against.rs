//! `exports --against`: what a library's headers declare, and its wrapper module does not export.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::importer::Importer;
use super::{clang, gcc};
use crate::error::{Error, Result};
use crate::exports::{Export, ExportKind, Listing, qualify};
use crate::settings::Compiler;
use crate::util::glob::Glob;
use crate::util::{Set, paths};

/// The namespaces that libraries keep to themselves by custom.
const PRIVATE_NAMESPACES: [&str; 2] = ["detail", "details"];

/// What the user asks for.
pub(crate) struct Against<'a> {
    /// Each is a path, or a name on the module's search path.
    pub(crate) headers: &'a [PathBuf],
    /// Further names and namespaces to leave out.
    pub(crate) ignored: &'a Glob,
}

fn outermost(scope: &str) -> &str {
    scope.split("::").next().unwrap_or_default()
}

fn is_standard(scope: &str) -> bool {
    outermost(scope) == "std" || scope.starts_with("__")
}

/// The declarations of the headers whose names are not among the `exported`, as the module's compiler and flags see them.
pub(super) fn missing(
    importer: &Importer<'_>,
    against: &Against<'_>,
    exported: &[&Listing],
) -> Result<Vec<Export>> {
    let system_dirs =
        importer.context.toolchains.get(importer.flags).map_err(Error::new)?.info.search.clone();
    let headers: Vec<PathBuf> =
        against.headers.iter().map(|header| find(header, importer, &system_dirs)).collect::<Result<_>>()?;
    let includes: String =
        headers.iter().map(|header| format!("#include \"{}\"\n", paths::show(header))).collect();
    let declared = match importer.compiler {
        Compiler::Gcc => gcc::list_headers(importer, &includes, |scope| !is_standard(scope)),
        _ => clang::list_headers(importer, &includes),
    };
    let mut declared = declared.map_err(|cause| Error::in_file(&against.headers[0], cause))?;

    let exported: Set<String> = exported
        .iter()
        .flat_map(|listing| listing.shown.iter().map(|export| listing.short_name(export)))
        .collect();
    let mut all = std::mem::take(&mut declared.shown);
    all.retain(|export| !is_standard(&export.scope));
    let is_exported = |export: &Export| exported.contains(&declared.short_name(export));
    let is_ignored = |export: &Export| {
        let is_private = export.scope.split("::").any(|name| PRIVATE_NAMESPACES.contains(&name));
        is_private
            || [&*export.scope, &declared.short_scope(&export.scope)]
                .iter()
                .any(|scope| matches(against.ignored, scope, &export.name))
    };

    let library = Library::new(&headers, &all, is_exported, &system_dirs);
    Ok(all
        .iter()
        .filter(|export| library.has(export) && !is_exported(export) && !is_ignored(export))
        .cloned()
        .collect())
}

/// A glob may match any run of the names in a qualified name, so `impl` leaves out all in a namespace of that name.
fn matches(glob: &Glob, scope: &str, name: &str) -> bool {
    let qualified = qualify(scope, name);
    let names: Vec<&str> = qualified.split("::").collect();
    (0..names.len()).any(|start| (start..names.len()).any(|end| glob.is_match(names[start..=end].join("::"))))
}

fn find(header: &Path, importer: &Importer<'_>, system_dirs: &[String]) -> Result<PathBuf> {
    let flags = importer.flags;
    let dirs =
        flags.quote.iter().chain(&flags.angled).chain(&flags.system).chain(system_dirs).chain(&flags.after);
    let searched = dirs.map(|dir| paths::resolve(&flags.directory.join(dir), header));
    match [paths::absolute(header)].into_iter().chain(searched).find(|path| path.is_file()) {
        Some(path) if paths::show(&path).contains(['"', '\n']) => {
            Err(Error::in_file(header, "no #include can name this file"))
        }
        Some(path) => Ok(path),
        None => Err(Error::in_file(header, "there is no such header, here or on the module's search path")),
    }
}

/// Tells a library's own names from those of the libraries that its headers include.
struct Library<'a> {
    /// The headers that the user named.
    named: Set<&'a str>,
    /// The files that declare a global name which the module exports.
    with_exported_globals: Set<&'a str>,
    /// Its outermost namespaces.
    namespaces: BTreeSet<&'a str>,
}

impl<'a> Library<'a> {
    fn new(
        headers: &[PathBuf],
        declared: &'a [Export],
        is_exported: impl Fn(&Export) -> bool,
        system_dirs: &[String],
    ) -> Self {
        let real = |path: &Path| paths::canonical(path).ok();
        let headers: Vec<PathBuf> = headers.iter().filter_map(|header| real(header)).collect();
        let files: Set<&str> = declared.iter().map(|export| &*export.file).collect();
        let named: Set<&str> = files
            .into_iter()
            .filter(|file| real(file.as_ref()).is_some_and(|file| headers.contains(&file)))
            .collect();

        // A header may open another library's namespace to declare one of its classes.
        let namespaces_of = |test: &dyn Fn(&Export) -> bool| -> BTreeSet<&'a str> {
            declared
                .iter()
                .filter(|export| !export.scope.is_empty() && test(export))
                .map(|export| outermost(&export.scope))
                .collect()
        };
        let opened = namespaces_of(&|export| named.contains(&*export.file) && !is_only_declared(export));
        let wrapped = namespaces_of(&is_exported);
        let both: BTreeSet<&str> = opened.intersection(&wrapped).copied().collect();
        let namespaces = [both, opened, wrapped].into_iter().find(|set| !set.is_empty()).unwrap_or_default();

        // A wrapper may well export `size_t`, and owes nothing else of that header.
        let system_dirs: Vec<PathBuf> = system_dirs.iter().filter_map(|dir| real(dir.as_ref())).collect();
        let is_beside = |file: &&str| {
            let mut dirs = headers
                .iter()
                .map(|header| paths::dir_of(header))
                .filter(|dir| !system_dirs.iter().any(|system| system == dir));
            real(file.as_ref()).is_some_and(|file| dirs.any(|dir| file.starts_with(dir)))
        };
        let globals = declared.iter().filter(|export| export.scope.is_empty() && is_exported(export));
        let with_exported_globals = globals.map(|export| &*export.file).filter(is_beside).collect();
        Self { named, with_exported_globals, namespaces }
    }

    fn has(&self, export: &Export) -> bool {
        let is_in_named = self.named.contains(&*export.file);
        match outermost(&export.scope) {
            "" => is_in_named || self.with_exported_globals.contains(&*export.file),
            namespace => self.namespaces.contains(namespace) || (is_in_named && !is_only_declared(export)),
        }
    }
}

/// Whether it is a class that no header defines. GCC does not say, so there each class counts as such.
fn is_only_declared(export: &Export) -> bool {
    match export.kind {
        ExportKind::Class | ExportKind::Struct | ExportKind::Union => export.members.is_none(),
        ExportKind::Unknown => {
            export.signature.starts_with("struct ") || export.signature.starts_with("class ")
        }
        _ => false,
    }
}
