// Draws items as boxes, and the imports between their members as arrows.

/** With more arrows than this, those that others imply are left out unless the reader asks for them. */
const MAX_EDGES = 40;
const LONGEST_LABEL = 32;
const ARROW_LENGTH = 8;
/** An arrow that points up uses points this far from the middle of a box, to keep clear of the others. */
const UPWARD_OFFSET = 16;

/** All the imports from the members of one box to those of another, as pairs of nodes.
 * @typedef {Edge & {imports: [number, number][], element?: Element}} Arrow */
/** @typedef {{items: Item[], boxes: Element[], arrows: Arrow[], arrowCount: number, width: number, height: number}} Drawing */

/** Names reach the page only as text nodes, through this function.
 * @param {Element} parent @param {string} tag @param {string} text @param {Object<string, string|number>} attributes
 * @returns {Element} */
function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
  return parent.appendChild(child);
}

/** @param {number} count @param {string} noun @returns {string} */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text @returns {string} the text, without its middle if it is too long for a box */
function shortened(text) {
  const letters = [...text];
  const half = LONGEST_LABEL / 2;
  return letters.length <= LONGEST_LABEL ? text : `${letters.slice(0, half - 1).join("")}…${letters.slice(-half).join("")}`;
}

/** The nodes of each name. Debug and Release builds of one module share it. */
const namesakes = groupBy(nodes, node => node.name);

/** The second line of a box. @param {Item} item @returns {string} */
function detailOf(item) {
  const { name, kind, path, module } = nodes[item.members[0]];
  if (item.split) {
    // A folder can hold units of a large module and others too, and then has a box for each.
    const isPart = item.kind !== "module" && module !== null && item.members.every(node => nodes[node].module === module);
    return `${counted(item.members.length, "unit")}${isPart ? ` of ${nodes[module].name.split(":")[0]}` : ""} ▸`;
  }
  if (kind === "external") return "not scanned";
  if (namesakes.get(name).length > 1) return pathNames(path).slice(-3).join("/");
  if (kind === "partition") return name.split(":")[0];
  return { primary: "module", header: "header unit" }[kind] ?? kind;
}

/** @param {Item[]} items @returns {Arrow[]} */
function arrowsBetween(items) {
  const boxOf = new Map(items.flatMap((item, box) => item.members.map(node => [node, box])));
  const arrows = new Map();
  for (const [importer, from] of boxOf) {
    for (const imported of nodes[importer].imports) {
      const to = boxOf.get(imported);
      if (to === undefined || to === from) continue;
      const key = from * items.length + to;
      if (!arrows.has(key)) arrows.set(key, { from, to, imports: [] });
      arrows.get(key).imports.push([importer, imported]);
    }
  }
  return [...arrows.values()];
}

/** Sorts items so that importers come first. Groups often import each other, and then the one with the
 * greatest surplus of imports goes next, which leaves few arrows pointing up.
 * @param {Item[]} items @returns {Item[]} */
function importersFirst(items) {
  const arrows = arrowsBetween(items);
  const outgoing = groupBy(arrows, arrow => arrow.from);
  const incoming = groupBy(arrows, arrow => arrow.to);
  const weight = list => (list ?? []).reduce((sum, { imports }) => sum + imports.length, 0);
  const left = items.map((item, box) => ({
    item,
    box,
    imports: weight(outgoing.get(box)),
    importers: weight(incoming.get(box)),
    wave: item.members.reduce((highest, node) => Math.max(highest, nodes[node].wave), 0),
  }));
  const byBox = [...left];

  const score = ({ imports, importers, wave }) => (importers === 0 ? 2 + wave : imports / (imports + importers));
  const sorted = [];
  while (left.length) {
    const best = left.reduce((best, entry, index) => (score(entry) > score(left[best]) ? index : best), 0);
    const [{ item, box }] = left.splice(best, 1);
    sorted.push(item);
    outgoing.get(box)?.forEach(arrow => (byBox[arrow.to].importers -= arrow.imports.length));
    incoming.get(box)?.forEach(arrow => (byBox[arrow.from].imports -= arrow.imports.length));
  }
  return sorted;
}

/** @param {Element} svg @param {Arrow} arrow @param {Slot[]} slots @returns {Element} */
function drawArrow(svg, { from, to }, slots) {
  const isUpward = to < from;
  const xOf = index => slots[index].x + (isUpward && (index === 0 || index === slots.length - 1) ? UPWARD_OFFSET : 0);
  const last = slots.length - 1;

  let path = "";
  for (let index = 0; index < last; index++) {
    // The line stops short at the arrowhead, so that it enters that straight.
    const top = topOfRow(slots[index].row) + BOX_HEIGHT + (isUpward && index === 0 ? ARROW_LENGTH : 0);
    const bottom = topOfRow(slots[index + 1].row) - (!isUpward && index + 1 === last ? ARROW_LENGTH : 0);
    const middle = (top + bottom) / 2;
    path += `${index ? "L" : "M"}${xOf(index)} ${top}C${xOf(index)} ${middle} ${xOf(index + 1)} ${middle} ${xOf(index + 1)} ${bottom}`;
  }

  const element = add(svg, "g");
  const tip = isUpward ? `${xOf(0)} ${topOfRow(slots[0].row) + BOX_HEIGHT}` : `${xOf(last)} ${topOfRow(slots[last].row)}`;
  add(element, "path", "", { class: "edge", d: path });
  add(element, "path", "", { class: "arrow", d: `M${tip}l-4.5 ${isUpward ? ARROW_LENGTH : -ARROW_LENGTH}h9z` });
  return element;
}

/** @param {Element} svg @param {Item} item @param {Slot} slot @returns {Element} */
function drawBox(svg, item, slot) {
  const width = slot.width - BOX_GAP;
  const box = add(svg, "g", "", { class: "box", tabindex: 0, role: "button", transform: `translate(${slot.x} ${topOfRow(slot.row)})` });
  box.classList.toggle("group", Boolean(item.split));
  box.classList.toggle("external", item.kind === "external");

  add(box, "title", item.split ? item.label : nodes[item.members[0]].name);
  add(box, "rect", "", { x: -width / 2, width, height: BOX_HEIGHT, rx: item.split ? 2 : 8 });
  add(box, "text", shortened(item.label), { y: 13 });
  add(box, "text", shortened(detailOf(item)), { y: 29, class: "detail" });

  const severities = new Set(item.members.flatMap(node => nodes[node].diagnostics.map(found => found.severity)));
  const worst = ["error", "warning"].find(severity => severities.has(severity));
  if (worst) add(box, "circle", "", { class: worst, cx: width / 2 - 2, cy: 2, r: 6 });
  return box;
}

const ruler = document.createElement("canvas").getContext("2d");

/** A group leaves room for the counts that a selection writes into it.
 * @param {Item} item @returns {number} */
function widthOf(item) {
  const measure = (text, size) => {
    ruler.font = `${size}px system-ui, sans-serif`;
    return ruler.measureText(shortened(text)).width;
  };
  const count = item.members.length.toLocaleString("en");
  return 20 + Math.max(50, measure(item.label, 13), measure(detailOf(item), 11), item.split ? measure(`${count} of ${count} needed ▸`, 11) : 0);
}

/** Replaces the content of `svg`.
 * @param {Element} svg @param {Item[]} unsorted @param {number} maxWidth
 * @param {(arrow: Arrow) => boolean} isEssential whether an arrow is drawn even if others imply it
 * @returns {Drawing} */
function draw(svg, unsorted, maxWidth, isEssential) {
  const items = importersFirst(unsorted);
  const all = arrowsBetween(items);
  const unimplied = new Set(all.length <= MAX_EDGES ? all : transitiveReduction(items.length, all));
  const arrows = all.filter(arrow => unimplied.has(arrow) || isEssential(arrow));
  const { boxes, routes, width, height } = layOut(items.map(widthOf), arrows, maxWidth);

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  arrows.forEach((arrow, index) => (arrow.element = drawArrow(svg, arrow, routes[index])));
  return { items, boxes: items.map((item, box) => drawBox(svg, item, boxes[box])), arrows, arrowCount: all.length, width, height };
}
