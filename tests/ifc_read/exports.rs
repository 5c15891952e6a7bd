//! `exports` and `who-exports`, on synthetic IFCs.

use std::time::{Duration, SystemTime};

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::ifc::declarations::*;
use crate::support::ifc::{archive, seal};
use crate::support::{CHECKOUT, Ifc, MODSCAN, Run, Tree, seeded};

/// A module with each kind of declaration.
pub(super) fn every_kind() -> Ifc {
    let shape = [
        constructor("(double)").with(EXPLICIT),
        constructor("(const geo::Shape&)").with(DELETED),
        destructor().with(VIRTUAL),
        method("area", "() const -> double").with(PURE_VIRTUAL),
        method("operator bool", "() const noexcept -> bool").with(EXPLICIT),
        function("count", "() -> int"),
        constant("int", "corners", "4"),
        bitfield("unsigned int", "flags", 3).protected(),
        field("int", "secret").private(),
    ];
    let geo = [
        class("class", "Shape", &[], shape),
        incomplete("struct", "Tag"),
        class("struct", "Circle", &["public virtual geo::Shape", "private geo::Tag"], []).with(FINAL_CLASS),
        class("union", "Bits", &[], [field("float", "real"), field("char[4]", "bytes")]),
        enumeration("enum class", "Color", "unsigned char", &[("red", 0), ("blue", 7)]),
        enumeration("enum", "Side", "int", &[("left", -1), ("right", 1)]),
        enumeration("enum", "<unnamed-enum-LIMIT>", "int", &[("LIMIT", 9)]),
        function("area", "(const geo::Shape&) -> double"),
        function("area", "(double, int = 3) noexcept -> double").with(CONSTEXPR),
        function("operator==", "(geo::Color, int) -> bool").with(HIDDEN_FRIEND),
        function("log", "(const char* const, ...) -> (fn(int) -> void)*"),
        variable("(int[3])*", "table"),
        constant("double", "pi", "3.14"),
        constant("float", "tenth", "0.10000000149011612"),
        constant("unsigned long long", "largest", "-1"),
        constant("bool", "is_flat", "1"),
        constant("char", "mark", "39"),
        constant("geo::Color", "favourite", "7"),
        constant("const char*", "title", "\"a\tb\\\""),
        alias("Callback", "(fn(long long, char16_t&&) -> long double)*"),
        structure("Box", [field("T[N]", "items")]).template(&["typename T", "int N = 2"]),
        specialization("Box", "void"),
        incomplete("class", "List").template(&["typename... Ts"]),
        alias("Pair", "geo::Box<T, 2>").template(&["typename T = int"]),
        variable("const bool", "is_small").template(&["typename T"]),
        concept("Small", "geo::is_small<T>"),
        function("paint", "(geo::Box<T, geo::Color::red>, Ts&&...) -> T")
            .template(&["typename T", "typename... Ts"]),
        function("show", "(const _T0&) -> void").template(&["typename _T0"]),
        namespace("v2", [function("version", "() -> int")]).with(INLINE_NAMESPACE),
    ];
    Ifc::module("geo").declares([
        function("from_header", "() -> void").in_global_module_fragment(),
        function("helper", "() -> void").not_exported(),
        namespace("?A0x1234abcd", [variable("int", "local")]).with(UNNAMED),
        namespace("geo", geo),
        using("geo::area"),
        using("geo::area"),
        using("from_header"),
    ])
}

fn entries(run: &Run, key: &str) -> Vec<String> {
    let json = run.json();
    let exports =
        json["units"].as_array().unwrap().iter().flat_map(|unit| unit["exports"].as_array().unwrap());
    exports.map(|export| export[key].as_str().unwrap().to_owned()).collect()
}

fn listed(tree: &Tree, options: &str, key: &str) -> Vec<String> {
    entries(&tree.run(&format!("exports --format json {options}")).ok(), key)
}

#[test]
fn each_kind_of_declaration_is_written_as_cxx() {
    let tree = Tree::of_ifcs(&[("geo.ifc", every_kind())]);
    let text = tree.run("exports --members").ok().stdout;
    let code: Vec<&str> = text.lines().map(|line| line.split("  // ").next().unwrap().trim_end()).collect();
    insta::assert_snapshot!(code.join("\n"), @r#"
    // geo: geo.ifc, built from C:\proj\src\geo.ixx
    using geo::area;
    using ::from_header;
    namespace geo {
      class Shape {
      public:
        explicit Shape(double);
        Shape(const geo::Shape&) = delete;
        virtual ~Shape();
        virtual double area() const = 0;
        explicit operator bool() const noexcept;
        static int count();
        static constexpr int corners = 4;
      protected:
        unsigned int flags : 3;
      };
      struct Tag;
      struct Circle final : public virtual geo::Shape, private geo::Tag {};
      union Bits {
        float real;
        char bytes[4];
      };
      enum class Color : unsigned char {
        red = 0,
        blue = 7,
      };
      enum Side;
      left = -1,
      right = 1,
      LIMIT = 9,
      double area(const geo::Shape&);
      constexpr double area(double, int) noexcept;
      friend bool operator==(geo::Color, int);
      void (*log(const char* const, ...))(int);
      int (*table)[3];
      constexpr double pi = 3.14;
      constexpr float tenth = 0.1f;
      constexpr unsigned long long largest = 18446744073709551615;
      constexpr bool is_flat = true;
      constexpr char mark = '\'';
      constexpr geo::Color favourite = geo::Color(7);
      constexpr const char* title = "a\tb\\";
      using Callback = long double (*)(long long, char16_t&&);
      template <typename T, int N = 2> struct Box {
        T items[N];
      };
      template <typename... Ts> class List;
      template <typename T = int> using Pair = geo::Box<T, 2>;
      template <typename T> const bool is_small;
      template <typename T> concept Small = is_small<T>;
      template <typename T, typename... Ts> T paint(geo::Box<T, geo::Color::red>, Ts&&...);
      void show(const auto&);
    }
    namespace geo::v2 {
      int version();
    }
    "#);
    assert!(
        text.lines().any(|line| line.starts_with("  class Shape {") && line.ends_with("// geo.ixx:6")),
        "{text}"
    );
}

#[test]
fn json_has_an_entry_for_each_overload_and_members_on_request() {
    let tree = Tree::of_ifcs(&[("geo.ifc", every_kind())]);
    let named = |options: &str, name: &str| -> Vec<Value> {
        let json = tree.run(&format!("exports --format json {options}")).ok().json();
        json["units"][0]["exports"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|export| export["name"] == name)
            .cloned()
            .collect()
    };
    assert_eq!(named("", "geo::area").len(), 2);
    assert_eq!(
        named("", "geo::area")[0],
        json!({"name": "geo::area", "kind": "function", "is_template": false,
            "signature": "double area(const geo::Shape&)", "file": r"C:\proj\src\geo.ixx", "line": 24})
    );
    for (name, kind, is_template) in [
        ("area", "using", false),
        ("geo::Shape", "class", false),
        ("geo::Bits", "union", false),
        ("geo::Color", "enum", false),
        ("geo::left", "enumerator", false),
        ("geo::operator==", "operator", false),
        ("geo::pi", "variable", false),
        ("geo::Box", "struct", true),
        ("geo::Pair", "alias", true),
        ("geo::Small", "concept", true),
        ("geo::show", "function", true),
    ] {
        let [export] = &named("", name)[..] else { panic!("{name} is not listed once") };
        assert_eq!(
            (&export["kind"], &export["is_template"], &export["members"]),
            (&json!(kind), &json!(is_template), &Value::Null)
        );
    }
    let member = &named("--members", "geo::Shape")[0]["members"][7];
    assert_eq!((&member["name"], &member["access"]), (&json!("geo::Shape::flags"), &json!("protected")));
}

#[test]
fn every_version_from_0_33_gives_the_same_and_older_ones_are_refused() {
    let of_version =
        |minor, padding| Tree::of_ifcs(&[("geo.ifc", Ifc { version: (0, minor), padding, ..every_kind() })]);
    let expected = listed(&of_version(43, 0), "", "signature");
    for (minor, padding) in [(33, 0), (40, 0), (42, 0), (44, 0), (45, 4)] {
        assert_eq!(listed(&of_version(minor, padding), "", "signature"), expected, "0.{minor}");
    }
    let old = of_version(10, 0);
    old.run("exports")
        .exits(1)
        .complains("it has IFC version 0.10; modscan reads declarations from version 0.33 on");
    old.run("inspect geo.ifc").ok();
}

#[test]
fn inspect_counts_declarations() {
    let tree = Tree::of_ifcs(&[("geo.ifc", every_kind())]);
    tree.run("inspect geo.ifc").ok().says(
        "exported: 2 classes, 3 structs, 1 union, 2 enums, 3 enumerators, 2 aliases, 1 concept, 6 functions",
    );
    let counts = &tree.run("inspect geo.ifc --format json").ok().json()["units"][0]["declarations"];
    assert_eq!((&counts["exported"]["function"], &counts["not_exported"]), (&json!(6), &json!(1)));
}

fn header_unit() -> Ifc {
    let other = r"C:\sdk\other.h";
    Ifc::header(r"C:\Libs\util.h").declares([
        function("clamp", "(int) -> int"),
        function("included", "() -> void").in_file(other),
        function("__intrinsic", "() -> void").in_file("predefined C++ types (compiler internal)"),
        define("LIMIT", None, "1 << 4"),
        define("NAME", Some(&["a", "__VA_ARGS__"]), "#a x##a __VA_ARGS__"),
        define("OTHER_H", None, "").in_file(other),
    ])
}

#[test]
fn a_header_unit_lists_its_own_file_unless_asked_for_all() {
    let tree = Tree::of_ifcs(&[("util.ifc", header_unit())]);
    assert_eq!(listed(&tree, "", "name"), ["clamp"]);
    assert_eq!(
        listed(&tree, "--macros", "signature"),
        ["int clamp(int)", "#define LIMIT 1 << 4", "#define NAME(a, ...) #a x ## a __VA_ARGS__"]
    );
    assert_eq!(listed(&tree, "--all --macros", "name"), ["clamp", "included", "LIMIT", "NAME", "OTHER_H"]);
    tree.run("who-exports LIMIT").ok().says("import \"C:\\Libs\\util.h\";");
    tree.run("who-exports included").ok().says(r"(C:\sdk\other.h:2)");
}

fn library() -> Tree {
    let one = |module: &str, name: &str| {
        Ifc::module(module).declares([namespace("geo", [function(name, "() -> void")])])
    };
    Tree::of_ifcs(&[
        ("app.ifc", one("app", "run").exports(&["geo", r"c:\libs\util.h", "lost"]).imports(&["private"])),
        ("geo.ifc", one("geo", "draw").exports(&["geo:shapes"]).imports(&["geo:detail"])),
        ("geo-shapes.ifc", one("geo:shapes", "area")),
        ("geo-detail.ifc", one("geo:detail", "detail")),
        ("private.ifc", one("private", "hidden")),
        ("util.ifc", header_unit()),
    ])
}

#[test]
fn a_module_gives_what_its_reexports_and_partitions_do() {
    let run = library().run("exports --module app --macros --format json").ok();
    assert_eq!(entries(&run, "name"), ["geo::run", "geo::draw", "clamp", "geo::area"]);
    run.complains("`app` re-exports `lost`, whose IFC is not among the inputs");
    library().run("exports --module goe").exits(2).complains("did you mean `geo`?");
}

#[test]
fn who_exports_names_the_module_and_then_the_partition() {
    let tree = library();
    insta::assert_snapshot!(tree.run("who-exports area").ok().stdout, @r"
    import geo;
      geo::area  (geo:shapes, C:\proj\src\geo-shapes.ixx:2)
        void area()
      also through app
    ");
    let found = &tree.run("who-exports geo::area --format json").ok().json()["matches"][0];
    assert_eq!(
        (&found["module"], &found["partition"], &found["line"]),
        (&json!("geo"), &json!("geo:shapes"), &json!(2))
    );

    tree.run("who-exports aera").exits(1).complains("no module exports `aera`; did you mean `geo::area`?");
    tree.run("who-exports gfx::area").exits(1).complains("did you mean `geo::area`?");
    tree.run("who-exports detail").exits(1).complains("`geo` does not re-export that partition");
    tree.run("who-exports geo::").exits(2).complains("names nothing");
    tree.run("who-exports a[").exits(2).complains("no valid glob");
}

#[test]
fn a_name_may_be_bare_qualified_or_a_glob() {
    let tree = Tree::of_ifcs(&[("geo.ifc", every_kind())]);
    for (pattern, expected) in [
        ("area", &["area", "geo::area", "geo::area"][..]),
        ("::area", &["area"]),
        ("geo::version", &["geo::v2::version"]),
        ("v2::version", &["geo::v2::version"]),
        ("is_*", &["geo::is_flat", "geo::is_small"]),
        ("geo::?i", &["geo::pi"]),
        ("geo::v2::*", &["geo::v2::version"]),
        ("operator ==", &["geo::operator=="]),
        ("oper*", &["geo::operator=="]),
        ("operator*", &[]),
        ("Color::blue", &["geo::Color::blue"]),
        ("geo::Shape::count", &["geo::Shape::count"]),
        ("geo::Shape::secret", &[]),
        ("helper", &[]),
        ("local", &[]),
    ] {
        let run = tree.run_args(&["who-exports", pattern, "--format", "json"]);
        let json = run.exits(i32::from(expected.is_empty())).json();
        let names: Vec<&str> =
            json["matches"].as_array().unwrap().iter().map(|found| found["name"].as_str().unwrap()).collect();
        assert_eq!(names, expected, "{pattern}");
    }
}

/// Two builds of `base`, in which one index is `Point` and `Line`.
fn base(is_reordered: bool) -> Ifc {
    let mut classes = [structure("Point", []), structure("Line", [])];
    if is_reordered {
        classes.reverse();
    }
    Ifc::module("base").declares([namespace("geo", classes)])
}

/// `app` gets `Point` through `middle`, so its reference names a unit that it does not import.
fn app() -> Ifc {
    Ifc::module("app")
        .imports(&["middle"])
        .uses(&base(false))
        .declares([function("draw", "(geo::Point*) -> void")])
}

#[test]
fn a_type_is_named_by_the_provider_that_the_build_used() {
    let middle = || Ifc::module("middle").exports(&["base"]);
    let tree = Tree::of_ifcs(&[
        ("a/app.ifc", app()),
        ("a/middle.ifc", middle()),
        ("a/base.ifc", base(false)),
        ("b/middle.ifc", middle()),
        ("b/base.ifc", base(true)),
    ]);
    // The second form finds the providers beside the file.
    for input in ["b a", "a/app.ifc"] {
        let run = tree.run(&format!("exports {input}")).ok();
        assert_eq!(run.says("void draw(geo::Point*);").stderr, "");
    }
    assert_eq!(listed(&tree, "a/app.ifc", "name"), ["draw"]);

    let bundle = Tree::new();
    bundle.write("all.ifc", archive(&[("base.ifc", base(false)), ("app.ifc", app())]));
    bundle.run("exports").ok().says("void draw(geo::Point*);");
}

#[test]
fn a_provider_that_is_absent_or_doubtful_gives_a_placeholder() {
    let source = r"C:\proj\src\base.ixx";
    let hashed = app().built_from(r"C:\proj\src\app.ixx", "").built_from(source, "old");
    let spelling = app().with(|ifc| ifc.declarations.push(using("geo::Point")));
    let cases = [
        (app(), vec![], "is not among the inputs"),
        (app(), vec![base(false), base(true)], "several IFCs provide it"),
        (app(), vec![base(true).define("_DEBUG")], "other options"),
        (app(), vec![base(true).with(|ifc| ifc.version = (0, 44))], "other options"),
        (hashed.clone(), vec![base(true).built_from(source, "new")], "other sources"),
        (app(), vec![Ifc::module("base")], "another build"),
        (spelling, vec![base(true)], "another build"),
    ];
    for (importer, providers, reason) in cases {
        let tree = Tree::of_ifcs(&[("app.ifc", importer)]);
        for (number, provider) in providers.iter().enumerate() {
            tree.write(format!("base{number}.ifc"), provider.bytes());
        }
        tree.run("exports app.ifc").ok().says("void draw(?*);").complains(reason);
    }

    // A newer provider is trusted only if it was built from the source that the importer saw.
    for (importer, provider, signature) in [
        (app(), base(true), "draw(?*)"),
        (hashed, base(false).built_from(source, "old"), "draw(geo::Point*)"),
    ] {
        let tree = Tree::of_ifcs(&[("app.ifc", importer), ("base.ifc", provider)]);
        tree.set_modified("app.ifc", SystemTime::now() - Duration::from_secs(60));
        tree.run("exports").ok().says(signature);
    }
}

#[test]
fn other_formats_are_refused_with_the_reason() {
    let tree = Tree::new();
    tree.write("m.cppm", "export module m;").run("exports").exits(2).complains("found no IFC");
    Run::of(tree.command("g++").args(["-std=c++20", "-fmodules-ts", "-xc++", "-c", "m.cppm"])).ok();
    for command in ["exports", "who-exports f", "diff gcm.cache/m.gcm"] {
        tree.run(&format!("{command} gcm.cache/m.gcm"))
            .exits(2)
            .complains("give the compile database with -p");
    }
}

/// Runs modscan with at most 2 GiB of address space.
fn capped(tree: &Tree, line: &str) -> Run {
    if cfg!(unix) {
        Run::of(tree.command("sh").args([
            "-c",
            &format!("ulimit -v 2097152; exec \"$0\" -j2 {line}"),
            MODSCAN,
        ]))
    } else {
        tree.run(line)
    }
}

#[test]
fn types_that_are_cyclic_deep_or_exponential_are_refused() {
    // The first pointer has index 6, and the N-th function type has index N << 5 | 10.
    let doubling = (0..60).map(|level| match level {
        0 => alias("A", "fn() -> void"),
        _ => alias("A", &format!("fn(#{0}, #{0}) -> void", (level - 1) << 5 | 10)).not_exported(),
    });
    let doubling = doubling.chain([variable(&format!("#{}*", 59 << 5 | 10), "x")]).collect();
    for (declarations, cause) in [
        (vec![variable("#6*", "x")], "contains itself"),
        (vec![variable(&format!("int{}", "*".repeat(420)), "x")], "nested more than 400 deep"),
        (doubling, "far more text"),
        (vec![variable("#3206", "x")], "it refers to row 100 of type.pointer, which has 0"),
    ] {
        let tree = Tree::of_ifcs(&[
            ("bad.ifc", Ifc::module("bad").declares(declarations)),
            ("good.ifc", base(false)),
        ]);
        capped(&tree, "exports")
            .exits(1)
            .complains("bad.ifc is damaged")
            .complains(cause)
            .says("struct Point");
        tree.is_quiet("");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn damaged_declarations_give_a_list_or_a_diagnostic(
        copies in proptest::collection::vec(proptest::collection::vec((any::<prop::sample::Index>(), prop_oneof![0..2000u32, any::<u32>()]), 1..8), 12),
    ) {
        let tree = Tree::new();
        let sound = every_kind().with(|ifc| ifc.declarations.extend(header_unit().declarations)).bytes();
        for (number, changes) in copies.into_iter().enumerate() {
            let mut bytes = sound.clone();
            for (at, value) in changes {
                let at = 76 + 4 * at.index((bytes.len() - 80) / 4);
                bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
            }
            seal(&mut bytes);
            tree.write(format!("{number}.ifc"), bytes);
        }
        for line in ["exports --members --macros", "diff 0.ifc 1.ifc"] {
            let run = capped(&tree, line);
            assert!(matches!(run.code, Some(0 | 1)) && !run.stderr.contains("panicked"), "{line}: {run:?}");
        }
    }
}

#[test]
fn the_manual_shows_what_the_example_gives() {
    let manual = std::fs::read_to_string(format!("{CHECKOUT}/docs/exports.md")).unwrap();
    let examples: Vec<&str> = manual.split("$ modscan ").filter(|text| text.contains(" examples/")).collect();
    assert_eq!(examples.len(), 2);

    for example in examples {
        let (line, shown) = example.split("```").next().unwrap().split_once('\n').unwrap();
        let run = Run::of(Tree::new().command(MODSCAN).current_dir(CHECKOUT).args(line.split(' ')));
        assert_eq!(run.ok().stdout, shown);
    }
}
