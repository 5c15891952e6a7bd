// What the page shows, and how it answers clicks and searches.

const [svg, panel, search, statusLine, allEdges] = ["graph", "panel", "search", "status", "all-edges"].map(id => document.getElementById(id));
const viewport = svg.parentElement;
const LONGEST_LIST = 300;
const SHOWN_HOTSPOTS = 12;
/** A graph is never made smaller than this to fit, since its labels could not be read. */
const READABLE_SCALE = 0.8;
const MARKS = ["selected", "rebuilt", "needed", "cycle", "critical", "dim"];

const everyNode = nodes.map((_, node) => node);
/** @type {number[][]} */
const importers = nodes.map(() => []);
nodes.forEach(({ imports }, from) => imports.forEach(to => importers[to].push(from)));

/** For each node of the critical path or of a cycle, the one that it imports there. */
const criticalNext = new Map(data.critical_path.map((node, index) => [node, data.critical_path[index - 1]]));
const cycleNext = new Map(data.cycles.flatMap(cycle => cycle.map((node, index) => [node, cycle[(index + 1) % cycle.length]])));

/** A selected unit or header, with all that an edit of it rebuilds and all that it needs.
 * @typedef {{name: string, node: ?number, readers: number[], rebuilt: Set<number>, needed: Set<number>}} Selected */

const overview = condense(byModule(everyNode, MAX_BOXES), MAX_BOXES);
/** The part of the graph that is shown. Any but the overview has a title. @type {{title: string, items: Item[]}} */
let scene = { title: "", items: overview };
/** The scenes that "Back" returns to, with the latest last. @type {(typeof scene)[]} */
const earlierScenes = [];
/** @type {?Selected} */
let selected = null;
/** @type {Drawing} */
let drawing;
let scale = 1;

/** @param {number[]} starts @param {(node: number) => number[]} next @returns {Set<number>} with the starts */
function reachable(starts, next) {
  const found = new Set(starts);
  // A set's iteration also visits what is added on the way.
  for (const node of found) next(node).forEach(other => found.add(other));
  return found;
}

/** @param {Element} parent @param {string} text @param {string} style @param {() => void} action @returns {Element} */
function button(parent, text, style, action) {
  const element = add(parent, "button", text, { class: style });
  element.addEventListener("click", action);
  return element;
}

/** @param {number} seconds @returns {string} */
function inSeconds(seconds) {
  return seconds.toFixed(seconds < 10 ? 2 : 1);
}

// The graph.

/** Lays the scene out anew. */
function redraw() {
  const follows = (next, arrow) => arrow.imports.some(([from, to]) => next.get(from) === to);
  const touchesSelected = arrow => scene.title && arrow.imports.some(pair => pair.includes(selected?.node));
  const isEssential = arrow => allEdges.checked || follows(cycleNext, arrow) || follows(criticalNext, arrow) || touchesSelected(arrow);
  drawing = draw(svg, visibleItems(scene.items), Math.max(600, viewport.clientWidth - 140), isEssential);

  drawing.boxes.forEach((box, index) => {
    const activate = event => {
      event.stopPropagation();
      const item = drawing.items[index];
      item.split ? openGroup(item) : select(unitSelection(item.members[0]));
    };
    box.addEventListener("click", activate);
    box.addEventListener("keydown", event => event.key === "Enter" && activate(event));
  });

  document.getElementById("back").disabled = earlierScenes.length === 0;
  showStatus();
  paint();
  zoom(Math.max(READABLE_SCALE, fittingScale()));
}

/** Says what is shown, with a button to close each open group. */
function showStatus() {
  const hint = drawing.items.some(item => item.split) ? " Click a group (▸) to open it." : "";
  statusLine.textContent = (scene.title || "Importers are above what they import.") + hint;
  for (const item of openGroups(scene.items)) {
    const close = () => {
      item.isOpen = false;
      redraw();
    };
    button(statusLine, `${item.label} ×`, "", close).setAttribute("aria-label", `Close ${item.label}`);
  }

  const label = allEdges.parentElement;
  label.hidden = drawing.arrowCount <= MAX_EDGES;
  label.lastElementChild.textContent = `Draw all ${counted(drawing.arrowCount, "arrow")}, not only the main ones`;
}

/** Colours the boxes and the arrows: by the selection, or else by cycles and the critical path. */
function paint() {
  const mark = (element, name) => MARKS.forEach(other => element.classList.toggle(other, other === name));
  const plainMark = test => (test(cycleNext) ? "cycle" : test(criticalNext) ? "critical" : "");

  drawing.items.forEach((item, index) => {
    const box = drawing.boxes[index];
    let name = plainMark(next => item.members.some(node => next.has(node)));
    let detail = detailOf(item);
    if (selected) {
      const [rebuilt, needed] = [selected.rebuilt, selected.needed].map(set => item.members.filter(node => set.has(node)).length);
      name = rebuilt + needed === 0 ? "dim" : rebuilt >= needed ? "rebuilt" : "needed";
      if (item.split && name !== "dim") detail = `${Math.max(rebuilt, needed).toLocaleString("en")} of ${item.members.length.toLocaleString("en")} ${name} ▸`;
      if (!item.split && item.members[0] === selected.node) name = "selected";
    }
    mark(box, name);
    box.querySelector(".detail").textContent = shortened(detail);
  });

  for (const { imports, element } of drawing.arrows) {
    let name = plainMark(next => imports.some(([from, to]) => next.get(from) === to));
    if (selected) {
      const isRebuilt = imports.some(([, to]) => selected.rebuilt.has(to));
      const isNeeded = imports.some(([from]) => from === selected.node || selected.needed.has(from));
      name = isRebuilt ? "rebuilt" : isNeeded ? "needed" : "dim";
    }
    mark(element, name);
    // Arrows share lanes, so a coloured one must be drawn over the plain ones.
    if (name && name !== "dim") svg.insertBefore(element, drawing.boxes[0]);
  }
}

/** Keeps the middle of the view where it is. @param {number} to */
function zoom(to) {
  const ratio = to / scale;
  const [x, y] = [viewport.scrollLeft + viewport.clientWidth / 2, viewport.scrollTop + viewport.clientHeight / 2];
  scale = to;
  svg.setAttribute("width", drawing.width * scale);
  svg.setAttribute("height", drawing.height * scale);
  viewport.scrollTo(x * ratio - viewport.clientWidth / 2, y * ratio - viewport.clientHeight / 2);
}

/** @returns {number} the scale at which the whole graph fits the view */
function fittingScale() {
  return Math.min(1.15, (viewport.clientWidth - 16) / drawing.width, (viewport.clientHeight - 16) / drawing.height);
}

/** @param {(item: Item) => boolean} test */
function scrollToBox(test) {
  drawing.boxes[drawing.items.findIndex(test)]?.scrollIntoView({ block: "center", inline: "center" });
}

/** @param {string} title @param {Item[]} items */
function show(title, items) {
  if (items === overview) earlierScenes.length = 0;
  else earlierScenes.push(scene);
  scene = { title, items };
  redraw();
  viewport.scrollTo((viewport.scrollWidth - viewport.clientWidth) / 2, 0);
}

/** Opens a group in its place, or by itself if the scene would get too crowded to read. @param {Item} item */
function openGroup(item) {
  if (drawing.items.length + childrenOf(item).length > MAX_BOXES * 1.2) {
    return show(`Only the ${counted(item.members.length, "unit")} of ${item.label} are shown.`, childrenOf(item));
  }
  item.isOpen = true;
  redraw();
  scrollToBox(other => childrenOf(item).includes(other));
}

/** Narrows the graph to the selection with its direct importers and imports. */
function showNeighbourhood() {
  const { name, node, readers } = selected;
  const limit = MAX_BOXES / 2;
  const grouped = members => (members.length <= limit ? members.map(leaf) : condense(members.map(leaf), limit));
  if (node === null) return show(`The units that include ${name}.`, grouped([...new Set(readers)]));

  const above = [...new Set(importers[node])].filter(other => other !== node);
  const below = [...new Set(nodes[node].imports)].filter(other => other !== node && !above.includes(other));
  show(`${name} with its direct importers and imports.`, [...grouped(above), leaf(node), ...grouped(below)]);
  scrollToBox(item => item.members[0] === node);
}

/** Selects a unit or a header from a list, and brings it into view. @param {Selected} selection */
function reveal(selection) {
  select(selection);
  const isIt = item => !item.split && item.members[0] === selection.node;
  if (!drawing.items.some(isIt)) {
    // In a large graph, the groups around a unit would add dozens of boxes that have nothing to do with it.
    if (nodes.length > MAX_BOXES) return showNeighbourhood();
    openAround(overview, selection.node);
    show("", overview);
  }
  scrollToBox(isIt);
}

// The panel.

/** @param {number} node @returns {Selected} */
function unitSelection(node) {
  const needed = reachable(nodes[node].imports, other => nodes[other].imports);
  needed.delete(node);
  return { name: nodes[node].name, node, readers: [node], rebuilt: reachable([node], other => importers[other]), needed };
}

/** @param {Hotspot} hotspot @returns {Selected} */
function hotspotSelection({ path, node, readers }) {
  const rebuilt = reachable(readers, other => importers[other]);
  return node === null ? { name: path, node, readers, rebuilt, needed: new Set() } : { ...unitSelection(node), rebuilt };
}

/** @param {Element} parent @param {number[]} members */
function listNodes(parent, members) {
  for (const node of members.slice(0, LONGEST_LIST)) {
    const { name, path } = nodes[node];
    button(parent, namesakes.get(name).length > 1 ? `${name} (${path})` : name, "link", () => reveal(unitSelection(node)));
  }
  if (members.length > LONGEST_LIST) add(parent, "small", `and ${members.length - LONGEST_LIST} more`);
}

/** A list under a heading. A long one is folded. @param {string} heading @param {number[]} members */
function foldedList(heading, members) {
  const details = add(panel, "details");
  details.open = members.length > 0 && members.length <= 6;
  add(details, "summary", heading);
  listNodes(details, members);
}

/** @param {Diagnostic[]} diagnostics */
function listDiagnostics(diagnostics) {
  for (const { severity, code, message, help } of diagnostics.slice(0, LONGEST_LIST)) {
    const paragraph = add(panel, "p", "", { class: severity });
    add(paragraph, "b", `${severity}[${code}] `);
    add(paragraph, "span", message);
    add(paragraph, "small", help);
  }
}

/** @param {Selected} selection */
function select(selection) {
  selected = selection;
  paint();

  const { name, node, readers, rebuilt, needed } = selection;
  panel.replaceChildren();
  panel.parentElement.scrollTo(0, 0);
  add(panel, "h2", name);
  add(panel, "small", node === null ? "A header" : nodes[node].path || "Not among the scanned units");
  button(panel, "Show only its neighbourhood", "action", showNeighbourhood);
  if (node !== null) listDiagnostics(nodes[node].diagnostics);

  // A unit is compiled again itself, but an import without a provider is not.
  const units = [...rebuilt].filter(other => nodes[other].kind !== "external");
  const seconds = units.reduce((sum, other) => sum + (nodes[other].seconds ?? 0), 0);
  const cost = data.parallelism === null ? "" : ` in ${inSeconds(seconds)} s`;
  foldedList(`An edit rebuilds ${counted(units.length, "unit")}${cost}`, units);
  if (node === null) return foldedList(`Included by ${counted(new Set(readers).size, "unit")}`, [...new Set(readers)]);

  foldedList(`It needs ${counted(needed.size, "unit")}`, [...needed]);
  foldedList(`Imported directly by ${counted(importers[node].length, "unit")}`, importers[node]);
  foldedList(`It imports ${counted(nodes[node].imports.length, "unit")} directly`, nodes[node].imports);
  if (data.is_partial) add(panel, "small", "Only the units on this page are counted.");
}

/** Clears the selection, and sums the graph up. */
function summarize() {
  selected = null;
  paint();

  const units = nodes.filter(node => node.kind !== "external").length;
  panel.replaceChildren();
  add(panel, "h2", `${counted(units, "unit")}, ${counted(nodes.reduce((sum, node) => sum + node.imports.length, 0), "import")}`);
  const faulty = everyNode.filter(node => nodes[node].diagnostics.some(found => found.severity !== "note"));
  if (faulty.length) foldedList(`${counted(faulty.length, "unit")} with errors or warnings`, faulty);
  data.cycles.slice(0, LONGEST_LIST).forEach(cycle => foldedList(`A cycle of ${counted(cycle.length, "unit")}`, cycle));
  listDiagnostics(data.others);
}

/** Lists what matches the search, with an exact name first. @returns {number[]} the matches */
function listMatches() {
  const wanted = search.value.trim().toLowerCase();
  summarize();
  if (!wanted) return [];

  const rank = node => {
    const name = nodes[node].name.toLowerCase();
    return name === wanted ? 0 : name.endsWith(`:${wanted.replace(/^:/, "")}`) ? 1 : name.includes(wanted) ? 2 : 3;
  };
  const found = everyNode.filter(node => rank(node) < 3 || nodes[node].path.toLowerCase().includes(wanted));
  found.sort((a, b) => rank(a) - rank(b) || nodes[a].name.length - nodes[b].name.length);

  const matches = new Set(found);
  drawing.items.forEach((item, index) => drawing.boxes[index].classList.toggle("dim", !item.members.some(node => matches.has(node))));
  panel.replaceChildren();
  add(panel, "h3", `Matches (${found.length})`);
  listNodes(panel, found);
  return found;
}

// The tables.

/** @param {Element} section @param {string[]} columns
 * @param {{label: string, action: () => void, cells: string[]}[]} rows */
function table(section, columns, rows) {
  const element = add(section, "table");
  const heading = add(element, "tr");
  columns.forEach(column => add(heading, "th", column));
  for (const { label, action, cells } of rows) {
    const row = add(element, "tr");
    button(add(row, "td"), label, "link", action);
    cells.forEach(cell => add(row, "td", cell));
  }
}

/** @param {number} count how many hot spots to list */
function showHotspots(count) {
  const section = document.getElementById("hotspots");
  const hasTimes = data.parallelism !== null;
  section.replaceChildren();
  add(section, "h3", "Hot spots: what an edit rebuilds");
  table(section, ["file", "units", ...(hasTimes ? ["seconds"] : [])], data.hotspots.slice(0, count).map(hotspot => ({
    label: hotspot.node === null ? hotspot.path : nodes[hotspot.node].name,
    action: () => reveal(hotspotSelection(hotspot)),
    cells: [hotspot.rebuilds.toLocaleString("en"), ...(hasTimes ? [inSeconds(hotspot.seconds)] : [])],
  })));
  if (count < data.hotspots.length) button(section, `Show ${data.hotspots.length - count} more`, "action", () => showHotspots(Infinity));
}

function showCriticalPath() {
  const section = document.getElementById("critical-path");
  const path = data.critical_path;
  const hasTimes = data.parallelism !== null;
  const total = path.reduce((sum, node) => sum + (nodes[node].seconds ?? 0), 0);

  add(section, "h3", `Critical path: ${counted(path.length, "unit")}${hasTimes ? `, ${inSeconds(total)} s` : ""}`);
  add(section, "small", hasTimes
    ? `These are built one after another. At best, a full build keeps ${data.parallelism.toFixed(1)} cores busy.`
    : "This is the longest chain of imports, whose units are built one after another.");
  button(section, "Show only this path", "action", () => {
    summarize();
    show("The critical path, which is built from the bottom up.", path.slice(0, LONGEST_LIST).map(leaf));
  });
  const times = seconds => [inSeconds(seconds), `${Math.round((100 * seconds) / (total || 1))}%`];
  table(section, ["unit", ...(hasTimes ? ["seconds", "share"] : ["step"])], path.slice(0, LONGEST_LIST).map((node, index) => ({
    label: nodes[node].name,
    action: () => reveal(unitSelection(node)),
    cells: hasTimes ? times(nodes[node].seconds ?? 0) : [String(index + 1)],
  })));
}

function showOverview() {
  openGroups(overview).forEach(item => (item.isOpen = false));
  // A small graph needs no groups, and a group with most of the units would hide the graph.
  const isOpen = item => nodes.length <= MAX_BOXES / 2 || item.members.length > nodes.length / 2;
  overview.filter(item => item.split && isOpen(item)).forEach(item => (item.isOpen = true));
  selected = null;
  show("", overview);
  summarize();
}

const onClick = (id, action) => document.getElementById(id).addEventListener("click", action);
onClick("overview", showOverview);
onClick("back", () => {
  scene = earlierScenes.pop();
  redraw();
});
onClick("in", () => zoom(Math.min(3, scale * 1.4)));
onClick("out", () => zoom(Math.max(0.02, scale / 1.4)));
onClick("fit", () => zoom(fittingScale()));
viewport.addEventListener("click", summarize);
allEdges.addEventListener("change", redraw);
window.addEventListener("resize", redraw);
search.addEventListener("input", listMatches);
search.addEventListener("keydown", event => event.key === "Enter" && listMatches().slice(0, 1).forEach(node => reveal(unitSelection(node))));

showHotspots(SHOWN_HOTSPOTS);
showCriticalPath();
showOverview();
