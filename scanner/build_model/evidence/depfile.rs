//! Depfiles: the rules, in Make's syntax, in which a compiler lists the files that it read.

use std::path::Path;

use crate::bmi;
use crate::util::paths;

/// `targets: prerequisites`, without the order-only prerequisites after a `|`.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Rule {
    pub(crate) targets: Vec<String>,
    pub(crate) prerequisites: Vec<String>,
}

/// The rules that have prerequisites. Assignments, recipes and comments are passed over.
pub(crate) fn parse(text: &str) -> Vec<Rule> {
    let joined = text.replace("\\\r\n", " ").replace("\\\n", " ");
    let lines = joined.lines().filter(|line| !line.starts_with('\t'));
    lines.filter_map(rule).collect()
}

/// Whether a rule's target is what compiling or scanning one source makes, unlike a program or a Makefile.
pub(crate) fn is_compile_output(target: &str) -> bool {
    let extension = paths::extension(Path::new(target));
    matches!(&*extension, "o" | "obj" | "lo" | "ddi") || bmi::is_interface(&extension)
}

fn rule(line: &str) -> Option<Rule> {
    let mut rule = Rule::default();
    let mut is_after_colon = false;
    let mut word = String::new();

    let mut chars = line.chars().chain([' ']).peekable();
    while let Some(c) = chars.next() {
        match (c, chars.peek()) {
            ('\\', Some(' ' | '\t' | '#' | ':' | '*' | '?' | '[')) | ('$', Some('$')) => {
                word.extend(chars.next())
            }
            ('#', _) => break,
            // The colon of `C:\src` is followed by a slash, and that of a rule is not.
            (' ' | '\t', _) | (':', Some(' ' | '\t' | '|')) => {
                match &*word {
                    "" => {}
                    "|" => break,
                    "=" | ":=" | "+=" | "?=" => return None,
                    _ if is_after_colon => rule.prerequisites.push(std::mem::take(&mut word)),
                    _ => rule.targets.push(std::mem::take(&mut word)),
                }
                is_after_colon |= c == ':';
            }
            _ => word.push(c),
        }
    }

    (!rule.prerequisites.is_empty()).then_some(rule)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rules(text: &str) -> Vec<String> {
        parse(text)
            .iter()
            .map(|rule| format!("{} <- {}", rule.targets.join(","), rule.prerequisites.join(",")))
            .collect()
    }

    #[test]
    fn names_are_unescaped_and_lines_joined() {
        assert_eq!(
            rules("a.o b\\ c.gcm: C:\\x\\a.cpp \\\r\n my\\ h\\#$$.h\n\nh.h:\n"),
            ["a.o,b c.gcm <- C:\\x\\a.cpp,my h#$.h"]
        );
    }

    #[test]
    fn the_rest_of_a_makefile_is_passed_over() {
        let text = "# a: b\nX := a: b\na.gcm:| a.o\nCXX_IMPORTS += b.c++m\na.o: private F := -x\n\tcc a: b\nb.o: b.c | d\n";
        assert_eq!(rules(text), ["b.o <- b.c"]);
    }
}
