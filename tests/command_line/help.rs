//! Help, `explain`, and the progress bar.

use crate::support::{CHECKOUT, Tree};

#[test]
fn each_commands_help_has_an_example_that_parses() {
    let tree = Tree::new();
    let help = tree.run("--help").ok().stdout;
    let listed =
        help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.len() > 15, "{commands:?}");

    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = tree.run(&format!("{command} --help")).ok().stdout;
        let examples: Vec<&str> = help.lines().filter_map(|line| line.strip_prefix("  modscan ")).collect();
        assert!(!examples.is_empty(), "{command} has no example");

        // Parsing stops at `--help`, which shows that all before it was accepted, and runs nothing.
        for example in examples {
            tree.run(&format!("{} --help", example.split(" -- ").next().unwrap())).ok();
        }
    }
}

#[test]
fn explain_and_sarif_give_the_manuals_text_for_every_code() {
    let tree = Tree::of_example("msvc-tree");
    let manual = std::fs::read_to_string(format!("{CHECKOUT}/docs/diagnostics.md")).unwrap();
    let listing = tree.run("explain").ok();

    for rule in
        tree.run("check --format sarif").json()["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap()
    {
        let (code, help) = (rule["id"].as_str().unwrap(), rule["help"]["text"].as_str().unwrap());
        let section = manual.split(&format!("\n## {code}\n\n")).nth(1).unwrap();
        assert!(
            help.starts_with(section.split(['[', '\n']).next().unwrap()) && help.len() > 30,
            "{code}: {help}"
        );
        assert!(!help.contains("](") && !help.contains("\n## "), "{code}: {help}");
        tree.run(&format!("explain {code}")).ok().says(help);
        listing.says(code);
    }
    tree.run("explain stale-sorce").exits(2).complains("did you mean `stale-source`?");
}

#[cfg(target_os = "linux")]
#[test]
fn the_progress_bar_waits_for_a_total() {
    // The database is a pipe that takes a second to fill, and `script` gives modscan a terminal.
    let tree = Tree::new();
    let run = tree.try_sh("mkfifo db.json; (sleep 1.5; echo '[]' > db.json) & TERM=xterm script -qec 'modscan scan -p db.json' /dev/null");
    assert!(!run.says("looking for files").stdout.contains("0/0"));
}
