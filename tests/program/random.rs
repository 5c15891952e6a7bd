//! A correct random project of libraries that have both a header and a module, with one mistake or one harmless twin.
//!
//! `MODSCAN_TEST_PROJECTS` sets the number of projects for each compiler, and `MODSCAN_TEST_SEED` picks others.

use super::{CLANG, GCC, Outcome, Project};
use crate::support::random::{Random, setting};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Change {
    /// The program gets a macro that adds a member, or one that only changes a function's body.
    Member,
    /// The program gets a macro that sizes an array, with another value than the default or with the same.
    Size,
    /// The program tests a library's version, without its header or with it.
    Version,
    /// The program defines a library's setting before the import, and the module's command lacks that or has it.
    Setting,
    /// A module includes its header in the purview, by itself or within `extern "C++"`.
    Purview,
    /// The primary interface forgets a partition, or exports it through another.
    Partition,
    /// A declaration comes before an import, in a module unit or in the program's source.
    LateImport,
    /// The program includes a header after the imports: one with types, or one with macros. Only GCC minds.
    LateInclude,
}

const CHANGES: [(Change, &str); 8] = [
    (Change::Member, "warning odr-mismatch"),
    (Change::Size, "warning odr-mismatch"),
    (Change::Version, "warning lost-macro"),
    (Change::Setting, "warning lost-macro"),
    (Change::Purview, "warning include-in-purview"),
    (Change::Partition, "warning unexported-partition"),
    (Change::LateImport, "error misplaced-directive"),
    (Change::LateInclude, "warning include-after-import"),
];

const HEADER: &str = "#include \"version@.h\"
#ifndef SLOTS@
#define SLOTS@ 2
#endif
struct Config@ {
#ifdef TRACED@
  long trace;
#endif
  int slots[SLOTS@];
  int value;
  int get() const {
#ifdef CHECKED@
    if (value < 0) __builtin_trap();
#endif
    return value;
  }
};
inline int counter@ = 0;";

fn files(change: Change, is_fault: bool, random: &mut Random) -> Vec<(String, String)> {
    let count = 2 + random.below(2);
    let victim = random.below(count);
    let choose = |fault: &'static str, twin: &'static str| if is_fault { fault } else { twin };

    let mut files = Vec::new();
    let [mut top, mut imports, mut bottom, mut checks, mut flags]: [String; 5] = Default::default();
    for library in 0..count {
        let own = |text: &str| text.replace('@', &library.to_string());
        let has = |wanted: Change| library == victim && change == wanted;
        let when = |wanted: Change, text: &str| if has(wanted) { own(text) } else { String::new() };

        let guarded =
            [format!("#pragma once\n{HEADER}"), format!("#ifndef LIB@_H\n#define LIB@_H\n{HEADER}\n#endif")];
        files.push((own("lib@.h"), own(&guarded[random.below(2)])));
        files.push((own("version@.h"), own("#pragma once\n#define VERSION@ 3")));
        files.push((own("depth@.h"), own("#ifndef DEPTH@\n#define DEPTH@ 4\n#endif")));
        files.push((own("low@.cc"), own("export module lib@:low;\nexport int pick@(int) { return 0; }")));

        let is_indirect = has(Change::Partition) && !is_fault;
        if is_indirect {
            files.push((own("high@.cc"), own("export module lib@:high;\nexport import :low;")));
        }
        let mut purview = match has(Change::Partition) {
            true => choose("", "export import :high;\n").to_owned(),
            false => when(Change::LateImport, choose("int early;\n", "")) + "export import :low;\n",
        };
        purview.extend(
            (0..library).filter(|_| random.below(2) == 0).map(|earlier| format!("import lib{earlier};\n")),
        );
        purview += &when(
            Change::Purview,
            choose("#include \"lib@.h\"\n", "extern \"C++\" {\n#include \"lib@.h\"\n}\n"),
        );
        purview += &when(Change::LateInclude, "export using ::Config@;\n");
        let fragment = if has(Change::Purview) { "" } else { "#include \"lib@.h\"\n" };
        let module = format!(
            "module;\n#include \"depth@.h\"\n{fragment}export module lib@;\n{purview}\
             export int pick@(long) {{ return 1; }}\nexport int depth@() {{ return DEPTH@; }}\n\
             export Config@* make@() {{ static Config@ all[4]; all[0].value = 7; ++counter@; return all; }}"
        );
        files.push((own("lib@.cc ") + &when(Change::Setting, choose("", "-DDEPTH@=8")), own(&module)));

        let is_late = has(Change::LateInclude) && is_fault;
        let includes = match change {
            _ if library != victim => random.below(2) == 0,
            Change::Member | Change::Size | Change::Purview => true,
            Change::Version => !is_fault,
            Change::LateInclude => false,
            _ => random.below(2) == 0,
        };
        let add = |part: &mut String, text: &str| part.push_str(&own(text));
        add(&mut top, if includes { "#include \"lib@.h\"\n" } else { "" });
        add(
            &mut top,
            &(when(Change::Setting, "#define DEPTH@ 8\n") + &when(Change::LateImport, "int early;\n")),
        );
        add(&mut imports, "import lib@;\n");
        add(
            &mut bottom,
            &when(Change::LateInclude, choose("#include \"lib@.h\"\n", "#include \"version@.h\"\n")),
        );
        add(&mut flags, &when(Change::Member, choose("-DTRACED@", "-DCHECKED@")));
        add(&mut flags, &when(Change::Size, choose("-DSLOTS@=3", "-DSLOTS@=2")));

        add(&mut checks, "if (pick@(1) || make@()->value != 7) return 1;\n");
        add(
            &mut checks,
            if includes || is_late {
                "if (counter@ != 1 || static_cast<Config@*>(static_cast<void*>(make@()))->value != 7) return 2;\n"
            } else {
                ""
            },
        );
        add(&mut checks, &when(Change::Setting, "if (depth@() != 8) return 3;\n"));
        add(&mut checks, &when(Change::Version, "#if VERSION@ < 2\nreturn 4;\n#endif\n"));
    }

    files.push((format!("main.cc {flags}"), format!("{top}{imports}{bottom}int main() {{\n{checks}}}")));
    files
}

fn try_projects(compiler: &str, seed: u64) {
    let mut random = Random::new(seed + 100 * setting("MODSCAN_TEST_SEED", 0));
    for round in 0..setting("MODSCAN_TEST_PROJECTS", 16) as usize {
        let (change, finding) = CHANGES[round / 2 % CHANGES.len()];
        let project = Project::new(compiler, &files(change, round % 2 == 0, &mut random));
        println!("{change:?} in round {round}:\n{}", project.tree.read("main.cc"));

        if round % 2 == 1 || (change == Change::LateInclude && compiler == CLANG) {
            project.is_harmless();
        } else {
            assert_ne!(project.has(finding, &[]), Outcome::Right);
        }
    }
}

#[test]
fn with_clang_a_mistake_is_named_and_its_twin_is_quiet() {
    try_projects(CLANG, 1);
}

#[test]
fn with_gcc_a_mistake_is_named_and_its_twin_is_quiet() {
    try_projects(GCC, 2);
}
