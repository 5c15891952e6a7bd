// Shows the graph of the view, and has the steps that lead to other graphs.

const [svg, statusLine, allEdges] = ["graph", "status", "all-edges"].map(id => document.getElementById(id));
const viewport = svg.parentElement;
/** Only the overview is made smaller than this to fit, since the labels get hard to read. */
const READABLE_SCALE = 0.8;
const SMALLEST_OVERVIEW = 0.6;
/** The most units of the critical path that are drawn. Its table has them all. */
const LONGEST_DRAWN_PATH = 300;
const MARKS = ["selected", "rebuilt", "needed", "cycle", "critical", "dim"];

/** For each node of the critical path or of a cycle, the one that it imports there. */
const criticalNext = new Map(data.critical_path.map((node, index) => [node, data.critical_path[index - 1]]));
const cycleNext = new Map(data.cycles.flatMap(cycle => cycle.map((node, index) => [node, cycle[(index + 1) % cycle.length]])));

const overview = numbered(condense(byModule(everyNode, MAX_BOXES), MAX_BOXES), "");
/** A small graph needs no groups, and a group with most of the units would hide the graph. */
const usuallyOpen = overview.filter(item => item.split && (nodes.length <= MAX_BOXES / 2 || item.members.length > nodes.length / 2));

/** @type {Drawing} */
let drawing;
let scale = 1;
/** Whether the reader has chosen the scale. */
let isZoomed = false;

/** @param {Element} parent @param {string} text @param {string} style @param {() => void} action @returns {Element} */
function button(parent, text, style, action) {
  const element = add(parent, "button", text, { class: style });
  element.addEventListener("click", action);
  return element;
}

/** @param {?number} node @returns {number[]} the cycle that it is in, which is empty if there is none */
function cycleOf(node) {
  return data.cycles.find(cycle => cycle.includes(node)) ?? [];
}

/** @param {Selected} centre @returns {{title: string, items: Item[]}} */
function neighbourhood({ name, node, readers }) {
  const grouped = members => condense([...new Set(members)].map(leaf), MAX_BOXES / 2);
  if (node === null) return { title: `The units that include ${name}.`, items: grouped(readers) };

  const middle = [...new Set([node, ...cycleOf(node).slice(0, MAX_BOXES)])];
  const above = importers[node].filter(other => !middle.includes(other));
  const below = nodes[node].imports.filter(other => !middle.includes(other) && !above.includes(other));
  return { title: `${name} with its direct importers and imports.`, items: [...grouped(above), ...middle.map(leaf), ...grouped(below)] };
}

/** The part of the graph that the view has. Any but the overview has a title. @returns {{title: string, items: Item[]}} */
function currentScene() {
  const centre = selectionOf(view.near);
  let scene = { title: "", items: overview };
  if (centre) scene = neighbourhood(centre);
  if (view.path) scene = { title: "The critical path, which is built from the bottom up.", items: data.critical_path.slice(0, LONGEST_DRAWN_PATH).map(leaf) };

  const items = scene.title ? numbered(scene.items, "") : overview;
  const only = view.inside ? groupAt(items, view.inside) : undefined;
  return only ? { title: `Only the ${counted(only.members.length, "unit")} of ${only.label} are shown.`, items: childrenOf(only) } : { ...scene, items };
}

/** @returns {boolean} */
function isOverview() {
  return !view.near && !view.path && !view.inside;
}

/** @returns {string[]} */
function openIds() {
  return view.open?.split(" ").filter(id => id) ?? (isOverview() ? usuallyOpen.map(item => item.id) : []);
}

/** Draws the view's graph, unless it differs from the `earlier` one only in its selection. @param {View} earlier */
function showGraph(earlier) {
  const differs = name => view[name] !== earlier[name];
  const isNewScene = !drawing || ["near", "path", "inside"].some(differs);
  allEdges.checked = Boolean(view.arrows);
  if (!isNewScene && !differs("open") && !differs("arrows")) return paint();

  isZoomed &&= !isNewScene;
  redraw();
  if (isNewScene) viewport.scrollTo((viewport.scrollWidth - viewport.clientWidth) / 2, 0);
  scrollToBox(isSelectedBox);
}

/** @param {Item} item @returns {boolean} */
function isSelectedBox(item) {
  return !item.split && item.members[0] === selected?.node;
}

/** Lays the scene out anew, for the room that the window has. */
function redraw() {
  const { title, items } = currentScene();
  const open = new Set(openIds());
  const centre = nodeByKey.get(view.near);
  const isEssential = (arrow, boxes) => {
    const follows = next => [...arrow.imports, ...arrow.backward].some(([from, to]) => next.get(from) === to);
    const joinsUnits = !boxes[arrow.from].split && !boxes[arrow.to].split;
    return allEdges.checked || follows(cycleNext) || (joinsUnits && follows(criticalNext)) || arrow.imports.some(pair => pair.includes(centre));
  };

  // The overview is seen whole. Any other scene keeps each importer above its imports, and may scroll.
  const mustFit = isOverview() && view.open === undefined;
  const rows = Math.max(6, Math.floor(viewport.offsetHeight / READABLE_SCALE / (BOX_HEIGHT + ROW_GAP)) - usuallyOpen.length / 3);
  const room = { width: Math.max(420, viewport.offsetWidth / READABLE_SCALE - 230), rows: mustFit ? rows : Infinity };
  const hadFocus = svg.contains(document.activeElement);
  drawing = draw(svg, items, item => Boolean(item.split) && open.has(item.id), room, isEssential);
  drawing.boxes.forEach((box, index) => box.addEventListener("click", () => activate(drawing.items[index])));
  drawing.frames.forEach(({ group, element }) => element.lastChild.addEventListener("click", () => closeGroup(group)));
  if (hadFocus) viewport.focus({ preventScroll: true });

  showStatus(title);
  paint();
  zoom(isZoomed ? scale : Math.max(mustFit ? SMALLEST_OVERVIEW : READABLE_SCALE, fittingScale()));
}

/** Says what is shown, with a button to close each open group. @param {string} title */
function showStatus(title) {
  const hint = drawing.items.some(item => item.split) ? " Click a group (▸) to open it." : "";
  statusLine.textContent = (title || "An arrow points at what is imported.") + hint;
  for (const { group } of drawing.frames) {
    button(statusLine, `${group.label} ×`, "", () => closeGroup(group)).setAttribute("aria-label", `Close ${group.label}`);
  }

  const label = allEdges.parentElement;
  label.hidden = drawing.arrowCount <= MAX_EDGES;
  label.lastElementChild.textContent = `Draw all ${counted(drawing.arrowCount, "arrow")}`;
}

/** Colours the boxes and the arrows: by the selection, or else by cycles and the critical path. */
function paint() {
  const mark = (element, name) => MARKS.forEach(other => element.classList.toggle(other, other === name));
  const plainMark = test => (test(cycleNext) ? "cycle" : test(criticalNext) ? "critical" : "");
  const ownCycle = new Set(cycleOf(selected?.node));

  drawing.items.forEach((item, index) => {
    const box = drawing.boxes[index];
    let name = plainMark(next => item.members.some(node => next.has(node)));
    let detail = detailOf(item);
    if (selected) {
      const [rebuilt, needed] = [selected.rebuilt, selected.needed].map(set => item.members.filter(node => set.has(node)).length);
      name = rebuilt + needed === 0 ? "dim" : rebuilt >= needed ? "rebuilt" : "needed";
      if (item.split && name !== "dim") detail = `${Math.max(rebuilt, needed).toLocaleString("en")} ${name} ▸`;
      if (isSelectedBox(item)) name = "selected";
    }
    const isInOwnCycle = item.members.some(node => ownCycle.has(node));
    mark(box, isInOwnCycle && name !== "selected" ? "cycle" : name);
    if (isInOwnCycle) box.classList.add("cycle");
    box.querySelector(".detail").textContent = shortened(detail);
  });

  for (const arrow of drawing.arrows) {
    const imports = [...arrow.imports, ...arrow.backward];
    const joinsUnits = !drawing.items[arrow.from].split && !drawing.items[arrow.to].split;
    let name = plainMark(next => (joinsUnits || next === cycleNext) && imports.some(([from, to]) => next.get(from) === to));
    if (selected) {
      const isInOwnCycle = imports.some(([from, to]) => ownCycle.has(from) && cycleNext.get(from) === to);
      const isRebuilt = imports.some(([, to]) => selected.rebuilt.has(to));
      const isNeeded = imports.some(([from]) => from === selected.node || selected.needed.has(from));
      name = isInOwnCycle ? "cycle" : isRebuilt ? "rebuilt" : isNeeded ? "needed" : "dim";
    }
    mark(arrow.element, name);
    // Arrows share lanes, so a coloured one must be drawn over the plain ones.
    if (name && name !== "dim") svg.insertBefore(arrow.element, drawing.boxes[0]);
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
  return Math.min(1.15, (viewport.offsetWidth - 2) / drawing.width, (viewport.offsetHeight - 2) / drawing.height);
}

/** @param {(item: Item) => boolean} test */
function scrollToBox(test) {
  const box = drawing.boxes[drawing.items.findIndex(test)]?.getBoundingClientRect();
  const around = viewport.getBoundingClientRect();
  if (box) viewport.scrollBy((box.left + box.right - around.left - around.right) / 2, (box.top + box.bottom - around.top - around.bottom) / 2);
}

/** Selects a unit, or opens a group: in its place, or by itself if the scene would get too crowded to read. @param {Item} item */
function activate(item) {
  if (!item.split) return go({ ...view, unit: keyOf(item.members[0]) });
  if (drawing.items.length + childrenOf(item).length > MAX_BOXES * 1.2) return go({ ...view, inside: item.id, open: undefined });
  go({ ...view, open: [...openIds(), item.id].join(" ") });
  scrollToBox(other => other.id.startsWith(`${item.id}.`));
}

/** @param {Item} group */
function closeGroup(group) {
  go({ ...view, open: openIds().filter(id => !`${id}.`.startsWith(`${group.id}.`)).join(" ") });
}

/** Selects a unit or a header from a list, and brings it into view. @param {string} key */
function reveal(key) {
  const node = nodeByKey.get(key);
  const isShown = drawing.items.some(item => !item.split && item.members[0] === node);
  if (isShown) go({ ...view, unit: key });
  // In a large graph, the groups around a unit would add dozens of boxes that have nothing to do with it.
  else if (nodes.length > MAX_BOXES) go({ unit: key, near: key });
  else go({ unit: key, open: [...new Set([...(isOverview() ? openIds() : []), ...groupsAround(overview, node)])].join(" ") });
  scrollToBox(isSelectedBox);
}
