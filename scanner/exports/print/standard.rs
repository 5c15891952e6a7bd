//! Spells the standard library's templates as people do.
//!
//! MSVC stores `std::string` as `std::basic_string<char, std::char_traits<char>, std::allocator<char>>`.
//! The standard fixes these defaults and aliases, so they can be applied without `std` at hand.

const TRAITS: &str = "std::char_traits<$0>";
const ALLOCATOR: &str = "std::allocator<$0>";
const PAIR_ALLOCATOR: &str = "std::allocator<std::pair<const $0, $1>>";

/// How many arguments a template needs, and the defaults of the others. `$0` is the first argument.
fn defaults(name: &str) -> Option<(usize, &'static [&'static str])> {
    Some(match name {
        "vector" | "deque" | "list" | "forward_list" => (1, &[ALLOCATOR]),
        "set" | "multiset" => (1, &["std::less<$0>", ALLOCATOR]),
        "map" | "multimap" => (2, &["std::less<$0>", PAIR_ALLOCATOR]),
        "unordered_set" | "unordered_multiset" => (1, &["std::hash<$0>", "std::equal_to<$0>", ALLOCATOR]),
        "unordered_map" | "unordered_multimap" => {
            (2, &["std::hash<$0>", "std::equal_to<$0>", PAIR_ALLOCATOR])
        }
        "stack" | "queue" => (1, &["std::deque<$0>"]),
        "unique_ptr" => (1, &["std::default_delete<$0>"]),
        _ => (1, text_defaults(name.strip_prefix("basic_")?)?),
    })
}

/// The defaults of `basic_NAME`, for the templates that have the aliases `NAME` and `wNAME`.
fn text_defaults(name: &str) -> Option<&'static [&'static str]> {
    match name {
        "string" | "stringbuf" | "stringstream" | "istringstream" | "ostringstream" => {
            Some(&[TRAITS, ALLOCATOR])
        }
        "string_view" | "ios" | "streambuf" | "istream" | "ostream" | "iostream" | "filebuf" | "fstream"
        | "ifstream" | "ofstream" => Some(&[TRAITS]),
        _ => None,
    }
}

pub(super) fn template_id(template: String, mut arguments: Vec<String>) -> String {
    if let Some(name) = template.strip_prefix("std::")
        && let Some((required, defaults)) = defaults(name)
    {
        while let Some(default) =
            arguments.len().checked_sub(required + 1).and_then(|last| defaults.get(last))
        {
            let default = default.replace("$1", &arguments[required - 1]).replace("$0", &arguments[0]);
            if arguments.last() != Some(&default) {
                break;
            }
            arguments.pop();
        }

        match (name.strip_prefix("basic_"), &arguments[..]) {
            (Some(alias), [character]) if character == "char" => return format!("std::{alias}"),
            (Some(alias), [character]) if character == "wchar_t" => return format!("std::w{alias}"),
            _ => {}
        }
    }
    format!("{template}<{}>", arguments.join(", "))
}

#[cfg(test)]
mod tests {
    use super::template_id;

    fn spell(template: &str, arguments: &[&str]) -> String {
        template_id(template.to_owned(), arguments.iter().map(|&argument| argument.to_owned()).collect())
    }

    #[test]
    fn only_the_standards_own_defaults_are_dropped() {
        let wide = ["wchar_t", "std::char_traits<wchar_t>", "std::allocator<wchar_t>"];
        assert_eq!(spell("std::basic_string", &wide), "std::wstring");
        let map = ["K", "V", "std::less<K>", "std::allocator<std::pair<const K, V>>"];
        assert_eq!(spell("std::map", &map), "std::map<K, V>");
        assert_eq!(spell("std::set", &["K", "ByAge", "std::allocator<K>"]), "std::set<K, ByAge>");
        assert_eq!(spell("std::pair", &["K", "std::allocator<K>"]), "std::pair<K, std::allocator<K>>");
        assert_eq!(spell("my::vector", &["K", "std::allocator<K>"]), "my::vector<K, std::allocator<K>>");
    }
}
