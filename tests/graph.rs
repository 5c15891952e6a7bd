//! `graph`, `why`, and cycles.

use proptest::prelude::*;

use crate::support::ifc::archive;
use crate::support::{Ifc, Tree, seeded};

fn diamond() -> Tree {
    Tree::of_ifcs(&[
        ("app.ifc", Ifc::module("app").imports(&["left", "right"])),
        ("base.ifc", Ifc::module("base").imports(&["std"])),
        ("left.ifc", Ifc::module("left").exports(&["base"])),
        ("right.ifc", Ifc::module("right").imports(&["base"])),
    ])
}

#[test]
fn tree_and_order() {
    insta::assert_snapshot!(diamond().run("graph").ok().stdout, @r"
    app
    ├── left
    │   └── base (re-exported)
    │       └── std (not scanned)
    └── right
        └── base (*)
    ");
    insta::assert_snapshot!(diamond().run("graph --format order").ok().stdout, @r"
    wave 1: base
    wave 2: left, right
    wave 3: app
    longest chain (3 units): base -> left -> app
    ");
}

#[test]
fn focus_keeps_imports_and_importers() {
    insta::assert_snapshot!(diamond().run("graph --focus left --format mermaid").ok().stdout, @r#"
    flowchart TD
      n0["app"]
      n1["base"]
      n2["left"]
      n3(["std"])
      n0 --> n2
      n1 --> n3
      n2 ==> n1
    "#);
    diamond().run("graph --focus lefd").exits(2).complains("did you mean `left`?");
}

#[test]
fn depth_and_importers_narrow_the_graph() {
    let tree = diamond();
    tree.write("top.ifc", Ifc::module("top").imports(&["app", "right"]).bytes());
    insta::assert_snapshot!(tree.run("graph --depth 2").ok().stdout, @r"
    top
    ├── app
    │   ├── left
    │   └── right (*)
    └── right
        └── base
    ");
    insta::assert_snapshot!(tree.run("graph --focus base --importers").ok().stdout, @r"
    base
    ├── left (re-exports it)
    │   └── app
    │       └── top
    └── right
        ├── app (*)
        └── top
    ");
    assert_eq!(
        tree.run("graph --focus right --importers --depth 1").ok().stdout,
        "right\n├── app\n└── top\n"
    );
    assert_eq!(tree.run("graph --depth 0").ok().stdout, "top\n");

    let json = tree.run("graph --focus left --depth 1 --format json").ok().json();
    let names: Vec<_> = json["nodes"].as_array().unwrap().iter().map(|node| &node["name"]).collect();
    assert_eq!(names, ["app", "base", "left"]);
}

#[test]
fn a_long_wave_is_counted_sorted_and_wrapped() {
    let members: Vec<_> = (0..300).rev().map(|n| ("", Ifc::module(&format!("module{n:03}")))).collect();
    let text = Tree::new().write("all.ifc", archive(&members)).run("graph --format order").ok().stdout;
    assert!(text.starts_with("wave 1: 300 units\n    module000, module001,"), "{text}");
    assert!(text.lines().all(|line| line.len() <= 100));
    assert_eq!(text.matches("module").count(), 301);
}

#[test]
fn names_stay_text() {
    let tree = Tree::of_ifcs(&[("h.ifc", Ifc::header("C:\\a\"]; <b>\n\x1b[31m"))]);
    tree.run("graph --format dot").says(r#"n0 [label="C:\\a\"]; <b>\\n\\u{1b}[31m"];"#);
    tree.run("graph --format mermaid").says(r##"n0["C:#92;a#34;#93;#59; #60;b#62;#10;#27;#91;31m"]"##);
    assert!(!tree.run("graph").stdout.contains('\x1b'));
}

#[test]
fn why_gives_the_shortest_chain() {
    insta::assert_snapshot!(diamond().run("why app std").ok().stdout, @r"
    app -> left -> base -> std
      app.ifc: imports left
      left.ifc: re-exports base
      base.ifc: imports std
    ");
    diamond().run("why base app").exits(1).complains("`base` does not import `app`");
    diamond().run("why app bsae").exits(2).complains("did you mean `base`?");
}

#[test]
fn a_cyclic_component_is_reported_once_by_its_shortest_cycle() {
    let tree = Tree::of_ifcs(&[
        ("a.ifc", Ifc::module("a").imports(&["b"])),
        ("b.ifc", Ifc::module("b").imports(&["c"])),
        ("c.ifc", Ifc::module("c").imports(&["a", "b"])),
    ]);
    insta::assert_snapshot!(tree.run("graph --format order").exits(1).stderr, @r"
    error[cycle]: modules import each other: b -> c -> b
      b  b.ifc  imports `c`
      c  c.ifc  imports `b`
      help: remove one of these imports, or move what they share into a module of its own; 3 modules in all depend on each other
    ");
    tree.run("graph").ok().says("a (*)");
}

#[test]
fn a_chain_of_100000_imports_and_a_ring_of_them() {
    for first_imports in [&[][..], &["m99999"]] {
        let link = |n: usize| match n {
            0 => Ifc::module("m0").imports(first_imports),
            n => Ifc::module(&format!("m{n}")).imports(&[&format!("m{}", n - 1)]),
        };
        let members: Vec<_> = (0..100_000).map(|n| ("", link(n))).collect();
        let tree = Tree::new();
        tree.write("all.ifc", archive(&members));
        assert_eq!(tree.run("graph").ok().stdout.matches("── ").count(), 99_999 + first_imports.len());
        assert_eq!(tree.run("why m99999 m0").ok().stdout.lines().count(), 100_000);
        if first_imports.is_empty() {
            tree.run("graph --format order").ok().says("longest chain (100000 units)");
        }
        assert_eq!(tree.check("").len(), first_imports.len());
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn waves_and_cycles_agree_with_a_table_of_distances(edges in proptest::collection::btree_set((0..8usize, 0..8usize), 0..14)) {
        const FAR: usize = 99;
        let tree = Tree::new();
        let mut distance = [[FAR; 8]; 8];
        for (from, row) in distance.iter_mut().enumerate() {
            let targets = edges.iter().filter(|edge| edge.0 == from).map(|edge| edge.1);
            targets.clone().for_each(|to| row[to] = 1);
            let ifc = Ifc::module(&format!("m{from}")).with(|ifc| ifc.imports = targets.map(|to| format!("m{to}")).collect());
            tree.write(format!("m{from}.ifc"), ifc.bytes());
        }
        for (via, from, to) in (0..512).map(|n| (n / 64, n / 8 % 8, n % 8)) {
            distance[from][to] = distance[from][to].min(distance[from][via] + distance[via][to]);
        }
        let together = |a: usize, b: usize| distance[a][b] < FAR && distance[b][a] < FAR;
        let json = tree.run("graph --format json").ok().json();
        let lists = |key: &str| serde_json::from_value::<Vec<Vec<usize>>>(json[key].clone()).unwrap();
        let (waves, cycles) = (lists("waves"), lists("cycles"));
        let wave = |node| waves.iter().position(|wave| wave.contains(&node)).unwrap();
        for &(from, to) in &edges {
            assert!(wave(from) > wave(to) || together(from, to));
        }
        let components = (0..8).filter(|&node| (0..8).find(|&other| together(node, other)) == Some(node));
        assert_eq!(cycles.len(), components.count());
        for cycle in cycles {
            let shortest = (0..8).filter(|&node| together(node, cycle[0])).map(|node| distance[node][node]).min();
            assert_eq!(Some(cycle.len()), shortest);
            assert!((0..cycle.len()).all(|step| edges.contains(&(cycle[step], cycle[(step + 1) % cycle.len()]))));
        }
    }
}
