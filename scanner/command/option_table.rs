//! What single options mean to the drivers of GCC, Clang and cl.exe.
//!
//! The lists come from the drivers' own (`clang --help-hidden`, `clang -cc1 --help`,
//! `g++ --help=separate`). An option that is in none of them is handed to the compiler when it is
//! asked for its macros, so an omission costs a launch and changes no result.

use super::link;
use crate::compiler::{clang, gnu};

/// Whose spelling one option follows. A single clang-cl command can hold all three.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    /// The drivers of GCC and Clang.
    Gnu,
    /// cl.exe, where an option starts with `/` or `-`.
    Cl,
    /// The compiler proper: what follows `-cc1`, `-Xclang`, `-Xpreprocessor` or `-Wp,`.
    Frontend,
}

/// Options of every driver whose value is the next word.
const SEPARATE_ANYWHERE: &str = "-Xclang -Xclangas -Xlinker -mllvm -target -resource-dir --config -vfsoverlay \
-meabi -mthread-model -darwin-target-variant -darwin-target-variant-triple -Xcuda-ptxas";

const SEPARATE_CL: &str = "I D U FI FU AI imsvc external:I winsysroot vctoolsdir vctoolsversion winsdkdir \
winsdkversion diasdkdir analyze:log analyze:plugin analyze:ruleset experimental:log Fa: Fe: Fi: Fm: Fp: FR: Fr:";

const SEPARATE_GNU: &str = "-I -D -U -A -B -F -G -L -T -e -l -u -z -include -imacros -include-pch -isystem -iquote \
-idirafter -isysroot -iprefix -iwithprefix -iwithprefixbefore -iwithsysroot -iframework -iframeworkwithsysroot \
-imultilib -imultiarch -isystem-after -iapinotes-modules -ivfsoverlay -cxx-isystem -stdlib++-isystem \
-Xpreprocessor -Xassembler -Xanalyzer -Xcuda-fatbinary -arch -aux-info -dumpbase -dumpbase-ext -dumpdir \
-dependency-dot -dsym-dir -framework -gcc-toolchain -gen-cdb-fragment-path -index-store-path \
-index-unit-output-path -ccc-install-dir -ccc-gcc-name -module-dependency-dir -mmlir \
-rpath -serialize-diagnostics -specs -wrapper --analyzer-output --assert --embed-dir --output-pch --param \
--prefix --rtlib --serialize-diagnostics --specs --std --stdlib --sysroot --vfsoverlay";

const SEPARATE_FRONTEND: &str = "-triple -aux-triple -aux-target-cpu -aux-target-feature -target-abi -target-cpu \
-target-feature -target-linker-version -tune-cpu -internal-isystem -internal-externc-isystem -internal-iframework \
-c-isystem -objc-isystem -objcxx-isystem -chain-include -remap-file -load -plugin -add-plugin -mrelocation-model \
-pic-level -mfloat-abi -mfpmath -mregparm -mtp -msmall-data-limit -mlink-bitcode-file -mlink-builtin-bitcode \
-stack-protector -stack-protector-buffer-size -function-alignment -exception-model -fbracket-depth -ferror-limit \
-ftabstop -fdiagnostics-format -fdiagnostics-show-category -fconstant-string-class \
-fcuda-include-gpubinary -fopenmp-host-ir-file-path -source-date-epoch -analyzer-config -analyzer-checker \
-analyzer-disable-checker -analyzer-output -ast-dump-filter -default-function-attr -main-file-name \
-split-dwarf-file -split-dwarf-output -dwarf-debug-flags -record-command-line -serialize-diagnostic-file \
-diagnostic-log-file -header-include-file -stack-usage-file -opt-record-file -opt-record-format -opt-record-passes";

/// The long spellings that GCC and Clang take, each with the short option that it stands for.
const LONG_SPELLINGS: [(&str, &str); 33] = [
    ("--all-warnings", "-Wall"),
    ("--assemble", "-S"),
    ("--comments", "-C"),
    ("--comments-in-macros", "-CC"),
    ("--compile", "-c"),
    ("--define-macro", "-D"),
    ("--dependencies", "-M"),
    ("--extra-warnings", "-Wextra"),
    ("--for-linker", "-Xlinker"),
    ("--imacros", "-imacros"),
    ("--include", "-include"),
    ("--include-barrier", "-I-"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include-with-prefix-after", "-iwithprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--language", "-x"),
    ("--library-directory", "-L"),
    ("--no-line-commands", "-P"),
    ("--no-warnings", "-w"),
    ("--output", "-o"),
    ("--preprocess", "-E"),
    ("--print-missing-file-dependencies", "-MG"),
    ("--trace-includes", "-H"),
    ("--traditional-cpp", "-traditional-cpp"),
    ("--trigraphs", "-trigraphs"),
    ("--undefine-macro", "-U"),
    ("--user-dependencies", "-MM"),
    ("--verbose", "-v"),
    ("--write-dependencies", "-MD"),
    ("--write-user-dependencies", "-MMD"),
];

/// Options that choose what the compiler does or prints. They would spoil a run with `-E`.
const ACTIONS: &str = "-E -S -v -H -P -C -CC -dM -dD -dI -dN -dU -### -fsyntax-only --analyze -emit-ast -emit-pch \
-emit-obj -emit-llvm -emit-llvm-bc -emit-llvm-only -emit-codegen-only \
    -emit-interface-stubs -Eonly -analyze -plugin -verify \
-frewrite-includes -frewrite-imports -fdirectives-only -fdebug-cpp -fminimize-whitespace -fuse-line-directives \
-fkeep-system-includes -print-stats --compile-std-module";

/// Options that bear only on diagnostics, side files or the link.
const IDLE: &str = "-w -pipe --pipe -Xlinker -Xassembler -rpath -framework -shared -rdynamic \
-fno-pch-timestamp -fansi-escape-codes -fstack-usage -aux-info -dependency-dot -gen-cdb-fragment-path \
-index-store-path -index-unit-output-path -serialize-diagnostics --serialize-diagnostics -ftrack-macro-expansion";

/// The same, for options that end in a value or have several forms.
const IDLE_PREFIXES: &str = "-l -L -dump -ast-dump -ast-print -ast-list -fdiagnostics- -fno-diagnostics- \
-fcolor-diagnostics -fno-color-diagnostics -fmessage-length -ferror-limit -fmax-errors -ftemplate-backtrace-limit \
-fmacro-backtrace-limit -fconstexpr-backtrace-limit -ftime-trace -ftime-report -fproc-stat-report -fdump- \
-fopt-info -save-temps --save-temps -save-stats -ffile-prefix-map -fdebug-prefix-map -fmacro-prefix-map \
-fdebug-compilation-dir -fcoverage-compilation-dir -ffile-compilation-dir -frandom-seed \
    -fsearch-include-path -fpch- --output-pch -R";

const IDLE_CL: &str = "w E EP P C Zs";
const IDLE_CL_PREFIXES: &str =
    "wd we wo w1 w2 w3 w4 Yc Yu Fp Fa FA Fe Fi Fm FR Fr FS MP external:W nologo diagnostics: errorReport";

/// Options that may be recorded in a BMI or matter to the link, and that no macro or query shows.
const CODE_GENERATION_PREFIXES: &str = "-fvisibility -ffunction-sections -fdata-sections -fomit-frame-pointer \
-fno-omit-frame-pointer -fstrict-aliasing -fno-strict-aliasing -ftemplate-depth -fconstexpr-depth -fconstexpr-steps \
-fconstexpr-ops-limit -fconstexpr-loop-limit -fbracket-depth -fuse-ld";

/// Options that make the compiler write a file besides its output, at a path that they name or beside the
/// output. Those among the idle ones are not repeated here.
const SIDE_OUTPUT_PREFIXES: &str = "--coverage -coverage -ftest-coverage -fprofile-note -fsave-optimization-record \
    -foptimization-record- -opt-record- -gsplit-dwarf -fcallgraph-info -fcompare-debug -fthin-link-bitcode \
    -fcrash-diagnostics -gen-reproducer -time -aux-info -stats-file -diagnostic-log-file -as-secure-log-file \
    -module-dependency-dir -emit-symbol-graph --emit-extension-symbol-graphs --symbol-graph-dir -dsym-dir \
    --save-stats --dump --serialize-diagnostics -fixit -fstack-usage -fprofile-report -fdiagnostics-add-output \
    --ssaf-";
const SIDE_OUTPUT_CL_PREFIXES: &str = "analyze:log analyze:autolog experimental:log  doc";

pub(super) fn is_in(list: &str, word: &str) -> bool {
    // Most words are not in the list at all, which is quicker to find out than to split it.
    list.contains(word) && list.as_bytes().split(|&byte| byte == b' ').any(|listed| listed == word.as_bytes())
}

pub(super) fn starts_with_one_of(prefixes: &str, word: &str) -> bool {
    prefixes.split_ascii_whitespace().any(|prefix| word.starts_with(prefix))
}

/// The short option for a long spelling, and the value that follows its `=`.
pub(super) fn short_spelling(word: &str) -> Option<(&'static str, Option<&str>)> {
    word.strip_prefix("--")?;
    let (name, value) = word.split_once('=').map_or((word, None), |(name, value)| (name, Some(value)));
    LONG_SPELLINGS.iter().find(|(long, _)| *long == name).map(|&(_, short)| (short, value))
}

/// Whether `word` is an option such as `-Iinc` or `-Wall`, which has its value in it. Nearly every word of a
/// large database is one of these, and needs no search of the lists.
pub(super) fn is_common_and_whole(word: &str) -> bool {
    matches!(word.as_bytes(), [b'-' | b'/', b'I' | b'D' | b'W' | b'O', _, ..]) || word.starts_with("-std=")
}

/// Whether the next word is this option's value.
pub(crate) fn takes_value(word: &str, syntax: Syntax) -> bool {
    if is_common_and_whole(word) {
        return false;
    }

    match syntax {
        _ if is_in(SEPARATE_ANYWHERE, word) || is_in(clang::SEPARATE, word) => true,
        Syntax::Cl => word.strip_prefix(['-', '/']).is_some_and(|name| is_in(SEPARATE_CL, name)),
        Syntax::Gnu => {
            is_in(SEPARATE_GNU, word) || starts_with_one_of("-Xarch_ -Xopenmp-target -Xoffload-", word)
        }
        Syntax::Frontend => {
            is_in(SEPARATE_GNU, word) || is_in(SEPARATE_FRONTEND, word) || word.starts_with("-plugin-arg-")
        }
    }
}

/// Whether an option is known to change nothing that a scan or an importer can see.
///
/// Some warning options do: `-Wdeprecated` defines `__DEPRECATED`, `-pedantic-errors` turns `__has_extension`
/// off, and with `-Wvla` or `-Wpedantic` GCC no longer defines `__cpp_runtime_arrays`.
pub(crate) fn is_idle(word: &str, syntax: Syntax) -> bool {
    let is_option = word.starts_with('-') || (syntax == Syntax::Cl && word.starts_with('/'));
    let Some(name) = word.get(1..).filter(|_| is_option) else { return is_for_linker(word) };
    if name.starts_with('W') {
        let warning = ["Werror=", "Wno-", "W"].iter().find_map(|start| name.strip_prefix(start));
        return !matches!(warning, Some("deprecated" | "pedantic" | "vla"));
    }

    match syntax {
        Syntax::Cl => {
            is_in(IDLE_CL, name)
                || starts_with_one_of(IDLE_CL_PREFIXES, name)
                || (word.starts_with("-f") && has_idle_prefix(word))
        }
        Syntax::Frontend if word == "-load" => false,
        Syntax::Gnu | Syntax::Frontend => {
            [ACTIONS, clang::ACTIONS, IDLE].iter().any(|list| is_in(list, word)) || has_idle_prefix(word)
        }
    }
}

fn has_idle_prefix(word: &str) -> bool {
    [IDLE_PREFIXES, clang::IDLE_PREFIXES, gnu::HEADER_FLAG].iter().any(|list| starts_with_one_of(list, word))
}

/// Whether the option with these `words` makes the compiler write a file that a scan or a trial has no use for.
/// That file is the build's, so no launch of modscan's own may have the option.
pub(super) fn writes_side_output(words: &[impl AsRef<str>], syntax: Syntax) -> bool {
    let mut bare = words.iter().map(AsRef::as_ref).map(|word| clang::unwrap_cl(word).unwrap_or(word));
    let is_carrier = |word: &&str| matches!(*word, "-Xclang" | "-Xpreprocessor");
    let Some(option) = bare.find(|word| !is_carrier(word)) else { return false };
    let option = option.strip_prefix("-Xclang=").unwrap_or(option);

    // LLVM and plugins have countless options of their own. None of LLVM's bears on modules.
    let is_plugin_argument = option.starts_with("-fplugin-arg-") || option.starts_with("-plugin-arg-");
    let names_output = |word: &str| ["out", "log", "dump", "report"].iter().any(|part| word.contains(part));
    if option.starts_with("-mllvm") {
        return true;
    }
    if is_plugin_argument {
        return bare.chain([option]).any(|word| names_output(word.split('=').next().unwrap_or(word)));
    }

    let cl_switch = option.strip_prefix(['-', '/']).filter(|_| syntax == Syntax::Cl);
    starts_with_one_of(SIDE_OUTPUT_PREFIXES, option)
        || cl_switch.is_some_and(|switch| starts_with_one_of(SIDE_OUTPUT_CL_PREFIXES, switch))
}

/// Whether an option leaves the preprocessor alone, though an importer or the linker may care.
pub(crate) fn is_for_code_generation(word: &str) -> bool {
    starts_with_one_of(CODE_GENERATION_PREFIXES, word)
}

/// Whether one of the `later` options leaves nothing of the effect of `option`. Each comes with its value.
///
/// CMake repeats these when both the project and a target ask for them, and each spelling of one set of flags
/// would cost a launch of the compiler.
pub(crate) fn is_overridden(option: &[String], later: &[Vec<String>], is_clang: bool) -> bool {
    let [word] = option else { return false };
    let is_standard = |word: &str| word.starts_with("-std=");

    // GCC keeps some features of an earlier standard: `-std=c++20 -std=c++17` leaves coroutines on.
    if is_clang && is_standard(word) {
        return later.iter().any(|other| is_standard(&other[0]));
    }
    let may_repeat =
        is_standard(word) || is_in("-fPIC -fpic -fPIE -fpie -g -pthread -O0 -O1 -O2 -O3 -Os", word);
    may_repeat && later.iter().any(|other| other == option)
}

fn is_for_linker(word: &str) -> bool {
    link::is_linker_input(word) || word.ends_with(".res") || word.ends_with(".def")
}

/// Whether only the compiler's own preprocessor can tell an option's effect on a scan.
pub(crate) fn needs_real_preprocessor(word: &str) -> bool {
    const PREFIXES: &str = "-iwithprefix -iwithsysroot -iframeworkwithsysroot -isystem-after -ivfsoverlay -vfsoverlay \
        --vfsoverlay -fmax-include-depth -remap -chain-include -I= -I$SYSROOT -isystem= -isystem$SYSROOT -iquote= \
        -iquote$SYSROOT -idirafter= -idirafter$SYSROOT";

    // These give `'A'` another value in a condition.
    if let Some(charset) = word.strip_prefix("-fexec-charset=") {
        return starts_with_one_of("ibm ebcdic cp0 cp500 cp1047", &charset.to_ascii_lowercase());
    }
    changes_lexing(word) || starts_with_one_of(PREFIXES, word) || word == "-I-" || word.ends_with(".hmap")
}

/// Whether an option can change which lines of a file are directives.
pub(crate) fn changes_lexing(word: &str) -> bool {
    const WHOLE: &str = "-trigraphs -ftrigraphs -fpreprocessed -fno-dollars-in-identifiers \
        -fno-extended-identifiers -fno-digraphs /Zc:trigraphs -Zc:trigraphs";

    // In Shift-JIS and its kin, the second byte of a character can be that of a backslash.
    match word.strip_prefix("-finput-charset=") {
        Some(charset) => !is_in("utf-8 utf8", &charset.to_ascii_lowercase()),
        None => word.starts_with("-traditional") || is_in(WHOLE, word),
    }
}

/// Whether an option makes Clang compile the source a second time, for a device.
pub(super) fn starts_offloading(word: &str) -> bool {
    word == "-fsycl" || starts_with_one_of("-fopenmp-targets= --offload-targets= --offload-arch=", word)
}
