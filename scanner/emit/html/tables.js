// The tables of hot spots and of the critical path.

const hasTimes = data.parallelism !== null;

/** @template T @param {Element} section @param {string[]} columns @param {T[]} entries
 * @param {(entry: T, index: number) => {label: string, key: string, cells: string[]}} rowOf */
function table(section, columns, entries, rowOf) {
  const element = add(section, "table");
  const heading = add(element, "tr");
  columns.forEach(column => add(heading, "th", column));
  longList(section, entries, (entry, index) => {
    const { label, key, cells } = rowOf(entry, index);
    const row = add(element, "tr");
    button(add(row, "td"), label, "link", () => reveal(key));
    cells.forEach(cell => add(row, "td", cell));
  });
}

function showHotspots() {
  const section = document.getElementById("hotspots");
  add(section, "h3", "Hot spots: what an edit rebuilds");
  if (data.is_partial) add(section, "small", "These counts are for the whole build.");
  table(section, ["file", "units", ...(hasTimes ? ["seconds"] : [])], data.hotspots, ({ path, node, rebuilds, seconds }) => ({
    label: node === null ? path : nodes[node].name,
    key: node === null ? path : keyOf(node),
    cells: [rebuilds.toLocaleString("en"), ...(hasTimes ? [inSeconds(seconds)] : [])],
  }));
}

function showCriticalPath() {
  const section = document.getElementById("critical-path");
  const path = data.critical_path;
  const total = path.reduce((sum, node) => sum + (nodes[node].seconds ?? 0), 0);

  add(section, "h3", `Critical path: ${counted(path.length, "unit")}${hasTimes ? `, ${inSeconds(total)} s` : ""}`);
  add(section, "small", hasTimes
    ? `These are built one after another. At best, a full build keeps ${data.parallelism.toFixed(1)} cores busy.`
    : "This is the longest chain of imports, whose units are built one after another.");
  if (data.is_partial) add(section, "small", "Only its units on this page are listed.");
  button(section, "Show only this path", "action", () => go({ path: "critical" }));
  const times = seconds => [inSeconds(seconds), `${Math.round((100 * seconds) / (total || 1))}%`];
  table(section, ["unit", ...(hasTimes ? ["seconds", "share"] : ["step"])], path, (node, index) => ({
    label: nodes[node].name,
    key: keyOf(node),
    cells: hasTimes ? times(nodes[node].seconds ?? 0) : [String(index + 1)],
  }));
}
