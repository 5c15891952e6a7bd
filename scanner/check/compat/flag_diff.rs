//! Finds the flags, such as `-fno-exceptions`, that make two BMIs incompatible.
//!
//! A BMI records the effects of flags, not the flags: unnamed integers whose order changes between
//! compiler versions, and words such as the dozens of features that `-march=native` stands for. So each
//! candidate flag is tried on an empty module, with and without it, to see what it changes and whether the
//! compiler then rejects the import.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::side::Side;
use crate::command::Parser;
use crate::command::flags::Flags;
use crate::context::Context;
use crate::settings::Settings;
use crate::toolchain::{Toolchains, process};
use crate::util::paths;

/// The flags to try for a BMI whose command is not known. Some are harmless, and explain a
/// difference as such.
const USUAL: &str = "-fno-exceptions -fno-rtti -m32 -fno-char8_t -pthread -fopenmp -ffast-math -fwrapv -fms-extensions \
-fno-sized-deallocation -funsigned-char -fsigned-char -fshort-wchar -fshort-enums -fpack-struct=1 -fpack-struct=2 -fpack-struct=4 \
-fpack-struct=8 -fno-math-errno -fno-threadsafe-statics -fno-aligned-allocation -ffreestanding -fno-builtin -ftrapv -fdeclspec \
-fexperimental-library -fblocks -O2 -Os -fPIC -fno-pie -fvisibility=hidden -fvisibility-inlines-hidden -fsanitize=address \
-fsanitize=undefined -fsanitize=thread -fstack-protector-strong -g -fsized-deallocation";

/// One thing that a BMI records.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Record {
    /// The value at this index of [`Settings::lang_opts`].
    Number(usize),
    /// Whether this is among [`Settings::options`].
    Word(String),
}

impl Record {
    fn value_in(&self, settings: &Settings) -> Option<u64> {
        match self {
            Self::Number(index) => settings.lang_opts.get(*index).copied(),
            Self::Word(word) => settings.options.contains(word).then_some(1),
        }
    }

    /// The records in which two BMIs differ. Numbers that were not read from one of them don't count.
    fn differences(first: &Settings, second: &Settings) -> BTreeSet<Self> {
        let is_read = !first.lang_opts.is_empty() && !second.lang_opts.is_empty();
        let count = if is_read { first.lang_opts.len().max(second.lang_opts.len()) } else { 0 };
        let words = first.options.iter().chain(&second.options).cloned().map(Self::Word);
        (0..count)
            .map(Self::Number)
            .chain(words)
            .filter(|record| record.value_in(first) != record.value_in(second))
            .collect()
    }
}

/// Why a compiler would refuse an import, as far as the BMIs' records tell.
#[derive(Default)]
pub(super) struct FlagDiff {
    /// The incompatible flags that only the importer has.
    pub(super) importer: Vec<String>,
    /// Those that only the provider has.
    pub(super) provider: Vec<String>,
    /// Some number differs, and no flag was found to explain it.
    pub(super) has_unexplained: bool,
}

/// A flag, and what to give in its place to be without it.
struct CandidateFlag {
    on: Vec<String>,
    off: Vec<String>,
    /// The flag is a `-std=` of another year. That is reported by itself, so only its effects are of interest.
    is_dialect: bool,
}

/// A candidate that accounts for some of the differences.
struct Explanation<'a> {
    candidate: &'a CandidateFlag,
    effect: BTreeSet<Record>,
    is_importers: bool,
    is_refused: bool,
}

/// Traces the differences between what two sides record to flags.
pub(super) fn find(
    importer: Side<'_>,
    provider: Side<'_>,
    is_clang: bool,
    context: &Context<'_>,
) -> FlagDiff {
    // Clang lets an importer have more of the processor's features than the BMI, and any -march.
    let matters = |record: &Record| match record {
        Record::Word(word) if is_clang => {
            provider.settings.options.contains(word) && !word.starts_with("-march=")
        }
        _ => true,
    };
    let mut open = Record::differences(importer.settings, provider.settings);
    open.retain(matters);

    let mut diff = FlagDiff::default();
    let base = || {
        importer.flags.map(Cow::Borrowed).or_else(|| installed(importer, is_clang, context).map(Cow::Owned))
    };
    if let Some(base) = (!open.is_empty()).then(base).flatten() {
        let trial = Trial { base: &base, importer, provider, is_clang, toolchains: &context.toolchains };
        trial.explain(&typed_candidates(importer, provider), &mut open, &mut diff);

        // A word that is left is a flag's own name, so only numbers are worth the many trials.
        let is_command_missing = importer.flags.is_none() || provider.flags.is_none();
        if is_command_missing && open.iter().any(|record| matches!(record, Record::Number(_))) {
            let usual: Vec<_> =
                USUAL.split(' ').map(|flag| CandidateFlag::plain(vec![flag.to_owned()])).collect();
            trial.explain(&usual, &mut open, &mut diff);
        }
    }

    for record in open {
        match record {
            Record::Number(_) => diff.has_unexplained = true,
            Record::Word(word) if importer.settings.options.contains(&word) => diff.importer.push(word),
            Record::Word(word) => diff.provider.push(word),
        }
    }
    // `64bit` is a feature with no flag of its own, which only `-march=native` lists.
    if diff.provider.iter().any(|flag| flag == "-m64bit") {
        diff.provider.retain(|flag| !provider.settings.options.contains(flag));
        diff.provider.push("-march=native".to_owned());
    }
    diff
}

impl CandidateFlag {
    fn plain(on: Vec<String>) -> Self {
        Self { on, off: Vec::new(), is_dialect: false }
    }
}

/// The flags that one command has and the other lacks, and the choice of dialect.
fn typed_candidates(importer: Side<'_>, provider: Side<'_>) -> Vec<CandidateFlag> {
    let all = importer.language_flags().iter().chain(provider.language_flags());
    let is_candidate = |group: &&Vec<String>| {
        importer.language_flags().contains(group) != provider.language_flags().contains(group)
            && !group[0].starts_with("-std=")
    };
    let mut candidates: Vec<_> = all.filter(is_candidate).cloned().map(CandidateFlag::plain).collect();

    let strict = importer.standard().replace("gnu++", "c++");
    candidates.push(CandidateFlag {
        on: vec![strict.replace("c++", "gnu++")],
        off: vec![strict],
        is_dialect: false,
    });
    if importer.has_other_dialect(provider) {
        candidates.push(CandidateFlag {
            on: vec![provider.standard()],
            off: vec![importer.standard()],
            is_dialect: true,
        });
    }
    candidates
}

/// Tries flags on top of the importer's.
struct Trial<'a> {
    base: &'a Flags,
    importer: Side<'a>,
    provider: Side<'a>,
    is_clang: bool,
    toolchains: &'a Toolchains<'a>,
}

impl Trial<'_> {
    /// Takes what `candidates` account for out of `open`, and adds those that are refused to `diff`.
    fn explain(&self, candidates: &[CandidateFlag], open: &mut BTreeSet<Record>, diff: &mut FlagDiff) {
        let mut explanations: Vec<_> =
            candidates.par_iter().filter_map(|candidate| self.examine(candidate)).collect();
        // A flag that implies another explains more, and so is taken first.
        explanations.sort_by_key(|explanation| Reverse(explanation.effect.len()));

        for Explanation { candidate, effect, is_importers, is_refused } in explanations {
            if !effect.is_disjoint(open) && is_refused && !candidate.is_dialect {
                if is_importers { &mut diff.importer } else { &mut diff.provider }
                    .push(candidate.on.join(" "));
            }
            open.retain(|record| !effect.contains(record));
        }
    }

    /// What `candidate` explains, if one side is as with it and the other as without it.
    fn examine<'c>(&self, candidate: &'c CandidateFlag) -> Option<Explanation<'c>> {
        let with = self.variant(candidate, &candidate.on);
        let without = self.variant(candidate, &candidate.off);
        let on = self.toolchains.recorded(&with, self.is_clang)?;
        let off = self.toolchains.recorded(&without, self.is_clang)?;
        let effect = Some(Record::differences(&on, &off)).filter(|effect| !effect.is_empty())?;

        let is_like = |side: Side<'_>, settings: &Settings| {
            effect.iter().all(|record| record.value_in(side.settings) == record.value_in(settings))
        };
        let is_importers = is_like(self.importer, &on) && is_like(self.provider, &off);
        let is_providers = is_like(self.importer, &off) && is_like(self.provider, &on);
        if !is_importers && !is_providers {
            return None;
        }

        let (importer, provider) = if is_importers { (&with, &without) } else { (&without, &with) };
        let is_refused =
            candidate.is_dialect || !self.toolchains.accepts(importer, provider, self.is_clang)?;
        Some(Explanation { candidate, effect, is_importers, is_refused })
    }

    /// The importer's flags without the candidate, and with `last` at their end.
    fn variant(&self, candidate: &CandidateFlag, last: &[String]) -> Flags {
        let kept = self.base.language_flags.iter().filter(|group| **group != candidate.on).cloned();
        let last = Some(last.to_vec()).filter(|last| !last.is_empty());
        Flags { language_flags: kept.chain(last).collect(), ..self.base.clone() }
    }
}

/// Plain flags for the compiler on the path that writes BMIs as `side`'s was written. Only the
/// number of its version comes from the file, since reading a folder must run nothing that it names.
fn installed(side: Side<'_>, is_clang: bool, context: &Context<'_>) -> Option<Flags> {
    let major = side.settings.compiler_major()?;
    let name = if is_clang { "clang++" } else { "g++" };

    // In an empty folder, a relative entry of `PATH` can't lead to a program of the tree that is checked.
    let elsewhere = tempfile::tempdir().ok()?;
    [format!("{name}-{major}"), name.to_owned()].into_iter().find_map(|program| {
        let program = paths::show(&process::find_program(&program, elsewhere.path())?).into_owned();
        let words = [program, side.standard(), "trial.cpp".to_owned()].map(Cow::from).into();
        let flags = Parser::default().parse(&paths::current_dir(), words, None).ok()?.flags;
        (context.toolchains.recorded(&flags, is_clang)?.compiler == side.settings.compiler)
            .then(|| Flags::clone(&flags))
    })
}
