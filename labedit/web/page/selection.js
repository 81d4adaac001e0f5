/** What is done to the selected photos: Auto, a look, copying and pasting, resetting and stacking. */

/** @import { ShootAction, Part } from "./types.js" */
import { changeLater, revision } from "./actions.js";
import { failedPhotos, reload, revisionOf, saveNow } from "./autosave.js";
import { dialog, labelled, partList } from "./dialogs.js";
import { button, html, menu } from "./dom.js";
import { addLine, showError, showMessage } from "./messages.js";
import { findPhoto, refreshPhotos, select, selectedNames, shoot } from "./photos.js";
import { ask, withProgress } from "./server.js";
import { emit, redo, state, undo } from "./store.js";

const MAX_UNSELECTED_FRAMES = 40;

/** @type {{text: string, action: ShootAction, photo: string} | null} */
export let copied = null;
/** The last change of several photos, with the revisions that it left. */
let last = { next: "", changed: /** @type {string[]} */ ([]), revisions: new Map() };
let turns = Promise.resolve();
let waiting = 0;

export const isChangingPhotos = () => waiting > 0;
export const whenChanged = () => turns;

const count = (/** @type {string[]} */ names) => (names.length === 1 ? names[0] : `${names.length} photos`);

/**
 * Change the stored edit of each photo in turn, unless it has been changed since this began. Returns those that changed.
 * @param {string[]} names @param {ShootAction} action @param {string} label
 * @param {{text?: string, revisions?: Map<string, string>}} options
 */
function changePhotos(names, action, label, { text = "", revisions: wanted } = {}) {
  async function run() {
    const [changed, revisions, words] = [/** @type {string[]} */ ([]), new Map(), html("span")];
    let isStopped = false;
    const counter = html(
      "span",
      {},
      words,
      button("Stop", () => (isStopped = true)),
    );
    await saveNow();
    const meant = wanted ?? new Map(Object.entries((await ask("revisions", { photos: names })).revisions));
    const inOrder = new Set([...names.filter((name) => name === state.photo), ...names]); // the open one is seen first
    const removeLine = names.length > 1 ? addLine(counter) : () => {};
    for (const [n, photo] of [...inOrder].entries()) {
      if (isStopped) break;
      words.textContent = `${label} ${n + 1} of ${names.length} `;
      await saveNow(); // so that what was done to it meanwhile is noticed
      const request = ask("change_edit", { photo, action, text, revision: meant.get(photo) });
      try {
        const answer = await (names.length > 1 ? request : withProgress(label, request));
        if (answer.isOutdated) showMessage(`${photo} was changed meanwhile, so it is left as it is.`, 12, true);
        if (answer.isChanged) changed.push(photo);
        revisions.set(photo, answer.revision);
      } catch (error) {
        const { message } = /** @type {Error} */ (error);
        showError(new Error(message.includes(photo) ? message : `${photo}: ${message}`));
      }
      if (photo === state.photo || photo === shoot.current) await reload();
      refreshPhotos();
    }
    removeLine();
    if (!revisions.has(state.photo)) revisions.set(state.photo, revisionOf(state.photo));
    const isSeveral = changed.some((name) => name !== state.photo) && (names.length > 1 || Boolean(wanted));
    last = { next: !isSeveral ? "" : action === "undo" ? "redo" : "undo", changed, revisions };
    emit("saved");
    return changed;
  }
  waiting += 1;
  const result = turns.then(run).finally(() => (waiting -= 1));
  turns = result.then(() => {}, showError);
  return result;
}

/** Return whether Undo or Redo is for several photos: the open one is as their change left it. @param {string} action */
export function isForSeveral(action) {
  return last.next === action && last.revisions.get(state.photo) === (revisionOf(state.photo) ?? "unsaved");
}

/** @param {"undo" | "redo"} action */
export async function undoOrRedo(action) {
  if (waiting) await turns;
  if (!isForSeveral(action)) return action === "undo" ? undo() : redo();
  const [label, done] = action === "undo" ? ["Undoing…", "Undone"] : ["Redoing…", "Redone"];
  showMessage(`${done} for ${count(await changePhotos(last.changed, action, label, last))}.`, 5);
}

/** @param {string[]} names @param {string} done */
function report(names, done) {
  if (names.some((name) => name !== state.photo)) showMessage(`${done} ${count(names)}.`, 5);
}

export const auto = async () => report(await changePhotos(selectedNames(), "auto", "Measuring…"), "Measured");
export const reset = async () => report(await changePhotos(selectedNames(), "reset", "Resetting…"), "Reset");

/**
 * Give the selected photos a recipe's text as their edit, each keeping its stack, crop and retouching.
 * With `isAdded`, each keeps all its steps, and the recipe's follow them.
 * @param {string} text Its paths are relative to the photos' folder.
 */
export async function startFromLook(text, names = selectedNames(), isAdded = false) {
  const hadSteps = !isAdded && names.includes(state.photo) && state.outline.steps?.length;
  const changed = await changePhotos(names, isAdded ? "add" : "replace", "Applying…", { text });
  if (hadSteps && String(changed) === state.photo) showMessage("The steps were replaced. Undo brings them back.", 4);
  report(changed, "Gave the look to");
}

/** Return the current photo's edit and its parts, whichever photo is open by then. */
export async function openParts() {
  const photo = shoot.current;
  await turns.then(saveNow);
  const { history, at } = await ask("open_edit", { photo });
  const isUnsaved = photo === state.photo && failedPhotos().includes(photo);
  const draft = isUnsaved ? state.draft : { text: history[at] ?? state.start.text, folder: state.folder };
  return { draft, photo, parts: (await ask("parts", { draft })).parts };
}

/** Copy the open photo's steps: all but those about places in it, or else those that the user ticks. */
export async function copy(asks = false) {
  const { draft, photo, parts } = await openParts();
  const usual = parts.filter((each) => !each.isPlaced).map((each) => each.key);
  if (!parts.length) return showMessage(`${photo} has no steps to copy.`, 5);
  async function take(/** @type {Part["key"][]} */ keys, /** @type {ShootAction} */ action) {
    if (!keys.length) throw new Error("Tick at least one.");
    const { text } = await ask("copy_parts", { draft, parts: keys });
    copied = { text, action, photo };
    const left = parts.filter((each) => !keys.includes(each.key)).map((each) => each.label);
    showMessage(`Copied from ${photo}${left.length ? `, without ${left.join(", ")}` : ""}.`, 5);
    emit("photos");
  }
  if (!asks && usual.length) return take(usual, "replace");
  const action = menu({ replace: "Replaces a photo's steps", add: "Adds to its steps" }, usual.length ? "" : "add");
  const list = partList(parts, usual);
  list.element.addEventListener("change", () => {
    action.value = usual.length && usual.every((key) => list.chosen().includes(key)) ? "replace" : "add";
  });
  const run = () => take(list.chosen(), /** @type {ShootAction} */ (action.value)).then(() => element.close());
  const element = dialog(`Copy from ${photo}`, [list.element, ...labelled({ Pasting: action })], {
    label: "Copy",
    run,
  });
}

/** The copying that is under way, which a paste must wait for. */
let copying = Promise.resolve();
export const copyAll = () => (copying = copy());

export async function paste() {
  const selected = selectedNames();
  await copying.catch(() => {});
  if (!copied) return showMessage("Copy a photo's steps first.", 5);
  const { text, action, photo } = copied;
  const names = selected.length > 1 ? selected.filter((name) => name !== photo) : selected;
  report(await changePhotos(names, action, "Pasting…", { text }), "Pasted into");
}

/** Start the open photo's edit with a stack of the selected photos, or of its clip; or remove its stack. */
export async function toggleStack() {
  const [selected, photo] = [selectedNames(), shoot.current];
  await reload();
  if (photo !== state.photo || photo !== shoot.current) return;
  const hasStack = state.stacks;
  const edit = changeLater(revision);
  if (hasStack && selected.length < 2) {
    showMessage("The stack was removed, with any mending. Undo brings it back.", 8);
    return edit([{ do: "remove", path: ["step", 0] }]);
  }
  const insert = (/** @type {object} */ keys) =>
    edit([{ do: "insert", path: [], at: 0, value: { op: "stack", ...keys } }]);
  if (findPhoto(photo)?.isClip) return hasStack || insert({});
  const unrejected = shoot.shown.filter((each) => each.mark !== "rejected").map((each) => each.name);
  const only = (selected.length > 1 ? selected : unrejected).filter((name) => !findPhoto(name)?.isClip);
  if (only.length < 2 || (selected.length < 2 && only.length > MAX_UNSELECTED_FRAMES))
    return showMessage("Select the frames first: click one in the filmstrip, and Shift-click the last.", 8);
  select(photo); // or the next action would be done to each frame
  if (hasStack) edit([{ do: "set", path: ["step", 0, "only"], value: only }]);
  else insert({ only });
}
