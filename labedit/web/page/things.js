/** The buttons that select things, and the tool that selects an object by clicks on the picture. */

/** @import { Edit, Group, Path, Place, Selection } from "./types.js" */
import { change } from "./actions.js";
import { byId, div, html, once, svg } from "./dom.js";
import { promptForPlaces, stopPointing } from "./pointing.js";
import { edit, emit, on, selection, shownControls, state } from "./store.js";
import { positionOf } from "./viewer.js";

const PROMPT = "Click the object. Alt-click what is not part of it. Click a mark to remove it.";
const MARK_RADIUS = 7;

/** @param {Path | undefined} path */
const isSelecting = (path) => state.selecting === String(path);

/** @param {string | null} selecting */
function setSelecting(selecting) {
  state.selecting = selecting;
  emit("selecting");
}

/** Start the tool on an object's places, or end it if it is on them. @param {Path} path */
function toggleTool(path) {
  if (isSelecting(path)) return stopPointing();
  /** @type {import("./pointing.js").OnPlace} */
  const onPlace = (place, isOff) => edit(() => placeEdits(selection(String(path)), place, isOff));
  promptForPlaces(PROMPT, onPlace, () => setSelecting(null));
  setSelecting(String(path));
  emit("pictureOutdated"); // which prepares the photo, while the user aims
}

/**
 * Return the edit that removes the mark at a place, or else adds the place.
 * @param {Selection | undefined} control @param {Place} place @param {boolean} isOff @returns {Edit[]}
 */
function placeEdits(control, place, isOff) {
  if (!control) return [];
  const [x, y] = positionOf(place);
  const isElsewhere = (/** @type {number[]} */ [markX, markY]) => Math.hypot(markX - x, markY - y) > MARK_RADIUS + 1;
  for (const { path, value } of control.without ? [control, control.without] : [control]) {
    const kept = value.filter((each) => isElsewhere(positionOf(each)));
    if (kept.length < value.length) return [{ do: "set", path, value: kept }];
  }
  const target = isOff ? control.without : control;
  return target ? [{ do: "set", path: target.path, value: [...target.value, place] }] : [];
}

/** @param {string} label @param {() => unknown} action */
function toggleButton(label, action, isPressed = false, key = "", title = "") {
  return once(label, action, { "aria-pressed": `${isPressed}`, "data-key": `${key} ${label}`, title });
}

/** Return the row of buttons under a step's mask. @param {Group} control */
export function thingButtons({ path, things = [] }) {
  /** @param {number} index @returns {Edit[]} */
  function press(index) {
    const latest = shownControls().find((each) => each.kind === "group" && String(each.path) === String(path));
    const thing = latest?.kind === "group" ? latest.things?.[index] : undefined;
    if (thing?.places) toggleTool(thing.places);
    return thing?.edits ?? [];
  }
  const buttons = things.map(({ label, help, isOn, places }, n) =>
    toggleButton(label, () => change(() => press(n)), places ? isSelecting(places) : isOn, `${path}`, help),
  );
  return div("row wide things", ...buttons);
}

/** @param {Selection} control */
export function selectionInputs({ path, value, without }) {
  const lists = without ? [path, without.path] : [path];
  const clear = () => change(lists.map((each) => ({ do: "set", path: each, value: [] })));
  const counts = [`${value.length} on it`, without?.value.length && `${without.value.length} not`].filter(Boolean);
  const select = toggleButton("Select", () => toggleTool(path), isSelecting(path), `${path}`, PROMPT);
  if (!value.length && !without?.value.length) return [select];
  return [
    select,
    once("Clear", clear, { "data-key": `${path} Clear` }),
    html("span", { class: "dim" }, counts.join(", ")),
  ];
}

/** @param {Place} place @param {boolean} isOff */
function mark(place, isOff) {
  const [cx, cy] = positionOf(place);
  const sign = svg("path", { d: `M${cx - 4} ${cy}h8${isOff ? "" : `M${cx} ${cy - 4}v8`}` });
  return svg("g", { class: isOff ? "off" : "on" }, svg("circle", { cx, cy, r: MARK_RADIUS }), sign);
}

function drawMarks() {
  const { value = [], without } = selection() ?? {};
  const marks = [...value.map((each) => mark(each, false)), ...(without?.value ?? []).map((each) => mark(each, true))];
  byId("marks").replaceChildren(...marks);
}

const endTool = () => state.selecting && stopPointing();

on("outline", () => (state.outline.fault || !selection()) && endTool());
on("photo", endTool);
for (const name of /** @type {const} */ (["outline", "layout", "selecting"])) on(name, drawMarks);
