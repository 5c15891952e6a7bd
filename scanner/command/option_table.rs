//! What single words of a command line mean to GCC, Clang and cl.exe.

/// clang-cl hands the flag after this prefix to Clang's own driver.
pub(crate) fn unwrap_clang(word: &str) -> Option<&str> {
    word.strip_prefix("-clang:").or_else(|| word.strip_prefix("/clang:"))
}

/// Whether the next word is this flag's value.
pub(crate) fn takes_value(word: &str, is_cl_syntax: bool) -> bool {
    let shared =
        matches!(word, "-Xclang" | "-mllvm" | "-target" | "-resource-dir" | "--config" | "-I" | "-D" | "-U");
    if is_cl_syntax {
        let name = word.strip_prefix(['-', '/']).unwrap_or_default();
        return shared
            || matches!(
                name,
                "I" | "D"
                    | "U"
                    | "FI"
                    | "imsvc"
                    | "external:I"
                    | "winsysroot"
                    | "vctoolsdir"
                    | "winsdkdir"
                    | "winsdkversion"
                    | "vctoolsversion"
            );
    }
    shared
        || word.starts_with("-Xarch_")
        || matches!(
            word,
            "-include"
                | "--include"
                | "-imacros"
                | "-isystem"
                | "-iquote"
                | "-idirafter"
                | "-isysroot"
                | "--sysroot"
                | "-iprefix"
                | "-iwithprefix"
                | "-iwithprefixbefore"
                | "-iwithsysroot"
                | "-iframework"
                | "-imultilib"
                | "-include-pch"
                | "-ivfsoverlay"
                | "-cxx-isystem"
                | "-stdlib++-isystem"
                | "-Xpreprocessor"
                | "-Xlinker"
                | "-Xassembler"
                | "-arch"
                | "-F"
                | "-B"
                | "-L"
                | "-l"
                | "-u"
                | "-z"
                | "-T"
                | "--param"
                | "-aux-info"
                | "-dumpbase"
                | "-dumpbase-ext"
                | "-dumpdir"
                | "--serialize-diagnostics"
                | "-gcc-toolchain"
                | "-framework"
                | "-specs"
                | "--std"
                | "--define-macro"
                | "--undefine-macro"
                | "--include-directory"
        )
}

/// Flags that change nothing that a scan can see, or that would spoil the compiler's answers.
pub(crate) fn is_ignored(word: &str, is_cl_syntax: bool) -> bool {
    const PREFIXES: [&str; 16] = [
        "-fdiagnostics-",
        "-fcolor-diagnostics",
        "-fno-color-diagnostics",
        "-fmessage-length",
        "-ftime-trace",
        "-save-temps",
        "-pedantic",
        "-ffile-prefix-map",
        "-fdebug-prefix-map",
        "-fmacro-prefix-map",
        "-frandom-seed",
        "-fmodules-reduced-bmi",
        "-fmodule-header",
        "-fpch-",
        "--serialize-diagnostics",
        "-fexperimental-modules-reduced-bmi",
    ];
    if PREFIXES.iter().any(|prefix| word.starts_with(prefix)) {
        return true;
    }
    let name = word.get(1..).unwrap_or_default();
    // -Wdeprecated defines a macro.
    let is_warning = name.starts_with('W') && !matches!(name, "Wdeprecated" | "Wno-deprecated");
    if is_cl_syntax {
        let prefixes =
            ["wd", "we", "Yc", "Yu", "Fp", "Fa", "Fe", "FS", "external:W", "nologo", "diagnostics:"];
        return is_warning
            || matches!(name, "w" | "E" | "EP" | "P" | "Zs")
            || prefixes.iter().any(|prefix| name.starts_with(prefix));
    }
    word.starts_with('-')
        && (is_warning
            || name.starts_with(['l', 'L'])
            || name.starts_with("dump")
            || matches!(
                name,
                "w" | "v"
                    | "H"
                    | "E"
                    | "S"
                    | "P"
                    | "C"
                    | "CC"
                    | "dM"
                    | "dD"
                    | "pipe"
                    | "fsyntax-only"
                    | "Xlinker"
                    | "emit-pch"
                    | "fno-pch-timestamp"
            ))
}

/// Flags whose effect on a scan only the compiler knows.
pub(crate) fn needs_real_preprocessor(word: &str) -> bool {
    let prefixes = [
        "-iwithprefix",
        "-iwithsysroot",
        "-ivfsoverlay",
        "-traditional",
        "-fmax-include-depth",
        "-I=",
        "-I$SYSROOT",
        "-isystem=",
    ];
    prefixes.iter().any(|prefix| word.starts_with(prefix))
        || matches!(
            word,
            "-I-"
                | "-trigraphs"
                | "-ftrigraphs"
                | "-fpreprocessed"
                | "-fno-dollars-in-identifiers"
                | "-remap"
        )
        || word.ends_with(".hmap")
}
