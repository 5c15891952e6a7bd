//! The reader against Ninja itself.

use std::path::Path;
use std::process::Command;

use proptest::prelude::*;

use super::{read, read_text};
use crate::util::quoting::Quoting;
use crate::util::{files, seeded};

/// What `ninja` prints for these arguments, unless it fails.
fn ninja(dir: &Path, arguments: &[&str]) -> Option<String> {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tools/newest/bin/ninja");
    let output =
        Command::new(program).args(arguments).current_dir(dir).output().expect("tests/run installs Ninja");
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

/// A path's middle, or a value. An `N` in a statement becomes a number that no other statement has.
const PIECES: &str = r"(\$a|\$\{b\}|\$\{c\.d\}|\$e-f|x|\$ |\$:|\$\$|/|/\./|/y/\.\./|\$\n  ){0,3}";

fn statement() -> impl Strategy<Value = String> {
    let binding = || {
        ("a|b|c\\.d|e-f|command", PIECES, " ?= ?")
            .prop_map(|(name, value, equals)| format!("{name}{equals}v{value}\n"))
    };
    let inputs = || {
        prop::collection::vec(PIECES.prop_map(|text| format!("i{text}z")), 0..3)
            .prop_map(|paths| paths.join(" "))
    };
    let lists = (inputs(), " ?\\| ?", inputs(), " ?\\|\\| ?", inputs(), "( ?\\|@ check)?");
    let own = prop::collection::vec(
        ("(  # note\n)?", binding()).prop_map(|(note, line)| format!("{note}  {line}")),
        0..3,
    );
    let edge = (PIECES, "( ?\\| ?alsoN)?", "r|r|s|phony", lists, own).prop_map(
        |(output, also, rule, lists, own)| {
            let (explicit, bar, implicit, bars, order_only, validation) = lists;
            format!(
                "build o{output}N{also}: {rule} {explicit}{bar}{implicit}{bars}{order_only}{validation}\n{}",
                own.concat()
            )
        },
    );
    prop_oneof![3 => binding(), 4 => edge, 1 => "\n|# build no: r\n|pool pN\n  depth = 1\n"]
}

fn file() -> impl Strategy<Value = String> {
    prop::collection::vec(statement(), 0..4).prop_map(|statements| statements.join("\u{1}"))
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 200, ..seeded(64) })]

    #[cfg(unix)]
    #[test]
    fn edges_and_commands_are_those_that_ninja_reads(parts in prop::collection::vec(file(), 6), is_crlf in any::<bool>()) {
        let dir = tempfile::tempdir().unwrap();
        let rules = "rule r\n  command = run $a $in ${c.d} -o $out $description\n  description = $b $e-f\nrule s\n  command = outer $b\n";
        let texts = [
            ("build.ninja", format!("{rules}{}\u{1}include one.ninja\n{}\u{1}sub = two\nsubninja $sub.ninja\n{}", parts[0], parts[1], parts[2])),
            ("one.ninja", parts[3].clone()),
            ("two.ninja", format!("{}\u{1}rule s\n  command = inner $a $out\n{}", parts[4], parts[5])),
        ];
        let mut count = 0;
        for (name, text) in texts {
            let numbered = text.split('\u{1}').map(|statement| {
                count += 1;
                statement.replace('N', &count.to_string())
            });
            let text: String = numbered.collect();
            std::fs::write(dir.path().join(name), if is_crlf { text.replace('\n', "\r\n") } else { text }).unwrap();
        }

        let manifest = read(&dir.path().join("build.ninja"), dir.path(), &files::read_regular_text);
        let targets = ninja(dir.path(), &["-t", "targets", "all"]);
        prop_assert_eq!(manifest.is_ok(), targets.is_some());
        let (Ok(manifest), Some(targets)) = (manifest, targets) else { return Ok(()) };

        let outputs = manifest.edges.iter().flat_map(|edge| &edge.outputs).map(|&file| manifest.path(file));
        prop_assert_eq!(Vec::from_iter(outputs), Vec::from_iter(targets.lines().map(|line| line.rsplit_once(": ").unwrap().0)));
        for edge in &manifest.edges {
            let output = manifest.path(edge.outputs[0]);
            let query = ninja(dir.path(), &["-t", "query", output]).unwrap();
            let theirs = query.lines().skip(2).map_while(|line| line.strip_prefix("    "));
            let marks = (0..).map(|index| if index < edge.explicit_inputs { "" } else { "| " });
            let marked = marks.zip(&edge.inputs).chain(edge.order_only.iter().map(|file| ("|| ", file)));
            let ours: Vec<String> = marked.map(|(mark, &file)| format!("{mark}{}", manifest.path(file))).collect();
            prop_assert_eq!(ours, Vec::from_iter(theirs));

            if !edge.is_phony() {
                // Ninja quotes a few more characters than we do.
                let command = ninja(dir.path(), &["-t", "commands", "-s", output]).unwrap();
                let ours = manifest.binding(edge, "command").unwrap();
                prop_assert_eq!(Quoting::Shell.split(&ours), Quoting::Shell.split(&command));
            }
        }
    }

    #[test]
    fn a_manifest_that_is_cut_within_a_line_is_refused(text in file(), cut in any::<prop::sample::Index>()) {
        let text = format!("rule r\n  command = x\n{}", text.replace('\u{1}', ""));
        let start = &text[..=cut.index(text.len())];
        prop_assert!(start.ends_with('\n') || read_text(start).is_none());
    }
}

#[test]
fn what_would_never_end_is_refused() {
    let doubled = format!("a = x\n{}", "a = $a$a\n".repeat(100));
    let looped = "rule r\n  command = $description\n  description = $command\nbuild a: r\n";
    for text in [&*doubled, "include self\n", "subninja self\nsubninja self\n", looped] {
        assert_eq!(read_text(text), None, "{text}");
    }
    assert_eq!(read_text("rule r\n  command = $x\nbuild a: r\nx = last\n"), Some(vec!["last".to_owned()]));
}
