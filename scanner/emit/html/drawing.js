// Draws items as boxes, and the imports between their members as arrows.

const LONGEST_LABEL = 32;
const ARROW_LENGTH = 8;
/** An arrow that points up or sideways uses points this far from the middle of a box, to keep clear of the others. */
const OFFSET = 16;

/** An open group, and the boxes of its members. @typedef {Span & {group: Item, element?: Element}} Frame */
/** @typedef {{items: Item[], boxes: Element[], frames: Frame[], arrows: Arrow[], arrowCount: number, width: number, height: number}} Drawing */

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

/** The findings of each node. */
const findingsOf = groupBy(data.findings.flat(), finding => finding.node);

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

/** The label of each item. Those that would read the same get their module, a folder, or at last a number.
 * @param {Item[]} items @returns {string[]} */
function distinctLabels(items) {
  const choices = items.map(({ label, members, split }) => {
    const modules = new Set(members.map(node => nodes[node].module));
    const [module] = modules;
    const folders = sharedPrefix(members.map(node => pathNames(nodes[node].source).slice(0, -1))).filter(name => !split || !label.includes(name));
    const inModule = modules.size === 1 && module !== null ? `${label} (${nodes[module].name.split(":")[0]})` : label;
    return [inModule, ...folders.reverse().map(folder => `${label} (${folder}/)`)];
  });

  const labels = items.map(item => item.label);
  for (const boxes of groupBy([...labels.keys()], box => shortened(labels[box])).values()) {
    if (boxes.length === 1) continue;
    const at = level => boxes.map(box => choices[box][level] ?? labels[box]);
    const variety = level => new Set(at(level).map(shortened)).size;
    const best = [0, 1, 2, 3, 4].reduce((best, level) => (variety(level) > variety(best) ? level : best));
    at(best).forEach((label, index) => (labels[boxes[index]] = label));
  }
  for (const boxes of groupBy([...labels.keys()], box => shortened(labels[box])).values()) {
    if (boxes.length > 1) boxes.forEach((box, index) => (labels[box] += ` #${index + 1}`));
  }
  return labels;
}

/** Importers first, with the members of each open group side by side.
 * @param {Item[]} items @param {(item: Item) => boolean} isOpen @param {Item[]} sorted @param {Frame[]} frames
 * @returns {number} how deep the frames among them are nested */
function addInOrder(items, isOpen, sorted, frames) {
  let deepest = 0;
  for (const item of importersFirst(items)) {
    if (!isOpen(item)) {
      sorted.push(item);
      continue;
    }
    const frame = { group: item, first: sorted.length, end: 0, depth: 0 };
    frames.push(frame);
    frame.depth = addInOrder(childrenOf(item), isOpen, sorted, frames);
    frame.end = sorted.length;
    deepest = Math.max(deepest, frame.depth + 1);
  }
  return deepest;
}

/** @param {Element} svg @param {Arrow} arrow @param {Slot[]} slots from top to bottom @param {Slot} source @param {number[]} tops
 * @returns {Element} */
function drawArrow(svg, arrow, slots, source, tops) {
  const [first, last] = [slots[0], slots.at(-1)];
  const isSideways = first.row === last.row;
  const isMutual = arrow.backward.length > 0;
  const shift = isSideways ? Math.sign(last.x - first.x) * OFFSET : first === source ? 0 : OFFSET;

  // Each end has its place on the border of its box, and the direction in which the line leaves.
  const start = { x: first.x + shift, y: tops[first.row] + (isSideways ? 0 : BOX_HEIGHT), away: isSideways ? -1 : 1, hasHead: isMutual || first !== source };
  const end = { x: last.x + (isSideways ? -shift : shift), y: tops[last.row], away: -1, hasHead: isMutual || first === source };
  // The line stops short at an arrowhead, so that it enters that straight.
  const lineEnd = ({ y, away, hasHead }) => y + (hasHead ? away * ARROW_LENGTH : 0);

  let path = "";
  for (let index = 0; index < slots.length - 1; index++) {
    const [x1, y1] = index === 0 ? [start.x, lineEnd(start)] : [slots[index].x, tops[slots[index].row] + BOX_HEIGHT];
    const [x2, y2] = index === slots.length - 2 ? [end.x, lineEnd(end)] : [slots[index + 1].x, tops[slots[index + 1].row]];
    const middle = isSideways ? end.y - ROW_GAP * 0.7 : (y1 + y2) / 2;
    path += `${index ? "L" : "M"}${x1} ${y1}C${x1} ${middle} ${x2} ${middle} ${x2} ${y2}`;
  }

  const thickness = 1 + Math.log10(weightOf(arrow)) * 0.95;
  const element = add(svg, "g", "", { class: isMutual ? "connector mutual" : "connector", style: `--thickness: ${thickness.toFixed(1)}px` });
  add(element, "path", "", { class: "edge", d: path });
  for (const { x, y, away } of [start, end].filter(({ hasHead }) => hasHead)) {
    const half = 3.5 + thickness * 0.7;
    add(element, "path", "", { class: "arrow", d: `M${x} ${y}l${-half} ${away * ARROW_LENGTH}h${2 * half}z` });
  }
  return element;
}

/** @param {Element} svg @param {Item} item @param {string} label @param {Slot} slot @param {number} top @returns {Element} */
function drawBox(svg, item, label, slot, top) {
  const width = slot.width - BOX_GAP;
  const box = add(svg, "g", "", { class: "box", tabindex: 0, role: "button", transform: `translate(${slot.x} ${top})` });
  box.classList.toggle("group", Boolean(item.split));
  box.classList.toggle("external", item.kind === "external");

  add(box, "title", item.split ? label : nodes[item.members[0]].name);
  add(box, "rect", "", { x: -width / 2, width, height: BOX_HEIGHT, rx: item.split ? 2 : 8 });
  add(box, "text", shortened(label), { y: 13 });
  add(box, "text", shortened(detailOf(item)), { y: 29, class: "detail" });

  const severities = new Set(item.members.flatMap(node => findingsOf.get(node) ?? []).map(finding => finding.severity));
  const worst = ["error", "warning"].find(severity => severities.has(severity));
  if (worst) add(box, "circle", "", { class: worst, cx: width / 2 - 2, cy: 2, r: 6 });
  return box;
}

/** @param {Element} svg @param {Frame} frame @param {Slot[]} boxes @param {number[]} tops @returns {Element} */
function drawFrame(svg, { group, first, end, depth }, boxes, tops) {
  const own = boxes.slice(first, end);
  const padding = FRAME_PADDING * (depth + 1);
  const left = Math.min(...own.map(({ x, width }) => x - (width - BOX_GAP) / 2)) - padding;
  const right = Math.max(...own.map(({ x, width }) => x + (width - BOX_GAP) / 2)) + padding;
  const top = Math.min(...own.map(({ row }) => tops[row])) - FRAME_HEAD * (depth + 1);
  const bottom = Math.max(...own.map(({ row }) => tops[row])) + BOX_HEIGHT + padding;

  const element = add(svg, "g", "", { class: "frame" });
  add(element, "rect", "", { x: left, y: top, width: right - left, height: bottom - top, rx: 6 });
  add(element, "text", `${shortened(group.label)} ×`, { x: left + 7, y: top + 15 });
  return element;
}

const ruler = document.createElement("canvas").getContext("2d");

/** A group leaves room for the counts that a selection writes into it.
 * @param {Item} item @param {string} label @returns {number} */
function widthOf(item, label) {
  const measure = (text, size) => {
    ruler.font = `${size}px system-ui, sans-serif`;
    return ruler.measureText(shortened(text)).width;
  };
  const count = item.members.length.toLocaleString("en");
  return 16 + Math.max(50, measure(label, 13), measure(detailOf(item), 11), item.split ? measure(`${count} needed ▸`, 11) : 0);
}

/** Replaces the content of `svg`.
 * @param {Element} svg @param {Item[]} top @param {(item: Item) => boolean} isOpen @param {{width: number, rows: number}} room
 * @param {(arrow: Arrow, items: Item[]) => boolean} isEssential whether an arrow is drawn even if it is no main one
 * @returns {Drawing} */
function draw(svg, top, isOpen, room, isEssential) {
  const [items, frames] = [[], []];
  addInOrder(top, isOpen, items, frames);
  const labels = distinctLabels(items);
  const all = arrowsBetween(items);
  const main = mainArrows(items, all);
  const arrows = all.filter(arrow => main.has(arrow) || isEssential(arrow, items));
  const { boxes, routes, tops, width, height } = layOut(items.map((item, box) => widthOf(item, labels[box])), arrows, frames, room);

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  frames.forEach(frame => (frame.element = drawFrame(svg, frame, boxes, tops)));
  arrows.forEach((arrow, index) => {
    arrow.element = drawArrow(svg, arrow, routes[index], boxes[arrow.from], tops);
    const directions = [[arrow.from, arrow.to, arrow.imports], [arrow.to, arrow.from, arrow.backward]].filter(([, , imports]) => imports.length);
    add(arrow.element, "title", directions.map(([from, to, imports]) => `${labels[from]} → ${labels[to]}: ${counted(imports.length, "import")}`).join("\n"));
  });
  const elements = items.map((item, box) => drawBox(svg, item, labels[box], boxes[box], tops[boxes[box].row]));
  return { items, boxes: elements, frames, arrows, arrowCount: all.length, width, height };
}
