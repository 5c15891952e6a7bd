//! Clang's spelling of a type, such as `int (*(const Shape &))(char)`, and ours.

/// The words whose parentheses are part of a specifier, and hold no declarator.
const SPECIFIERS: [&str; 8] =
    ["decltype", "typeof", "typeof ", "__attribute__", "_BitInt", "_Atomic", "__underlying_type", "noexcept"];

pub(super) fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

/// The index after the bracket that closes the `(`, `[` or `<` at `open`.
fn group_end(text: &str, open: usize) -> usize {
    let bytes = text.as_bytes();
    let mut closers = Vec::new();
    for (at, &byte) in bytes.iter().enumerate().skip(open) {
        // Clang puts spaces around an operator, and none before a template's brackets.
        let is_operator = || text[..at].trim_end_matches(['<', '>']).ends_with([' ', '-']);
        match byte {
            b'(' => closers.push(b')'),
            b'[' => closers.push(b']'),
            b'<' if at == open || (closers.last() == Some(&b'>') && !is_operator()) => closers.push(b'>'),
            b'>' if is_operator() => {}
            _ if closers.last() == Some(&byte) => closers.truncate(closers.len() - 1),
            _ => {}
        }
        if closers.is_empty() {
            return at + 1;
        }
    }
    text.len()
}

/// Splits a type at the place where a declaration has its name.
pub(super) fn split_at_name(ty: &str) -> (&str, &str) {
    let mut at = 0;
    while let Some(next) = ty[at..].find(['(', ')', '[', '<']) {
        at += next;
        let (before, rest) = ty.split_at(at);
        let is_specifier = SPECIFIERS.iter().any(|word| before.ends_with(word)) || is_unnamed(rest);
        let qualifier_end = || rest[1..].find(['(', ')', '*', '&']).map(|end| &rest[1..end + 2]);

        at = match rest.as_bytes()[0] {
            b'<' => group_end(ty, at),
            b'(' if is_specifier => group_end(ty, at),
            // The parentheses of a pointer to a function, an array or a member.
            b'(' if rest[1..].starts_with(['*', '&', '^']) || is_member_pointer(qualifier_end(), rest) => {
                at + 1
            }
            _ => return (before, rest),
        };
    }
    (ty, "")
}

/// Tells `(A::*)(int)` from the parameters `(int A::*)`.
fn is_member_pointer(start: Option<&str>, rest: &str) -> bool {
    start.is_some_and(|start| start.ends_with("::*")) && rest[group_end(rest, 0)..].starts_with(['(', '['])
}

fn is_unnamed(text: &str) -> bool {
    ["(lambda", "(unnamed", "(anonymous"].iter().any(|start| text.starts_with(start))
}

/// A function's type in three parts: up to its name, its parameters without their parentheses, and the rest.
pub(super) fn split_function(ty: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = split_at_name(ty);
    let (parameters, after) = rest.split_at(rest.starts_with('(').then(|| group_end(rest, 0))?);
    Some((before, parameters[1..].strip_suffix(')')?, after))
}

/// Declares `name` with a type that has been made [`tidy`].
pub(super) fn declare(ty: &str, name: &str) -> String {
    let (before, after) = split_at_name(ty);
    format!("{}{after}", join(before, name))
}

/// The part of a type before a name, and the name.
pub(super) fn join(before: &str, name: &str) -> String {
    let before = before.trim_end();
    let is_tight =
        before.is_empty() || name.is_empty() || before.trim_end_matches(['*', '&']).ends_with(['(', ':']);
    format!("{before}{}{name}", if is_tight { "" } else { " " })
}

/// Writes `T *const` as `T* const`, and leaves out the paths in the names of unnamed types.
pub(super) fn tidy(ty: &str) -> String {
    let mut text = String::with_capacity(ty.len());
    let mut rest = ty;
    while let Some(first) = rest.chars().next() {
        let after_marks = rest.strip_prefix(' ').map(|rest| rest.trim_start_matches(['*', '&']));
        if is_unnamed(rest) {
            let (name, tail) = rest.split_at(group_end(rest, 0));
            text += &name.split_once(" at ").map_or_else(|| name.to_owned(), |(name, _)| format!("{name})"));
            rest = tail;
        } else if let Some(tail) =
            after_marks.filter(|tail| tail.len() + 1 < rest.len() && !tail.starts_with(' '))
        {
            // An operator has a space on both sides, and a function's `&` follows its parameters.
            text += if text.ends_with(')') && !text.contains("decltype") { " " } else { "" };
            text += &rest[1..rest.len() - tail.len()];
            text += if tail.starts_with(is_name_part) { " " } else { "" };
            rest = tail;
        } else {
            text.push(first);
            rest = &rest[first.len_utf8()..];
        }
    }
    text
}

/// A parameter's type without the `const` that no caller sees.
pub(super) fn without_own_const(ty: &str) -> &str {
    let is_plain = split_at_name(ty).1.is_empty() && !ty.trim_end_matches('.').ends_with(['*', '&']);
    ty.strip_suffix(" const").or_else(|| ty.strip_prefix("const ").filter(|_| is_plain)).unwrap_or(ty)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_goes_where_cpp_has_it() {
        for (ty, declared) in [
            ("const char *const", "const char* const x"),
            ("int[4]", "int x[4]"),
            ("void (*)(int &&, T *)", "void (*x)(int&&, T*)"),
            ("int (&)[2]", "int (&x)[2]"),
            ("int (A::*)(int) const", "int (A::*x)(int) const"),
            ("void (int A::*)", "void x(int A::*)"),
            ("int (*(int))(char)", "int (*x(int))(char)"),
            ("std::function<void (int)> *", "std::function<void (int)>* x"),
            ("if_t<sizeof(T) < 4 && N >> 1, a<b>> (T)", "if_t<sizeof(T) < 4 && N >> 1, a<b>> x(T)"),
            ("decltype(f(a * b)) &", "decltype(f(a * b))& x"),
            ("n::(lambda at /a (b)/c.h:1:2)", "n::(lambda) x"),
        ] {
            assert_eq!(declare(&tidy(ty), "x"), declared);
        }
    }
}
