//! Times `hotspots` against `graph`, on a synthetic project of 100,000 units with ten imports each.
//!
//!     cargo bench --bench hotspots [-- --units N]

#[path = "../tests/support/ifc.rs"]
#[allow(dead_code, reason = "the tests use the rest of the writer")]
mod ifc;
#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use ifc::Ifc;
use support::{Dice, MODSCAN, option, race, seconds};

/// Writes IFCs into `root/ifc` and sources into `root/src`. One import in ten is a re-export.
fn generate(root: &Path, units: usize) {
    let mut dice = Dice(1);
    for n in 0..units {
        // Half of the imports are of recent units, which makes chains long and most counts large.
        let mut pick = |index: usize| {
            if index.is_multiple_of(2) { dice.below(n) } else { n - 1 - dice.below(n.min(1000)) }
        };
        let mut imports: Vec<String> = (0..n.min(10)).map(|index| format!("mod{}", pick(index))).collect();
        let exports = Vec::from_iter(imports.pop());

        let lines = imports.iter().map(|name| format!("import {name};\n"));
        let lines = lines.chain(exports.iter().map(|name| format!("export import {name};\n")));
        let source = format!("export module mod{n};\n{}", lines.collect::<String>());
        let ifc = Ifc { imports, exports, ..Ifc::module(&format!("mod{n}")) };

        for (dir, extension, bytes) in [("ifc", "ifc", ifc.bytes()), ("src", "cppm", source.into_bytes())] {
            let dir = root.join(format!("{dir}/lib{}", n / 100));
            fs::create_dir_all(&dir).expect("a folder");
            fs::write(dir.join(format!("mod{n}.{extension}")), bytes).expect("a file");
        }
    }
}

fn main() {
    let units = option("--units").map_or(100_000, |value| value.parse().expect("a number"));
    let folder = tempfile::tempdir().expect("a temporary folder");
    generate(folder.path(), units);

    for (what, dir) in [("IFC files", "ifc"), ("sources", "src")] {
        let time = |subcommand: &str| {
            seconds(Command::new(MODSCAN).args([subcommand, dir]).current_dir(folder.path()))
        };
        let [hotspots, graph] = race(5, [&mut || time("hotspots"), &mut || time("graph")]);
        println!(
            "{units} {what}: hotspots {hotspots:.2} s, graph {graph:.2} s: {:.2} times as long",
            hotspots / graph
        );
    }
}
