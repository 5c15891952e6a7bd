//! What depends on a compiler's version. tests/newest-clang and tests/newest-gcc run these again.

use std::collections::BTreeSet;

use super::{entries, names, project};
use crate::clang_gcc_read::compilers;
use crate::support::random::Random;

/// The commands of Clang from 19 on, and of GCC from 14 on.
fn commands() -> Vec<String> {
    let command = |name: &String| {
        let (family, version) = name.split(' ').next()?.rsplit_once('-')?;
        match (family, version.parse::<u32>().ok()?) {
            ("clang++", 19..) => Some(format!("{name} -std=c++20")),
            ("g++", 14..) => Some(format!("{name} -std=c++20 -fmodules-ts")),
            _ => None,
        }
    };
    compilers().iter().filter_map(command).collect()
}

/// Each declares `N`.
const DECLARATIONS: [&str; 12] = [
    "int N();",
    "struct N { int member; friend bool operator==(N, N) = default; };",
    "template <class T> class N;",
    "enum class N { inner };",
    "enum N_type { N };",
    "using N = int;",
    "template <class T> concept N = true;",
    "inline constexpr int N = 1;",
    "template <class T> T N(T t) { return t; }",
    "DECLARE(N)",
    "extern \"C++\" { int N(long); }",
    "template <class T> constexpr T N{};",
];

/// Makes a module `m` with partitions and imports, and returns its files and every name in them.
fn generate(random: &mut Random) -> (Vec<(String, String)>, BTreeSet<String>) {
    let mut all = BTreeSet::new();
    let mut count = 0;
    let mut header = String::new();
    let mut files = Vec::new();
    for (unit, imports) in [
        ("shown", ""),
        ("unshown", ""),
        ("m:part", "export import shown;\n"),
        ("m", "export import :part;\nimport unshown;\n"),
    ] {
        let mut text = format!(
            "module;\n#include \"h.hpp\"\nexport module {unit};\n{imports}#define DECLARE(name) void name(int);\n"
        );
        for _ in 0..12 {
            // Clang prints some of these words between a declaration's module and its name.
            let name = ["used", "hidden", "implicit", "definition", "referenced"]
                .get(count)
                .map_or(format!("n{count}"), |name| name.to_string());
            let (open, close, scope) = [
                ("", "", ""),
                ("namespace a {", "}", "a::"),
                ("namespace a::b {", "}", "a::b::"),
                ("namespace c { inline namespace v {", "}}", "c::v::"),
            ][random.below(4)];
            let declaration = DECLARATIONS[random.below(DECLARATIONS.len())].replace('N', &name);
            text += &match random.below(5) {
                0 => format!("{open} {declaration} {close}\n"),
                1 => format!("{open} export {{ {declaration} }} {close}\n"),
                2 if !open.is_empty() => format!("export {open} {declaration} {close}\n"),
                3 => {
                    header += &format!("namespace wrapped {{ int {name}(); int {name}(int); }}\n");
                    all.insert(format!("wrapped::{name}"));
                    format!("{open} export using ::wrapped::{name}; {close}\n")
                }
                _ => format!("export {{ {open} {declaration} {close} }}\n"),
            };
            all.extend([&name, &format!("{name}_type"), "operator=="].map(|name| format!("{scope}{name}")));
            count += 1;
        }
        files.push((format!("{}.cppm", unit.replace(':', "-")), text));
    }
    files.push(("h.hpp".to_owned(), header));
    (files, all)
}

#[test]
fn the_names_are_exactly_those_that_an_importer_can_use() {
    for (command, seed) in commands().iter().flat_map(|command| [(command, 1), (command, 2)]) {
        let (files, all) = generate(&mut Random::new(seed));
        let files: Vec<(&str, &str)> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
        let tree = project(command, &files);

        let is_clang = command.starts_with("clang");
        for unit in ["shown", "unshown", "m-part", "m"] {
            let flags = if is_clang {
                format!("-fprebuilt-module-path=. -fmodule-output={unit}.pcm")
            } else {
                "-x c++".to_owned()
            };
            tree.sh(&format!("{command} {flags} -c {unit}.cppm"));
        }
        // After an error Clang goes on as if the name's module had been imported, so the rest is tried again.
        let mut usable = all.clone();
        loop {
            let using = |(index, name)| format!("namespace p{index} {{ using ::{name}; }}\n");
            tree.write(
                "probe.cpp",
                format!("import m;\n{}", usable.iter().enumerate().map(using).collect::<String>()),
            );
            let flags = if is_clang { "-fprebuilt-module-path=. -ferror-limit=0" } else { "" };
            let run = tree.try_sh(&format!("{command} {flags} -fsyntax-only probe.cpp"));
            let is_refused = |index: usize| {
                run.stderr.lines().any(|line| {
                    line.starts_with(&format!("probe.cpp:{}:", index + 2)) && line.contains("error")
                })
            };
            let accepted: BTreeSet<String> = usable
                .iter()
                .enumerate()
                .filter(|&(index, _)| !is_refused(index))
                .map(|(_, name)| name.clone())
                .collect();
            if accepted == usable {
                run.ok();
                break;
            }
            usable = accepted;
        }
        // Clang 19 wrongly lets an importer use the enumerators of an enum that it can't name.
        let is_enumerator = |name: &str| {
            files
                .iter()
                .any(|(_, text)| text.contains(&format!("enum {}_type", name.rsplit(':').next().unwrap())))
        };
        let leaked: Vec<String> = usable
            .iter()
            .filter(|name| is_enumerator(name) && !usable.contains(&format!("{name}_type")))
            .cloned()
            .collect();
        usable.retain(|name| !(leaked.contains(name) && command.starts_with("clang++-19")));
        assert!(usable.len() > 15 && usable.len() + 15 < all.len());

        let line = "exports -p . --module m --format json";
        let assert_is_usable = |listed: BTreeSet<String>| {
            let wrong: Vec<&String> = listed.symmetric_difference(&usable).collect();
            assert!(
                wrong.is_empty(),
                "{command}, seed {seed}: {wrong:?} in {}",
                files.iter().map(|(_, text)| *text).collect::<String>()
            );
        };
        assert_is_usable(names(&tree.run(line).ok().json()));
        if !is_clang {
            assert_is_usable(names(&tree.run_without_clang(line).ok().json()));
        }
    }
}

/// Each declaration, and how it is listed.
const SIGNATURES: [(&str, &str); 19] = [
    ("using Real = double;", "using Real = double"),
    (
        "enum class Unit : unsigned char { metre, foot = 3, yard };",
        "enum class Unit : unsigned char { metre = 0; foot = 3; yard = 4 }",
    ),
    ("constexpr int two = 1 + 1;", "constexpr int two = 2"),
    ("inline constexpr double pi = /* about */ 3.14;", "constexpr double pi = 3.14"),
    ("extern thread_local const char* const* names;", "thread_local const char* const* names"),
    ("int (*choose(const Real&, ...))(char);", "int (*choose(const geo::Real&, ...))(char)"),
    (
        "struct Base { Base(int); virtual ~Base(); virtual int f() const = 0; };",
        "struct Base { Base(int); virtual ~Base(); virtual int f() const = 0 }",
    ),
    (
        "class Point final : public Base { int secret; public: using Base::Base; EXPLICIT Point(); int f() const override; };",
        "class Point final : public geo::Base { using geo::Base::Base; explicit Point(); virtual int f() const }",
    ),
    (
        "struct Bits { unsigned low : 3; int used = 4; mutable int all[2]; union { int u; }; static constexpr bool on = true; };",
        "struct Bits { unsigned int low : 3; int used; mutable int all[2]; int u; static constexpr bool on = true }",
    ),
    (
        "struct Flag { explicit operator bool() const noexcept; void f() && = delete; friend int g(Flag) { return 1; } };",
        "struct Flag { explicit operator bool() const noexcept; void f() && = delete; friend int g(geo::Flag) }",
    ),
    (
        "template <class T> concept Small = sizeof(T) < LIMIT;",
        "template <typename T> concept Small = sizeof(T) < 4",
    ),
    (
        "template <Small T, int N = 3, class... Rest> struct Box { T items[N]; Box(T); };",
        "template <Small T, int N = 3, typename... Rest> struct Box { T items[N]; Box(T) }",
    ),
    ("template <class T = Real> using Pointer = T*;", "template <typename T = geo::Real> using Pointer = T*"),
    (
        "template <class T> requires Small<T> auto twice(T&& t) noexcept -> decltype(t) { return t; }",
        "template <typename T> requires Small<T> auto twice(T&&) noexcept -> decltype(t)",
    ),
    ("consteval int any(auto) { return 1; }", "consteval int any(auto)"),
    ("Real operator\"\"_m(long double);", "geo::Real operator\"\"_m(long double)"),
    ("typedef struct { int c; } Old;", "struct Old { int c }"),
    ("struct Later; struct Later { int member; };", "struct Later { int member }"),
    ("using ::outside;", "using ::outside"),
];

#[test]
fn clang_gives_kinds_signatures_members_and_lines() {
    let start = "module;\nint outside(); int outside(int);\nexport module geo;\n#define LIMIT 4\n#define EXPLICIT explicit\nexport namespace geo {\n";
    let source = format!("{start}{}\n}}\n", SIGNATURES.map(|(declaration, _)| declaration).join("\n"));
    for command in commands() {
        let json = project(&command, &[("src/geo.cppm", &source)])
            .run("exports -p . --members --format json")
            .ok()
            .json();
        let spell = |entry: &&serde_json::Value| {
            let members = entry["members"].as_array().map(|members| {
                format!(
                    " {{ {} }}",
                    members
                        .iter()
                        .map(|member| member["signature"].as_str().unwrap())
                        .collect::<Vec<_>>()
                        .join("; ")
                )
            });
            (
                entry["line"].as_u64().unwrap(),
                format!("{}{}", entry["signature"].as_str().unwrap(), members.unwrap_or_default()),
            )
        };
        let listed: Vec<(u64, String)> = entries(&json).iter().map(spell).collect();
        let expected: Vec<(u64, String)> =
            (7..).zip(SIGNATURES.map(|(_, signature)| signature.to_owned())).collect();
        listed.iter().zip(&expected).for_each(|(listed, expected)| assert_eq!(listed, expected, "{command}"));
        assert_eq!(listed.len(), expected.len());
        assert!(entries(&json).iter().all(|entry| entry["file"] == "src/geo.cppm"));
        assert_eq!(json["units"][0]["path"], "src/geo.cppm");
    }
}
