/** The state of the page. The recipe's text is the one truth; the server changes it, and says what it holds. */

/** @import { Answers, Control, Draft, Edit, Fault, Outline, Path, PhotoFile, Place, Selection, ToolGesture } from "./types.js" */
import { ask, coalesce, Outdated } from "./server.js";

const MAX_UNDOS = 1000;
const MIN_UNDOS = 30;
const MAX_LETTERS = 2_000_000; // of earlier texts, which strokes make long

export const state = {
  /** @type {{profile: string, intent: string} | null} What was last proofed. */ press: null,
  /** @type {Draft} */ draft: { text: "", folder: "" },
  /** @type {Draft} The last one without a fault, which the picture shows. */ valid: { text: "", folder: "" },
  /** @type {Outline} */ outline: {
    ...{ text: "", fault: null, adjustments: [], settings: [], steps: [], opened: null },
    ...{ stacks: false, isMendable: false, crop: null },
  },
  /** @type {Fault | null} A fault that showed only when the recipe was run. */ renderFault: null,
  /** @type {Path | null} The step whose controls are shown. */ opened: null,
  /** @type {string | null} The path of the object's places that clicks on the picture set. */ selecting: null,
  /** @type {string | null} The tool that the pointer works. */ tool: null,
  /** @type {"area" | "corners" | null} The picture that the crop tool needs. */ framing: null,
  /** Whether the opened step's mask is tinted. */ isTinted: false,
  /** @type {Outline["crop"]} That of the valid draft. */ crop: null,
  /** @type {Draft} That of a photo without an edit. */ start: { text: "", folder: "" },
  /** @type {Answers["start"]["look"]} The recipe that the editor was started with. */ look: null,
  /** @type {PhotoFile[]} */ photos: [],
  photo: "",
  /** @type {{place: Place, subject: string | null}[]} */ pins: [],
  folder: "",
  recipeFolder: "",
  /** @type {string | null} The folder that was named for exports. */ output: null,
  stacks: false,
  /** @type {Draft[]} */ past: [],
  /** @type {Draft[]} */ future: [],
};

/**
 * @typedef {"draft" | "outline" | "photo" | "pictureOutdated" | "rendered" | "layout" | "editRejected" | "selecting"
 *   | "downloaded" | "tool" | "photos" | "saved" | "filesChanged"} EventName
 */
/** @typedef {string | null} Gesture Names a drag or a run of typing, all of which is one step to undo. */

const events = new EventTarget();
/** @typedef {{photo: string, size: number[], gesture: ToolGesture}} ToolUse */
const queue = /** @type {{edits: Edit[] | (() => Edit[]), use?: ToolUse, gesture: Gesture}[]} */ ([]);
let isChanging = false;
let currentGesture = /** @type {Gesture} */ (null);
let outlined = /** @type {Draft | null} */ (null);
let outlinedStep = /** @type {Path | null} */ (null);

/** @param {EventName} name @param {() => unknown} listener */
export const on = (name, listener) => events.addEventListener(name, () => listener());

/** @param {EventName} name */
export const emit = (name) => events.dispatchEvent(new Event(name));

/** Ask about the photo under the recipe that is shown. It fails if another photo is open by then. @type {typeof ask} */
export async function askAboutPhoto(name, request) {
  const { valid: draft, photo } = state;
  const answer = await ask(name, { draft, photo, ...request });
  if (photo !== state.photo) throw new Outdated();
  return answer;
}

export const openedStep = () => state.outline.steps?.find((step) => step.controls);
export const hasQueuedEdits = () => queue.length > 0;
export const endGesture = () => edit([]);
export const undo = () => afterEdits(() => moveInHistory(state.past, state.future));
export const redo = () => afterEdits(() => moveInHistory(state.future, state.past));

/** Return whether every change that was asked for is in the text. */
export const isEdited = () => !queue.length && !isChanging;

/** Act now, or else once the changes that wait are in the text. @param {() => unknown} action */
export function afterEdits(action) {
  if (isEdited()) return void action();
  edit(() => {
    action();
    return [];
  });
}

/** Return each control, and those inside it. @param {Control} control @returns {Control[]} */
const flatten = (control) => [control, ...(control.kind === "group" ? control.items.flatMap(flatten) : [])];

export const shownControls = () => [...state.outline.settings, ...(openedStep()?.controls ?? [])].flatMap(flatten);

/** Return the control of an object's places; by default, of the one that is being selected. */
export function selection(path = state.selecting) {
  const found = shownControls().find((each) => each.kind === "object" && String(each.path) === path);
  return /** @type {Selection | undefined} */ (found);
}

/** Take the next change from the queue, unless it must first see the outline of a text that was typed or restored. */
function takeChange() {
  if (!queue.length) return null;
  const { edits, use, gesture } = queue[0];
  if (typeof edits === "function" && outlined !== state.draft) return null;
  queue.shift();
  return { edits: typeof edits === "function" ? edits() : edits, use, gesture };
}

const synchronize = coalesce(async () => {
  const change = takeChange();
  const { draft, opened } = state;
  if (queue.length) synchronize();
  isChanging = Boolean(change?.use || change?.edits.length);
  if (change && !isChanging) currentGesture = null;
  if (change && !isChanging && draft === outlined && opened === outlinedStep) return void emit("outline");
  const edits = change?.edits ?? [];
  const seen = outlined?.text === draft.text ? null : outlined?.text; // the text in which `opened` is a step's path
  const request = change?.use
    ? ask("gesture", { draft, opened, ...change.use })
    : ask("edit", { draft, opened, edits, seen });
  const outline = await request
    .finally(() => (isChanging = false))
    .catch((error) => {
      if (!change) queue.length = 0; // or they would wait for an outline for ever
      emit("editRejected");
      throw error;
    });
  if (draft !== state.draft) return;
  if (opened === state.opened) state.opened = outline.opened;
  if (outline.text !== draft.text) record({ ...draft, text: outline.text }, change?.gesture ?? null);
  [outlined, outlinedStep] = [state.draft, outline.opened];
  state.outline = { ...outline, steps: outline.steps ?? state.outline.steps };
  if (!outline.fault && state.valid !== state.draft) {
    Object.assign(state, { valid: state.draft, stacks: outline.stacks, crop: outline.crop });
    emit("pictureOutdated");
  }
  emit("outline");
});

/** @param {Draft} draft @param {Gesture} gesture */
function record(draft, gesture) {
  const most = Math.min(MAX_UNDOS, Math.max(MIN_UNDOS, Math.floor(MAX_LETTERS / (draft.text.length || 1))));
  if (!gesture || gesture !== currentGesture) state.past = [...state.past, state.draft].slice(-most);
  currentGesture = gesture;
  update({ draft, future: [] });
}

/**
 * Queue edits, in place of any of the same gesture that wait. A function makes them from the outline, once all
 * earlier ones are in it; and for a tool's `use`, the server makes them.
 * @param {Edit[] | (() => Edit[])} edits @param {Gesture} gesture @param {ToolUse} [use]
 */
export function edit(edits, gesture = null, use = undefined) {
  if (gesture && queue.at(-1)?.gesture === gesture) queue.pop();
  queue.push({ edits, use, gesture });
  synchronize();
}

/** @param {Draft} draft @param {Gesture} gesture */
export function replaceDraft(draft, gesture = null) {
  record(draft, gesture);
  synchronize();
}

/** @param {Path | null} path */
export function openStep(path) {
  state.opened = path;
  synchronize();
}

/** @param {Draft[]} from @param {Draft[]} to */
function moveInHistory(from, to) {
  if (!from.length) return;
  to.push(state.draft);
  currentGesture = null;
  update({ draft: from.pop() });
  synchronize();
}

/**
 * Show a photo's edit as it is stored. No change may be waiting.
 * @param {string} photo @param {Pick<typeof state, "draft" | "past" | "future" | "pins">} stored
 * @param {Answers["open_edit"]["valid"]} valid
 */
export function showEdit(photo, stored, { text, stacks, crop }) {
  const isAnother = photo !== state.photo;
  currentGesture = null;
  if (isAnother) {
    [outlined, state.opened] = [null, null];
    state.outline = { ...state.outline, steps: [] }; // a text that is too wrong to list keeps the last list
  }
  const valid = text === stored.draft.text ? stored.draft : { text, folder: state.folder };
  update({ ...stored, photo, valid, stacks, crop });
  synchronize();
  if (isAnother) emit("photo");
  emit("pictureOutdated");
}

/** Change the state, which is then saved. @param {Partial<typeof state>} changes */
export function update(changes) {
  Object.assign(state, changes);
  emit("draft");
}
