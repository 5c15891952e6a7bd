// Which arrows there are between boxes, which of them are drawn, and which box goes above which.

/** With more arrows than this, only the main ones are drawn unless the reader asks for all. */
const MAX_EDGES = 40;

/** The imports between the members of two boxes, as pairs of nodes. `backward` has those from `to` to `from`,
 * which are never more than the others.
 * @typedef {Edge & {imports: [number, number][], backward: [number, number][], element?: Element}} Arrow */

/** One arrow for each direction in which two items import each other. @param {Item[]} items @returns {Arrow[]} */
function oneWayArrows(items) {
  const boxOf = new Map(items.flatMap((item, box) => item.members.map(node => [node, box])));
  const arrows = new Map();
  for (const [importer, from] of boxOf) {
    for (const imported of nodes[importer].imports) {
      const to = boxOf.get(imported);
      if (to === undefined || to === from) continue;
      const key = from * items.length + to;
      if (!arrows.has(key)) arrows.set(key, { from, to, imports: [], backward: [] });
      arrows.get(key).imports.push([importer, imported]);
    }
  }
  return [...arrows.values()];
}

/** One arrow for each pair of items, so that neither direction is ever shown without the other.
 * @param {Item[]} items @returns {Arrow[]} */
function arrowsBetween(items) {
  const pairs = groupBy(oneWayArrows(items), ({ from, to }) => Math.min(from, to) * items.length + Math.max(from, to));
  return [...pairs.values()].map(pair => {
    const [main, other] = pair.sort((a, b) => b.imports.length - a.imports.length || a.from - b.from);
    return { ...main, backward: other?.imports ?? [] };
  });
}

/** @param {Arrow} arrow @returns {number} */
function weightOf({ imports, backward }) {
  return imports.length + backward.length;
}

/** The edges to higher numbers that no chain of other such edges implies.
 * @template {Edge} E @param {number} count @param {E[]} edges @returns {E[]} */
function transitiveReduction(count, edges) {
  const outgoing = groupBy(edges.filter(({ from, to }) => from < to), edge => edge.from);
  const reach = new Array(count).fill(0n);
  const kept = [];
  for (let box = count - 1; box >= 0; box--) {
    for (const edge of (outgoing.get(box) ?? []).sort((a, b) => a.to - b.to)) {
      const bit = 1n << BigInt(edge.to);
      if (!(reach[box] & bit)) kept.push(edge);
      reach[box] |= bit | reach[edge.to];
    }
  }
  return kept;
}

/** The heaviest arrows. Among single units all weigh the same, so there it is those that no chain of others implies.
 * @param {Item[]} items @param {Arrow[]} all @returns {Set<Arrow>} */
function mainArrows(items, all) {
  if (all.length <= MAX_EDGES) return new Set(all);
  const unimplied = new Set(transitiveReduction(items.length, all));
  if (!items.some(item => item.split)) return unimplied;

  const sorted = [...all].sort((a, b) => weightOf(b) - weightOf(a) || unimplied.has(b) - unimplied.has(a));
  const chosen = new Set(sorted.slice(0, MAX_EDGES));
  // A box without any arrow would seem to stand alone.
  const joined = new Set([...chosen].flatMap(({ from, to }) => [from, to]));
  for (const arrow of sorted.filter(({ from, to }) => !joined.has(from) || !joined.has(to))) {
    if (joined.has(arrow.from) && joined.has(arrow.to)) continue;
    chosen.add(arrow);
    joined.add(arrow.from).add(arrow.to);
  }
  return chosen;
}

/** Sorts items so that importers come first. Groups often import each other, and then the one with the
 * greatest surplus of imports goes next, which leaves few arrows pointing up.
 * @param {Item[]} items @returns {Item[]} */
function importersFirst(items) {
  const arrows = oneWayArrows(items);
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
