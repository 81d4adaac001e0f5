/**
 * Sends the edits of the controls, so that each lands once and on the step that it was meant for.
 *
 * A control knows its step by a path, which holds only until steps are added, moved or removed, or another photo is
 * opened. Each such event starts a new revision, and an edit that was made in an earlier one is dropped.
 */

/** @import { Edit } from "./types.js" */
import { withChosenFiles } from "./files.js";
import { showError, showMessage } from "./messages.js";
import { edit, on, state } from "./store.js";

/** @typedef {(edits: Edit[] | (() => Edit[]), gesture?: string | null) => void} Change */

export let revision = 0;
let shownRevision = 0;
let counted = state.outline;
const listeners = /** @type {(() => unknown)[]} */ ([]);

/** @param {() => unknown} listener */
export const onRevision = (listener) => listeners.push(listener);

function startRevision() {
  revision += 1;
  for (const listener of listeners) listener();
}

/** Note that the controls on show are those of the newest revision. */
export const markShown = () => (shownRevision = revision);

/** Return a function that sends edits for the controls that are now on show, however much later. @returns {Change} */
export function changeLater(madeIn = shownRevision) {
  /** @type {Change} */
  const queue = (edits, gesture = null) =>
    edit(() => (madeIn !== revision ? [] : typeof edits === "function" ? edits() : edits), gesture);
  return (edits, gesture = null) => {
    const choosing = typeof edits !== "function" && withChosenFiles(edits);
    if (choosing) choosing.then((chosen) => queue(chosen), showError);
    else queue(edits, gesture);
  };
}

/** Send the edits of a control that is on show. @type {Change} */
export const change = (edits, gesture = null) => changeLater()(edits, gesture);

on("photo", startRevision);
on("outline", () => {
  if (counted === state.outline) return;
  const hasOtherSteps = counted.steps?.length !== state.outline.steps?.length; // as after a tool's first stroke
  counted = state.outline;
  if (counted.isRearranged || hasOtherSteps) startRevision();
  if (counted.notice) showMessage(counted.notice, 12);
});
