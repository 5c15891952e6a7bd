//! `graph --format html`, in headless Chromium.

use crate::support::{Ifc, Run, Tree};

/// Loads the page with `script` after its own, and gives what that returns.
fn in_browser(tree: &Tree, script: &str) -> String {
    let probe = format!(
        "<script>\nconst box = name => boxes[modules.findIndex(module => module.name === name)];\n\
        const marked = mark => [...svg.querySelectorAll('g.' + mark + ' title')].map(title => title.textContent).sort().join();\n\
        const result = (() => {{ {script} }})();\ndocument.documentElement.textContent = 'RESULT ' + result + ' END';\n</script>"
    );
    tree.write("page.html", tree.run("graph --format html").stdout + &probe);
    let mut chromium = tree.command("chromium");
    chromium.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom".split(' '));
    // Chromium won't start as root with its sandbox.
    chromium.args((tree.tool("id -u").stdout == "0\n").then_some("--no-sandbox"));
    let dom = Run::of(
        chromium
            .arg(format!("--user-data-dir={}", tree.cache.display()))
            .arg(format!("file://{}/page.html", tree.root.display())),
    )
    .ok()
    .stdout;
    assert!(dom.len() < 5000, "a script failed");
    dom.split("RESULT ").nth(1).unwrap().split(" END").next().unwrap().to_owned()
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
        ("odd.ifc", Ifc::module("</script><img src=x onerror=alert(1)><!--")),
    ])
}

#[test]
fn layers_folds_and_marks() {
    let script = "const top = name => box(name).getBoundingClientRect().top;\n\
        return [boxes.length, box('geo').querySelector('text').textContent, top('app') < top('geo') && top('geo') < top('core'),\n\
        marked('cycle'), marked('chain'), document.images.length].join(' | ');";
    assert_eq!(in_browser(&project(), script), "6 | geo +2 | true | ping,pong | app,core,geo | 0");
}

#[test]
fn a_click_and_a_search() {
    let script = "box('geo').dispatchEvent(new Event('click', {bubbles: true}));\n\
        const clicked = [marked('imports'), marked('importers'), panel.textContent.includes('error[runtime-mismatch]')];\n\
        search.value = 'SHAPES'; search.dispatchEvent(new Event('input'));\n\
        const found = panel.textContent; panel.querySelector('button').click();\n\
        return [...clicked, found, marked('selected')].join(' | ');";
    assert_eq!(in_browser(&project(), script), "core | app | true | Matches (1)geo | geo");
}

#[test]
fn two_thousand_modules_have_a_place_each() {
    let tree = Tree::new();
    for n in 0..2000 {
        let imports =
            (1..4).filter(|_| n > 0).map(|step| format!("m{}", n * 7919 * step % 2003 % n)).collect();
        tree.write(
            format!("{n}.ifc"),
            Ifc::module(&format!("m{n}")).with(|ifc| ifc.imports = imports).bytes(),
        );
    }
    let script = "search.value = 'm1234'; search.dispatchEvent(new KeyboardEvent('keydown', {key: 'Enter'}));\n\
        const [at, view] = [box('m1234'), svg.parentElement].map(element => element.getBoundingClientRect());\n\
        return [new Set(centres.map(String)).size, size[0] < 6000, at.width > 100, at.top > view.top && at.bottom < view.bottom].join();";
    assert_eq!(in_browser(&tree, script), "2000,true,true,true");
}
