//! The layers of scanner/ use each other only as the table in docs/architecture.md allows.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::CHECKOUT;

/// One row of the table: the modules of a layer, and those that they may use.
struct Layer {
    modules: Vec<String>,
    may_use: Vec<String>,
}

fn layers() -> Vec<Layer> {
    let page = std::fs::read_to_string(Path::new(CHECKOUT).join("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| layer |")).skip(2);
    let names = |cell: &str| cell.split('`').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();

    let mut layers: Vec<Layer> = Vec::new();
    for row in rows.take_while(|line| line.starts_with('|')) {
        let cells: Vec<&str> = row.split('|').collect();
        let above: Vec<String> = layers.iter().flat_map(|layer| layer.modules.clone()).collect();
        let mut may_use = if cells[3].contains("all above") { above.clone() } else { names(cells[3]) };
        // Since a layer may use only those above it, the layers can form no cycle.
        assert!(may_use.iter().all(|name| above.contains(name)), "this row looks downward: {row}");
        may_use.extend(layers.first().into_iter().flat_map(|first| first.modules.clone()));
        layers.push(Layer { modules: names(cells[1]), may_use });
    }
    layers
}

/// The top-level modules that `text` names after `root`, which is how it spells the crate's root.
fn used_modules(text: &str, root: &str) -> BTreeSet<String> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
    let first_name =
        |path: &str| path.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();

    let mut used = BTreeSet::new();
    for path in code.split(root).skip(1) {
        let Some(list) = path.strip_prefix('{') else {
            used.insert(first_name(path));
            continue;
        };
        used.insert(first_name(list));
        let mut depth = 0;
        for (at, c) in list.char_indices() {
            match c {
                '{' => depth += 1,
                '}' if depth == 0 => break,
                '}' => depth -= 1,
                ',' if depth == 0 => drop(used.insert(first_name(&list[at + 1..]))),
                _ => {}
            }
        }
    }
    used.remove("");
    used
}

#[test]
fn every_form_of_path_is_seen() {
    let text = "use crate::a::B;\nuse crate::{c, d::{e, f},\n g,};\n// crate::h\nfn i() { crate::j::k() }";
    assert_eq!(Vec::from_iter(used_modules(text, "crate::")), ["a", "c", "d", "g", "j"]);
}

#[test]
fn each_file_uses_only_what_its_layer_may() {
    let (layers, scanner) = (layers(), Path::new(CHECKOUT).join("scanner"));
    let mut faults = Vec::new();
    for entry in walkdir::WalkDir::new(&scanner).into_iter().map(Result::unwrap) {
        let path = entry.path().strip_prefix(&scanner).unwrap();
        if path.extension().is_none_or(|extension| extension != "rs") || path == "lib.rs" || path == "main.rs"
        {
            continue;
        }
        let module = path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs").to_owned();
        let Some(layer) = layers.iter().find(|layer| layer.modules.contains(&module)) else {
            panic!("`{module}` is in no layer of docs/architecture.md");
        };

        // Enough `super`s reach the root too. Those in a file's own test module start one level down.
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        let mut used = used_modules(&text, "crate::");
        used.extend(used_modules(&text, &format!(" {}", "super::".repeat(depth))));
        used.retain(|name| layers.iter().any(|other| other.modules.contains(name)));

        let forbidden =
            used.iter().filter(|name| !layer.modules.contains(name) && !layer.may_use.contains(name));
        faults.extend(forbidden.map(|name| format!("{} uses `{name}`", path.display())));
    }
    assert!(faults.is_empty(), "docs/architecture.md does not allow these:\n{}", faults.join("\n"));
}

#[test]
fn only_the_compiler_layer_spells_module_flags() {
    const FLAGS: &str = "-fmodule -fno-modules -fcxx-modules -fno-cxx-modules -fprebuilt-module --precompile -emit-module \
        \"c++-module c++-system-header c++-user-header c++-header-unit gcm.cache ifcOutput ifcSearchDir ifcOnly ifcMap \
        \"-reference /reference headerUnit headerName exportHeader internalPartition";

    let scanner = Path::new(CHECKOUT).join("scanner");
    let files = walkdir::WalkDir::new(&scanner).into_iter().map(|entry| entry.unwrap().into_path());
    let mut faults = Vec::new();
    // The help has an example of a compile command.
    for path in files.filter(|path| {
        path.is_file() && !path.starts_with(scanner.join("compiler")) && !path.ends_with("cli/args.rs")
    }) {
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().take_while(|line| !line.starts_with("mod tests"));
        for line in code.filter(|line| !line.trim_start().starts_with("//")) {
            if FLAGS.split_whitespace().any(|flag| line.contains(flag)) {
                faults.push(format!("{}: {line}", path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
