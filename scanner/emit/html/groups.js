// Groups the nodes into a tree, so that no level of it has more boxes than a person can read.

/** @typedef {{code: string, severity: string, message: string, help: string, node: ?number}} Finding */
/** @typedef {{name: string, kind: string, path: string, source: string, module: ?number, imports: number[],
 *             wave: number, seconds: ?number}} GraphNode */
/** @typedef {{path: string, node: ?number, readers: number, headers: string[], rebuilds: number, seconds: number}} Hotspot */
/** One node, or a group of them. Only a group has `split`, which makes its children. `id` is its place in the tree, such as `3.0`.
 * @typedef {{label: string, kind: string, members: number[], split?: () => Item[], children?: Item[], id?: string}} Item */

/** @type {{nodes: GraphNode[], cycles: number[][], hotspots: Hotspot[], reader_lists: number[][], critical_path: number[],
 *          parallelism: ?number, is_partial: boolean, findings: Finding[][]}} */
const data = JSON.parse(document.getElementById("data").textContent);
const { nodes } = data;

/** The most boxes that the overview has, or that opening a group adds. */
const MAX_BOXES = 36;

/** @param {string} path @returns {string[]} */
function pathNames(path) {
  return path.split(/[\\/]/).filter(name => name !== "");
}

/** @template T, K @param {T[]} list @param {(item: T) => K} keyOf @returns {Map<K, T[]>} */
function groupBy(list, keyOf) {
  const groups = new Map();
  for (const item of list) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** @param {string[][]} paths @returns {string[]} the parts that all start with */
function sharedPrefix(paths) {
  const [first = []] = paths;
  const length = first.findIndex((part, depth) => paths.some(path => path[depth] !== part));
  return length < 0 ? first : first.slice(0, length);
}

/** A path is shown by its file name, and a partition without its module.
 * @param {number} node @returns {Item} */
function leaf(node) {
  const { name, kind } = nodes[node];
  const label = kind === "partition" ? name.slice(name.indexOf(":")) : pathNames(name).pop() ?? name;
  return { label, kind, members: [node] };
}

/** @param {string} label @param {string} kind @param {Item[]} items @param {number} limit @returns {Item} */
function group(label, kind, items, limit) {
  if (items.length === 1) return items[0];
  return { label, kind, members: items.flatMap(item => item.members), split: () => condense(items, limit) };
}

/** @param {Item[]} items @param {string} start the `id` of their group with a dot, if they have a group @returns {Item[]} */
function numbered(items, start) {
  return items.map((item, index) => ({ ...item, id: `${start}${index}` }));
}

/** @param {Item} item @returns {Item[]} */
function childrenOf(item) {
  return (item.children ??= numbered(item.split(), `${item.id}.`));
}

/** @param {Item[]} items the top of a tree @param {string} id @returns {Item | undefined} */
function groupAt(items, id) {
  const [first, ...rest] = id.split(".");
  const found = rest.reduce((item, index) => (item?.split ? childrenOf(item)[Number(index)] : undefined), items[Number(first)]);
  return found?.split ? found : undefined;
}

/** The nodes with each module's partitions and implementation units in one item.
 * @param {number[]} members @param {number} limit @returns {Item[]} */
function byModule(members, limit) {
  const modules = groupBy(members, node => nodes[node].module ?? node);
  return [...modules].map(([head, units]) => group(nodes[head].name.split(":")[0], "module", units.map(leaf), limit));
}

/** Groups items by their folders, or else by the parts of their names, or else by the alphabet.
 * @param {Item[]} items @param {number} limit @returns {Item[]} at most `limit` items */
function condense(items, limit) {
  if (items.length <= limit) return items;

  // A module that is larger than a level is a landmark, and is not hidden in its folder.
  const isLarge = item => item.kind === "module" && item.members.length > MAX_BOXES;
  const landmarks = items.filter(isLarge).length <= limit / 3 ? items.filter(isLarge) : [];
  const rest = items.filter(item => !landmarks.includes(item));
  const room = limit - landmarks.length;

  const folders = item => pathNames(nodes[item.members[0]].source).slice(0, -1);
  const nameParts = item => item.label.replace(/^:/, "").split(/(?<=[._])/).slice(0, -1);
  const grouped = byPrefix(rest, folders, "folder", room, limit) ?? byPrefix(rest, nameParts, "names", room, limit);
  return [...landmarks, ...(grouped ?? byAlphabet(rest, room, limit))];
}

/** Groups items by the first part in which their paths differ.
 * @param {Item[]} items @param {(item: Item) => string[]} pathOf @param {string} kind
 * @param {number} room how many items the result may have @param {number} limit
 * @returns {?Item[]} null if that does not make them fit */
function byPrefix(items, pathOf, kind, room, limit) {
  // An import without a provider has no path, and must not hide the folder that all others share.
  const entries = items.map(item => ({ item, path: item.kind === "external" ? null : pathOf(item) }));
  const placed = entries.filter(({ path }) => path);
  const prefix = sharedPrefix(placed.map(({ path }) => path));
  const depth = prefix.length;

  const sets = groupBy(entries, ({ path }) => (path ? path[depth] ?? "" : null));
  const itemsAt = key => (sets.get(key) ?? []).map(({ item }) => item);
  const labelOf = key => {
    const shared = sharedPrefix(sets.get(key).map(({ path }) => path));
    return kind === "folder" ? `${shared.slice(depth).slice(-2).join("/")}/` : `${shared.join("")}…`;
  };
  const groups = [...sets.keys()].filter(key => key).map(key => group(labelOf(key), kind, itemsAt(key), limit));
  if (groups.length === 0 || groups.length + 2 > room) return null;

  // What lies in no subfolder is shown by itself if there is room, and else as one more group.
  const loose = itemsAt("");
  const external = itemsAt(null);
  if (groups.length + loose.length + external.length <= room) return [...groups, ...loose, ...external];
  if (loose.length > items.length * 0.9) return null;
  const remainder = kind === "folder" ? `${prefix.at(-1) ?? "."}/*` : "other names";
  const extras = [[remainder, loose], ["not scanned", external]].filter(([, list]) => list.length);
  return [...groups, ...extras.map(([label, list]) => group(label, kind, list, limit))];
}

/** @param {Item[]} items @param {number} room @param {number} limit @returns {Item[]} */
function byAlphabet(items, room, limit) {
  const sorted = [...items].sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
  const count = Math.min(Math.ceil(room / 3), Math.ceil(items.length / (limit * 0.6)));
  const size = Math.ceil(items.length / Math.max(2, count));

  const groups = [];
  for (let start = 0; start < sorted.length; start += size) {
    const run = sorted.slice(start, start + size);
    groups.push(group(`${run[0].label.slice(0, 13)} … ${run.at(-1).label.slice(0, 13)}`, "names", run, limit));
  }
  return groups;
}

/** @param {Item[]} items @param {number} node @returns {string[]} the groups to open so that the node has a box of its own */
function groupsAround(items, node) {
  const holder = items.find(item => item.members.includes(node));
  return holder?.split ? [holder.id, ...groupsAround(childrenOf(holder), node)] : [];
}
