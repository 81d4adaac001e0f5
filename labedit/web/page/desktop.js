/** The editor's two further buttons, when it was started from the menu. */

import { failedPhotos, retrySaves, saveNow } from "./autosave.js";
import { choose } from "./dialogs.js";
import { html, once } from "./dom.js";
import { showError } from "./messages.js";
import { askDesktop, quit } from "./presence.js";
import { isChangingPhotos } from "./selection.js";

/** Save everything, and then leave. If a save fails, ask first. @param {string} label @param {() => Promise<unknown>} leave */
async function leaveSafely(label, leave) {
  while (isChangingPhotos()) await new Promise((resolve) => setTimeout(resolve, 50));
  await saveNow();
  await retrySaves(failedPhotos());
  const unsaved = failedPhotos().join(", ");
  const note = "This browser keeps the work, and brings it back when you next open this folder.";
  if (!unsaved || (await choose(`The edit of ${unsaved} could not be saved.`, { leave: `${label} anyway` }, note)))
    await leave();
}

const goHome = async () => location.assign((await askDesktop("home")).address);

document.querySelector("header")?.append(
  html("span", { class: "gap" }),
  once("Folders…", () => leaveSafely("Leave", goHome).catch(showError), { title: "Open another folder" }),
  once("Quit", () => leaveSafely("Quit", quit).catch(showError), { title: "Save, and end labedit" }),
);
