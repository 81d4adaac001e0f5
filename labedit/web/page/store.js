/** The recipe being edited. Its text is the one truth; the server changes it, and says what it holds. */

/** @import { Draft, Edit, Fault, Outline, Path, PhotoFile } from "./types.js" */
import { ask, latest, say } from "./server.js";

const MOST_UNDOS = 200;

export const state = {
  /** @type {Draft} */ draft: { text: "", folder: "" },
  /** @type {Draft} The last one without a fault, which the picture shows. */ good: { text: "", folder: "" },
  /** @type {Outline} */ outline: { text: "", fault: null, settings: [], steps: [], stacks: false },
  /** @type {Fault | null} One that showed only when the recipe was run. */ failure: null,
  /** @type {Path | null} The step whose controls are shown. */ opened: null,
  /** @type {string | null} */ file: null,
  /** What the text was when it was last opened or saved. */ saved: "",
  /** @type {PhotoFile[]} */ photos: [],
  photo: "",
  /** @type {{place: [number, number], subject: string | null}[]} */ pins: [],
  folder: "",
  recipeFolder: "",
  stacks: false,
  /** @type {Draft[]} */ past: [],
  /** @type {Draft[]} */ future: [],
};

const events = new EventTarget();
/** @type {{edits: Edit[], gesture: string | null}[]} */
const waiting = [];
/** @type {string | null} What is being dragged or typed, all of which is one step to undo. */
let current = null;
let storageKey = "";

/** @param {"draft" | "outline" | "picture" | "photo" | "failure" | "refusal"} name @param {() => unknown} listener */
export function on(name, listener) {
  events.addEventListener(name, () => listener());
}

/** @param {Parameters<typeof on>[0]} name */
export function announce(name) {
  events.dispatchEvent(new Event(name));
}

const synchronise = latest(async () => {
  const [change, sent, opened] = [waiting.shift(), state.draft, state.opened];
  if (waiting.length) synchronise();
  if (change && !change.edits.length) current = null;
  /** @type {Outline} */
  const outline = await ask("edit", { draft: sent, edits: change?.edits ?? [], opened }).catch((error) => {
    announce("refusal");
    throw error;
  });
  if (sent !== state.draft) return;
  if (outline.text !== sent.text) record({ ...sent, text: outline.text }, change?.gesture ?? null);
  state.outline = { ...outline, steps: outline.steps ?? state.outline.steps };
  if (!outline.fault && state.good !== state.draft) {
    [state.good, state.stacks] = [state.draft, outline.stacks];
    announce("picture");
  }
  announce("outline");
});

/** @param {Draft} draft @param {string | null} gesture */
function record(draft, gesture) {
  if (!gesture || gesture !== current) state.past = [...state.past, state.draft].slice(-MOST_UNDOS);
  [state.draft, state.future, current] = [draft, [], gesture];
  keep();
}

/** Of the edits in one `gesture` that are still waiting, only the last is sent. @param {Edit[]} edits @param {string | null} gesture */
export function edit(edits, gesture = null) {
  if (gesture && waiting.at(-1)?.gesture === gesture) waiting.pop();
  waiting.push({ edits, gesture });
  synchronise();
}

export function endGesture() {
  edit([]);
}

/** Whether the outline is behind what the user has done. */
export function isBehind() {
  return waiting.length > 0;
}

/** @param {Draft} draft @param {string | null} gesture */
export function replace(draft, gesture = null) {
  record({ text: draft.text, folder: draft.folder }, gesture);
  synchronise();
}

/** @param {Path | null} path */
export function open(path) {
  state.opened = path;
  synchronise();
}

/** @param {"past" | "future"} from */
export function travel(from) {
  const draft = state[from].pop();
  if (!draft) return;
  state[from === "past" ? "future" : "past"].push(state.draft);
  [state.draft, current] = [draft, null];
  keep();
  synchronise();
}

/** @param {string} name */
export function showPhoto(name) {
  [state.photo, state.pins] = [name, []];
  say("");
  keep();
  announce("photo");
  announce("picture");
}

export function keep() {
  const { draft, good, file, saved, photo, past, pins } = state;
  try {
    localStorage.setItem(storageKey, JSON.stringify({ draft, good, file, saved, photo, pins, past: past.slice(-30) }));
  } catch {
    // With storage off or full, only a reload is affected.
  }
  announce("draft");
}

/** @param {{draft: Draft, file: string | null, photos: PhotoFile[], first: string, folder: string, recipeFolder: string}} start */
export function begin({ first, draft, file, photos, folder, recipeFolder }) {
  storageKey = JSON.stringify([location.pathname, folder]);
  Object.assign(state, { draft, file, photos, folder, recipeFolder, photo: first, saved: draft.text });
  state.good = { text: "", folder };
  Object.assign(state, JSON.parse(localStorage.getItem(storageKey) ?? "{}"));
  if (!photos.some((each) => each.name === state.photo)) state.photo = first;
  announce("draft");
  announce("photo");
  return synchronise().then(() => state.outline.fault && announce("picture"));
}
