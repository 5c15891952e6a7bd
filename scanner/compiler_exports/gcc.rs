//! The names that GCC says its modules export.
//!
//! GCC can list the names that a BMI binds, but not whether they are exported. So an importer tries each in a
//! using-declaration, and those that GCC takes are the exports.

use std::collections::BTreeSet;
use std::path::Path;

use super::importer::{Importer, temporary_dir};
use crate::compiler::{Provided, gcc, gnu};
use crate::exports::{self, Export, ExportKind, Listing};
use crate::plan::module_map::Imports;
use crate::source::spaced_tokens;
use crate::unit::is_header_name;
use crate::util::{Map, Set, files, paths};

/// With these, GCC reports each failed name, on one line.
const PLAIN_MESSAGES: [&str; 5] =
    ["-fmax-errors=0", "-fdiagnostics-plain-output", "-fmessage-length=0", "-x", "c++"];

/// What GCC says of a name that an importer can't use.
const REFUSALS: [&str; 5] =
    ["has not been declared", "not declared", "may not name namespace", "is not a ", "ambiguous"];

fn unknown(cause: &str) -> String {
    format!("GCC's output has a form that modscan does not know: {cause}")
}

/// A name at namespace scope.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    scope: String,
    name: String,
}

impl Name {
    /// Reads `::a@m:1::f`, where older versions of GCC put each scope's module behind it.
    fn parse(printed: &str) -> Option<Self> {
        let mut parts: Vec<&str> = printed.strip_prefix("::")?.split("::").collect();
        let name = parts.pop()?.replace(" []", "[]");
        let scopes: Vec<&str> = parts.iter().map(|part| part.split('@').next().unwrap_or(part)).collect();
        Some(Self { scope: scopes.join("::"), name })
    }

    fn qualified(&self) -> String {
        exports::qualify(&self.scope, &self.name)
    }

    fn into_export(self) -> Export {
        let mut export = Export::new(self.scope.into(), self.name, ExportKind::Unknown);
        export.signature.clone_from(&export.name);
        export
    }
}

/// What `-fdump-lang-module` prints of the BMIs that are read or written.
#[derive(Default)]
struct Bindings {
    /// The modules that are being read, each within the one before it.
    open: Vec<String>,
    names: Map<String, BTreeSet<Name>>,
    /// For each module, how many names GCC has announced and not yet printed.
    awaited: Map<String, usize>,
    inline_namespaces: BTreeSet<String>,
}

impl Bindings {
    fn add(&mut self, line: &str) -> Result<(), String> {
        let line = line.trim_start_matches([' ', '>']);
        let quoted = || line.split('\'').nth(1).and_then(Name::parse).ok_or_else(|| unknown(line));
        let module = || self.open.last().cloned().unwrap_or_default();

        if let Some(name) = line.strip_prefix("Starting module ") {
            self.open.push(name.split(" (from ").next().unwrap_or(name).to_owned());
        } else if line.starts_with("Finishing module ") {
            self.open.pop();
        } else if line.starts_with("Read namespace:") && line.contains(", inline") {
            self.inline_namespaces.insert(quoted()?.qualified());
        } else if line.starts_with("Bindings '") {
            let (module, name) = (module(), quoted()?);
            let awaited = self.awaited.get_mut(&module).ok_or_else(|| unknown(line))?;
            *awaited = awaited.saturating_sub(1);
            // These stand for an unnamed namespace and a deduction guide.
            if !name.qualified().contains('#') && !name.name.starts_with("__dguide_") {
                self.names.entry(module).or_default().insert(name);
            }
        } else if let Some(count) = line.strip_prefix("Bindings ").and_then(|count| count.parse().ok()) {
            self.awaited.insert(module(), count);
        }
        Ok(())
    }

    fn of(importer: &Importer<'_>, imports: &str) -> Result<Self, String> {
        let mut bindings = Self::default();
        let options = [gcc::DUMP_MODULES, "-x", "c++"];
        importer
            .run(&importer.flags.trial_words(), &options, imports, &mut |line| bindings.add(line))?
            .require_success()?;
        match bindings.awaited.is_empty() || bindings.awaited.values().any(|&count| count > 0) {
            true => Err(unknown("it does not list all names of a BMI")),
            false => Ok(bindings),
        }
    }
}

/// The names of one module.
pub(super) struct Names {
    /// Those that it exports by itself, by its partitions, or by the header units that it re-exports.
    pub(super) own: Listing,
    /// The same and those that it shares with its re-exports or with the compiler, without inline namespaces.
    pub(super) usable: Set<String>,
}

/// Lists the `module` that `importer` imports. `reexported` are the other named modules whose exports it gives.
pub(super) fn list(importer: &Importer<'_>, module: &str, reexported: &[&str]) -> Result<Names, String> {
    let imports = importer.import_lines();
    let Bindings { names, awaited, inline_namespaces, .. } = Bindings::of(importer, &imports)?;
    if !awaited.contains_key(module) {
        return Err(unknown(&format!("it does not tell of `{module}`")));
    }
    let own = names.into_iter().filter(|(name, _)| name == module || is_header_name(name));
    let candidates: BTreeSet<Name> = own.flat_map(|(_, names)| names).collect();
    let mut usable = accepted(importer, &imports, candidates.into_iter().collect())?;

    // A BMI also binds names that it has from its re-exports, and some that need no import at all.
    let may_be_given = |name: &&Name| {
        let is_built_in =
            || ["operator", "__", "align_val_t"].iter().any(|start| name.name.starts_with(start));
        !reexported.is_empty() || (matches!(&*name.scope, "" | "std") && is_built_in())
    };
    let other_imports: String = reexported.iter().map(|name| format!("import {name};\n")).collect();
    let given = accepted(importer, &other_imports, usable.iter().filter(may_be_given).cloned().collect())?;

    let mut own = Listing::new(Vec::new(), None, inline_namespaces);
    let all = usable.iter().map(|name| exports::qualify(&own.short_scope(&name.scope), &name.name)).collect();
    usable.retain(|name| given.binary_search(name).is_err());
    own.shown = usable.into_iter().map(Name::into_export).collect();
    Ok(Names { own, usable: all })
}

/// The file, the line, the kind and the text of a message.
fn message_of(line: &str) -> Option<(&str, u32, &str, &str)> {
    let (at, kind) = ["fatal error", "error", "note"]
        .iter()
        .filter_map(|kind| Some((line.find(&format!(": {kind}: "))?, *kind)))
        .min()?;
    let (place, text) = (&line[..at], &line[at + kind.len() + 4..]);
    let mut numbers = place.rsplitn(3, ':');
    let located = numbers.nth(1).and_then(|number| Some((number.parse().ok()?, numbers.next()?)));
    Some(located.map_or((place, 0, kind, text), |(number, file)| (file, number, kind, text)))
}

/// The `names` that a source can use after the lines `imports`.
fn accepted(importer: &Importer<'_>, imports: &str, names: Vec<Name>) -> Result<Vec<Name>, String> {
    if names.is_empty() {
        return Ok(names);
    }
    let first_line = imports.lines().count() as u32 + 1;
    let using = |(index, name): (usize, &Name)| {
        format!("namespace modscan_{index} {{ using ::{}; }}\n", name.qualified())
    };
    let text = imports.to_owned() + &names.iter().enumerate().map(using).collect::<String>();
    let verdict = importer.run(&importer.flags.trial_words(), &PLAIN_MESSAGES, &text, &mut |_| Ok(()))?;

    let mut refused = Set::default();
    for (file, line, _, text) in
        verdict.messages.lines().filter_map(message_of).filter(|message| message.2 != "note")
    {
        if file != verdict.source || line < first_line || !REFUSALS.iter().any(|words| text.contains(words)) {
            let name = line
                .checked_sub(first_line)
                .and_then(|index| names.get(index as usize))
                .filter(|_| file == verdict.source);
            return Err(format!(
                "GCC fails on {}: {text}",
                name.map_or("the import".to_owned(), |name| format!("`{}`", name.qualified()))
            ));
        }
        refused.insert((line - first_line) as usize);
    }
    if refused.is_empty() {
        verdict.require_success()?;
    }
    Ok(names
        .into_iter()
        .enumerate()
        .filter(|(index, _)| !refused.contains(index))
        .map(|(_, name)| name)
        .collect())
}

/// Lists what `includes` declare in the namespaces for which `is_wanted` holds. They are made into a header unit to get the names.
pub(super) fn list_headers(
    importer: &Importer<'_>,
    includes: &str,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<Listing, String> {
    let dir = temporary_dir()?;
    let (header, bmi) = (dir.path().join("headers.hpp"), dir.path().join("headers.gcm"));
    files::write(&header, includes.as_bytes()).map_err(|error| error.to_string())?;
    let (header, bmi) = (paths::show(&header), paths::show(&bmi));
    let own = Provided { name: &header, is_header: true, is_interface: true };
    let importer = Importer { imports: Imports::with_own(importer.imports.clone(), own, &bmi), ..*importer };

    let words = importer.flags.preprocessor_words();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let options = [gnu::header_unit_words(None), &["-c"]].concat();
    importer.compile(&words, &options, Path::new(&*header), &mut |_| Ok(()))?.require_success()?;
    let Bindings { mut names, inline_namespaces, .. } =
        Bindings::of(&importer, &format!("import \"{header}\";\n"))?;

    let names = names.remove(&*header).unwrap_or_default().into_iter().filter(|name| is_wanted(&name.scope));
    let mut exports: Vec<Export> = names.map(Name::into_export).collect();
    locate(&importer, &words, includes, &mut exports)?;
    exports.retain(|export| !is_static(export));
    exports::put_in_order(&mut exports);
    Ok(Listing::new(exports, None, inline_namespaces))
}

/// Finds where each name is declared. GCC tells that when the name is declared again, as a namespace.
fn locate(
    importer: &Importer<'_>,
    words: &[&str],
    includes: &str,
    exports: &mut [Export],
) -> Result<(), String> {
    let redeclare = |export: &Export| match export.name.starts_with("operator")
        && export.name.contains(|c: char| !c.is_alphanumeric() && c != '_')
    {
        true => "\n".to_owned(),
        false => format!("namespace {} {{}}\n", export.qualified_name()),
    };
    let first_line = includes.lines().count() as u32 + 1;
    let text = includes.to_owned() + &exports.iter().map(redeclare).collect::<String>();
    let verdict = importer.run(words, &PLAIN_MESSAGES, &text, &mut |_| Ok(()))?;

    let mut index = None;
    for (file, line, kind, text) in verdict.messages.lines().filter_map(message_of) {
        if kind != "note" {
            index = line.checked_sub(first_line).filter(|_| file == verdict.source);
        } else if let Some(export) = index.take().and_then(|index| exports.get_mut(index as usize)) {
            export.file = paths::show(&paths::resolve(&importer.flags.directory, Path::new(file))).into();
            export.line = line;
            export.signature = text.split('\'').nth(1).unwrap_or(&export.name).to_owned();
        }
    }
    Ok(())
}

/// Whether `static` comes before the name, in the line that declares it.
fn is_static(export: &Export) -> bool {
    let text =
        (export.line > 0).then(|| files::read(Path::new(&*export.file)).ok()).flatten().unwrap_or_default();
    let line =
        text.split(|&byte| byte == b'\n').nth((export.line as usize).saturating_sub(1)).unwrap_or_default();
    let before: Vec<&[u8]> = spaced_tokens(line)
        .map(|(_, token)| token)
        .take_while(|&token| token != export.name.as_bytes())
        .collect();
    before
        .iter()
        .rev()
        .take_while(|token| !matches!(**token, b";" | b"{" | b"}"))
        .any(|&token| token == b"static")
}
