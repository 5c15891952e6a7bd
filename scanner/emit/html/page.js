"use strict";
/** @typedef {{code: string, severity: string, message: string, help: string}} Diagnostic */
/** @typedef {{name: string, kind: string, units: [string, string][], imports: number[], diagnostics: Diagnostic[],
 *             is_in_cycle: boolean, place: [number, number]}} Module */

/** @type {{modules: Module[], cycles: number[][], chain: number[], others: Diagnostic[]}} */
const { modules, cycles, chain, others } = JSON.parse(document.getElementById("data").textContent);
const [svg, panel, search] = ["graph", "panel", "search"].map(id => document.getElementById(id));
const WIDTH = 150, HEIGHT = 30, COLUMN = 170, ROW = 84, MARGIN = 24, LONGEST_LABEL = 19, LONGEST_LIST = 300;

const centres = modules.map(({ place }) => [MARGIN + WIDTH / 2 + place[0] * COLUMN, MARGIN + HEIGHT / 2 + place[1] * ROW]);
const size = [WIDTH, HEIGHT].map((box, axis) => centres.reduce((most, at) => Math.max(most, at[axis]), 0) + box / 2 + MARGIN);
/** @type {number[][]} */
const importers = modules.map(() => []);
modules.forEach((module, from) => module.imports.forEach(to => importers[to].push(from)));
let scale = 1;

/** Names reach the page only as text nodes, through this function.
 * @param {Element} parent @param {string} tag @param {string} text @param {Object<string, string|number>} attributes
 * @returns {Element} */
function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
  return parent.appendChild(child);
}

/** Any number of edges make one path, which keeps a large graph quick to draw.
 * @param {[number, number][]} edges @returns {string} */
function curves(edges) {
  return edges.map(([from, to]) => {
    const [[x1, top], [x2, bottom]] = [centres[from], centres[to]];
    const [y1, y2] = [top + HEIGHT / 2, bottom + (bottom > top ? -HEIGHT : HEIGHT) / 2];
    const bend = bottom > top ? (y2 - y1) / 2 : ROW / 3;
    return `M${x1} ${y1}C${x1} ${y1 + bend} ${x2} ${bottom > top ? y2 - bend : y2 + bend} ${x2} ${y2}`;
  }).join("");
}

const allEdges = modules.flatMap((module, from) => module.imports.map(to => [from, to]));
add(svg, "path", "", { d: curves(allEdges), opacity: Math.min(1, Math.max(0.15, 600 / allEdges.length)) });
add(svg, "path", "", { class: "chain", d: curves(chain.slice(1).map((from, index) => [from, chain[index]])) });
add(svg, "path", "", { class: "cycle", d: curves(cycles.flatMap(cycle => cycle.map((from, index) => [from, cycle[(index + 1) % cycle.length]]))) });
const [down, up] = ["imports", "importers"].map(name => add(svg, "path", "", { class: name }));
const onChain = new Set(chain);
const boxes = modules.map((module, number) => {
  const box = add(svg, "g", "", { transform: `translate(${centres[number]})` });
  box.classList.toggle("external", module.kind === "external");
  const name = module.name.split(" (")[0].split(/[\\/]/).pop() + (module.units.length > 1 ? ` +${module.units.length - 1}` : "");
  add(box, "title", module.name);
  add(box, "rect", "", { x: -WIDTH / 2, y: -HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: 6 });
  add(box, "text", name.length > LONGEST_LABEL ? "…" + name.slice(1 - LONGEST_LABEL) : name);
  const worst = module.diagnostics.find(found => found.severity !== "note");
  if (worst) add(box, "circle", "", { class: worst.severity, cx: WIDTH / 2 - 2, cy: 2 - HEIGHT / 2, r: 6 });
  box.addEventListener("click", event => { event.stopPropagation(); select(number); });
  return box;
});

/** @param {(number: number) => boolean} isShown @param {(number: number) => string} markOf */
function paint(isShown, markOf = () => "") {
  boxes.forEach((box, number) => {
    const mark = markOf(number) || (modules[number].is_in_cycle ? "cycle" : onChain.has(number) ? "chain" : "");
    ["selected", "imports", "importers", "cycle", "chain"].forEach(name => box.classList.toggle(name, name === mark));
    box.classList.toggle("dim", !isShown(number));
  });
  [down, up].forEach(path => path.removeAttribute("d"));
  panel.replaceChildren();
}

/** @param {string} title @param {number[]} numbers */
function list(title, numbers) {
  add(panel, "h3", `${title} (${numbers.length})`);
  numbers.slice(0, LONGEST_LIST).forEach(number => add(panel, "button", modules[number].name).addEventListener("click", () => reveal(number)));
  if (numbers.length > LONGEST_LIST) add(panel, "small", `and ${numbers.length - LONGEST_LIST} more`);
}

/** @param {Diagnostic[]} diagnostics */
function explain(diagnostics) {
  if (diagnostics.length) add(panel, "h3", `Diagnostics (${diagnostics.length})`);
  for (const { severity, code, message, help } of diagnostics.slice(0, LONGEST_LIST)) {
    const paragraph = add(panel, "p", "", { class: severity });
    add(paragraph, "b", `${severity}[${code}] `);
    add(paragraph, "span", message);
    add(paragraph, "small", help);
  }
}

/** @param {(module: Module) => boolean} test @returns {number[]} */
function where(test) {
  return modules.flatMap((module, number) => (test(module) ? [number] : []));
}

/** Shows the matches of the search, or else the overview. @returns {number[]} the matches */
function survey() {
  const wanted = search.value.trim().toLowerCase();
  const found = where(module => [module.name, ...module.units.flat()].some(text => text.toLowerCase().includes(wanted)));
  found.sort((a, b) => modules[a].name.length - modules[b].name.length);
  const shown = new Set(found);
  paint(number => shown.has(number));
  if (wanted) {
    list("Matches", found);
    return found;
  }
  add(panel, "h2", `${modules.length} nodes, ${allEdges.length} imports`);
  add(panel, "small", "Importers are above what they import. +N counts a module's partitions and implementation units.");
  list("With errors or warnings", where(module => module.diagnostics.some(found => found.severity !== "note")));
  cycles.forEach(cycle => list("Cycle", cycle));
  list("Longest chain", chain);
  explain(others);
  return [];
}

/** @param {number} number */
function select(number) {
  const module = modules[number], below = new Set(module.imports), above = new Set(importers[number]);
  const markOf = other => (other === number ? "selected" : below.has(other) ? "imports" : above.has(other) ? "importers" : "");
  paint(other => markOf(other) !== "", markOf);
  down.setAttribute("d", curves(module.imports.map(to => [number, to])));
  up.setAttribute("d", curves(importers[number].map(from => [from, number])));
  add(panel, "h2", module.name);
  explain(module.diagnostics);
  list("Imports", module.imports);
  list("Imported by", importers[number]);
  add(panel, "h3", module.units.length ? `Units (${module.units.length})` : "Not among the scanned units");
  module.units.slice(0, LONGEST_LIST).forEach(([name, path]) => add(add(panel, "p", name), "small", path));
}

/** @param {number} number */
function reveal(number) {
  select(number);
  zoom(Math.max(scale, 0.8));
  boxes[number].scrollIntoView({ block: "center", inline: "center" });
}

/** Keeps the middle of the view where it is. @param {number} to */
function zoom(to) {
  const view = svg.parentElement, ratio = to / scale;
  const middle = [view.scrollLeft + view.clientWidth / 2, view.scrollTop + view.clientHeight / 2];
  scale = to;
  ["width", "height"].forEach((name, axis) => svg.setAttribute(name, size[axis] * scale));
  view.scrollTo(middle[0] * ratio - view.clientWidth / 2, middle[1] * ratio - view.clientHeight / 2);
}

/** @returns {number} the scale at which the graph's width fits the view */
function fitting() {
  return Math.min(1.2, (svg.parentElement.clientWidth - 20) / size[0]);
}

svg.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
svg.parentElement.addEventListener("click", survey);
search.addEventListener("input", survey);
search.addEventListener("keydown", event => event.key === "Enter" && survey().slice(0, 1).forEach(reveal));
document.getElementById("in").addEventListener("click", () => zoom(Math.min(3, scale * 1.4)));
document.getElementById("out").addEventListener("click", () => zoom(Math.max(0.02, scale / 1.4)));
document.getElementById("fit").addEventListener("click", () => zoom(fitting()));
zoom(fitting());
svg.parentElement.scrollTo(0, 0);
survey();
