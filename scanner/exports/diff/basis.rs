//! Gives the two sides of a comparison the same amount of detail. What only one side knows would look like a change.

use std::collections::BTreeSet;

use super::{Module, Side};
use crate::diagnostic::Failure;
use crate::exports::{Export, ExportKind, Listing, Options, Unresolved};
use crate::util::Set;

/// What could not be compared of a module.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gap {
    OtherCompilers,
    OnlyNames,
    OtherProviders,
    Members,
    Layout,
    Options,
}

impl Gap {
    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Self::OtherCompilers => {
                "signatures and members were not compared, only names, since MSVC and Clang spell declarations differently"
            }
            Self::OnlyNames => "signatures and members were not compared where one side has only GCC's names",
            Self::OtherProviders => {
                "signatures and members were not compared, only names, since the two sides lack different imports"
            }
            Self::Members => {
                "members, data members, virtual functions and default arguments were not compared, since the saved file lacks them; save it again"
            }
            Self::Layout => {
                "private data members, the order of members and default arguments were not compared, since the saved file lacks them; save it again"
            }
            Self::Options => {
                "the architecture, the dialect and the options were not compared, since a saved file lacks them"
            }
        }
    }
}

/// The exports of the old and the new module.
#[derive(Default)]
pub(super) struct Basis {
    pub(super) exports: [Vec<Export>; 2],
    pub(super) unresolved: Vec<Unresolved>,
    pub(super) gaps: Vec<Gap>,
}

type Pair<'a> = [(&'a Side<'a>, &'a Module); 2];

impl Basis {
    pub(super) fn new(pair: Pair<'_>) -> Result<Self, Box<Failure>> {
        let listings = pair.map(|(side, module)| {
            module.iter().filter_map(|id| side.catalog.listings.get(id)).collect::<Vec<_>>()
        });
        let any = |test: fn(&Listing) -> bool| listings.iter().flatten().any(|listing| test(listing));
        let [was_msvc, is_msvc] =
            listings.each_ref().map(|listings| listings.iter().all(|listing| listing.is_of_msvc));

        let mut basis = Self::default();
        if was_msvc != is_msvc {
            return Self::of_names(pair, Gap::OtherCompilers);
        } else if !any(|listing| listing.compared.is_none()) {
            if !basis.read_details(pair, &listings)? {
                return Self::of_names(pair, Gap::OtherProviders);
            }
        } else {
            let has_members = !any(|listing| listing.compared.is_none() && listing.lacks_members);
            basis.read(pair, Options::new(has_members, false, false))?;
            let is_saved = any(|listing| {
                listing.compared.is_none()
                    && listing.shown.iter().any(|export| export.kind != ExportKind::Unknown)
            });
            basis.gaps.extend(is_saved.then_some(if has_members { Gap::Layout } else { Gap::Members }));
        }

        let unknown = basis.exports.iter().flatten().filter(|export| export.kind == ExportKind::Unknown);
        let unknown: Set<String> = unknown.map(Export::qualified_name).collect();
        if !unknown.is_empty() {
            basis.keep_only_names(|export| unknown.contains(&export.qualified_name()));
            basis.gaps.push(Gap::OnlyNames);
        }
        basis.gaps.extend((is_msvc && any(|_| true)).then_some(Gap::Options));
        Ok(basis)
    }

    fn of_names(pair: Pair<'_>, gap: Gap) -> Result<Self, Box<Failure>> {
        let mut basis = Self { gaps: vec![gap], ..Self::default() };
        basis.read(pair, Options::default())?;
        basis.unresolved.clear();
        basis.keep_only_names(|_| true);
        Ok(basis)
    }

    /// Reads both sides, and returns for each the units whose names its IFCs lack.
    fn read(&mut self, pair: Pair<'_>, options: Options<'_>) -> Result<[BTreeSet<String>; 2], Box<Failure>> {
        let mut lacking = [BTreeSet::new(), BTreeSet::new()];
        for (index, (side, module)) in pair.into_iter().enumerate() {
            let mut exports = Vec::new();
            for &id in module {
                let interface = side.catalog.interface(id, options)?;
                lacking[index].extend(interface.unresolved.iter().map(|entry| entry.unit.clone()));
                exports.extend(interface.exports);
                self.unresolved
                    .extend(interface.unresolved.into_iter().filter(|_| options.withheld.is_empty()));
            }

            // One partition may declare what another defines.
            let mut seen = Set::default();
            exports.retain(|export| {
                seen.insert((export.qualified_name(), export.signature.clone(), export.members.is_some()))
            });
            exports.retain(|export| options.macros || export.kind != ExportKind::Macro);
            self.exports[index] = exports;
        }
        Ok(lacking)
    }

    /// Reads both sides with all details, and tells whether they can be compared so.
    fn read_details(&mut self, pair: Pair<'_>, listings: &[Vec<&Listing>; 2]) -> Result<bool, Box<Failure>> {
        let mut lacking = self.read(pair, Options::for_comparison())?;
        for (lacking, listings) in lacking.iter_mut().zip(listings) {
            lacking.extend(listings.iter().flat_map(|listing| listing.unresolved.iter().cloned()));
        }
        if lacking[0] == lacking[1] {
            return Ok(true);
        }

        // A name on one side and a placeholder on the other would look like a change, so a unit whose
        // names one side lacks gets placeholders on both. Only an IFC can be read again in that way.
        let withheld: Vec<String> = lacking[0].union(&lacking[1]).cloned().collect();
        self.read(pair, Options { withheld: &withheld, ..Options::for_comparison() })?;
        Ok(lacking
            .iter()
            .zip(listings)
            .all(|(lacking, listings)| listings.is_empty() || lacking.len() == withheld.len()))
    }

    /// Leaves one entry with only its name of the declarations for which `is_reduced` holds.
    fn keep_only_names(&mut self, is_reduced: impl Fn(&Export) -> bool) {
        for exports in &mut self.exports {
            let names: BTreeSet<String> = exports
                .extract_if(.., |export| is_reduced(export))
                .map(|export| export.qualified_name())
                .collect();
            let name_only = |name: String| Export {
                signature: name.clone(),
                ..Export::new("".into(), name, ExportKind::Unknown)
            };
            exports.extend(names.into_iter().map(name_only));
        }
    }
}
