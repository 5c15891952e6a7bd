// The panel beside the graph: the summary with the findings, the selection, or the matches of a search.

const [panel, search] = ["panel", "search"].map(id => document.getElementById(id));
/** How many entries of a list are shown at first, and how many more each click adds. */
const FIRST_ENTRIES = 12;
const MORE_ENTRIES = 1000;

/** @param {number} seconds @returns {string} */
function inSeconds(seconds) {
  return seconds.toFixed(seconds < 10 ? 2 : 1);
}

/** Shows the first entries, and after `parent` a button for more.
 * @template T @param {Element} parent @param {T[]} entries @param {(entry: T, index: number) => void} showOne @param {number} first */
function longList(parent, entries, showOne, first = FIRST_ENTRIES) {
  const showFrom = (start, count) => {
    const end = Math.min(entries.length, start + count);
    entries.slice(start, end).forEach((entry, index) => showOne(entry, start + index));
    if (end === entries.length) return;
    const more = button(parent, `Show ${Math.min(MORE_ENTRIES, entries.length - end).toLocaleString("en")} more`, "action", () => {
      more.remove();
      showFrom(end, MORE_ENTRIES);
    });
  };
  showFrom(0, first);
}

/** @param {number} node @returns {string} */
function nameOf(node) {
  const { name, path } = nodes[node];
  return namesakes.get(name).length > 1 ? `${name} (${path})` : name;
}

/** A part under a heading, which is folded if it has many entries.
 * @param {Element} parent @param {string} heading @param {number} count @returns {Element} */
function folded(parent, heading, count) {
  const details = add(parent, "details");
  details.open = count > 0 && count <= 6;
  add(details, "summary", heading);
  return details;
}

/** @param {Element} parent @param {string} heading @param {number[]} members */
function listNodes(parent, heading, members) {
  const details = folded(parent, heading, members.length);
  longList(details, members, node => button(details, nameOf(node), "link", () => reveal(keyOf(node))));
}

/** @param {Element} parent @param {Finding} finding @param {boolean} withLink */
function showFinding(parent, { severity, code, message, help, node }, withLink) {
  const paragraph = add(parent, "p", "", { class: severity });
  add(paragraph, "b", `${severity}[${code}] `);
  add(paragraph, "span", message);
  add(paragraph, "small", help);
  if (withLink && node !== null) button(paragraph, nameOf(node), "link", () => reveal(keyOf(node)));
}

/** Lists findings by their code, and within that by their cause.
 * @param {Element} parent @param {Finding[][]} causes @param {boolean} withLinks */
function listFindings(parent, causes, withLinks) {
  const total = causes.flat().length;
  for (const [kind, ofKind] of groupBy(causes, ([{ severity, code }]) => `${severity}[${code}]`)) {
    const count = ofKind.flat().length;
    const extent = count > ofKind.length ? `, with ${counted(ofKind.length, "cause")}` : "";
    const section = total <= 3 ? parent : folded(parent, `${kind}: ${counted(count, "finding")}${extent}`, Infinity);
    longList(section, ofKind, ([first, ...others]) => {
      showFinding(section, first, withLinks);
      if (others.length === 0) return;
      const details = folded(section, `${counted(others.length, "more finding")} with this cause`, Infinity);
      longList(details, others, other => showFinding(details, other, withLinks), 3);
    }, 5);
  }
}

/** @param {Selected} selection */
function showSelection({ name, node, readers, rebuilt, needed }) {
  add(panel, "h2", name);
  add(panel, "small", node === null ? "A header" : nodes[node].path || "Not among the scanned units");
  button(panel, "Show only its neighbourhood", "action", () => go({ unit: view.unit, near: view.unit }));
  const own = data.findings.map(cause => cause.filter(finding => node !== null && finding.node === node));
  listFindings(panel, own.filter(cause => cause.length), false);

  // A unit is compiled again itself, but an import without a provider is not.
  const units = [...rebuilt].filter(other => nodes[other].kind !== "external");
  const seconds = units.reduce((sum, other) => sum + (nodes[other].seconds ?? 0), 0);
  const cost = data.parallelism === null ? "" : ` in ${inSeconds(seconds)} s`;
  listNodes(panel, `An edit rebuilds ${counted(units.length, "unit")}${cost}`, units);
  if (node === null) {
    listNodes(panel, `Included by ${counted(new Set(readers).size, "unit")}`, [...new Set(readers)]);
  } else {
    listNodes(panel, `It needs ${counted(needed.size, "unit")}`, [...needed]);
    listNodes(panel, `Imported directly by ${counted(importers[node].length, "unit")}`, importers[node]);
    listNodes(panel, `It imports ${counted(nodes[node].imports.length, "unit")} directly`, nodes[node].imports);
    if (cycleNext.has(node)) listNodes(panel, `It is in a cycle of ${counted(cycleOf(node).length, "unit")}`, cycleOf(node));
  }

  const ownHeaders = (node !== null && hotspotOf.get(node)?.headers) || [];
  if (ownHeaders.length) {
    const details = folded(panel, `It alone includes ${counted(ownHeaders.length, "header")}`, ownHeaders.length);
    longList(details, ownHeaders, header => add(details, "small", header));
  }
  if (data.is_partial) add(panel, "small", "Only the units on this page are counted.");
}

function showSummary() {
  const units = nodes.filter(node => node.kind !== "external").length;
  add(panel, "h2", `${counted(units, "unit")}, ${counted(nodes.reduce((sum, node) => sum + node.imports.length, 0), "import")}`);
  const faulty = everyNode.filter(node => findingsOf.get(node)?.some(finding => finding.severity !== "note"));
  if (faulty.length) listNodes(panel, `${counted(faulty.length, "unit")} with errors or warnings`, faulty);

  const cycles = data.cycles.length > 3 ? folded(panel, counted(data.cycles.length, "cycle"), Infinity) : panel;
  longList(cycles, data.cycles, cycle => listNodes(cycles, `A cycle of ${counted(cycle.length, "unit")}`, cycle));
  listFindings(panel, data.findings, true);
}

function showPanel() {
  panel.replaceChildren();
  panel.parentElement.scrollTo(0, 0);
  if (selected) showSelection(selected);
  else showSummary();
}

/** What the search can find. A header that only one unit includes leads to that unit.
 * @type {{key: string, text: string, name: string, path: string}[]} */
const searchable = [
  ...everyNode.map(node => ({ key: keyOf(node), text: nameOf(node), name: nodes[node].name, path: nodes[node].path })),
  ...[...headers.keys()].map(path => ({ key: path, text: path, name: path, path })),
  ...data.hotspots.filter(({ node }) => node !== null).flatMap(({ node, headers: own }) =>
    own.map(path => ({ key: keyOf(node), text: `${path} (in ${nodes[node].name})`, name: path, path }))),
];

/** Lists what matches the search, with an exact name first. @returns {string[]} the keys of the matches */
function listMatches() {
  const wanted = search.value.trim().toLowerCase();
  paint();
  if (!wanted) {
    showPanel();
    return [];
  }

  const rank = entry => {
    const name = entry.name.toLowerCase();
    const isLastPart = name.endsWith(`:${wanted.replace(/^:/, "")}`) || name.endsWith(`/${wanted}`);
    return name === wanted ? 0 : isLastPart ? 1 : name.includes(wanted) ? 2 : 3;
  };
  const found = searchable.filter(entry => rank(entry) < 3 || entry.path.toLowerCase().includes(wanted));
  found.sort((a, b) => rank(a) - rank(b) || a.name.length - b.name.length);

  const matches = new Set(found.map(({ key }) => nodeByKey.get(key)));
  drawing.items.forEach((item, index) => drawing.boxes[index].classList.toggle("dim", !item.members.some(node => matches.has(node))));
  panel.replaceChildren();
  add(panel, "h3", `Matches (${found.length})`);
  longList(panel, found, ({ key, text }) => button(panel, text, "link match", () => reveal(key)), 30);
  return found.map(({ key }) => key);
}
