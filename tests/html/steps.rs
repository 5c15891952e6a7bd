//! What a reader does on the page: links, Back, long lists, dragging and keys.

use super::{Page, in_browser, project};
use crate::support::Tree;

/// A synthetic project of 12 folders with 20 partitions each, which all include `common.h`, and a log of their times. Each folder
/// imports much of the later ones, and `d1` imports a little of `d0` too.
fn large() -> Tree {
    let tree = Tree::new();
    let mut log = "# ninja log v7\n".to_owned();
    for (folder, unit) in (0..12).flat_map(|folder| (0..20).map(move |unit| (folder, unit))) {
        let later = (folder + 1..12).filter(|other| unit > 0 && unit <= 20 - (other - folder));
        let mut imports: String = later.map(|other| format!("import :p{other}_{unit};\n")).collect();
        imports += if (folder, unit) == (1, 0) { "import :p0_0;\n" } else { "" };
        tree.write(
            format!("d{folder}/p{unit}.cppm"),
            format!("module;\n#include \"../common.h\"\nmodule big:p{folder}_{unit};\n{imports}"),
        );
        log += &format!("0\t{}\t1\td{folder}/p{unit}.cppm.o\t{folder}{unit}\n", 1000 + unit);
    }
    tree.write("common.h", "").write("big.cppm", "export module big;\n").write(".ninja_log", log);
    tree
}

const STATE: &str = r##"const state = () => [texts("#panel h2"), marked(".selected"), marked(".rebuilt"), texts("#panel summary"), texts("#status")].join("/");"##;

#[test]
fn the_address_holds_the_view_and_back_restores_all_of_it() {
    let tree = large();
    for options in ["", "--focus big:p5_3"] {
        let script = format!(
            r##"{STATE}
            enter("p5_3");
            const [first, address] = [state(), location.hash];
            const other = () => click(all("#hotspots .link").find(link => link.textContent.startsWith("big:p11")));
            other();
            const second = state();
            await browserBack();
            const afterBrowser = state();
            other();
            press("Back");
            return [first, address.replaceAll("&", "+and+"), second !== first, afterBrowser === first, state() === first];"##
        );
        let result = Page { options, ..Page::default() }.run(&tree, &script);
        assert!(
            result[0].starts_with("big:p5_3/big:p5_3/")
                && result[0].contains("An edit rebuilds 6 units in 6.02 s"),
            "{result:?}"
        );
        assert_eq!(result[2..], ["true"; 3]);

        let address = result[1].replace("+and+", "&");
        assert_eq!(
            Page { options, address: &address, ..Page::default() }
                .run(&tree, &format!("{STATE} return [state()];")),
            result[..1]
        );
    }
    let script = r##"return [texts("#panel h2"), all(".box").length > 0];"##;
    assert_eq!(
        Page { address: "#unit=gone&near=gone&inside=9.9.x&open=7+constructor", ..Page::default() }
            .run(&tree, script)[1],
        "true"
    );
}

#[test]
fn findings_are_folded_by_cause_and_every_list_can_be_seen_to_its_end() {
    let tree = Tree::new();
    for number in 0..1200 {
        tree.write(format!("s{number}.cpp"), format!("import absent{};\n", number % 2));
    }
    let script = r##"
        const tablesStart = document.getElementById("hotspots").getBoundingClientRect().top;
        const headings = texts("#panel > details > summary");
        for (let more; (more = all("aside button").find(button => / more$/.test(button.textContent))); ) click(more);
        return [tablesStart < 400, headings.includes("[missing-import]: 1,200 findings, with 2 causes"), all("#panel p").length, all("#hotspots .link").length];"##;
    assert_eq!(in_browser(&tree, script), ["true", "true", "1200", "1200"]);
}

#[test]
fn the_overview_fits_and_draws_the_heaviest_arrows_and_marks_mutual_ones() {
    let script = r##"
        const weight = arrow => Number(title(arrow).match(/(\d+) import/)[1]);
        const thickness = arrow => parseFloat(getComputedStyle(arrow.querySelector(".edge")).strokeWidth);
        const drawn = all(".connector").sort((a, b) => weight(b) - weight(a));
        const result = [all(".box").every(box => encloses(area, box)), collisions(), thickness(drawn[0]) > thickness(drawn.at(-1))];
        const mutual = all(".connector.mutual");
        result.push(mutual.map(title).join().replace("\n", ", "), mutual[0].querySelectorAll(".arrow").length);

        const titles = new Set(drawn.map(title));
        document.getElementById("all-edges").click();
        const hidden = all(".connector").filter(arrow => !titles.has(title(arrow)));
        return [...result, hidden.length > 0 && hidden.every(arrow => weight(arrow) <= weight(drawn.at(-1)))];"##;
    let expected = ["true", "0", "true", "d0/ → d1/: 19 imports, d1/ → d0/: 1 import", "2", "true"];
    assert_eq!(Page { window: "1280,720", ..Page::default() }.run(&large(), script), expected);
}

#[test]
fn a_narrow_window_has_the_panel_beneath_the_graph() {
    let script = r##"
        const [graph, aside] = [area, document.querySelector("aside")].map(element => element.getBoundingClientRect());
        return [graph.width > innerWidth * 0.9, graph.height > 250, aside.top >= graph.bottom - 1, document.documentElement.scrollWidth <= innerWidth];"##;
    assert_eq!(Page { window: "500,800", ..Page::default() }.run(&large(), script), ["true"; 4]);
}

#[test]
fn an_open_group_has_a_frame_around_its_members_alone_and_equal_names_differ() {
    let script = r##"
        click(box("d4/"));
        const frame = all(".frame").find(frame => frame.textContent === "d4/ ×");
        const within = all(".box").filter(box => encloses(frame.firstChild, box)).map(title);
        const result = [within.length, within.every(name => name.startsWith("big:p4_")), collisions()];
        click(frame.lastChild);
        return [...result, box("d4/") !== undefined];"##;
    assert_eq!(in_browser(&large(), script), ["20", "true", "0", "true"]);

    let tree = Tree::of_sources(&[
        ("a/main.cpp", ""),
        ("b/main.cpp", ""),
        ("x.cppm", "module x:impl;"),
        ("y.cppm", "module y:impl;"),
    ]);
    let script = r##"return all(".box").map(box => box.querySelector("text").textContent).sort();"##;
    assert_eq!(in_browser(&tree, script), [":impl (x)", ":impl (y)", "main.cpp (a/)", "main.cpp (b/)"]);
}

#[test]
fn dragging_pans_and_a_resize_keeps_the_zoom() {
    let script = r##"
        enter("p5_3");
        [1, 2, 3].forEach(() => press("+"));
        const [left, width] = [area.scrollTop, document.getElementById("graph").getAttribute("width")];
        const pointer = (name, clientY) => area.dispatchEvent(new PointerEvent(name, { clientX: 300, clientY, bubbles: true }));
        pointer("pointerdown", 300);
        pointer("pointermove", 340);
        pointer("pointerup", 340);
        click(area);
        window.dispatchEvent(new Event("resize"));
        const result = [Math.round(left - area.scrollTop), marked(".selected"), document.getElementById("graph").getAttribute("width") === width];
        pointer("pointerdown", 300);
        pointer("pointerup", 300);
        click(area);
        return [...result, marked(".selected") === ""];"##;
    assert_eq!(in_browser(&large(), script), ["40", "big:p5_3", "true", "true"]);
}

#[test]
fn a_selected_unit_keeps_its_cycle() {
    let script = r##"
        click(box("ping"));
        return [marked(".selected"), marked(".cycle"), all(".connector.cycle").length, texts("#panel summary").includes("in a cycle of 2 units")];"##;
    assert_eq!(in_browser(&project(), script), ["ping", "ping,pong", "1", "true"]);
}

#[test]
fn the_search_finds_headers_and_keys_work_in_it_and_in_the_graph() {
    let script = r##"
        enter("common.h");
        const result = [texts("#panel h2"), texts("#panel summary").includes("Included by 240 units")];
        type("p7_1");
        const second = all(".match")[1].textContent;
        ["ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"].forEach(name => key(field, name));
        result.push(texts("#panel h2") === second);
        type("p3");
        key(field, "Escape");
        result.push(field.value === "" && texts("#panel h2") === second);

        area.focus();
        key(area, "ArrowDown");
        const start = document.activeElement;
        key(start, "ArrowDown");
        const next = document.activeElement;
        key(next, "Enter");
        result.push(title(start) === second, next.getBoundingClientRect().top > start.getBoundingClientRect().top, texts("#panel h2") === title(next));
        key(next, "Escape");
        return [...result, marked(".selected") === ""];"##;
    assert_eq!(in_browser(&large(), script), [&["common.h"][..], &["true"; 7]].concat());
}
