// Answers the buttons, the pointer and the keys, and shows the first view.

/** A pointer that has moved this far while pressed is dragging, and not clicking. */
const DRAG_DISTANCE = 4;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @param {number} to */
function zoomByHand(to) {
  isZoomed = true;
  zoom(to);
}

function clearSelection() {
  go({ ...view, unit: undefined });
}

/** Where the pointer and the graph were when it was pressed. @type {?{x: number, y: number, left: number, top: number}} */
let pressed = null;
let hasDragged = false;

/** A finger scrolls the graph by itself. @param {PointerEvent} event */
function startDrag(event) {
  hasDragged = false;
  if (event.button === 0 && event.pointerType !== "touch") pressed = { x: event.clientX, y: event.clientY, left: viewport.scrollLeft, top: viewport.scrollTop };
}

/** @param {PointerEvent} event */
function drag(event) {
  if (!pressed) return;
  const [dx, dy] = [event.clientX - pressed.x, event.clientY - pressed.y];
  hasDragged ||= Math.hypot(dx, dy) > DRAG_DISTANCE;
  if (hasDragged) viewport.scrollTo(pressed.left - dx, pressed.top - dy);
}

/** Moves the focus to the nearest box in a direction. @param {number[]} direction */
function moveFocus([dx, dy]) {
  const from = drawing.boxes.find(box => box === document.activeElement);
  const middle = box => {
    const { x, y, width, height } = box.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
  };
  const distance = box => {
    const [[x1, y1], [x2, y2]] = [middle(from), middle(box)];
    const [ahead, aside] = [(x2 - x1) * dx + (y2 - y1) * dy, Math.abs((x2 - x1) * dy + (y2 - y1) * dx)];
    // Sideways the focus stays in its row if it can, and up or down it goes to the next row.
    return ahead > 5 ? (dx ? ahead + aside * 20 : ahead * 20 + aside) : Infinity;
  };

  const start = drawing.boxes[Math.max(0, drawing.items.findIndex(isSelectedBox))];
  const next = from ? drawing.boxes.reduce((best, box) => (distance(box) < distance(best) ? box : best), from) : start;
  next?.focus();
}

/** @param {KeyboardEvent} event */
function onGraphKey(event) {
  const item = drawing.items[drawing.boxes.indexOf(event.target)];
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key in DIRECTIONS) moveFocus(DIRECTIONS[event.key]);
  else if (item && (event.key === "Enter" || event.key === " ")) activate(item);
  else return;
  event.preventDefault();
}

/** The arrow keys mark a match, and Enter takes that or else the first. @param {KeyboardEvent} event */
function onSearchKey(event) {
  const listed = () => [...panel.querySelectorAll(".match")];
  const marked = listed().findIndex(match => match.classList.contains("current"));
  if (event.key === "Enter") {
    const key = listMatches()[Math.max(0, marked)];
    if (key !== undefined) reveal(key);
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    if (listed().length === 0) listMatches();
    const next = Math.max(0, Math.min(listed().length - 1, marked + DIRECTIONS[event.key][1]));
    listed().forEach((match, index) => match.classList.toggle("current", index === next));
    listed()[next]?.scrollIntoView({ block: "nearest" });
    event.preventDefault();
  }
}

/** Escape ends a search, or else drops the selection. */
function onEscape() {
  if (document.activeElement !== search && !panel.querySelector(".match")) return clearSelection();
  if (search.value === "") clearSelection();
  search.value = "";
  listMatches();
}

const onClick = (id, action) => document.getElementById(id).addEventListener("click", action);
onClick("overview", () => {
  isZoomed = false;
  go({});
  redraw();
});
onClick("back", goBack);
onClick("in", () => zoomByHand(Math.min(3, scale * 1.4)));
onClick("out", () => zoomByHand(Math.max(0.02, scale / 1.4)));
onClick("fit", () => zoomByHand(fittingScale()));
allEdges.addEventListener("change", () => go({ ...view, arrows: allEdges.checked ? "all" : undefined }));

viewport.addEventListener("pointerdown", startDrag);
window.addEventListener("pointermove", drag);
window.addEventListener("pointerup", () => (pressed = null));
// The click that ends a drag must reach neither a box nor the background.
viewport.addEventListener("click", event => hasDragged && event.stopPropagation(), true);
viewport.addEventListener("click", event => event.target.closest(".box, .frame text") || clearSelection());

viewport.addEventListener("keydown", onGraphKey);
search.addEventListener("input", listMatches);
search.addEventListener("keydown", onSearchKey);
document.addEventListener("keydown", event => event.key === "Escape" && onEscape(), true);
window.addEventListener("resize", () => isZoomed || redraw());
window.addEventListener("popstate", followBrowser);

showHotspots();
showCriticalPath();
followBrowser();
