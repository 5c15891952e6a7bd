//! Whether two units of Clang or GCC fit together. The verdict is the compiler's own wherever that
//! can be asked, and the message names flags as the user would type them.

use super::flag_diff::{self, FlagDiff};
use super::mismatch::Mismatch;
pub(super) use super::side::Side;
use crate::command::flags::Driver;
use crate::command::flags::Flags;
use crate::context::Context;
use crate::diagnostic::{Code, Severity};
use crate::settings::{Format, Settings, differing};

/// The ways in which `provider` does not fit `importer`. `is_provider_known` says that the provider is a
/// BMI whose command has been compared with the importer's already.
pub(super) fn compare(
    importer: Side<'_>,
    provider: Side<'_>,
    is_provider_known: bool,
    context: &Context<'_>,
) -> Vec<Mismatch> {
    if importer.settings.bmi_format() != provider.settings.bmi_format() {
        return vec![other_compiler(Severity::Error, importer, provider)];
    }

    let is_clang = importer.settings.bmi_format() == Some(Format::Pcm);
    if is_clang && let Some(mismatch) = other_language(importer, provider, context) {
        return vec![mismatch];
    }
    // A trial in which the compiler broke down is reported by itself, and is no refusal.
    let is_unjudged = || !context.toolchains.missing_verdicts().is_empty();
    let is_accepted = importer.flags.zip(provider.flags).is_some_and(|(a, b)| {
        (&a.compiler, &a.language_flags) == (&b.compiler, &b.language_flags)
            || (a.driver == Driver::Gnu
                && context.toolchains.accepts(a, b, is_clang).unwrap_or_else(is_unjudged))
    });
    let mut found = if is_accepted { Vec::new() } else { refusals(importer, provider, is_clang, context) };

    if found.iter().all(|mismatch| mismatch.severity != Severity::Error) && importer.flags.is_some() {
        if provider.flags.is_some() {
            found.extend(unchecked_flags(importer, provider));
        } else if !is_clang && !is_provider_known {
            found.extend(unrecorded_flag(importer));
        }
    }
    found
}

/// Clang refuses a BMI of another language, as when Objective-C++ imports C++. A trial confirms it, with the
/// importer's flags on both sides.
fn other_language(importer: Side<'_>, provider: Side<'_>, context: &Context<'_>) -> Option<Mismatch> {
    let flags = importer.flags.filter(|flags| flags.driver == Driver::Gnu)?;
    let theirs = provider.flags.map_or("c++", |flags| &flags.language);
    if flags.language == theirs {
        return None;
    }

    // A BMI does not name its language, but one of the importer's own would record the same options.
    let is_alike = || {
        context
            .toolchains
            .recorded(flags, true)
            .is_some_and(|own| own.lang_opts == provider.settings.lang_opts)
    };
    let in_their_language = Flags { language: theirs.to_owned(), ..flags.clone() };
    let is_refused = context.toolchains.accepts(flags, &in_their_language, true) == Some(false);
    (is_refused && (provider.flags.is_some() || !is_alike())).then(|| {
        error(Code::DialectMismatch, format!("-x {}", flags.language), format!("-x {theirs}"))
            .with_fix(format!("as {} too, or move the import into a source of {theirs}", flags.language))
    })
}

/// Flags that the compiler lets differ between two commands, though the program may then be wrong.
fn unchecked_flags(importer: Side<'_>, provider: Side<'_>) -> Option<Mismatch> {
    let only_of = |side: Side<'_>, other: Side<'_>| {
        let others = other.abi_flags();
        let is_missing = |flag: &String| !others.contains(flag) && !other.library_macros.contains(flag);
        side.abi_flags().into_iter().filter(is_missing).collect::<Vec<_>>()
    };
    let mut provider_flags = only_of(provider, importer);

    // GCC 16 accepts such an import. It then crashes, or calls the BMI bad, if the importer uses a
    // declaration that holds a reflection. An importer may have the flag where its import lacks it.
    let has_reflection = |side: Side<'_>| {
        side.typed(&["-freflection", "-fno-reflection"]).is_some_and(|flag| flag == "-freflection")
    };
    if has_reflection(provider) && !has_reflection(importer) {
        provider_flags.push("-freflection".to_owned());
    }
    Mismatch::of_flags(Severity::Warning, &only_of(importer, provider), &provider_flags)
}

/// A flag of the importer's that changes the ABI, and of which a `.gcm` shows nothing.
fn unrecorded_flag(importer: Side<'_>) -> Option<Mismatch> {
    let flag = importer.abi_flags().into_iter().find(|flag| flag.starts_with("-f"))?;
    let mismatch =
        Mismatch::new(Severity::Warning, Code::OptionMismatch, &flag, "GCC does not record this flag");
    Some(mismatch.with_fix(format!("with {flag}, which changes the ABI; or add its command to the database")))
}

fn other_compiler(severity: Severity, importer: Side<'_>, provider: Side<'_>) -> Mismatch {
    let name = |side: Side<'_>| side.settings.compiler_name().unwrap_or_else(|| "MSVC".to_owned());
    let fix = importer.flags.map_or_else(|| name(importer), |flags| flags.compiler.clone());
    Mismatch::new(severity, Code::FormatMismatch, name(importer), name(provider))
        .with_fix(format!("with {fix}"))
}

fn error(code: Code, importer_value: impl ToString, provider_value: impl ToString) -> Mismatch {
    Mismatch::new(Severity::Error, code, importer_value, provider_value)
}

/// The differences for which the compiler refuses the import.
fn refusals(importer: Side<'_>, provider: Side<'_>, is_clang: bool, context: &Context<'_>) -> Vec<Mismatch> {
    // A command is compared by what a BMI would record of it, which a trial shows.
    let recorded = |side: Side<'_>| match side.flags {
        Some(flags) if flags.driver == Driver::Gnu => context.toolchains.recorded(flags, is_clang),
        Some(_) => None,
        None => Some(side.settings.clone()),
    };
    let Some((importer_record, provider_record)) = recorded(importer).zip(recorded(provider)) else {
        return other_target(importer, provider, false)
            .or_else(|| other_dialect(importer, provider))
            .into_iter()
            .collect();
    };
    let importer = Side { settings: &importer_record, ..importer };
    let provider = Side { settings: &provider_record, ..provider };

    // After one of these, all other differences are only its effects.
    if let Some(mismatch) =
        other_version(importer, provider, is_clang).or_else(|| other_target(importer, provider, true))
    {
        return vec![mismatch];
    }

    let mut found = Vec::from_iter(other_dialect(importer, provider));
    let mut diff = flag_diff::find(importer, provider, is_clang, context);
    found.extend(other_word_size(&mut diff));
    found.extend(Mismatch::of_flags(Severity::Error, &diff.importer, &diff.provider));
    if found.is_empty() {
        found.extend(unexplained(importer, provider, is_clang, diff.has_unexplained));
    }
    found
}

fn other_version(importer: Side<'_>, provider: Side<'_>, is_clang: bool) -> Option<Mismatch> {
    let (a, b) = (importer.settings, provider.settings);
    if (&a.compiler, &a.format_version) == (&b.compiler, &b.format_version) {
        return None;
    }

    // Clang also refuses a BMI of the same format from another branch, which is the last word of its name.
    let branch =
        |settings: &Settings| Some(settings.compiler.as_ref()?.version.split_once(' ')?.1.to_owned());
    let is_refused = a.format_version != b.format_version || (is_clang && branch(a) != branch(b));
    Some(other_compiler(if is_refused { Severity::Error } else { Severity::Warning }, importer, provider))
}

/// Only triples that BMIs record are spelled alike, so only those are compared as text.
fn other_target(importer: Side<'_>, provider: Side<'_>, is_recorded: bool) -> Option<Mismatch> {
    let (a, b) = (importer.settings, provider.settings);
    let differs =
        !a.arch.accepts(b.arch) || (is_recorded && differing(a.target.as_ref(), b.target.as_ref()).is_some());
    let mismatch = || error(Code::ArchMismatch, importer.architecture(), provider.architecture());
    differs.then(|| mismatch().with_fix(format!("for {}", importer.architecture())))
}

fn other_dialect(importer: Side<'_>, provider: Side<'_>) -> Option<Mismatch> {
    importer
        .has_other_dialect(provider)
        .then(|| error(Code::DialectMismatch, importer.standard(), provider.standard()))
}

/// Takes `-m32` out of `diff`. GCC records the same target with it as without, so it turns up as a flag.
fn other_word_size(diff: &mut FlagDiff) -> Option<Mismatch> {
    let take = |flags: &mut Vec<String>| flags.extract_if(.., |flag| flag == "-m32").count() > 0;
    if take(&mut diff.importer) {
        return Some(error(Code::ArchMismatch, "x86 (-m32)", "x64").with_fix("with -m32"));
    }
    take(&mut diff.provider).then(|| error(Code::ArchMismatch, "x64", "x86 (-m32)").with_fix("without -m32"))
}

/// What to say when no single flag was found to be at fault.
fn unexplained(
    importer: Side<'_>,
    provider: Side<'_>,
    is_clang: bool,
    has_unexplained: bool,
) -> Option<Mismatch> {
    // With two commands the compiler has refused them, and GCC refuses any difference in what it records.
    if (importer.flags.is_some() && provider.flags.is_some()) || (has_unexplained && !is_clang) {
        let words = |side: Side<'_>| match side.flags {
            Some(flags) => flags.language_flags.concat().join(" "),
            None => "other built-in types, as from -m32 or -fno-char8_t".to_owned(),
        };
        return Some(
            error(Code::OptionMismatch, words(importer), words(provider))
                .with_fix("with the importer's flags"),
        );
    }

    let fix = "with the importer's flags; or give both commands with -p, with the compiler installed, to have them judged";
    has_unexplained.then(|| Mismatch::new(Severity::Note, Code::Unverified, "", "").with_fix(fix))
}
