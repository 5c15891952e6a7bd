//! Whether two units of Clang or GCC fit together. The verdict is the compiler's own wherever that
//! can be asked, and the message names flags as the user would type them.

use super::flag_diff;
use super::flag_diff::IncompatibleFlag;
use super::mismatch::Mismatch;
use crate::command::flags::{Driver, Flags};
use crate::context::Context;
use crate::diagnostic::{Code, Severity};
use crate::settings::Format;
use crate::settings::{Arch, Dialect, Settings, differing};

/// Flags that change layouts or calls, and that a compiler may let differ across an import.
const ABI_FLAGS: [&str; 14] = [
    "-funsigned-char",
    "-fsigned-char",
    "-fshort-wchar",
    "-fshort-enums",
    "-fpack-struct",
    "-fabi-version=",
    "-fclang-abi-compat=",
    "-mms-bitfields",
    "-mlong-double-",
    "-malign-double",
    "-mx32",
    "-mabi=",
    "-mfloat-abi=",
    "-stdlib=libc++",
];
const ABI_MACROS: [&str; 4] =
    ["_GLIBCXX_USE_CXX11_ABI 0", "_GLIBCXX_DEBUG ", "_LIBCPP_ABI_", "_FILE_OFFSET_BITS 32"];

/// One end of an import: a BMI, or a source with its command.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) settings: &'a Settings,
    pub(super) flags: Option<&'a Flags>,
}

impl Side<'_> {
    /// The last flag that starts in one of these ways.
    fn typed(self, prefixes: &[&str]) -> Option<String> {
        let groups = self.flags.iter().flat_map(|flags| &flags.language_flags);
        groups
            .filter(|group| prefixes.iter().any(|prefix| group[0].starts_with(prefix)))
            .map(|group| group.join(" "))
            .next_back()
    }

    pub(super) fn standard(self) -> String {
        self.typed(&["-std=", "--std", "/std:", "-std:"])
            .unwrap_or_else(|| format!("-std=c++{}", self.settings.dialect.unwrap_or(Dialect::CXX20).year()))
    }

    fn architecture(self) -> String {
        let (settings, typed) = (self.settings, self.typed(&["-m32", "-m64", "--target", "-target"]));
        let typed = typed.or_else(|| (settings.arch == Arch::X86).then(|| "-m32".to_owned()));
        let how =
            typed.or_else(|| Some(format!("--target={}", settings.target.as_ref()?))).unwrap_or_default();
        format!("{} ({how})", settings.arch.name())
    }

    /// The flags and macros of a command that bear on the ABI.
    fn abi_flags(self) -> Vec<String> {
        let Some(flags) = self.flags else { return Vec::new() };
        let is_x86 = matches!(self.settings.arch, Arch::X86 | Arch::X64);
        let is_default = |word: &str| word == if is_x86 { "-fsigned-char" } else { "-funsigned-char" };
        let words = flags
            .language_flags
            .iter()
            .map(|group| &group[0])
            .filter(|word| ABI_FLAGS.iter().any(|flag| word.starts_with(flag)) && !is_default(word));
        let definitions = flags.directives.lines().filter_map(|line| line.strip_prefix("#define "));
        let macros =
            definitions.filter(|definition| ABI_MACROS.iter().any(|name| definition.starts_with(name)));
        words
            .cloned()
            .chain(
                macros.map(|definition| {
                    format!("-D{}", definition.trim_end_matches(" 1").replacen(' ', "=", 1))
                }),
            )
            .collect()
    }
}

/// `is_provider_known` says that the provider's command has been compared with the importer's already.
pub(super) fn compare(
    importer: Side<'_>,
    provider: Side<'_>,
    is_provider_known: bool,
    context: &Context<'_>,
) -> Vec<Mismatch> {
    let is_clang = importer.settings.bmi_format() == Some(Format::Pcm);
    let mut found = match importer.flags.zip(provider.flags) {
        _ if importer.settings.bmi_format() != provider.settings.bmi_format() => {
            return vec![other_compiler(Severity::Error, importer, provider)];
        }
        Some((a, b)) if (&a.compiler, &a.language_flags) == (&b.compiler, &b.language_flags) => Vec::new(),
        Some((a, b))
            if a.driver == Driver::Gnu && context.toolchains.accepts(a, b, is_clang) == Some(true) =>
        {
            Vec::new()
        }
        _ => refusals(importer, provider, is_clang, context),
    };
    if found.iter().all(|mismatch| mismatch.severity != Severity::Error) && importer.flags.is_some() {
        let (importer_flags, provider_flags) = (importer.abi_flags(), provider.abi_flags());
        let lacking = |flags: &[String], others: &[String]| {
            flags.iter().filter(|flag| !others.contains(flag)).cloned().collect::<Vec<_>>()
        };
        if provider.flags.is_some() {
            found.extend(Mismatch::of_flags(
                Severity::Warning,
                &lacking(&importer_flags, &provider_flags),
                &lacking(&provider_flags, &importer_flags),
            ));
        } else if let Some(flag) = importer_flags
            .iter()
            .find(|flag| flag.starts_with("-f"))
            .filter(|_| !is_clang && !is_provider_known)
        {
            let mismatch =
                Mismatch::new(Severity::Warning, Code::OptionMismatch, flag, "GCC does not record this flag");
            found.push(
                mismatch.with_fix(format!(
                    "with {flag}, which changes the ABI; or add its command to the database"
                )),
            );
        }
    }
    found
}

fn other_compiler(severity: Severity, importer: Side<'_>, provider: Side<'_>) -> Mismatch {
    let name = |side: Side<'_>| side.settings.compiler.clone().unwrap_or_else(|| "MSVC".to_owned());
    let fix = importer.flags.map_or_else(|| name(importer), |flags| flags.compiler.clone());
    Mismatch::new(severity, Code::FormatMismatch, name(importer), name(provider))
        .with_fix(format!("with {fix}"))
}

fn refusals(importer: Side<'_>, provider: Side<'_>, is_clang: bool, context: &Context<'_>) -> Vec<Mismatch> {
    let error =
        |code, importer: String, provider: String| Mismatch::new(Severity::Error, code, importer, provider);
    let recorded = |side: Side<'_>| match side.flags {
        Some(flags) => Some(flags)
            .filter(|flags| flags.driver == Driver::Gnu)
            .and_then(|flags| context.toolchains.recorded(flags, is_clang)),
        None => Some(side.settings.clone()),
    };
    let (importer_record, provider_record) = (recorded(importer), recorded(provider));
    let (importer, provider) = match importer_record.as_ref().zip(provider_record.as_ref()) {
        Some((a, b)) => (Side { settings: a, ..importer }, Side { settings: b, ..provider }),
        None => (importer, provider),
    };
    let (a, b, is_recorded) =
        (importer.settings, provider.settings, importer_record.is_some() && provider_record.is_some());
    if is_recorded && (&a.compiler, &a.format_version) != (&b.compiler, &b.format_version) {
        // Clang also refuses a BMI of the same format from another branch, which is the last word of its name.
        let branch = |settings: &Settings| {
            settings.compiler.as_ref().and_then(|name| Some(name.splitn(3, ' ').nth(2)?.to_owned()))
        };
        let is_refused = a.format_version != b.format_version || (is_clang && branch(a) != branch(b));
        return vec![other_compiler(
            if is_refused { Severity::Error } else { Severity::Warning },
            importer,
            provider,
        )];
    }
    if !a.arch.accepts(b.arch) || (is_recorded && differing(a.target.as_ref(), b.target.as_ref()).is_some()) {
        return vec![
            error(Code::ArchMismatch, importer.architecture(), provider.architecture())
                .with_fix(format!("for {}", importer.architecture())),
        ];
    }
    let mut found = Vec::new();
    let has_other_dialect = differing(a.dialect.map(Dialect::year), b.dialect.map(Dialect::year)).is_some();
    if has_other_dialect {
        found.push(error(Code::DialectMismatch, importer.standard(), provider.standard()));
    }
    if !is_recorded {
        return found;
    }
    let (mut importer_flags, mut provider_flags) = worded_options(importer, provider, is_clang);
    let mut is_explained = true;
    if a.lang_opts != b.lang_opts && !a.lang_opts.is_empty() && !b.lang_opts.is_empty() {
        let (incompatible, is_whole) = flag_diff::find(importer, provider, is_clang, context);
        is_explained = is_whole || has_other_dialect;
        for IncompatibleFlag { flag, is_importers } in incompatible {
            match (flag.as_str(), is_importers) {
                ("-m32", true) => found
                    .push(error(Code::ArchMismatch, "x86 (-m32)".into(), "x64".into()).with_fix("with -m32")),
                ("-m32", false) => found.push(
                    error(Code::ArchMismatch, "x64".into(), "x86 (-m32)".into()).with_fix("without -m32"),
                ),
                (_, true) => importer_flags.push(flag),
                (_, false) => provider_flags.push(flag),
            }
        }
    }
    found.extend(Mismatch::of_flags(Severity::Error, &importer_flags, &provider_flags));
    // The compiler has refused two commands, and GCC refuses any difference in what it records.
    if found.is_empty()
        && ((importer.flags.is_some() && provider.flags.is_some()) || (!is_explained && !is_clang))
    {
        let words = |side: Side<'_>| {
            side.flags.map_or("other built-in types, as from -m32 or -fno-char8_t".to_owned(), |flags| {
                flags.language_flags.concat().join(" ")
            })
        };
        found.push(
            error(Code::OptionMismatch, words(importer), words(provider))
                .with_fix("with the importer's flags"),
        );
    } else if found.is_empty() && !is_explained {
        let mismatch = Mismatch::new(Severity::Note, Code::Unverified, "", "");
        found.push(mismatch.with_fix("with the importer's flags; or give both commands with -p, with the compiler installed, to have them judged"));
    }
    found
}

/// The flags on each side alone, among those that BMIs give in words and compilers insist on.
fn worded_options(importer: Side<'_>, provider: Side<'_>, is_clang: bool) -> (Vec<String>, Vec<String>) {
    let alone = |side: Side<'_>, other: Side<'_>| -> Vec<String> {
        side.settings
            .options
            .iter()
            .filter(|option| !other.settings.options.contains(option))
            .cloned()
            .collect()
    };
    match is_clang {
        // Clang lets an importer have more of the processor's features than the BMI, and any -march.
        true => (
            Vec::new(),
            alone(provider, importer).into_iter().filter(|flag| !flag.starts_with("-march=")).collect(),
        ),
        false => (alone(importer, provider), alone(provider, importer)),
    }
}
