//! Runs the commands that the README and the manual show.
//!
//! A comment such as `<!-- example: first -->` says in which example the `console` blocks after it run. Each `$` line must
//! succeed, and print what follows it, if anything does.

use crate::support::{CHECKOUT, Tree};

fn page(path: &str) -> String {
    std::fs::read_to_string(format!("{CHECKOUT}/{path}")).unwrap()
}

fn run_recipes(path: &str, least_commands: usize) {
    let text = page(path);
    let mut count = 0;
    for recipe in text.split("<!-- example: ").skip(1) {
        let (heading, rest) = recipe.split_once(" -->").unwrap();
        let (example, compilers) = heading.split_once(", with ").unwrap_or((heading, "clang++-22 g++-14"));
        let blocks = rest.split("```console\n").skip(1).map(|block| block.split("```").next().unwrap());
        let steps: Vec<(&str, &str)> = blocks
            .flat_map(|block| block[2..].split("\n$ "))
            .map(|step| step.split_once('\n').unwrap_or((step, "")))
            .collect();
        count += steps.len();

        for compiler in compilers.split(' ') {
            let tree = Tree::of_example(example);
            let mut exports = format!("export HOME=$PWD/../home CXX={compiler}");
            for &(command, output) in &steps {
                if command.starts_with("export ") {
                    exports += &format!("\n{command}");
                }
                let printed = tree.sh(&format!("{exports}\n{command}")).stdout;
                if !output.is_empty() {
                    assert_eq!(printed.trim_end(), output.trim_end(), "{path}, {compiler}: {command}");
                }
            }
        }
    }
    assert!(count >= least_commands);
}

#[test]
fn the_readme() {
    run_recipes("README.md", 10);
}

#[test]
fn cmake() {
    run_recipes("docs/cmake.md", 20);
}

#[test]
fn libraries() {
    run_recipes("docs/libraries.md", 12);
}

#[test]
fn meson_and_conan() {
    run_recipes("docs/meson-and-conan.md", 10);
}

#[test]
fn the_ci_job_works_the_first_time_and_mends_a_restored_build() {
    let text = page("docs/ci.md");
    let job = text.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let steps: Vec<&str> = job.lines().filter_map(|line| line.strip_prefix("  - run: ")).collect();
    assert_eq!(steps.len(), 8);

    let tree = Tree::of_example("first");
    let lists = tree.read("CMakeLists.txt").replace("app PRIVATE WITH_LOG", "client PUBLIC WITH_LOG");
    tree.write("CMakeLists.txt", lists + "enable_testing()\nadd_test(NAME runs COMMAND app)\n");
    tree.commit_all();
    let run_job = || {
        tree.sh(&format!("export HOME=$PWD/../home CXX=g++-14 BASE=start\n{}\nbuild/app", steps.join("\n")))
            .stdout
    };
    tree.sh("git tag start");
    let first = run_job();
    assert!(first.ends_with("3 retries\n") && !first.contains("Passed"), "{first}");

    // The edit keeps the file's size and time, so Ninja alone would do nothing.
    let time = tree.modified("settings.h");
    tree.write("settings.h", tree.read("settings.h").replace("= 3", "= 4")).set_modified("settings.h", time);
    tree.commit_all();
    let second = run_job();
    assert!(
        second.ends_with("4 retries\n") && second.contains("runs ") && second.contains("Passed"),
        "{second}"
    );
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let docs = std::fs::read_dir(format!("{CHECKOUT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    for path in
        docs.filter(|path| path.extension().unwrap() == "md").chain([format!("{CHECKOUT}/README.md").into()])
    {
        let text = std::fs::read_to_string(&path).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
            };
            let has_heading = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{}: {link}", path.display());
        }
    }
}
