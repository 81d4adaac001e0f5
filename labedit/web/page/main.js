/** The entry point: the header's buttons, the keyboard, and start-up. */

import "./source.js";
import "./samples.js";
import "./crop.js";
import "./brush.js";
import "./polygon.js";
import { byId } from "./dom.js";
import { showNeighbor } from "./filmstrip.js";
import { exportPhotos, save, saveAs } from "./saving.js";
import { toggleStack } from "./mending.js";
import { stopPointing } from "./pointing.js";
import { ask, showError } from "./server.js";
import { auto, chooseRecipe } from "./recipes.js";
import { fillStepMenu } from "./steps.js";
import { initialize, on, openedPhoto, redo, state, undo } from "./store.js";
import { shortcuts } from "./viewer.js";

const buttons = { auto, recipes: chooseRecipe, stack: toggleStack, undo, redo, save: saveAs, export: exportPhotos };
const controlShortcuts = new Map(Object.entries({ z: undo, Z: redo, y: redo, s: save, S: saveAs, e: exportPhotos }));
shortcuts.set("arrowleft", () => showNeighbor(-1)).set("arrowright", () => showNeighbor(1));

/** @param {() => unknown} action */
const attempt = (action) => Promise.resolve().then(action).catch(showError);

for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", () => attempt(action));

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog") || event.altKey) return;
  if (event.key === "Escape") return stopPointing();
  const key = event.key.toLowerCase();
  const inputs = `textarea, select, [type=text]${key.startsWith("arrow") ? ", [type=range]" : ""}`;
  let action = /** @type {HTMLElement} */ (event.target).matches(inputs) ? undefined : shortcuts.get(key);
  if (event.ctrlKey || event.metaKey) action = controlShortcuts.get(event.shiftKey ? key.toUpperCase() : key);
  if (!action) return;
  event.preventDefault();
  attempt(action);
});

on("draft", () => byId("undo").toggleAttribute("disabled", !state.past.length));
on("draft", () => byId("redo").toggleAttribute("disabled", !state.future.length));
on("outline", () => (byId("stack").ariaPressed = String(state.outline.stacks)));
on("photo", () => {
  byId("name").textContent = state.photo;
  document.title = `${state.photo} - labedit`;
  byId("stack").hidden = state.photos.length < 2 && !state.photos[0].isClip;
});

attempt(async () => {
  const start = await ask("start");
  fillStepMenu(start.steps);
  await initialize(start);
  if (openedPhoto()?.isClip && !state.stacks && !state.past.length) toggleStack();
});
