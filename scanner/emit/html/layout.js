// Places boxes in rows, with importers above what they import (Sugiyama's method).
//
// An edge bends only in the gaps between rows. It crosses a row in a lane, which takes room in that row
// as a box does. So no edge runs behind a box, where it would seem to start or end.
//
// The members of an open group have rows to themselves, so a frame around them holds no other box.

const BOX_HEIGHT = 40;
const ROW_GAP = 44;
const BOX_GAP = 16;
const LANE_WIDTH = 9;
/** It has room for the arc of an arrow between two boxes of the first row. */
const MARGIN = 28;
/** The room that a frame takes above its boxes, for its label, and on its other sides. */
const FRAME_HEAD = 22;
const FRAME_PADDING = 7;

/** An edge between two boxes, which are numbered so that most edges lead to a higher number.
 * @typedef {{from: number, to: number}} Edge */
/** A box or a lane in a row, with its neighbours in the rows above and below.
 * @typedef {{row: number, width: number, x: number, above: Slot[], below: Slot[]}} Slot */

/** A run of boxes, from `first` up to before `end`. `depth` counts the frames within it, one in the other.
 * @typedef {{first: number, end: number, depth: number}} Span */

/** Puts each box in the first row from `lowestRow` on that still has room for it.
 * @param {number[]} widths @param {(box: number, rows: number[]) => number} lowestRow @param {number} maxWidth @returns {number[]} */
function fillRows(widths, lowestRow, maxWidth) {
  const rows = [];
  const used = [];
  widths.forEach((width, box) => {
    let row = lowestRow(box, rows);
    while (used[row] && used[row] + width > maxWidth) row++;
    used[row] = (used[row] ?? 0) + width + BOX_GAP;
    rows.push(row);
  });
  return rows;
}

/** @param {number[]} rows @returns {number} */
function rowCount(rows) {
  return rows.reduce((count, row) => Math.max(count, row + 1), 0);
}

/** Puts each box below all its importers. If that takes more rows than the `room` has, neighbouring rows are merged.
 * @param {number[]} widths @param {Edge[]} edges @param {Span[]} frames @param {{width: number, rows: number}} room @returns {number[]} */
function assignRows(widths, edges, frames, room) {
  const cuts = [...new Set([0, widths.length, ...frames.flatMap(({ first, end }) => [first, end])])].sort((a, b) => a - b);
  const incoming = groupBy(edges, ({ from, to }) => Math.max(from, to));
  const bands = cuts.slice(1).map((end, index) => {
    const first = cuts[index];
    const above = box => (incoming.get(first + box) ?? []).map(({ from, to }) => Math.min(from, to) - first).filter(other => other >= 0);
    const own = widths.slice(first, end);
    return { own, rows: fillRows(own, (box, rows) => rowCount(above(box).map(other => rows[other])), room.width) };
  });

  const shrinkage = Math.min(1, room.rows / bands.reduce((sum, { rows }) => sum + rowCount(rows), 0));
  const all = [];
  for (const { own, rows } of bands) {
    const merged = fillRows(own, box => Math.floor(rows[box] * shrinkage), room.width);
    const start = rowCount(all);
    all.push(...merged.map(row => start + row));
  }
  return all;
}

/** The slots that an edge passes from top to bottom. The edges to one box share their lanes.
 * @param {Edge} edge @param {Slot[]} boxes @param {Map<string, Slot>} lanes @returns {Slot[]} */
function route({ from, to }, boxes, lanes) {
  const [top, bottom] = boxes[from].row <= boxes[to].row ? [boxes[from], boxes[to]] : [boxes[to], boxes[from]];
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

/** The top of each row, and last that of the row that would follow.
 * @param {Slot[]} boxes @param {Span[]} frames @returns {number[]} */
function rowTops(boxes, frames) {
  const rowsOf = ({ first, end }) => boxes.slice(first, end).map(box => box.row);
  const starting = groupBy(frames, frame => Math.min(...rowsOf(frame)));
  const ended = groupBy(frames, frame => rowCount(rowsOf(frame)));

  const tops = [];
  for (let row = 0; row <= rowCount(boxes.map(box => box.row)); row++) {
    const forFrames = (starting.get(row)?.length ?? 0) * FRAME_HEAD + (ended.get(row)?.length ?? 0) * FRAME_PADDING;
    tops.push((row === 0 ? MARGIN : tops[row - 1] + BOX_HEIGHT + ROW_GAP) + forFrames);
  }
  return tops;
}

/** Lays out boxes of the given widths. A row of boxes is at most as wide as the `room`, apart from its lanes.
 * @param {number[]} widths @param {Edge[]} edges @param {Span[]} frames @param {{width: number, rows: number}} room
 * @returns {{boxes: Slot[], routes: Slot[][], tops: number[], width: number, height: number}} */
function layOut(widths, edges, frames, room) {
  const boxes = assignRows(widths, edges, frames, room).map((row, box) => ({ row, width: widths[box] + BOX_GAP, x: 0, above: [], below: [] }));
  const lanes = new Map();
  const routes = edges.map(edge => route(edge, boxes, lanes));

  const slots = [...boxes, ...lanes.values()];
  const rows = [...groupBy(slots, slot => slot.row)].sort(([a], [b]) => a - b).map(([, row]) => row);
  const widest = rows.reduce((most, row) => Math.max(most, row.reduce((sum, { width }) => sum + width, 0)), 0);
  const totalWidth = Math.max(widest, Math.min(room.width, widest * 1.3));
  arrangeRows(rows, totalWidth);

  slots.forEach(slot => (slot.x += MARGIN));
  const tops = rowTops(boxes, frames);
  return { boxes, routes, tops, width: totalWidth + 2 * MARGIN, height: tops.at(-1) - ROW_GAP + MARGIN };
}
