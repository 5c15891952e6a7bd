//! Which flags lie behind a difference in the bare numbers that two BMIs record. No table of them
//! is kept: the compiler shows what each flag changes, and whether it then refuses the import.

use std::borrow::Cow;
use std::path::Path;

use rayon::prelude::*;

use super::clang_gcc::Side;
use crate::command::Parser;
use crate::command::flags::Flags;
use crate::toolchain::{Toolchains, process};
use crate::util::paths;

/// The flags to try for a BMI whose command is not known. Some are harmless, and explain a
/// difference as such.
const USUAL: &str = "-fno-exceptions -fno-rtti -m32 -fno-char8_t -pthread -fopenmp -ffast-math -fwrapv -fms-extensions \
-fno-sized-deallocation -funsigned-char -fsigned-char -fshort-wchar -fshort-enums -fpack-struct=1 -fpack-struct=2 -fpack-struct=4 \
-fpack-struct=8 -fno-math-errno -fno-threadsafe-statics -fno-aligned-allocation -ffreestanding -fno-builtin -ftrapv -fdeclspec \
-fexperimental-library -fblocks -O2 -Os -fPIC -fno-pie -fvisibility=hidden -fvisibility-inlines-hidden -fsanitize=address \
-fsanitize=undefined -fsanitize=thread -fstack-protector-strong -g";

/// A flag that one side has, and for which the compiler refuses the import.
pub(super) struct Culprit {
    pub(super) flag: String,
    pub(super) is_ours: bool,
}

/// A flag, and what to give in its place to be without it.
struct Suspect {
    on: Vec<String>,
    off: Vec<String>,
}

/// The culprits, and whether every difference was traced to some flag.
pub(super) fn find(
    ours: Side<'_>,
    theirs: Side<'_>,
    is_clang: bool,
    toolchains: &Toolchains<'_>,
) -> (Vec<Culprit>, bool) {
    let Some(base) =
        ours.flags.map(Cow::Borrowed).or_else(|| installed(ours, is_clang, toolchains).map(Cow::Owned))
    else {
        return (Vec::new(), false);
    };
    let (a, b) = (&ours.settings.language, &theirs.settings.language);
    let mut open: Vec<usize> =
        (0..a.len().max(b.len())).filter(|&index| a.get(index) != b.get(index)).collect();
    let groups = |side: Side<'_>| side.flags.map(|flags| flags.settings.clone()).unwrap_or_default();
    let (our_groups, their_groups) = (groups(ours), groups(theirs));
    let is_suspect = |group: &&Vec<String>| {
        our_groups.contains(group) != their_groups.contains(group) && !group[0].starts_with("-std=")
    };
    let plain = |on: Vec<String>| Suspect { on, off: Vec::new() };
    let strict = ours.standard().replace("gnu++", "c++");
    let extensions = Suspect { on: vec![strict.replace("c++", "gnu++")], off: vec![strict] };
    let typed =
        our_groups.iter().chain(&their_groups).filter(is_suspect).cloned().map(plain).chain([extensions]);
    let usual = USUAL
        .split(' ')
        .map(|flag| plain(vec![flag.to_owned()]))
        .filter(|_| ours.flags.is_none() || theirs.flags.is_none());

    let mut culprits = Vec::new();
    for suspects in [typed.collect::<Vec<_>>(), usual.collect()] {
        if open.is_empty() {
            break;
        }
        let examine = |suspect: &Suspect| {
            let [with, without] = [&suspect.on, &suspect.off].map(|last| variant(&base, &suspect.on, last));
            let [on, off] = [
                toolchains.recorded(&with, is_clang)?.language,
                toolchains.recorded(&without, is_clang)?.language,
            ];
            let effect: Vec<usize> =
                (0..on.len().max(off.len())).filter(|&index| on.get(index) != off.get(index)).collect();
            let matches = |first: &[u64], second: &[u64]| {
                effect
                    .iter()
                    .all(|&index| (a.get(index), b.get(index)) == (first.get(index), second.get(index)))
            };
            let is_ours = [true, false]
                .into_iter()
                .find(|&is_ours| if is_ours { matches(&on, &off) } else { matches(&off, &on) })?;
            let (importer, provider) = if is_ours { (&with, &without) } else { (&without, &with) };
            let is_refused = !effect.is_empty() && !toolchains.accepts(importer, provider, is_clang)?;
            Some((effect, is_refused.then(|| Culprit { flag: suspect.on.join(" "), is_ours })))
        };
        // A flag that implies another explains more, and so is taken first.
        let mut findings: Vec<_> = suspects.par_iter().filter_map(examine).collect();
        findings.sort_by_key(|(effect, _)| std::cmp::Reverse(effect.len()));
        for (effect, culprit) in findings {
            if effect.iter().any(|index| open.contains(index)) {
                open.retain(|index| !effect.contains(index));
                culprits.extend(culprit);
            }
        }
    }
    (culprits, open.is_empty())
}

fn variant(base: &Flags, dropped: &[String], last: &[String]) -> Flags {
    let kept = base.settings.iter().filter(|group| *group != dropped).cloned();
    Flags {
        settings: kept.chain(Some(last.to_vec()).filter(|last| !last.is_empty())).collect(),
        ..base.clone()
    }
}

/// Plain flags for the compiler on the path that writes BMIs as `side`'s was written. Only the
/// number of its version comes from the file.
fn installed(side: Side<'_>, is_clang: bool, toolchains: &Toolchains<'_>) -> Option<Flags> {
    let major: u32 = side.settings.compiler.as_ref()?.split([' ', '.']).nth(1)?.parse().ok()?;
    let name = if is_clang { "clang++" } else { "g++" };
    [format!("{name}-{major}"), name.to_owned()].into_iter().find_map(|program| {
        process::find_program(&program, Path::new(".")).filter(|path| !path.starts_with("."))?;
        let words = [program, side.standard(), "trial.cpp".to_owned()].map(Cow::from).into();
        let flags = Parser::default().parse(&paths::current_dir(), words, None).ok()?.flags;
        (toolchains.recorded(&flags, is_clang)?.compiler == side.settings.compiler)
            .then(|| Flags::clone(&flags))
    })
}
