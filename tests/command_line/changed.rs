//! `affected --since` and `affected --changed -`.

use crate::support::Tree;

fn repository() -> Tree {
    let tree = Tree::new();
    tree.write("src/base.cppm", "module;\n#include \"café.h\"\nexport module base;\n")
        .write("src/café.h", "")
        .write("src/main.cpp", "import base;\n")
        .write("src/other.cpp", "")
        .write("README", "");
    tree.sh(
        "git init -q; git add .; git -c user.name=test -c user.email=test@example.invalid commit -qm first",
    );
    tree
}

#[test]
fn git_tells_what_changed_from_any_folder() {
    let tree = repository();
    assert_eq!(tree.run("affected --since HEAD src").ok().stdout, "");

    tree.write("src/café.h", "// edited\n").write("src/new.cpp", "").write("README", "edited");
    let run = tree.sh("cd src; modscan affected --since HEAD");
    assert_eq!(run.stdout, "base.cppm\tbase\nnew.cpp\nmain.cpp\n");
    run.complains("no scanned unit is built from 1 of the 3 changed files, such as ../README");

    tree.run("affected --since nonsense src").exits(2).complains("`git diff` failed: ").complains("nonsense");
    tree.run("affected --since=--output=x src").exits(2).complains("--since takes a revision");
    tree.try_sh("rm -rf .git; GIT_CEILING_DIRECTORIES=$PWD/.. modscan affected --since HEAD")
        .exits(2)
        .complains("`git rev-parse` failed");
}

#[test]
fn standard_input_takes_what_git_writes() {
    let tree = repository();
    tree.write("src/café.h", "// edited\n");
    for list in
        ["git diff --name-only", "git diff --name-only -z", "printf 'README\\r\\n\\r\\nsrc/café.h\\r\\n'"]
    {
        assert_eq!(
            tree.sh(&format!("{list} | modscan affected --changed - src")).stdout,
            "src/base.cppm\tbase\nsrc/main.cpp\n"
        );
    }
    assert_eq!(tree.sh("true | modscan affected --changed - src").stdout, "");
}
