/** Joining the parts, and the keyboard. */

import "./source.js";
import "./samples.js";
import { part } from "./dom.js";
import { neighbour } from "./filmstrip.js";
import { exportPhotos, save, saveAs } from "./finishing.js";
import { toggleStack } from "./mending.js";
import { stopPointing } from "./pointing.js";
import { ask, complain } from "./server.js";
import { auto, chooseRecipe } from "./starting.js";
import { offerSteps } from "./steps.js";
import { begin, on, state, travel } from "./store.js";
import { keys } from "./viewer.js";

const [undo, redo] = [() => travel("past"), () => travel("future")];
const buttons = { auto, recipes: chooseRecipe, stack: toggleStack, undo, redo, save: saveAs, export: exportPhotos };
/** @type {Map<string, () => unknown>} */
const withControl = new Map(Object.entries({ z: undo, Z: redo, y: redo, s: save, S: saveAs, e: exportPhotos }));
keys.set("arrowleft", () => neighbour(-1)).set("arrowright", () => neighbour(1));

/** @param {() => unknown} action */
async function attempt(action) {
  await Promise.resolve().then(action).catch(complain);
}

for (const [id, action] of Object.entries(buttons)) part(id).addEventListener("click", () => attempt(action));

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog") || event.altKey) return;
  if (event.key === "Escape") return stopPointing();
  const [target, key] = [/** @type {HTMLElement} */ (event.target), event.key.toLowerCase()];
  const isTaken = target.matches(`textarea, select, [type=text]${key.startsWith("arrow") ? ", [type=range]" : ""}`);
  const action =
    event.ctrlKey || event.metaKey
      ? withControl.get(event.shiftKey ? key.toUpperCase() : key)
      : !isTaken && keys.get(key);
  if (!action) return;
  event.preventDefault();
  attempt(action);
});

on("draft", () => {
  Object.assign(part("undo"), { disabled: !state.past.length });
  Object.assign(part("redo"), { disabled: !state.future.length });
});
on("outline", () => (part("stack").ariaPressed = String(state.outline.stacks)));
on("photo", () => {
  part("name").textContent = state.photo;
  document.title = `${state.photo} - labedit`;
  part("stack").hidden = state.photos.length < 2 && !state.photos[0].isClip;
});

attempt(async () => {
  const start = await ask("start");
  offerSteps(start.steps);
  await begin(start);
  const isClip = state.photos.find((each) => each.name === state.photo)?.isClip;
  if (isClip && !state.stacks && !state.past.length) toggleStack();
});
