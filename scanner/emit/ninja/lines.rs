//! The command lines that scan and compile one step of a plan.

use std::path::Path;

use crate::command::flags::{Driver, Lookup, Role};
use crate::discover::build_plan::{Product, Step};
use crate::settings::Compiler;
use crate::util::paths;

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.to_owned()).collect()
}

/// Where collation writes the module map for the step that makes `output`.
pub(crate) fn module_map_of(output: &Path) -> String {
    format!("{}.modmap", paths::show(output))
}

/// The flag that gives GCC a mapper file. GCC takes what follows the last `?` for a filter of lines.
pub(crate) fn mapper_flag(file: &str) -> String {
    format!("-fmodule-mapper={file}{}", if file.contains('?') { "?" } else { "" })
}

/// The compile command as a scan must see it: without the module map, which comes from the scan.
pub(super) fn scanned(step: &Step, imports_header_unit: bool) -> Vec<String> {
    let mut line = start(step);
    // The map's `/headerUnit` will turn on cl.exe's conforming preprocessor, unless a later flag objects.
    if imports_header_unit && step.compiler == Some(Compiler::Msvc) {
        line.insert(1, "-Zc:preprocessor".to_owned());
    }
    line.extend(output(step, Product::Object));
    line.extend(input(step));
    line
}

/// The compile command. `module_map` is the step's, if it has one.
pub(crate) fn compile(step: &Step, module_map: Option<&str>) -> Vec<String> {
    let mut line = start(step);
    match (module_map, step.compiler) {
        (Some(map), Some(Compiler::Gcc)) => line.push(mapper_flag(map)),
        // Clang's map may hold `-x c++-module`, which must follow the `-x` of the start.
        (Some(map), _) => line.push(format!("@{map}")),
        (None, _) => {
            let modules = &step.command.modules;
            let is_given = |_: &String| step.product == Product::ObjectOfBmi;
            let files = modules.references.iter().map(|(name, bmi)| format!("-fmodule-file={name}={bmi}"));
            let dirs = modules.dirs.iter().map(|dir| format!("-fprebuilt-module-path={dir}"));
            line.extend(files.chain(dirs).filter(is_given));
        }
    }

    let is_clang_bmi = step.compiler == Some(Compiler::Clang) && !step.is_linked();
    line.push(match step.command.flags.driver {
        Driver::Gnu if is_clang_bmi => "--precompile".to_owned(),
        Driver::ClangCl if is_clang_bmi => "-clang:--precompile".to_owned(),
        _ => "-c".to_owned(),
    });
    match (&step.product, step.compiler) {
        // GCC writes a header unit where its mapper says.
        (Product::HeaderUnit(_), Some(Compiler::Gcc)) => {}
        (product, _) => line.extend(output(step, product.clone())),
    }
    line.extend(input(step));
    line
}

/// The compiler, its flags, and the language of the source.
fn start(step: &Step) -> Vec<String> {
    let flags = &step.command.flags;
    let mut line: Vec<String> = flags.line().map(str::to_owned).collect();

    match (&step.product, step.compiler) {
        (Product::PrecompiledHeader, _) => {
            line.extend(["-x".to_owned(), format!("{}-header", flags.language)])
        }
        (_, Some(Compiler::Msvc)) => line.push("-TP".to_owned()),
        // Clang warns of the pragma in each header of libstdc++, which would fail a build with `-Werror`.
        (Product::HeaderUnit(_), Some(Compiler::Clang)) => {
            line.push("-Wno-pragma-system-header-outside-header".to_owned());
        }
        (Product::HeaderUnit(_), _) | (_, None) => {}
        (_, Some(_)) => line.extend(owned(&["-x", &flags.language])),
    }
    line
}

/// The words that name the step's output, as a file of the kind `product`.
fn output(step: &Step, product: Product) -> Vec<String> {
    let output = paths::show(&step.output);
    match step.command.flags.driver {
        Driver::Gnu => owned(&["-o", &output]),
        // clang-cl takes `-Fo` only for an object file.
        Driver::ClangCl if product != Product::Object => vec![format!("-clang:-o{output}")],
        Driver::ClangCl | Driver::Msvc => vec![format!("-Fo{output}")],
    }
}

/// The words that name the source and say what to make of it.
fn input(step: &Step) -> Vec<String> {
    let flags = &step.command.flags;
    let mut words = match (flags.role, flags.driver) {
        (Role::HeaderUnit(Some(Lookup::Angle)), Driver::Msvc) => {
            owned(&["-exportHeader", "-headerName:angle"])
        }
        (Role::HeaderUnit(_), Driver::Msvc) => owned(&["-exportHeader"]),
        (Role::HeaderUnit(Some(Lookup::Angle)), _) => owned(&["-x", "c++-system-header"]),
        (Role::HeaderUnit(_), _) => owned(&["-x", "c++-header", "-fmodule-header"]),
        // The map is that of the first phase, whose `-x c++-module` must not apply.
        _ if step.product == Product::ObjectOfBmi => owned(&["-x", "none"]),
        _ => Vec::new(),
    };

    // clang-cl would take a path such as `/Users/a.cpp` for an option.
    if flags.driver == Driver::ClangCl {
        words.push("--".to_owned());
    }
    words.push(step.command.source.clone());
    words
}
