// Places boxes in rows, with importers above what they import (Sugiyama's method).
//
// An edge bends only in the gaps between rows. It crosses a row in a lane, which takes room in that row
// as a box does. So no edge runs behind a box, where it would seem to start or end.

const BOX_HEIGHT = 40;
const ROW_GAP = 46;
const BOX_GAP = 16;
const LANE_WIDTH = 9;
const MARGIN = 20;

/** An edge between two boxes, which are numbered so that most edges lead to a higher number.
 * @typedef {{from: number, to: number}} Edge */
/** A box or a lane in a row, with its neighbours in the rows above and below.
 * @typedef {{row: number, width: number, x: number, above: Slot[], below: Slot[]}} Slot */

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

/** Puts each box in the first row below all its importers that still has room for it.
 * @param {number[]} widths @param {Edge[]} edges @param {number} maxWidth @returns {number[]} */
function assignRows(widths, edges, maxWidth) {
  const incoming = groupBy(edges, ({ from, to }) => Math.max(from, to));
  const rows = [];
  const used = [];
  widths.forEach((width, box) => {
    let row = (incoming.get(box) ?? []).reduce((lowest, { from, to }) => Math.max(lowest, rows[Math.min(from, to)] + 1), 0);
    while (used[row] && used[row] + width > maxWidth) row++;
    used[row] = (used[row] ?? 0) + width + BOX_GAP;
    rows.push(row);
  });
  return rows;
}

/** The slots that an edge passes from top to bottom. The edges to one box share their lanes.
 * @param {Edge} edge @param {Slot[]} boxes @param {Map<string, Slot>} lanes @returns {Slot[]} */
function route({ from, to }, boxes, lanes) {
  const top = boxes[Math.min(from, to)];
  const bottom = boxes[Math.max(from, to)];
  const slots = [top];
  for (let row = top.row + 1; row < bottom.row; row++) {
    const key = `${to} ${row}`;
    if (!lanes.has(key)) lanes.set(key, { row, width: LANE_WIDTH, x: 0, above: [], below: [] });
    slots.push(lanes.get(key));
  }
  slots.push(bottom);

  slots.slice(1).forEach((lower, index) => {
    const upper = slots[index];
    if (!upper.below.includes(lower)) {
      upper.below.push(lower);
      lower.above.push(upper);
    }
  });
  return slots;
}

/** Moves the slots of a row as near to `wanted` as they can get in their order without overlapping.
 * Slots that would collide are pooled, and the pool goes to the mean of their wishes.
 * @param {Slot[]} row @param {Map<Slot, number>} wanted @param {number} totalWidth */
function spread(row, wanted, totalWidth) {
  const pools = [];
  for (const slot of row) {
    let pool = { slots: [slot], width: slot.width, sum: wanted.get(slot) - slot.width / 2 };
    const leftOf = ({ slots, width, sum }) => Math.max(0, Math.min(totalWidth - width, sum / slots.length));
    while (pools.length && pools.at(-1).left + pools.at(-1).width > leftOf(pool)) {
      const last = pools.pop();
      const sum = last.sum + pool.sum - last.width * pool.slots.length;
      pool = { slots: [...last.slots, ...pool.slots], width: last.width + pool.width, sum };
    }
    pools.push({ ...pool, left: leftOf(pool) });
  }

  for (let { slots, left } of pools) {
    for (const slot of slots) {
      slot.x = left + slot.width / 2;
      left += slot.width;
    }
  }
}

/** Sweeps down and up, and moves each slot towards its neighbours, which also undoes most crossings.
 * @param {Slot[][]} rows @param {number} totalWidth */
function arrangeRows(rows, totalWidth) {
  rows.forEach(row => spread(row, new Map(row.map(slot => [slot, totalWidth / 2])), totalWidth));
  for (let sweep = 0; sweep < 12; sweep++) {
    const isDown = sweep % 2 === 0;
    const isSettling = sweep >= 8;
    for (const row of isDown ? rows : [...rows].reverse()) {
      const wish = slot => {
        const neighbours = isSettling ? [...slot.above, ...slot.below] : isDown ? slot.above : slot.below;
        return neighbours.length ? neighbours.reduce((sum, { x }) => sum + x, 0) / neighbours.length : slot.x;
      };
      const wanted = new Map(row.map(slot => [slot, wish(slot)]));
      if (!isSettling) row.sort((a, b) => wanted.get(a) - wanted.get(b));
      spread(row, wanted, totalWidth);
    }
  }
}

/** @param {number} row @returns {number} */
function topOfRow(row) {
  return MARGIN + row * (BOX_HEIGHT + ROW_GAP);
}

/** Lays out boxes of the given widths. A row of boxes is at most `maxWidth` wide, apart from its lanes.
 * @param {number[]} widths @param {Edge[]} edges @param {number} maxWidth
 * @returns {{boxes: Slot[], routes: Slot[][], width: number, height: number}} */
function layOut(widths, edges, maxWidth) {
  const boxes = assignRows(widths, edges, maxWidth).map((row, box) => ({ row, width: widths[box] + BOX_GAP, x: 0, above: [], below: [] }));
  const lanes = new Map();
  const routes = edges.map(edge => route(edge, boxes, lanes));

  const slots = [...boxes, ...lanes.values()];
  const rows = [...groupBy(slots, slot => slot.row)].sort(([a], [b]) => a - b).map(([, row]) => row);
  const widest = rows.reduce((most, row) => Math.max(most, row.reduce((sum, { width }) => sum + width, 0)), 0);
  const totalWidth = Math.max(widest, Math.min(maxWidth, widest * 1.3));
  arrangeRows(rows, totalWidth);

  slots.forEach(slot => (slot.x += MARGIN));
  return { boxes, routes, width: totalWidth + 2 * MARGIN, height: topOfRow(rows.length) - ROW_GAP + MARGIN };
}
