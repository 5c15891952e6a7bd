//! `odr-mismatch`: two units that one of them or a third joins by imports see one header in two ways ([basic.def.odr]).
//!
//! The work goes from cheap to costly. `variants` finds the `headers` whose branches or macros differ between such units.
//! Only those are expanded and cut into declarations, and a declaration counts if both sides have it and it differs
//! outside the bodies of functions. `blame` then finds the macros behind that.

mod blame;
mod fragments;
mod headers;
mod library_abi;
mod variants;

use std::collections::{BTreeMap, VecDeque};

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use self::fragments::Fragments;
use self::variants::Variant;
use super::declarations::{self, Declaration, Kind};
use super::traced_unit::TracedUnit;
use super::{Program, first_of_each};
use crate::diagnostic::Diagnostic;
use crate::graph::UnitId;
use crate::source::trace::{CodeToken, Origin, words};
use crate::util::{Map, Set};

/// Two units that differ, and the unit in which their imports meet. That may be one of the two.
#[derive(Clone, Copy)]
struct Clash {
    sides: [UnitId; 2],
    meeting: UnitId,
}

/// One unit's read of a header.
#[derive(Clone, Copy)]
struct Side<'t> {
    traced: &'t TracedUnit<'t>,
    read: usize,
    fragments: &'t Fragments,
}

#[derive(Clone, Copy, PartialEq)]
struct Entity {
    kind: Kind,
    /// Of its tokens.
    hash: u64,
    /// It is a constant flag, as for assertions, or a unit's own text, as for logging. It may differ unless another
    /// declaration depends on it.
    is_switch: bool,
}

/// The entities of a header, by their keys.
type Entities = Map<String, Entity>;

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let fragments = Fragments::default();
    let headers = variants::find(program, &fragments);
    let findings = headers.par_iter().filter_map(|variants| judge(program, variants, &fragments));
    let mut diagnostics = first_of_each(findings.collect());
    diagnostics.extend(library_abi::check(program));
    diagnostics
}

/// The first two of the `labelled` units that have different labels, and that imports bring together.
fn find_clash(program: &Program<'_>, labelled: &[(UnitId, u64)]) -> Option<Clash> {
    let first = labelled.first()?.1;
    labelled.iter().find(|&&(_, label)| label != first)?;

    // Each unit takes the first label that reaches it, from itself or from an import.
    let mut held: Map<UnitId, (UnitId, u64)> =
        labelled.iter().map(|&(node, label)| (node, (node, label))).collect();
    let mut pending: VecDeque<UnitId> = labelled.iter().map(|&(node, _)| node).collect();
    while let Some(node) = pending.pop_front() {
        let (source, label) = held[&node];
        for importer in program.joined_with(node) {
            let (other, other_label) = *held.entry(importer).or_insert_with(|| {
                pending.push_back(importer);
                (source, label)
            });
            if other_label != label {
                return Some(Clash { sides: [other, source], meeting: importer });
            }
        }
    }
    None
}

impl Side<'_> {
    fn code(self) -> Vec<CodeToken> {
        self.fragments.code(self.traced, self.read)
    }

    fn entities(self) -> Entities {
        let code = self.code();
        let declared = declarations::split(&code);
        // What belongs to a module is another entity than that of any other unit.
        let is_attached = self.traced.is_attached(self.read);
        let is_shared = |own: &&Declaration<'_>| match own.kind {
            _ if is_attached && !own.is_global => false,
            Kind::Constant => true,
            _ => !own.is_internal,
        };

        // Overloads that only their return types or constraints tell apart have one key, and can't be paired.
        let mut entities: Map<String, Option<Entity>> = Map::default();
        for own in declared.iter().filter(is_shared) {
            let mut hasher = Xxh3::new();
            own.tokens.iter().for_each(|token| hasher.update(&[token.text.as_bytes(), b" "].concat()));
            let has = |is_wanted: fn(&str) -> bool| own.tokens.iter().any(|token| is_wanted(&token.text));
            let is_flag = has(|text| matches!(text, "const" | "constexpr"))
                && has(|text| matches!(text, "bool" | "true" | "false"));
            let is_switch = match own.kind {
                Kind::Constant => is_flag || has(|text| text.ends_with('"')),
                kind => kind == Kind::Variable && is_flag,
            };
            let entity = Some(Entity { kind: own.kind, hash: hasher.digest(), is_switch });
            let known = entities.entry(own.key.clone()).or_insert(entity);
            *known = known.filter(|_| *known == entity);
        }
        entities.into_iter().filter_map(|(key, entity)| Some((key, entity?))).collect()
    }

    /// The keys of the other declarations in the unit's headers that name the constant `key`, outside the bodies of functions.
    fn built_on_constant(self, key: &str) -> Set<String> {
        let name = key.rsplit(':').next().unwrap_or_default();
        let names_it = |other: &Declaration<'_>| {
            other.key != key && other.tokens.iter().any(|token| *token.text == *name)
        };
        let traced = self.traced;
        let headers =
            (0..traced.reads.len()).filter(|&read| read != traced.source).map(|read| traced.view(read));

        let mut keys = Set::default();
        for view in headers.filter(|view| view.origin == Origin::Project) {
            let text = view.file.text();
            if text.code(view).any(|(_, line)| words(line).any(|word| word == name.as_bytes())) {
                let code = CodeToken::as_written(&text, view);
                keys.extend(declarations::split(&code).into_iter().filter(names_it).map(|other| other.key));
            }
        }
        keys
    }
}

/// Whether it does harm that the entity `key` differs between the sides.
fn matters(sides: [Side<'_>; 2], key: &str, entity: Entity) -> bool {
    // Two libraries may each have a `config.h` with a constant of one name, and each unit has its own constants.
    let [ours, theirs] = sides.map(|side| &side.traced.view(side.read).file);
    let is_one_header = ours.id == theirs.id || (ours.guard.is_some() && ours.guard == theirs.guard);
    let may_differ = entity.is_switch || (entity.kind == Kind::Constant && !is_one_header);
    !may_differ || !sides[0].built_on_constant(key).is_disjoint(&sides[1].built_on_constant(key))
}

/// The finding for the first entity of a header that clashes, with a key that stands for its cause.
fn judge(program: &Program<'_>, variants: &[Variant], fragments: &Fragments) -> Option<(String, Diagnostic)> {
    let side =
        |&(node, read): &(UnitId, usize)| Some(Side { traced: program.traced(node)?, read, fragments });
    let entities: Vec<Entities> = variants
        .par_iter()
        .map(|variant| side(&variant.reads[0]).map(Side::entities).unwrap_or_default())
        .collect();

    // Types come first, since a difference in one explains most others.
    let mut by_key: BTreeMap<(bool, &str), Vec<(usize, u64)>> = BTreeMap::new();
    for (variant, entities) in entities.iter().enumerate() {
        for (key, &Entity { kind, hash, .. }) in entities {
            by_key.entry((kind != Kind::Type, key)).or_default().push((variant, hash));
        }
    }

    by_key.iter().filter(|(_, found)| found.iter().any(|&(_, hash)| hash != found[0].1)).find_map(
        |(&(_, key), found)| {
            let reads = || {
                found
                    .iter()
                    .flat_map(|&(variant, hash)| variants[variant].reads.iter().map(move |read| (read, hash)))
            };
            let clash =
                find_clash(program, &reads().map(|(&(node, _), hash)| (node, hash)).collect::<Vec<_>>())?;
            let [ours, theirs] =
                clash.sides.map(|node| side(reads().find(|((other, _), _)| *other == node)?.0));
            let sides = [ours?, theirs?];
            matters(sides, key, entities[found[0].0][key])
                .then(|| blame::report(program, sides, clash.meeting, key))?
        },
    )
}
