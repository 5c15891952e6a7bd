//! The statements of Ninja's manifests and dyndep files, as far as they say which files are built.

use std::borrow::Cow;

use crate::util::Map;

/// A statement that matters here. Its paths have their variables expanded.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Statement {
    /// The outputs of a `build` line, the explicit ones first.
    Build(Vec<String>),
    /// A `dyndep` binding. It has no path if that depends on the edge, as `$out.dd` does.
    Dyndep(Option<String>),
    /// `include` or `subninja`.
    Include(String),
}

/// The variables that files have set so far, outside any rule or edge.
pub(super) type Variables = Map<String, String>;

pub(super) fn parse(text: &str, variables: &mut Variables) -> Vec<Statement> {
    let mut statements = Vec::new();
    let mut lines = text.lines();
    while let Some(first) = lines.next() {
        // A line that ends in an unescaped `$` goes on in the next.
        let mut line = Cow::from(first);
        while line.bytes().rev().take_while(|&byte| byte == b'$').count() % 2 == 1 && !first.starts_with('#')
        {
            line.to_mut().pop();
            line.to_mut().push_str(lines.next().unwrap_or_default().trim_start());
        }
        statements.extend(statement(&line, variables));
    }
    statements
}

fn statement(line: &str, variables: &mut Variables) -> Option<Statement> {
    if let Some(rest) = line.strip_prefix("build ") {
        let outputs = expand(rest, variables, true).words.into_iter().filter(|word| word != "|");
        return Some(Statement::Build(outputs.collect()));
    }
    if let Some(rest) = line.strip_prefix("include ").or_else(|| line.strip_prefix("subninja ")) {
        return expand(rest, variables, true).words.pop().map(Statement::Include);
    }

    let (name, value) = line.split_once('=').filter(|_| !line.starts_with('#'))?;
    let is_nested = line.starts_with(' ');
    if is_nested && name.trim() != "dyndep" {
        return None;
    }

    let mut value = expand(value.trim_start(), variables, false);
    let text = value.words.pop().unwrap_or_default();
    if is_nested {
        return Some(Statement::Dyndep(value.is_whole.then_some(text)));
    }
    variables.insert(name.trim().to_owned(), text);
    None
}

struct Expansion {
    words: Vec<String>,
    /// Every variable in it was known.
    is_whole: bool,
}

/// Expands `text`. A list of paths is split at its spaces and ends at a colon, and a value is one word.
fn expand(text: &str, variables: &Variables, is_path_list: bool) -> Expansion {
    let mut words = vec![String::new()];
    let mut is_whole = true;

    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let piece: Cow<'_, str> = match c {
            ':' if is_path_list => break,
            ' ' if is_path_list => {
                words.push(String::new());
                continue;
            }
            '$' if rest.starts_with([' ', ':', '$']) => {
                let (escaped, after) = rest.split_at(1);
                rest = after;
                escaped.into()
            }
            '$' => {
                let (name, after) = variable_name(rest);
                rest = after;
                is_whole &= variables.contains_key(name);
                variables.get(name).map_or("", String::as_str).into()
            }
            _ => {
                words.last_mut().into_iter().for_each(|word| word.push(c));
                continue;
            }
        };
        words.last_mut().into_iter().for_each(|word| word.push_str(&piece));
    }

    words.retain(|word| !word.is_empty());
    Expansion { words, is_whole }
}

/// Splits `name` or `{name}` off the text after a `$`.
fn variable_name(text: &str) -> (&str, &str) {
    if let Some(braced) = text.strip_prefix('{') {
        return braced.split_once('}').unwrap_or((braced, ""));
    }
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_dyndep_files_and_includes_are_found() {
        let text = "b = out$ dir\n# build x: y\nrule r\n  dyndep = $out.dd\nbuild $b/a.o | C$:/${b}/a$$.pcm $\n   b.pcm: r a.cpp\n  dyndep = $b/x.dd\n  flags = -c\ninclude $b/more.ninja\n";
        assert_eq!(
            parse(text, &mut Variables::default()),
            [
                Statement::Dyndep(None),
                Statement::Build(vec!["out dir/a.o".into(), "C:/out dir/a$.pcm".into(), "b.pcm".into()]),
                Statement::Dyndep(Some("out dir/x.dd".into())),
                Statement::Include("out dir/more.ninja".into()),
            ]
        );
    }
}
