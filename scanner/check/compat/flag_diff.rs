//! Which flags lie behind a difference in the bare numbers that two BMIs record. No table of them
//! is kept: the compiler shows what each flag changes, and whether it then refuses the import.

use std::borrow::Cow;
use std::path::Path;

use rayon::prelude::*;

use super::clang_gcc::Side;
use crate::command::Parser;
use crate::command::flags::Flags;
use crate::context::Context;
use crate::toolchain::process;
use crate::util::paths;

/// The flags to try for a BMI whose command is not known. Some are harmless, and explain a
/// difference as such.
const USUAL: &str = "-fno-exceptions -fno-rtti -m32 -fno-char8_t -pthread -fopenmp -ffast-math -fwrapv -fms-extensions \
-fno-sized-deallocation -funsigned-char -fsigned-char -fshort-wchar -fshort-enums -fpack-struct=1 -fpack-struct=2 -fpack-struct=4 \
-fpack-struct=8 -fno-math-errno -fno-threadsafe-statics -fno-aligned-allocation -ffreestanding -fno-builtin -ftrapv -fdeclspec \
-fexperimental-library -fblocks -O2 -Os -fPIC -fno-pie -fvisibility=hidden -fvisibility-inlines-hidden -fsanitize=address \
-fsanitize=undefined -fsanitize=thread -fstack-protector-strong -g";

/// A flag that one side has, and for which the compiler refuses the import.
pub(super) struct IncompatibleFlag {
    pub(super) flag: String,
    pub(super) is_importers: bool,
}

/// A flag, and what to give in its place to be without it.
struct CandidateFlag {
    on: Vec<String>,
    off: Vec<String>,
}

/// The culprits, and whether every difference was traced to some flag.
pub(super) fn find(
    importer_side: Side<'_>,
    provider_side: Side<'_>,
    is_clang: bool,
    context: &Context<'_>,
) -> (Vec<IncompatibleFlag>, bool) {
    let Some(base) = importer_side
        .flags
        .map(Cow::Borrowed)
        .or_else(|| installed(importer_side, is_clang, context).map(Cow::Owned))
    else {
        return (Vec::new(), false);
    };
    let (a, b) = (&importer_side.settings.lang_opts, &provider_side.settings.lang_opts);
    let mut open: Vec<usize> =
        (0..a.len().max(b.len())).filter(|&index| a.get(index) != b.get(index)).collect();
    let groups = |side: Side<'_>| side.flags.map(|flags| flags.language_flags.clone()).unwrap_or_default();
    let (importer_groups, provider_groups) = (groups(importer_side), groups(provider_side));
    let is_candidate = |group: &&Vec<String>| {
        importer_groups.contains(group) != provider_groups.contains(group) && !group[0].starts_with("-std=")
    };
    let plain = |on: Vec<String>| CandidateFlag { on, off: Vec::new() };
    let strict = importer_side.standard().replace("gnu++", "c++");
    let extensions = CandidateFlag { on: vec![strict.replace("c++", "gnu++")], off: vec![strict] };
    let typed = importer_groups
        .iter()
        .chain(&provider_groups)
        .filter(is_candidate)
        .cloned()
        .map(plain)
        .chain([extensions]);
    let usual = USUAL
        .split(' ')
        .map(|flag| plain(vec![flag.to_owned()]))
        .filter(|_| importer_side.flags.is_none() || provider_side.flags.is_none());

    let mut incompatible = Vec::new();
    for candidates in [typed.collect::<Vec<_>>(), usual.collect()] {
        if open.is_empty() {
            break;
        }
        let examine = |candidate: &CandidateFlag| {
            let [with, without] =
                [&candidate.on, &candidate.off].map(|last| variant(&base, &candidate.on, last));
            let [on, off] = [
                context.toolchains.recorded(&with, is_clang)?.lang_opts,
                context.toolchains.recorded(&without, is_clang)?.lang_opts,
            ];
            let effect: Vec<usize> =
                (0..on.len().max(off.len())).filter(|&index| on.get(index) != off.get(index)).collect();
            let matches = |first: &[u64], second: &[u64]| {
                effect
                    .iter()
                    .all(|&index| (a.get(index), b.get(index)) == (first.get(index), second.get(index)))
            };
            let is_importers = [true, false]
                .into_iter()
                .find(|&is_importers| if is_importers { matches(&on, &off) } else { matches(&off, &on) })?;
            let (importer, provider) = if is_importers { (&with, &without) } else { (&without, &with) };
            let is_refused =
                !effect.is_empty() && !context.toolchains.accepts(importer, provider, is_clang)?;
            Some((
                effect,
                is_refused.then(|| IncompatibleFlag { flag: candidate.on.join(" "), is_importers }),
            ))
        };
        // A flag that implies another explains more, and so is taken first.
        let mut findings: Vec<_> = candidates.par_iter().filter_map(examine).collect();
        findings.sort_by_key(|(effect, _)| std::cmp::Reverse(effect.len()));
        for (effect, incompatible_flag) in findings {
            if effect.iter().any(|index| open.contains(index)) {
                open.retain(|index| !effect.contains(index));
                incompatible.extend(incompatible_flag);
            }
        }
    }
    (incompatible, open.is_empty())
}

fn variant(base: &Flags, dropped: &[String], last: &[String]) -> Flags {
    let kept = base.language_flags.iter().filter(|group| *group != dropped).cloned();
    Flags {
        language_flags: kept.chain(Some(last.to_vec()).filter(|last| !last.is_empty())).collect(),
        ..base.clone()
    }
}

/// Plain flags for the compiler on the path that writes BMIs as `side`'s was written. Only the
/// number of its version comes from the file.
fn installed(side: Side<'_>, is_clang: bool, context: &Context<'_>) -> Option<Flags> {
    let major: u32 = side.settings.compiler.as_ref()?.split([' ', '.']).nth(1)?.parse().ok()?;
    let name = if is_clang { "clang++" } else { "g++" };
    [format!("{name}-{major}"), name.to_owned()].into_iter().find_map(|program| {
        process::find_program(&program, Path::new(".")).filter(|path| !path.starts_with("."))?;
        let words = [program, side.standard(), "trial.cpp".to_owned()].map(Cow::from).into();
        let flags = Parser::default().parse(&paths::current_dir(), words, None).ok()?.flags;
        (context.toolchains.recorded(&flags, is_clang)?.compiler == side.settings.compiler)
            .then(|| Flags::clone(&flags))
    })
}
