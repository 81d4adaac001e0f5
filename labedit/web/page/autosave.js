/**
 * Opens a photo's own edit, and saves it as it changes. A save names the revision that it follows, so that it never
 * overwrites a change from another tab or program. Until it succeeds, the browser keeps the text.
 */

/** @import { Answers, Draft } from "./types.js" */
import { choose } from "./dialogs.js";
import { byId } from "./dom.js";
import { showError } from "./messages.js";
import { ask } from "./server.js";
import { readStored, writeStored } from "./storage.js";
import { emit, isEdited, on, replaceDraft, showEdit, state, update } from "./store.js";

const DELAY_MS = 200;

/** @typedef {{history: (string | null)[], at: number, pins: string}} Version A text of null means no edit. */
/** @typedef {{photo: string, revision: string, history: unknown[], at: number, pins: typeof state.pins | null}} Save */
/** @typedef {{save: Save, text: string | null, failure?: string}} Unsaved */

/** What the server has of the open photo. @type {Version & {revision: string, file: string | null}} */
let stored = { history: [], at: 0, pins: "[]", revision: "", file: null };
/** The saves that failed, by photo, to be tried again. @type {Map<string, Unsaved>} */
const failed = new Map();
let wanted = "";
let timer = 0;
let waiting = 0;
let turns = Promise.resolve();

/** Run a task once those before it have ended. @template T @param {() => Promise<T>} task */
function inTurn(task) {
  waiting += 1;
  const result = turns.then(task).finally(() => (waiting -= 1));
  turns = result.then(
    () => {},
    () => {},
  );
  return result;
}

/** @param {Draft} draft */
const textOf = (draft) =>
  draft === state.start || (!state.look && draft.text === state.start.text) ? null : draft.text;

/** @param {string | null} text */
const draftOf = (text) => (text === null ? state.start : { text, folder: state.folder });

/** @returns {Version} */
function presentVersion() {
  const history = [...state.past, state.draft, ...state.future.toReversed()].map(textOf);
  return { history, at: state.past.length, pins: JSON.stringify(state.pins) };
}

/** Return what must be saved of the open photo, if anything. @returns {Unsaved | null} */
function findUnsaved({ history, at, pins } = presentVersion()) {
  const isSame = history.length === stored.history.length && history.every((text, n) => text === stored.history[n]);
  if (!state.photo || (isSame && at === stored.at && pins === stored.pins)) return null;
  const indexes = new Map(stored.history.map((text, n) => [text, n])); // what the server has is not sent again
  const save = { photo: state.photo, revision: stored.revision, at, pins: pins === stored.pins ? null : state.pins };
  return { save: { ...save, history: history.map((text) => indexes.get(text) ?? text) }, text: history[at] };
}

export const isSaved = () => !waiting && !findUnsaved();
export const failedPhotos = () => [...failed.keys()];

/** Return the revision of a photo's edit, if that is open and saved. @param {string} photo */
export const revisionOf = (photo) => (photo === state.photo && !findUnsaved() ? stored.revision : null);

const keyOf = (/** @type {string} */ photo) => JSON.stringify([state.folder, photo]);

/** @param {string} photo @param {Unsaved | null} unsaved */
const keepInBrowser = (photo, unsaved) => writeStored(keyOf(photo), unsaved);

/** @param {string} photo @returns {Unsaved | null} */
const keptInBrowser = (photo) => failed.get(photo) ?? readStored(keyOf(photo));

const describe = (/** @type {unknown} */ error) => /** @type {Error} */ (error).message.replace(/\.$/, "");

function showStatus() {
  const [[photo, { failure }] = ["", { failure: "" }]] = failed;
  const name = stored.file?.split(/[/\\]/).at(-1) ?? "";
  const isBeside = stored.file?.slice(0, -name.length - 1) === state.folder.replace(/[/\\]$/, "");
  const elsewhere = stored.file && !isBeside ? `This folder cannot be written, so the edit is in ${stored.file}` : "";
  const others = failed.size > 1 ? ` and ${failed.size - 1} more` : "";
  const text = failure ? `Not saved: ${photo}${others}. ${failure}. This browser keeps the work meanwhile.` : elsewhere;
  Object.assign(byId("status"), { textContent: text, title: text, className: failure ? "wrong" : "dim" });
  Object.assign(byId("file"), { textContent: name || "no edit yet", title: stored.file ?? "" });
}

/** @param {string} photo @param {Answers["open_edit"]} answer */
function adopt(photo, { history, at, pins, revision, file, valid }) {
  const drafts = history.map(draftOf);
  stored = { history: drafts.map(textOf), at, pins: JSON.stringify(pins), revision, file };
  failed.delete(photo);
  showEdit(
    photo,
    { past: drafts.slice(0, at), draft: drafts[at], future: drafts.slice(at + 1).reverse(), pins },
    valid,
  );
  showStatus();
}

/** Put a text that was not saved after the stored one, asking which is to count if that has changed. @param {Unsaved} unsaved */
async function restore({ save, text }) {
  const theirs = state.draft;
  if (save.pins) update({ pins: save.pins });
  if (text === textOf(theirs)) return;
  replaceDraft(draftOf(text));
  if (save.revision === stored.revision) return;
  keepInBrowser(state.photo, { save, text }); // so that it is asked again after a reload
  const question = `The edit of ${state.photo} was also changed in another tab or program.`;
  const answers = { theirs: "Take the other", "": "Keep mine" };
  if (await choose(question, answers, "Whichever you choose, Undo brings back the other.")) replaceDraft(theirs);
}

/** Save the open photo's edit. A failure is shown, and is tried again later. */
async function send() {
  const version = presentVersion();
  const unsaved = findUnsaved(version);
  const { photo } = state;
  try {
    const answer = unsaved && (await ask("save_edit", unsaved.save));
    if (unsaved && answer?.isOutdated) {
      const theirs = await ask("open_edit", { photo });
      await whenEdited();
      const mine = findUnsaved() ?? unsaved;
      adopt(photo, theirs);
      await restore(mine);
      return send();
    }
    if (answer) stored = { ...version, revision: answer.revision, file: answer.file };
    if (failed.delete(photo) || answer) keepInBrowser(photo, findUnsaved());
    if (answer) emit("saved");
  } catch (error) {
    if (unsaved) failed.set(photo, { ...(findUnsaved() ?? unsaved), failure: describe(error) });
  }
  showStatus();
}

/** Wait until every change is in the text. It does not join their queue, which would split a drag into two undos. */
async function whenEdited() {
  while (!isEdited()) await new Promise((resolve) => setTimeout(resolve, 5));
}

/** Save every change that has been asked for. */
export const saveNow = () => inTurn(() => whenEdited().then(send));

/** Show the photo that is wanted, as it is stored, once the open one has been saved. */
async function load() {
  const photo = wanted;
  await whenEdited().then(send);
  const { draft, pins } = state;
  const isOpen = photo === state.photo;
  if (isOpen && failed.has(photo)) return;
  const answer = await ask("open_edit", { photo, known: isOpen ? stored.revision : null });
  if (photo !== wanted || !answer.history) return;
  if (draft !== state.draft || pins !== state.pins || !isEdited()) return load();
  const unsaved = isOpen ? null : keptInBrowser(photo);
  adopt(photo, answer);
  if (!unsaved) return;
  keepInBrowser(photo, null);
  const wasSaved = unsaved.save.revision !== answer.revision && answer.history.includes(unsaved.text);
  if (!wasSaved) await restore(unsaved);
}

/** @param {string} photo */
export function showPhoto(photo) {
  wanted = photo;
  return inTurn(async () => photo === wanted && load()).catch(showError);
}

/** Show the open photo's edit afresh, if it has been changed elsewhere. */
export const reload = () => showPhoto(wanted);

/** Try again to save a photo that is not open. @param {string} photo @param {Unsaved} unsaved */
async function resend(photo, unsaved) {
  try {
    const { isOutdated } = await ask("save_edit", unsaved.save);
    if (isOutdated && !(await ask("open_edit", { photo })).history.includes(unsaved.text))
      throw new Error("It was changed elsewhere too; open it to choose");
    failed.delete(photo);
    keepInBrowser(photo, null);
  } catch (error) {
    failed.set(photo, { ...unsaved, failure: describe(error) });
  }
}

/** Save whatever the browser still holds for some photos, from this visit or an earlier one. @param {string[]} photos */
export const retrySaves = (photos) =>
  inTurn(async () => {
    for (const photo of photos) {
      const unsaved = keptInBrowser(photo);
      if (unsaved) await (photo === state.photo ? send() : resend(photo, unsaved));
    }
    showStatus();
  });

on("draft", () => {
  const unsaved = findUnsaved();
  if (!unsaved) return;
  keepInBrowser(state.photo, unsaved);
  timer ||= setTimeout(() => {
    timer = 0;
    inTurn(send);
  }, DELAY_MS);
});
addEventListener("pagehide", () => {
  const unsaved = findUnsaved();
  if (unsaved && !document.querySelector("dialog")) navigator.sendBeacon("ask/save_edit", JSON.stringify(unsaved.save));
});
addEventListener("beforeunload", (event) => failed.size && event.preventDefault());
