/** The entry point: the header's buttons, the keyboard, and start-up. */

import "./source.js";
import "./samples.js";
import "./crop.js";
import "./brush.js";
import "./polygon.js";
import "./mending.js";
import { saveNow } from "./autosave.js";
import { byId } from "./dom.js";
import { exportPhotos, followExport } from "./exporting.js";
import { columnCount, isGrid, setGrid } from "./filmstrip.js";
import { chooseLook, saveLook } from "./looks.js";
import { showError, showMessage } from "./messages.js";
import { findPhoto, openShoot, selectAll, selectedNames, shoot, showNeighbor, toggleMark } from "./photos.js";
import { stopPointing } from "./pointing.js";
import {
  auto,
  copied,
  copy,
  copyAll,
  isChangingPhotos,
  isForSeveral,
  paste,
  reset,
  toggleStack,
  undoOrRedo,
} from "./selection.js";
import { ask } from "./server.js";
import { fillStepMenu } from "./steps.js";
import { on, state } from "./store.js";
import { shortcuts } from "./viewer.js";

/** @typedef {Record<string, (event: KeyboardEvent) => unknown>} Keys */

const undo = () => undoOrRedo("undo");
const redo = () => undoOrRedo("redo");
const toggleGrid = () => setGrid(!isGrid());
const save = () => saveNow().then(() => showMessage("Edits are saved as you go. Save look… keeps one by name.", 5));

const buttons = {
  ...{ auto, looks: chooseLook, stack: toggleStack, undo, redo, save: () => saveLook(), export: exportPhotos },
  ...{ grid: toggleGrid, picked: () => toggleMark("picked"), rejected: () => toggleMark("rejected") },
  ...{ copy: () => copy(true), paste, reset },
};
/** With Ctrl. A capital is with Shift too. @type {Keys} */
const controlKeys = { z: undo, Z: redo, y: redo, s: save, S: buttons.save, e: exportPhotos, u: auto };
/** With Ctrl, except in a text, which has its own use for them. @type {Keys} */
const clipboardKeys = { a: selectAll, c: copyAll, v: paste };
/** @type {Keys} */
const shootKeys = {
  arrowleft: (event) => showNeighbor(-1, event.shiftKey),
  arrowright: (event) => showNeighbor(1, event.shiftKey),
  home: (event) => showNeighbor(-Infinity, event.shiftKey),
  end: (event) => showNeighbor(Infinity, event.shiftKey),
  v: (event) => toggleMark("picked", event.shiftKey),
  x: (event) => state.tool || toggleMark("rejected", event.shiftKey), // to a tool, X means something else
  t: toggleGrid,
};
/** @type {Keys} */
const gridKeys = {
  arrowup: (event) => showNeighbor(-columnCount(), event.shiftKey),
  arrowdown: (event) => showNeighbor(columnCount(), event.shiftKey),
};
let isFocusByPointer = false; // then Left and Right on a slider stay with the photos, and Up and Down move it
let isPointerDown = false; // a drag must end on the photo that it began on

/** @param {() => unknown} action */
const attempt = (action) => Promise.resolve().then(action).catch(showError);

/** @param {KeyboardEvent} event */
function actionOf(event) {
  const [key, target] = [event.key.toLowerCase(), /** @type {HTMLElement} */ (event.target)];
  const isInText = target.matches("textarea, [type=text]");
  if (event.ctrlKey || event.metaKey) {
    const name = event.shiftKey ? key.toUpperCase() : key;
    const isForText = isInText || (key === "c" && String(getSelection()));
    return controlKeys[name] ?? (isForText ? undefined : clipboardKeys[name]);
  }
  const leavesSlider = isFocusByPointer && target.matches("[type=range]") && /^arrow(left|right)/.test(key);
  if (isInText || target.matches(key.length > 1 && !leavesSlider ? "select, [type=range], [role=slider]" : "select"))
    return undefined;
  if (isGrid() && key === "enter" && target.closest("#filmstrip")) return toggleGrid;
  return (isGrid() ? gridKeys[key] : shortcuts.get(key)) ?? (isPointerDown ? undefined : shootKeys[key]);
}

for (const [id, action] of Object.entries(buttons)) {
  const isRepeatable = action === undo || action === redo; // for the rest, a double click counts as one
  byId(id).addEventListener("click", (event) => (event.detail < 2 || isRepeatable) && attempt(action));
}
addEventListener("pointerdown", () => (isFocusByPointer = true), true);
addEventListener("pointermove", (event) => (isPointerDown = event.buttons > 0), true);
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (isPointerDown = false), true);
addEventListener("keydown", (event) => {
  if (event.key === "Tab") isFocusByPointer = false;
  if (document.querySelector("dialog") || event.altKey || event.defaultPrevented) return;
  if (event.key === "Escape") return isGrid() ? setGrid(false) : stopPointing();
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  attempt(() => action(event));
});

function showHistory() {
  byId("undo").toggleAttribute("disabled", !state.past.length && !isForSeveral("undo"));
  byId("redo").toggleAttribute("disabled", !state.future.length && !isForSeveral("redo"));
}
on("draft", showHistory);
on("saved", showHistory);
on("outline", () => (byId("stack").ariaPressed = String(state.outline.stacks)));
on("photo", () => {
  if (!isChangingPhotos()) showMessage("");
  byId("name").textContent = state.photo;
  document.title = `${state.photo} - labedit`;
});
on("photos", () => {
  const names = selectedNames();
  for (const id of ["auto", "looks", "stack", "paste", "reset"])
    if (names.length > 1) byId(id).dataset.count = String(names.length);
    else delete byId(id).dataset.count;
  for (const mark of ["picked", "rejected"]) byId(mark).ariaPressed = String(findPhoto(shoot.current)?.mark === mark);
  byId("paste").toggleAttribute("disabled", !copied);
  byId("stack").hidden = state.photos.length < 2 && !state.photos[0]?.isClip;
});

attempt(async () => {
  const { first, text, settings, ...start } = await ask("start");
  Object.assign(state, start, { start: { text, folder: start.folder } });
  const [{ steps }, { export: job }] = await Promise.all([
    ask("step_kinds"),
    ask("progress"),
    openShoot(first, settings),
  ]);
  fillStepMenu(steps);
  if (job?.isRunning) followExport(job);
  const { isClip, edit } = findPhoto(state.photo) ?? {};
  if (isClip && state.photo === first && !state.stacks && !state.past.length) toggleStack();
  if (state.look && edit)
    showMessage(`This photo has its own edit. ${state.look.name} is for those that have none.`, 8);
});
