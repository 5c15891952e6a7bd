//! Which flags of GCC and Clang are known to touch no file but those that a scan finds and a command names.
//!
//! A compile cache must know all that a compilation reads and writes. The drivers have thousands of options, and each
//! release adds some, so these lists say what is known to be safe. An omission costs a compilation and changes no result.

use super::arg::{self, Arg};
use super::flags::Driver;
use super::option_table::{Syntax, is_in, starts_with_one_of, writes_side_output};
use crate::compiler::{clang, gcc, gnu};

/// Whole options that start with neither `-f`, `-g`, `-m` nor `-W`.
const PLAIN: &str = "-w -ansi -pedantic -pedantic-errors -pthread -pthreads -pipe --pipe -p -pg -pie -no-pie -s -undef \
-rdynamic -Xlinker -rpath -framework -target -arch -Qunused-arguments -Qn -Qy -nobuiltininc -no-canonical-prefixes \
-canonical-prefixes -integrated-as --no-default-config --start-no-unused-arguments --end-no-unused-arguments -emit-llvm \
-emit-pch --driver-mode=g++ --driver-mode=gcc";

/// The starts of more such options.
const PLAIN_PREFIXES: &str = "-D -U -I -F -B -O -R -l -L -std -include -imacros -isystem -iquote -idirafter -isysroot \
-iframework -cxx-isystem -nostd -nodefaultlibs -nostartfiles -static -shared -rtlib -unwindlib -resource-dir -gcc-toolchain \
--std --rtlib --unwindlib --target --sysroot --gcc-toolchain --gcc-install-dir --gcc-triple --ld-path --config --param \
--embed-dir";

/// The starts of the `-f` options that have no value. Any `-fno-` option is safe too, with one exception.
const SWITCH_PREFIXES: &str = "PIC PIE pic pie plt exceptions cxx-exceptions rtti char8_t coro concepts contract \
reflection permissive ms- gnu declspec delayed-template visibility function-sections data-sections unique- \
omit-frame-pointer strict- wrapv trapv trapping-math fast-math finite- unsafe- math-errno rounding-math signaling-nans \
associative-math reciprocal-math cx- approx-func signed- unsigned- short- pack-struct sized-deallocation aligned- \
threadsafe-statics stack-protector stack-clash stack-check split-stack split-lto split-loops cf-protection hardened \
asynchronous-unwind unwind-tables non-call-exceptions common builtin freestanding hosted inline implicit- keep- unroll- \
peel-loops unswitch-loops vectorize slp-vectorize tree- ipa- loop- align- merge- lto fat-lto whole-program devirtualize \
graphite gcse schedule- rename-registers reorder- optimize-sibling-calls expensive-optimizations tracer web prefetch- \
semantic-interposition direct-access-external-data openmp blocks objc-arc elide- use-cxa-atexit use-init-array \
use-linker-plugin check-new delete-null-pointer-checks operator-names dollars-in-identifiers extended-identifiers \
ext-numeric-literals lax-vector-conversions relaxed-template new-ttp-matching fold-simple-inlines assume- force-emit-vtables \
virtual-function-elimination experimental-library experimental-new- instrument-function addrsig ident jump-tables \
zero-initialized-in-bss emulated-tls integrated- sanitize-recover sanitize-trap sanitize-address- sanitize-undefined- \
sanitize-memory- sanitize-cfi- sanitize-link- sanitize-minimal-runtime debug-types-section debug-macro \
debug-info-for-profiling standalone-debug limit-debug-info var-tracking eliminate-unused- extend-variable-liveness \
diagnostics- color-diagnostics ansi-escape-codes caret-diagnostics show- spell-checking safe-buffer parse-all-comments \
retain-comments lang-info- pch-instantiate-templates pch-validate- pch-preprocess pch-deps skip-odr-check-in-gmf \
search-include-path canon-prefix-map";

/// The `-f` options whose value names no file to read or write.
const SETTINGS: &str = "visibility lto lto-partition lto-compression-level lto-jobs use-ld openmp openmp-version \
sanitize sanitize-recover sanitize-trap sanitize-coverage sanitize-memory-track-origins sanitize-address-use-after-return \
constexpr-depth constexpr-steps constexpr-ops-limit constexpr-loop-limit constexpr-cache-depth constexpr-backtrace-limit \
template-depth template-backtrace-limit macro-backtrace-limit concepts-diagnostics-depth bracket-depth error-limit max-errors \
message-length tabstop show-overloads track-macro-expansion diagnostics-color diagnostics-urls diagnostics-show-location \
diagnostics-show-category diagnostics-column-unit diagnostics-path-format abi-version abi-compat-version clang-abi-compat \
gnuc-version ms-compatibility-version msc-version aligned-new new-alignment pack-struct cf-protection tls-model fp-contract \
fp-model fp-eval-method fp-exception-behavior denormal-fp-math excess-precision complex-arithmetic trivial-auto-var-init \
zero-call-used-regs zero-init-padding-bits strict-flex-arrays strong-eval-order stack-check stack-reuse \
patchable-function-entry align-functions align-loops align-jumps align-labels inline-limit vect-cost-model veclib \
lax-vector-conversions input-charset exec-charset wide-exec-charset contract-evaluation-semantic random-seed \
debug-default-version debug-prefix-map file-prefix-map macro-prefix-map coverage-prefix-map profile-prefix-map \
debug-compilation-dir file-compilation-dir coverage-compilation-dir profile-update search-include-path";

/// Options that name a file which the compiler's answers depend on, or which is in the depfile without being read.
const KNOWN_FILES: &str = "sanitize-ignorelist sanitize-blacklist depfile-entry";

/// Options for profiles that write nothing at compile time, but put the working folder into the object.
const PROFILING: &str =
    "profile-generate profile-instr-generate profile-arcs profile-abs-path coverage-mapping coverage-mcdc";

/// What a compile cache must know of a command's flags, beyond their text.
#[derive(Debug, Default)]
pub(crate) struct Effects {
    /// The object names the folder in which the compiler ran.
    pub(crate) records_directory: bool,
    /// A flag turns colour on or off, so that it does not depend on the terminal.
    pub(crate) decides_colour: bool,
    /// The files of `-include-pch`.
    pub(crate) precompiled_headers: Vec<String>,
}

impl Effects {
    /// The effects of `words`, which hold neither the source nor its outputs. The error names a flag whose effects are
    /// not all known.
    pub(crate) fn of(words: &[&str], is_clang: bool) -> Result<Self, String> {
        let mut effects = Self::default();
        for arg in arg::parse(words, Driver::Gnu) {
            if writes_side_output(&arg.words, Syntax::Gnu) {
                return Err(format!("the flag {} may write a side output", arg.words.join(" ")));
            }
            if !effects.take(&arg, is_clang) {
                let kind = if arg.name.starts_with('-') { "flag" } else { "argument" };
                return Err(format!(
                    "the {kind} {} may read or write a file that is not known",
                    arg.words.join(" ")
                ));
            }
        }
        Ok(effects)
    }

    /// Notes the effects of one option, and returns whether they are known.
    fn take(&mut self, arg: &Arg<'_>, is_clang: bool) -> bool {
        let name = arg.name;
        self.precompiled_headers.extend(arg.value_of("include-pch", "").map(str::to_owned));

        let is_module_option = name.starts_with(gnu::HEADER_FLAG)
            || gcc::is_module_option(name, !is_clang)
            || (is_clang && starts_with_one_of(clang::SELF_CONTAINED_PREFIXES, name));
        // This one names a plugin, and no library.
        if name == "-load" {
            return false;
        }
        if is_module_option || is_in(PLAIN, name) || starts_with_one_of(PLAIN_PREFIXES, name) {
            return true;
        }

        // Clang's record of its own command would show the flags that a cache adds.
        if matches!(name, "-grecord-gcc-switches" | "-frecord-gcc-switches") {
            return !is_clang;
        }
        match name.split_at_checked(2) {
            Some(("-f", feature)) => self.take_feature(feature),
            Some(("-g", format)) => {
                self.records_directory |= format != "0";
                !starts_with_one_of("record-command-line codeview modules en-", format)
            }
            Some(("-W", rest)) => match rest.strip_prefix("a,") {
                Some(list) => {
                    list.split(',').all(|part| starts_with_one_of("-m --noexecstack --compress-debug", part))
                }
                None => true,
            },
            // The compiler proper has options of other kinds that start so.
            Some(("-m", _)) => {
                arg.syntax == Syntax::Gnu && arg.value.is_none() && !name.starts_with("-module")
            }
            _ => false,
        }
    }

    /// The same for an option that starts with `-f`.
    fn take_feature(&mut self, feature: &str) -> bool {
        let (name, value) =
            feature.split_once('=').map_or((feature, None), |(name, value)| (name, Some(value)));
        if matches!(name.trim_start_matches("no-"), "diagnostics-color" | "color-diagnostics") {
            self.decides_colour = value != Some("auto");
        }
        if is_in(PROFILING, name) {
            self.records_directory = true;
            return true;
        }

        match value {
            // This one has Clang run an assembler of which nothing is known.
            _ if name == "no-integrated-as" => false,
            _ if name.starts_with("no-") => true,
            Some(_) => is_in(SETTINGS, name) || is_in(KNOWN_FILES, name),
            None => starts_with_one_of(SWITCH_PREFIXES, name) && !name.contains("module"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Effects;

    fn effects(line: &str) -> Result<Effects, String> {
        Effects::of(&line.split(' ').collect::<Vec<_>>(), true)
    }

    #[test]
    fn the_flags_of_common_builds_are_known() {
        let line = "-O2 -g0 -std=gnu++23 -stdlib=libc++ -Wall -Wp,-D_FORTIFY_SOURCE=3 -Wa,--noexecstack -fPIC -fno-rtti \
                    -fvisibility=hidden -march=native -isystem x -fsanitize=address -flto=thin --param a=1";
        assert!(!effects(line).unwrap().records_directory);
        assert!(effects("-gdwarf-5").unwrap().records_directory);
    }

    #[test]
    fn a_flag_that_touches_other_files_is_named() {
        for line in [
            "-gsplit-dwarf",
            "--coverage",
            "-ftime-trace",
            "-save-temps",
            "-fstack-usage",
            "-fprofile-use",
            "-fplugin=a.so",
            "-fprofile-instr-use=a",
            "-Wa,-adhln=a.lst",
            "-mllvm -x",
            "-fbuiltin-module-map",
            "-fdump-tree-all",
            "-specs=a",
            "-fdiagnostics-format=sarif-file",
            "-Xclang -load -Xclang a.so",
            "-fnew-in-the-next-release",
            "other.o",
        ] {
            assert!(effects(line).expect_err(line).contains(line), "{line}");
        }
    }
}
