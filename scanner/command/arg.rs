//! The options of a command line, each with its value and without the wrapping that hands it to a later
//! stage of the compiler.

use super::flags::Driver;
use super::option_table::{Syntax, takes_value};
use crate::compiler::clang;

/// One option.
pub(super) struct Arg<'a> {
    /// The option's word, which includes a value that is joined to it.
    pub(super) name: &'a str,
    /// A value that is a word of its own.
    pub(super) value: Option<&'a str>,
    pub(super) syntax: Syntax,
    /// Words that give the driver this option and no other.
    pub(super) words: Vec<&'a str>,
}

impl<'a> Arg<'a> {
    /// The value, joined or separate, if this is the option `gnu` of GCC and Clang or `cl` of cl.exe.
    /// The names lack their first `-` or `/`, and an empty one matches nothing.
    pub(super) fn value_of(&self, gnu: &str, cl: &str) -> Option<&'a str> {
        let (name, wanted) = match self.syntax {
            Syntax::Cl => (self.name.strip_prefix(['-', '/'])?, cl),
            Syntax::Gnu | Syntax::Frontend => (self.name.strip_prefix('-')?, gnu),
        };
        match name.strip_prefix(wanted).filter(|_| !wanted.is_empty())? {
            "" => self.value,
            joined if wanted.starts_with('-') => joined.strip_prefix('='),
            joined => Some(joined),
        }
    }

    /// The switch of cl.exe that this is, without its `/`.
    pub(super) fn cl_switch(&self) -> Option<&'a str> {
        self.name.strip_prefix(['-', '/']).filter(|_| self.syntax == Syntax::Cl)
    }

    pub(super) fn to_words(&self) -> Vec<String> {
        self.words.iter().map(|&word| word.to_owned()).collect()
    }
}

/// One word for the compiler, and the words of the command that carry it.
struct Carried<'a> {
    word: &'a str,
    syntax: Syntax,
    carriers: Vec<&'a str>,
}

/// The options in the order in which the compiler sees them: those that are handed through come last.
pub(super) fn parse<'a>(words: &[&'a str], driver: Driver) -> Vec<Arg<'a>> {
    let own_syntax = driver.syntax(words.first().copied());
    let mut direct: Vec<Carried<'a>> = Vec::new();
    let mut handed: Vec<Carried<'a>> = Vec::new();
    let frontend = |word, carriers| Carried { word, syntax: Syntax::Frontend, carriers };

    let mut rest = words.iter().copied();
    while let Some(given) = rest.next() {
        let unwrapped = clang::unwrap_cl(given);
        let word = unwrapped.unwrap_or(given);
        if let Some(list) = given.strip_prefix("-Wp,") {
            handed.extend(list.split(',').map(|part| frontend(part, vec!["-Xpreprocessor", part])));
        } else if let Some(inner) = word.strip_prefix("-Xclang=") {
            handed.push(frontend(inner, vec![given]));
        } else if matches!(word, "-Xclang" | "-Xpreprocessor") {
            let inner = rest.next();
            handed.extend(
                inner.map(|inner| frontend(clang::unwrap_cl(inner).unwrap_or(inner), vec![given, inner])),
            );
        } else {
            let syntax = if unwrapped.is_some() { Syntax::Gnu } else { own_syntax };
            direct.push(Carried { word, syntax, carriers: vec![given] });
            // The value is taken at once, since it may look like an option, as in `-Xlinker -Wp,x`.
            if takes_value(word, syntax) {
                let value = rest.next();
                let carried = |value| Carried {
                    word: clang::unwrap_cl(value).unwrap_or(value),
                    syntax,
                    carriers: vec![value],
                };
                direct.extend(value.map(carried));
            }
        }
    }

    with_values(direct).chain(with_values(handed)).collect()
}

/// Joins each option that takes a separate value with the word after it.
fn with_values(words: Vec<Carried<'_>>) -> impl Iterator<Item = Arg<'_>> {
    let mut rest = words.into_iter();
    std::iter::from_fn(move || {
        let Carried { word, syntax, carriers } = rest.next()?;
        let mut arg = Arg { name: word, value: None, syntax, words: carriers };
        if takes_value(word, syntax)
            && let Some(value) = rest.next()
        {
            arg.value = Some(value.word);
            arg.words.extend(value.carriers);
        }
        Some(arg)
    })
}
