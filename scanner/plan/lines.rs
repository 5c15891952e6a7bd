//! The command lines that scan and compile one step of a plan.

use super::{Product, Step};
use crate::command::flags::{Driver, Role};
use crate::compiler::{clang, gcc, gnu, msvc};
use crate::settings::Compiler;
use crate::util::paths;

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.to_owned()).collect()
}

/// The compile command as a scan must see it: without the module map, which comes from the scan.
pub(crate) fn scanned(step: &Step) -> Vec<String> {
    let mut line = start(step);
    // The map's `/headerUnit` will turn on cl.exe's conforming preprocessor, unless a later flag objects.
    if step.imports_header_unit() && step.compiler == Some(Compiler::Msvc) {
        line.insert(1, "-Zc:preprocessor".to_owned());
    }
    line.extend(output(step, Product::Object));
    line.extend(input(step));
    line
}

/// The compile command. `module_map` is the step's, if it has one.
pub(crate) fn compile(step: &Step, module_map: Option<&str>) -> Vec<String> {
    let mut line = start(step);
    match module_map.zip(step.compiler) {
        // Clang's map may hold a `-x`, which must follow that of the start.
        Some((map, compiler)) => line.push(compiler.rules().map_word(map)),
        None if step.product != Product::ObjectOfBmi => {}
        None => match module_map {
            Some(map) => line.push(Compiler::Clang.rules().map_word(map)),
            None => line.extend(clang::import_flags(&step.command.modules)),
        },
    }

    let is_clang_bmi = step.compiler == Some(Compiler::Clang) && !step.is_linked();
    line.push(match step.command.flags.driver {
        Driver::Gnu if is_clang_bmi => clang::PRECOMPILE.to_owned(),
        Driver::ClangCl if is_clang_bmi => format!("-clang:{}", clang::PRECOMPILE),
        _ => "-c".to_owned(),
    });
    match (&step.product, step.compiler) {
        // GCC writes a BMI where its mapper says.
        (Product::HeaderUnit(_), Some(Compiler::Gcc)) => {}
        (Product::Bmi, Some(Compiler::Gcc)) => line.push(gcc::BMI_ONLY.to_owned()),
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
        (Role::HeaderUnit(lookup), Driver::Msvc) => owned(msvc::header_unit_words(lookup)),
        (Role::HeaderUnit(lookup), _) => owned(gnu::header_unit_words(lookup)),
        // The map is that of the first phase, whose `-x c++-module` must not apply.
        _ if step.product == Product::ObjectOfBmi => {
            owned(&["-x", if step.command.compiles_bmi() { "none" } else { "pcm" }])
        }
        _ => Vec::new(),
    };

    // clang-cl would take a path such as `/Users/a.cpp` for an option.
    if flags.driver == Driver::ClangCl {
        words.push("--".to_owned());
    }
    words.push(step.command.source.clone());
    words
}
