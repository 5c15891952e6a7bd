//! `graph --format html`, in headless Chromium.

mod steps;

use crate::support::ifc::archive;
use crate::support::{Ifc, Run, Tree};

/// What the tests' scripts can use. They act only through the page's elements, as a reader would.
const HELPERS: &str = r##"
const all = selector => [...document.querySelectorAll(selector)];
const title = box => box.querySelector("title").textContent;
const box = name => all(".box").find(box => title(box) === name);
const marked = mark => all(".box" + mark).map(title).sort().join();
const click = element => element.dispatchEvent(new Event("click", { bubbles: true }));
const press = text => click(all("button").find(button => button.textContent === text));
const texts = selector => all(selector).map(element => element.textContent).join("; ");
const enter = text => {
  document.getElementById("search").value = text;
  document.getElementById("search").dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
};
const key = (element, key) => element.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const [field, area] = [document.getElementById("search"), document.querySelector("main")];
const type = text => {
  field.focus();
  field.value = text;
  field.dispatchEvent(new Event("input"));
};
const browserBack = () => new Promise(done => {
  window.addEventListener("popstate", done, { once: true });
  history.back();
});
const encloses = (outer, inner) => {
  const [a, b] = [outer, inner].map(element => element.getBoundingClientRect());
  return b.top >= a.top && b.bottom <= a.bottom && b.left >= a.left && b.right <= a.right;
};
// Counts the boxes that overlap, and the points of edges that lie within a box.
const collisions = () => {
  const rects = all(".box rect").map(rect => rect.getBoundingClientRect());
  const holds = (rect, x, y) => x > rect.left + 2 && x < rect.right - 2 && y > rect.top + 2 && y < rect.bottom - 2;
  let count = rects.filter(a => rects.some(b => a !== b && holds(a, b.left + 3, b.top + 5))).length;
  for (const edge of all(".edge")) {
    const [matrix, length] = [edge.getScreenCTM(), edge.getTotalLength()];
    for (let at = 0; at < length; at += 15) {
      const { x, y } = edge.getPointAtLength(at).matrixTransform(matrix);
      count += rects.some(rect => holds(rect, x, y));
    }
  }
  return count;
};
"##;

/// Loads the page with `script` after its own, and gives the list that it returns.
fn in_browser(tree: &Tree, script: &str) -> Vec<String> {
    Page::default().run(tree, script)
}

/// How a page is made and opened.
struct Page<'a> {
    options: &'a str,
    address: &'a str,
    window: &'a str,
}

impl Default for Page<'_> {
    fn default() -> Self {
        Self { options: "", address: "", window: "1400,900" }
    }
}

impl Page<'_> {
    fn run(&self, tree: &Tree, script: &str) -> Vec<String> {
        let probe = format!(
            "<script>{{ {HELPERS}\n(async () => {{ {script} }})().catch(error => [error.stack]).then(result => \
        document.documentElement.textContent = 'RESULT ' + result.join(' | ') + ' END'); }}</script>"
        );
        tree.write("page.html", tree.run(&format!("graph --format html {}", self.options)).stdout + &probe);
        let mut chromium = tree.command("chromium");
        chromium.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --virtual-time-budget=20000 --dump-dom".split(' '));
        chromium.arg(format!("--window-size={}", self.window));
        // Chromium won't start as root with its sandbox.
        chromium.args((tree.tool("id -u").stdout == "0\n").then_some("--no-sandbox"));
        let dom = Run::of(chromium.arg(format!("--user-data-dir={}", tree.cache.display())).arg(format!(
            "file://{}/page.html{}",
            tree.root.display(),
            self.address
        )))
        .ok()
        .stdout;
        assert!(dom.len() < 5000, "a script failed");
        dom.split("RESULT ")
            .nth(1)
            .unwrap()
            .split(" END")
            .next()
            .unwrap()
            .split(" | ")
            .map(str::to_owned)
            .collect()
    }
}

fn project() -> Tree {
    Tree::of_ifcs(&[
        ("app.ifc", Ifc::module("app").imports(&["geo", "ping"])),
        ("geo.ifc", Ifc::module("geo").exports(&["geo:shapes"])),
        ("shapes.ifc", Ifc::module("geo:shapes").imports(&["core"])),
        ("lone.ifc", Ifc::module("geo:lone")),
        ("core.ifc", Ifc::module("core").define("_DEBUG")),
        ("ping.ifc", Ifc::module("ping").imports(&["pong"])),
        ("pong.ifc", Ifc::module("pong").imports(&["ping"])),
        ("vec.ifc", Ifc::header(r"C:\Program Files (x86)\lib\vec (old).h")),
        ("odd.ifc", Ifc::module("</script><img src=x onerror=alert(1)><!--")),
    ])
}

#[test]
fn a_small_graph_shows_every_unit_in_layers() {
    let script = r##"
        const top = name => box(name).getBoundingClientRect().top;
        const isLayered = top("app") < top("geo") && top("geo") < top("geo:shapes") && top("geo:shapes") < top("core");
        const header = all(".box").find(box => title(box).includes("x86")).querySelector("text").textContent;
        return [all(".box").length, isLayered, all(".arrow").length, collisions(), marked(".cycle"), marked(".critical"),
            header, document.images.length, texts("#critical-path h3"), texts("#hotspots tr:nth-child(2) td")];"##;
    assert_eq!(
        in_browser(&project(), script),
        [
            "9",
            "true",
            "6",
            "0",
            "ping,pong",
            "app,core,geo,geo:shapes",
            "vec (old).h",
            "0",
            "Critical path: 4 units",
            "core; 4"
        ]
    );
}

#[test]
fn a_module_opens_and_closes_and_a_search_selects_its_partition() {
    let script = r##"
        press("geo ×");
        const closed = [marked(".group"), box("geo:shapes") === undefined];
        click(box("geo"));
        const opened = box("geo:lone") !== undefined;
        press("geo ×");
        enter("SHAPES");
        const found = [marked(".selected"), marked(".rebuilt"), marked(".needed"), texts("#panel summary")];
        return [...closed, opened, ...found, texts("#panel .error b")];"##;
    let counts =
        "An edit rebuilds 3 units; It needs 1 unit; Imported directly by 1 unit; It imports 1 unit directly";
    assert_eq!(
        in_browser(&project(), script),
        ["geo", "true", "true", "geo:shapes", "app,geo", "core", counts, "error[runtime-mismatch] "]
    );
}

#[test]
fn a_large_graph_opens_on_a_readable_overview_and_narrows_to_a_neighbourhood() {
    // Half of the units are partitions of one module, in ten folders. The others are modules in one folder.
    let name = |n: usize| if n.is_multiple_of(2) { format!("big:p{n}") } else { format!("m{n}") };
    let unit = |n: usize| {
        let imports = (1..4).filter(|_| n > 1).map(|step| name(n * 7919 * step % 2003 % (n / 2) * 2 + n % 2));
        let source = format!(r"C:\proj\dir{}\{n}.ixx", if n.is_multiple_of(2) { n / 200 } else { 10 });
        ("", Ifc { imports: imports.collect(), source, ..Ifc::module(&name(n)) })
    };
    let tree = Tree::new();
    tree.write("all.ifc", archive(&(0..2000).map(unit).collect::<Vec<_>>()));
    let chain = tree.run("graph --format json").json()["longest_chain"].as_array().unwrap().len();
    let hotspots = tree.run("hotspots --format json").json();
    let hotspot =
        hotspots["units"].as_array().unwrap().iter().find(|unit| unit["name"] == "big:p40").unwrap();

    let script = r##"
        const isReadable = () => all(".box").length < 80 && all(".box").every(box => box.getBoundingClientRect().height > 30);
        const overview = [isReadable(), collisions(), texts("#critical-path h3")];
        click(box("big"));
        click(box("dir3/"));
        const opened = [isReadable(), collisions()];
        const isAlone = () => document.getElementById("status").textContent.startsWith("Only the");
        for (let clicks = 0; clicks < 5 && !isAlone(); clicks++) click(all(".group").find(group => title(group).startsWith(":p")));
        const drilled = [isAlone(), collisions()];
        press("Back");
        drilled.push(isAlone());
        enter("p40");
        const [at, view] = [box("big:p40"), document.querySelector("main")].map(element => element.getBoundingClientRect());
        const isInView = at.top >= view.top && at.bottom <= view.bottom && at.left >= view.left && at.right <= view.right;
        return [...overview, ...opened, ...drilled, isReadable(), isInView, marked(".selected"), texts("#panel details:first-of-type summary")];"##;
    let path = format!("Critical path: {chain} units");
    let rebuilds = format!("An edit rebuilds {} units", hotspot["rebuilds"]);
    assert_eq!(
        in_browser(&tree, script),
        ["true", "0", &path, "true", "0", "true", "0", "false", "true", "true", "big:p40", &rebuilds]
    );
}
