// The view, which the address holds whole. So a link, a reload and the browser's Back all show what was shown.

/** `unit` is the key of the selected unit or header. The graph has the neighbourhood of the key `near`, or the critical
 * `path`, or else all units. Of that it shows only the group `inside`, if there is one. `open` lists groups.
 * @typedef {{unit?: string, near?: string, path?: string, inside?: string, open?: string, arrows?: string}} View */
/** A selected unit or header, with all that an edit of it rebuilds and all that it needs.
 * @typedef {{name: string, node: ?number, readers: number[], rebuilt: Set<number>, needed: Set<number>}} Selected */

const everyNode = nodes.map((_, node) => node);
/** @type {number[][]} */
const importers = nodes.map(() => []);
nodes.forEach(({ imports }, from) => imports.forEach(to => importers[to].push(from)));

const headers = new Map(data.hotspots.filter(({ node }) => node === null).map(hotspot => [hotspot.path, hotspot]));
const hotspotOf = new Map(data.hotspots.map(hotspot => [hotspot.node, hotspot]));

/** A unit goes by its name, so that a link outlives a change of the project. @param {number} node @returns {string} */
function keyOf(node) {
  const { name } = nodes[node];
  const position = namesakes.get(name).indexOf(nodes[node]);
  return position === 0 ? name : `${name}~${position + 1}`;
}
const nodeByKey = new Map(everyNode.map(node => [keyOf(node), node]));

/** @param {number[]} starts @param {(node: number) => number[]} next @returns {Set<number>} with the starts */
function reachable(starts, next) {
  const found = new Set(starts);
  // A set's iteration also visits what is added on the way.
  for (const node of found) next(node).forEach(other => found.add(other));
  return found;
}

/** @param {string | undefined} key @returns {?Selected} null if the page has no such unit or header */
function selectionOf(key) {
  const node = nodeByKey.get(key) ?? null;
  const hotspot = node === null ? headers.get(key) : hotspotOf.get(node);
  if (node === null && !hotspot) return null;

  // An edit of a source rebuilds every unit that is compiled from it.
  const readers = hotspot ? data.reader_lists[hotspot.readers] : [node];
  const needed = reachable(node === null ? [] : nodes[node].imports, other => nodes[other].imports);
  needed.delete(node);
  return { name: node === null ? key : nodes[node].name, node, readers, rebuilt: reachable(readers, other => importers[other]), needed };
}

/** @type {View} */
let view = {};
/** @type {?Selected} */
let selected = null;

/** @param {View} wanted @returns {string} */
function addressOf(wanted) {
  const entries = Object.entries(wanted).filter(([, value]) => value !== undefined).sort();
  return `#${new URLSearchParams(entries)}`;
}

/** The addresses that "Back" returns to, with the latest last. @type {string[]} */
let trail = [];

/** Makes every part of the page show the view at `address`. @param {string} address */
function showAddress(address) {
  const earlier = view;
  view = Object.fromEntries(new URLSearchParams(address.slice(1)));
  selected = selectionOf(view.unit);
  document.getElementById("back").disabled = trail.length === 0;
  showGraph(earlier);
  showPanel();
}

/** Shows another view, as a step that the browser can take back. @param {View} wanted */
function go(wanted) {
  const address = addressOf(wanted);
  if (address !== addressOf(view)) {
    // A browser keeps no more steps than this.
    trail = [...trail.slice(-48), addressOf(view)];
    history.pushState(trail, "", address);
  }
  showAddress(address);
}

/** The browser goes back only a moment later, so the page does not wait for it. */
function goBack() {
  const address = trail.at(-1);
  trail = trail.slice(0, -1);
  history.back();
  showAddress(address);
}

function followBrowser() {
  trail = history.state ?? [];
  showAddress(location.hash);
}
