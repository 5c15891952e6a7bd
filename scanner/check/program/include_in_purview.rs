//! `include-in-purview`: a header is included after the module declaration, and exists outside the module too.
//!
//! What it declares there is attached to the module ([module.unit]/7). So another unit that includes it gets other
//! entities: a singleton exists twice, or a function is not found by the linker. Nothing is attached within
//! `extern "C++"` or `extern "C"`, and a header that only its module reads is a fair way to split a source.

use rayon::prelude::*;

use super::declarations::{self, Declaration, Kind};
use super::traced_unit::{LineKind, TracedUnit};
use super::{Program, first_of_each, header_name, show};
use crate::build_model::LinkId;
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::is_standard_header;
use crate::source::trace::{CodeToken, Event, Expander, Origin, Place, Scope, TracedFileId};
use crate::util::{Map, Set};

/// The headers of the C++ library that give only macros.
const MACRO_HEADERS: [&str; 6] = ["version", "cassert", "cerrno", "cfloat", "ciso646", "climits"];

/// Each unit that reads a file, with the index of its first read.
type Readers = Map<TracedFileId, Vec<(UnitId, usize)>>;

const CURE: &str = "include it between `module;` and the module declaration, and export its names with `export using`; or put `extern \"C++\" { }` around the #include";

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let modules: Vec<&TracedUnit<'_>> =
        program.own_units().filter(|traced| traced.unit.module().is_some()).collect();
    let mut diagnostics: Vec<Diagnostic> =
        modules.par_iter().filter_map(|traced| standard_header(traced)).collect();

    let files = modules.iter().flat_map(|traced| in_purview(traced).map(|read| traced.view(read).file.id));
    let mut readers: Readers = files.map(|file| (file, Vec::new())).collect();
    if readers.is_empty() {
        return diagnostics;
    }
    for traced in program.traced.iter().flatten() {
        // Unless it is a header unit, a source that others include is a way to build it in one piece with them.
        for read in (0..traced.reads.len()).filter(|&read| read != traced.source || traced.unit.is_header()) {
            if let Some(all) = readers.get_mut(&traced.view(read).file.id)
                && all.last().is_none_or(|&(last, _)| last != traced.node)
            {
                all.push((traced.node, read));
            }
        }
    }

    let shared = modules.par_iter().flat_map_iter(|traced| shared_headers(program, traced, &readers));
    diagnostics.extend(first_of_each(shared.collect()));
    diagnostics
}

/// The reads after the module declaration, but for those of the standard library.
fn in_purview(traced: &TracedUnit<'_>) -> impl Iterator<Item = usize> {
    let mut library = 0..0;
    traced.included_in(traced.purview_start()..traced.reads.len()).filter(move |&read| {
        if !library.contains(&read) && standard_name(traced, read).is_some() {
            library = traced.with_nested(read);
        }
        !library.contains(&read)
    })
}

fn standard_name<'t>(traced: &TracedUnit<'t>, read: usize) -> Option<&'t str> {
    let view = traced.view(read);
    let name = view.file.path.file_name()?.to_str()?;
    (view.origin == Origin::Toolchain && is_standard_header(name.as_bytes())).then_some(name)
}

/// Whether a header of the standard library attaches anything. Those of C have `extern "C"` around their own.
fn attaches(standard_header: &str) -> bool {
    !standard_header.ends_with(".h") && !MACRO_HEADERS.contains(&standard_header)
}

/// Reports the first header of the C++ library that a unit reads in its purview ([using.headers]/3).
fn standard_header(traced: &TracedUnit<'_>) -> Option<Diagnostic> {
    let mut library = 0..0;
    let read = traced.included_in(traced.purview_start()..traced.reads.len()).filter_map(|read| {
        let name = standard_name(traced, read).filter(|_| !library.contains(&read))?;
        library = traced.with_nested(read);
        // Some of the library's headers are entered again, and have their guard further down.
        let is_first = || (0..read).all(|earlier| traced.view(earlier).file.id != traced.view(read).file.id);
        (attaches(name) && is_first()).then(|| (name.to_owned(), traced.include_chain(read)))
    });
    let mut candidates = read.chain(unread_standard_header(traced).map(|(name, place)| (name, vec![place])));
    let (name, chain) =
        candidates.find(|(_, chain)| is_attached(traced, chain, &expand(traced, chain, None)))?;

    let location = traced.location(*chain.first()?);
    let headline = format!(
        "`{}` first reads <{name}> after its module declaration, which attaches the standard library's declarations to the module",
        traced.unit.label()
    );
    let mut diagnostic = Diagnostic::at(Severity::Warning, Code::IncludeInPurview, &location, headline);
    if let [_, .., last] = chain[..] {
        diagnostic = diagnostic.with_line(traced.unit, &traced.location(last), format!("includes <{name}>"));
    }
    let help = format!("put `#include <{name}>` between `module;` and the module declaration");
    Some(diagnostic.about(Subject::Header(name.into())).with_help(help))
}

/// Without a compiler, the library's headers are not read. But the first `#include` of a source is surely the first read.
fn unread_standard_header(traced: &TracedUnit<'_>) -> Option<(String, Place)> {
    let view = traced.view(traced.source);
    let (line, operand) = view.reached().find_map(|reached| match reached.event {
        Event::Include { operand } => Some((reached.line, operand)),
        _ => None,
    })?;
    let name = operand.strip_prefix(b"<")?.strip_suffix(b">").filter(|name| is_standard_header(name))?;
    let (name, place) = (show(name).into_owned(), Place { read: traced.source, line });

    let is_first = traced.reads.len() == traced.source + 1
        && view.first_uncertain_line().is_none_or(|uncertain| uncertain > line);
    let is_in_purview = traced.is_before(traced.first(LineKind::Declaration)?, place);
    (traced.unit.settings.compiler.is_none() && is_first && is_in_purview && attaches(&name))
        .then_some((name, place))
}

/// The code of the files of an include chain, and of the header at its end.
fn expand(traced: &TracedUnit<'_>, chain: &[Place], header: Option<usize>) -> Map<usize, Vec<CodeToken>> {
    let wanted: Vec<usize> = chain.iter().map(|place| place.read).chain(header).collect();
    Expander::with(traced.views, |expander| expander.expand(traced.reads, &wanted, Scope::All))
}

/// Whether what the end of an include chain declares is attached to the unit's module.
fn is_attached(traced: &TracedUnit<'_>, chain: &[Place], code: &Map<usize, Vec<CodeToken>>) -> bool {
    chain.iter().all(|place| {
        // An `extern "C++"` under an uncertain condition is not in the code.
        let is_certain =
            traced.view(place.read).first_uncertain_line().is_none_or(|uncertain| uncertain > place.line);
        is_certain && code.get(&place.read).is_some_and(|code| declarations::attaches_at(code, place.line))
    })
}

/// One finding for each `#include` of the source that leads to such a header. Its key is the header with the module.
fn shared_headers<'t>(
    program: &Program<'_>,
    traced: &'t TracedUnit<'_>,
    readers: &Readers,
) -> Vec<((TracedFileId, Option<&'t str>), Diagnostic)> {
    let is_outside = |&&(node, read): &&(UnitId, usize)| {
        program.traced(node).is_some_and(|other| {
            node != traced.node
                && (other.unit.module() != traced.unit.module() || read < other.purview_start())
        })
    };
    let outside = |read: usize| readers[&traced.view(read).file.id].iter().filter(is_outside);
    let candidates: Vec<usize> = in_purview(traced).filter(|&read| outside(read).next().is_some()).collect();
    if candidates.is_empty() {
        return Vec::new();
    }

    // Where the links are unknown, any other unit may be in the program.
    let mut companions = joined_by_imports(program, traced.node);
    let is_self_contained = holds_other_source(program, traced);
    if !is_self_contained {
        companions.extend(joined_by_links(program, traced.node));
    }
    let are_links_known = is_self_contained || !program.build.links.all.is_empty();
    let other_of = |read: usize| {
        let certain =
            outside(read).find(|(node, _)| companions.contains(node)).map(|other| (Severity::Warning, other));
        certain.or_else(|| {
            outside(read).next().filter(|_| !are_links_known).map(|other| (Severity::Note, other))
        })
    };
    let candidates: Vec<_> =
        candidates.into_iter().filter_map(|read| Some((read, other_of(read)?))).collect();
    let chains: Vec<Vec<Place>> = candidates.iter().map(|&(read, _)| traced.include_chain(read)).collect();
    let own_lines = candidates.iter().map(|&(read, _)| Place { read, line: 0 });
    let code = expand(traced, &chains.iter().flatten().copied().chain(own_lines).collect::<Vec<_>>(), None);

    let mut findings = Vec::new();
    let mut reported = Set::default();
    for ((read, (severity, &(other, their_read))), chain) in candidates.into_iter().zip(chains) {
        // One note says enough of a library that is offered both as headers and as a module.
        let key = if severity == Severity::Note { 0 } else { chain.first().map_or(0, |place| place.line) };
        let (Some(other), Some(ours)) = (program.traced(other), code.get(&read)) else { continue };
        if reported.contains(&key) || !is_attached(traced, &chain, &code) {
            continue;
        }

        let theirs = expand(other, &[], Some(their_read)).remove(&their_read).unwrap_or_default();
        let theirs: Set<String> =
            declarations::split(&theirs).into_iter().map(|declared| declared.key).collect();
        let is_split = |declared: &Declaration<'_>| {
            declared.kind != Kind::Alias
                && !declared.is_global
                && !declared.is_internal
                && theirs.contains(&declared.key)
        };
        // A variable shows the harm best, and a specialization of the library's templates least.
        let rank = |declared: &Declaration<'_>| {
            (declared.kind != Kind::Variable, declared.name.starts_with("std::"))
        };
        if let Some(declared) = declarations::split(ours).into_iter().filter(is_split).min_by_key(rank) {
            reported.insert(key);
            let diagnostic = report(severity, [(traced, read), (other, their_read)], &declared);
            findings.push(((traced.view(read).file.id, traced.unit.module()), diagnostic));
        }
    }
    findings
}

/// The units that import the module of `node`, and all that those import.
fn joined_by_imports(program: &Program<'_>, node: UnitId) -> Set<UnitId> {
    let graph = &program.build.nodes;
    // Nothing imports an implementation unit, but it goes wherever its interface does.
    let interfaces =
        graph.imported(node).filter(|&other| graph.unit(other).module() == graph.unit(node).module());
    let starts: Vec<UnitId> = interfaces.chain([node]).collect();
    let importers: Vec<UnitId> = program.spread_to_importers(&starts).into_keys().collect();
    graph.with_imported(&importers).into_iter().collect()
}

/// The units of each program that links `node`.
fn joined_by_links(program: &Program<'_>, node: UnitId) -> Vec<UnitId> {
    let links = &program.build.links;
    let holders: Set<LinkId> = links.ids().filter(|&link| links.get(link).nodes.contains(&node)).collect();
    let programs = links.roots().into_iter().map(|root| links.parts_of(root));
    let parts: Set<LinkId> =
        programs.filter(|parts| parts.iter().any(|part| holders.contains(part))).flatten().collect();
    parts.into_iter().flat_map(|part| &links.get(part).nodes).copied().collect()
}

/// Whether a module includes a source that is also compiled by itself. It is then a second build of a whole library,
/// and meant to share nothing with the first, even if one program links both.
fn holds_other_source(program: &Program<'_>, traced: &TracedUnit<'_>) -> bool {
    let included: Set<TracedFileId> = in_purview(traced).map(|read| traced.view(read).file.id).collect();
    let mut others = program.traced.iter().flatten().filter(|other| !other.unit.is_header());
    others.any(|other| included.contains(&other.view(other.source).file.id))
}

fn report(
    severity: Severity,
    sides: [(&TracedUnit<'_>, usize); 2],
    declared: &Declaration<'_>,
) -> Diagnostic {
    let [(traced, read), (other, their_read)] = sides;
    let header = header_name(traced.view(read));
    let module = traced.unit.module().unwrap_or_default();
    let condition = if severity == Severity::Note { ", if one program has both" } else { "" };
    let headline = format!(
        "{header} is included in the purview of `{module}` and also by {}, so there are two of `{}`{condition}",
        other.unit.place(),
        declared.name
    );
    let location = traced.origin_of(read);
    Diagnostic::at(severity, Code::IncludeInPurview, &location, headline)
        .with_line(
            traced.unit,
            &traced.view(read).file.location(declared.line),
            format!("`{}` is attached to `{module}`", declared.name),
        )
        .with_line(other.unit, &other.origin_of(their_read), "reads the header outside that module")
        .about(Subject::Header(traced.view(read).file.path.to_path_buf()))
        .with_help(CURE)
}
