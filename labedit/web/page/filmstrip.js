/** The filmstrip and the grid: each photo under its own edit. Only those in view are rendered, one at a time. */

/** @import { PhotoFile } from "./types.js" */
import { byId, html, paint } from "./dom.js";
import { showError } from "./messages.js";
import { FILTERS, findPhoto, refreshPhotos, select, setArrangement, shoot, toggleSelected } from "./photos.js";
import { ask, coalesce } from "./server.js";
import { on, state } from "./store.js";

const SIDE = 240;
const DELAY_MS = 400; // after a change, so that the large picture always comes first
const strip = byId("filmstrip");
const [filter, order] = /** @type {HTMLSelectElement[]} */ (["filter", "order"].map(byId));
const cells = /** @type {Map<string, HTMLElement>} */ (new Map());
const inView = /** @type {Set<Element>} */ (new Set());
const renderedVersions = /** @type {Map<string, string>} */ (new Map());
let timer = 0;
let isPaused = true;
let scrolledTo = "";

export const isGrid = () => byId("shoot").classList.contains("grid");

/** Return how many photos a row of the grid holds. */
export const columnCount = () => getComputedStyle(strip).gridTemplateColumns.split(" ").length;

const versionOf = (/** @type {PhotoFile} */ { version, edit }) => `${version} ${edit} ${shoot.usedChanges}`;

/** @param {PhotoFile} photo */
function isDue(photo) {
  if (photo.isClip || !inView.has(cellOf(photo.name))) return false;
  return state.tool ? !renderedVersions.has(photo.name) : renderedVersions.get(photo.name) !== versionOf(photo);
}

const renderNext = coalesce(async () => {
  const photo = shoot.shown.find(isDue);
  if (!photo || (isPaused && !isGrid()) || state.selecting) return; // a click must not wait
  renderedVersions.set(photo.name, versionOf(photo));
  const cell = cellOf(photo.name);
  await ask("own_thumbnail", { photo: photo.name, side: SIDE }).then(
    (answer) => {
      cell.firstChild?.replaceWith(paint(answer.picture()));
      cell.toggleAttribute("data-stacks", answer.stacks);
    },
    (error) => cell.firstChild?.replaceWith(html("span", { class: "wrong", title: error.message }, "cannot be shown")),
  );
  renderNext();
});

/** @param {boolean} paused */
function setPaused(paused) {
  isPaused = paused;
  clearTimeout(timer);
  if (!paused) refreshPhotos().then(renderNext);
}

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
  renderNext();
});

/** @param {string} name */
function cellOf(name) {
  let cell = cells.get(name);
  if (cell) return cell;
  /** @param {MouseEvent} event */
  const onclick = (event) => (event.ctrlKey || event.metaKey ? toggleSelected(name) : select(name, event.shiftKey));
  const ondblclick = (/** @type {MouseEvent} */ event) => !event.ctrlKey && !event.metaKey && setGrid(false);
  const parts = [html("span", {}, findPhoto(name)?.isClip && "clip"), html("small", {}, name), html("i")];
  cell = html("button", { "aria-label": name, "data-name": name, onclick, ondblclick }, ...parts);
  cells.set(name, cell);
  observer.observe(cell);
  return cell;
}

function draw() {
  const hadFocus = strip.contains(document.activeElement);
  const wanted = shoot.shown.map(({ name, mark, edit }) => {
    const cell = cellOf(name);
    const isCurrent = name === shoot.current;
    const title = [name, edit && "edited", mark].filter(Boolean).join(", ");
    const attributes = { title, ariaCurrent: String(isCurrent), ariaPressed: String(shoot.selected.has(name)) };
    Object.assign(cell, attributes, {
      tabIndex: isCurrent ? 0 : -1,
      className: `${mark ?? ""} ${edit ? "edited" : ""}`,
    });
    return cell;
  });
  if (wanted.length !== strip.children.length || wanted.some((cell, n) => cell !== strip.children[n])) {
    strip.replaceChildren(...wanted);
    scrolledTo = "";
  }
  const current = cells.get(shoot.current);
  if (hadFocus) current?.focus({ preventScroll: true });
  if (scrolledTo !== shoot.current) current?.scrollIntoView({ block: "nearest", inline: "nearest" });
  scrolledTo = shoot.current;
  strip.hidden = state.photos.length < 2 && wanted.length > 0 && !isGrid();
  const [selected, total] = [shoot.selected.size, wanted.length];
  const position = `${wanted.findIndex((cell) => cell === current) + 1} of ${total}`;
  byId("count").textContent = selected > 1 ? `${selected} of ${total} selected` : total ? position : "None to show";
  [filter.value, order.value] = [shoot.settings.filter ?? "all", shoot.settings.order ?? "name"];
  renderNext();
}

/** @param {boolean} isOn */
export function setGrid(isOn) {
  if (isOn === isGrid()) return;
  byId("shoot").classList.toggle("grid", isOn);
  byId("grid").ariaPressed = String(isOn);
  for (const id of ["tools", "stage", "toolbox"]) byId(id).inert = isOn;
  scrolledTo = "";
  draw();
  if (isOn) cells.get(shoot.current)?.focus();
}

filter.append(...Object.entries(FILTERS).map(([value, [label]]) => html("option", { value }, label)));
for (const menu of [filter, order]) {
  let isByPointer = false;
  menu.addEventListener("pointerdown", () => (isByPointer = true));
  menu.addEventListener("change", () => {
    setArrangement({ [menu.id]: menu.value }).catch(showError);
    if (isByPointer) menu.blur(); // so that the keys are for the photos again
    isByPointer = false;
  });
}
strip.addEventListener(
  "wheel",
  (event) => isGrid() || event.ctrlKey || (strip.scrollLeft += event.deltaY * (event.deltaMode ? 30 : 1)),
  { passive: true },
);
on("photos", draw);
on("selecting", () => state.selecting || renderNext());
on("tool", () => state.tool || renderNext());
on("downloaded", () => renderedVersions.clear());
on("pictureOutdated", () => setPaused(true));
on("rendered", () => {
  setPaused(true);
  timer = setTimeout(() => setPaused(false), DELAY_MS);
});
