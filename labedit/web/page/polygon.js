/** The tool that draws a polygon on the opened step's mask, corner by corner. */

/** @import { Place } from "./types.js" */
import { html, svg } from "./dom.js";
import { distance } from "./geometry.js";
import { stopPointing } from "./pointing.js";
import { state } from "./store.js";
import { addToToolbox, buttonRow, line, optionButton, pointer, redraw, send } from "./toolbox.js";
import { pathThrough, placeOf, positionOf } from "./viewer.js";

const HINT = "Click each corner. To finish, click the first again, or press Enter. Backspace takes one back.";
const SNAP = 7; // pixels on the screen
let corners = /** @type {Place[]} */ ([]);
let erases = false;

const isNear = (/** @type {Place} */ one, /** @type {Place} */ other) =>
  distance(positionOf(one), positionOf(other)) < SNAP;

function finish() {
  if (corners.length < 3) return;
  send({ tool: "polygon", points: corners, erase: erases, step: state.opened });
  stopPointing();
}

/** @param {PointerEvent} event */
function onPress(event) {
  const place = placeOf(event);
  if (corners.length && [corners[0], corners[corners.length - 1]].some((each) => isNear(each, place))) return finish();
  corners.push(place);
  redraw();
}

/** @param {KeyboardEvent} event */
function onKey({ key, ctrlKey, metaKey }) {
  const isBack = key === "Backspace" || key === "Delete" || (key === "z" && (ctrlKey || metaKey));
  if (!corners.length || !(isBack || key === "Enter")) return false;
  if (isBack) corners.pop();
  else finish();
  return true;
}

function sketch() {
  if (!corners.length) return [];
  const dots = corners.map(positionOf).map(([cx, cy], n) => svg("circle", { class: "handle", cx, cy, r: n ? 3 : 5 }));
  return [line(pathThrough(pointer ? [...corners, placeOf(pointer)] : corners)), ...dots];
}

function start() {
  [corners, erases] = [[], false];
  const erase = optionButton("Erase", () => (erase.ariaPressed = String((erases = !erases))), "Take it away instead");
  erase.ariaPressed = "false";
  return [buttonRow(erase, optionButton("Finish", finish)), html("p", { class: "dim" }, HINT)];
}

const help = "Outline where the opened step acts";
addToToolbox("polygon", {
  label: "Polygon",
  key: "g",
  help,
  needsStep: true,
  start,
  stop() {},
  onPress,
  onKey,
  sketch,
});
