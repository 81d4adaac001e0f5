/** The picture: which view of it, how large, and before or after. */

/** @import { Answers, Place, View } from "./types.js" */
import { showAdvice } from "./advice.js";
import { button, byId, clamp, html, onArrows, paint, showText, trackDrag } from "./dom.js";
import { inverse, project } from "./geometry.js";
import { ask, coalesce, RequestError, withProgress } from "./server.js";
import { emit, isEdited, on, openedStep, selection, state } from "./store.js";

const PADDING = 14;
const MAX_ENLARGEMENT = 2;
/** @type {[view: View, label: string, key: string, hint: string][]} */
const VIEWS = [
  ["color", "Colour", "c", "The picture itself"],
  ["L", "L", "l", "Lightness alone"],
  ["a", "a", "a", "Green is dark, and magenta light"],
  ["b", "b", "b", "Blue is dark, and yellow light"],
  ["mask", "Mask", "m", "White where the opened step acts"],
  ["impossible", "Impossible", "i", "The colours that the file cannot hold"],
  ["doubt", "Doubt", "d", "Red where the stack has probably left something"],
];

const [stage, frame, divider] = ["stage", "frame", "divider"].map(byId);
const [after, before, tint] = /** @type {HTMLCanvasElement[]} */ (["after", "before", "tint"].map(byId));
/** @type {{name: View, isBefore: boolean, isSplit: boolean, showsClipping: boolean, split: number, center: Place | null}} */
const view = { name: "color", isBefore: false, isSplit: false, showsClipping: false, split: 0.5, center: null };
/** The picture on show. @type {Omit<Answers["picture"], "notices" | "advice" | "missing" | "hasTint">} */
export let shown = {
  ...{ width: 1, height: 1, left: 0, top: 0, whole: [1, 1], size: [1, 1], croppedSize: [1, 1], caption: "" },
  toOriginal: [0, 1, 2].map((row) => [0, 0, 0].with(row, 1)),
  framing: null,
  tones: { heights: [], black: 0, white: 0 },
};
let fromOriginal = shown.toOriginal;
let scale = 1; // the screen's pixels for one of the picture's
let pointer = /** @type {MouseEvent | null} */ (null);
let toolsPressed = /** @type {(string | null)[]} The tool of each of the last two presses. */ ([]);
let paintedBeforeKey = "";
let maskedStep = "";

/** The action of each tool's key. @type {Map<string, () => unknown>} */
export const shortcuts = new Map();

/** Return whether the picture on show is of this photo, and has every change in it. */
export const isCurrent = () => isEdited() && isPhotoShown() && frame.dataset.recipe === state.valid.text;

export const isPhotoShown = () => frame.dataset.photo === state.photo;

/** Return the place in the original that is under the pointer. @param {{clientX: number, clientY: number}} event */
export const placeOf = (event) => project(shown.toOriginal, shownPlaceOf(event));

/** Return the position on screen, from the picture's top left, of a place in the original. @param {number[]} place */
export const positionOf = (place) => shownPositionOf(project(fromOriginal, place));

export const middlePlace = () => project(shown.toOriginal, [0.5, 0.5]);

/** As `placeOf`, but in the cropped picture. @param {{clientX: number, clientY: number}} event @returns {Place} */
export function shownPlaceOf({ clientX, clientY }) {
  const box = frame.getBoundingClientRect();
  const x = shown.left + ((clientX - box.left) / box.width) * shown.width;
  const y = shown.top + ((clientY - box.top) / box.height) * shown.height;
  return [x / shown.whole[0], y / shown.whole[1]];
}

/** As `positionOf`, for a place in the cropped picture. @param {number[]} place */
export function shownPositionOf([x, y]) {
  return [(x * shown.whole[0] - shown.left) * scale, (y * shown.whole[1] - shown.top) * scale];
}

/** Return a path through places in the original, for SVG. @param {number[][]} places */
export const pathThrough = (places) => `M${places.map(positionOf).join("L")}`;

/** Return the path of an oval in the original, which a crop may slant. @param {number[]} center @param {number[]} radii */
export function ovalPath([x, y], [across, down]) {
  const angles = Array.from({ length: 96 }, (_, n) => (n * Math.PI) / 48);
  return `${pathThrough(angles.map((angle) => [x + across * Math.cos(angle), y + down * Math.sin(angle)]))}Z`;
}

export const viewName = () => view.name;
export const showsClipping = () => view.showsClipping;

/** @param {Partial<typeof view>} changes */
export function setView(changes) {
  Object.assign(view, changes);
  layOut();
  render();
}

function viewportSize() {
  const padding = view.center ? 0 : 2 * PADDING;
  return [stage.clientWidth, stage.clientHeight].map((side) => Math.floor((side - padding) * devicePixelRatio));
}

const render = coalesce(async () => {
  const { valid: draft, photo, opened: step, framing, isTinted } = state;
  const request = { draft, photo, step, viewport: viewportSize(), center: view.center, view: view.name, framing };
  const beforeKey = JSON.stringify({ ...request, draft: state.stacks && draft, step: null, crop: state.crop });
  const needsBefore = (view.isBefore || view.isSplit) && beforeKey !== paintedBeforeKey;
  const control = selection();
  const places = state.selecting && { object: control?.value ?? [], without: control?.without?.value ?? [] };
  const label = places ? "Finding the objects in this photo…" : "Working…";
  try {
    const beforeRequest = { ...request, is_before: true };
    const original = needsBefore ? await withProgress("Working…", ask("picture", beforeRequest)) : null;
    const overlays = { selection: places, is_tinted: isTinted, shows_clipping: view.showsClipping };
    const afterRequest = { ...request, ...overlays, is_before: false, press: state.press };
    const answer = await withProgress(label, ask("picture", afterRequest));
    if (answer.isSuperseded || original?.isSuperseded) return;
    if (original) {
      paint(original.picture(), before);
      paintedBeforeKey = beforeKey;
    }
    paint(answer.picture(), after);
    if (answer.hasTint) paint(answer.picture(), tint);
    tint.hidden = !(answer.hasTint && (state.selecting || state.isTinted));
    showAdvice(answer);
    shown = answer;
    fromOriginal = inverse(shown.toOriginal);
    state.renderFault = null;
    Object.assign(frame.dataset, { photo, recipe: draft.text });
    before.dataset.current = String(paintedBeforeKey === beforeKey);
    const sizes = new Set([answer.size, answer.croppedSize].map((size) => size.join(" × ")));
    const notices = [[...sizes].join(", cropped to "), ...answer.notices];
    Object.assign(byId("notices"), { textContent: notices.at(-1), title: notices.join("\n") });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    state.renderFault = error;
    showAdvice({ advice: [], missing: [] }, !error.line && isPhotoShown() ? error.message : "");
    if (frame.dataset.photo !== state.photo) byId("notices").textContent = "";
  }
  layOut();
  emit("rendered");
});

function layOut() {
  const [maxWidth, maxHeight] = viewportSize();
  const fit = Math.min(maxWidth / shown.width, maxHeight / shown.height, MAX_ENLARGEMENT);
  const enlargement = view.center || Math.abs(fit - 1) < 0.005 ? 1 : fit;
  const size = [shown.width * enlargement, shown.height * enlargement];
  scale = enlargement / devicePixelRatio;
  const stageSize = [stage.clientWidth, stage.clientHeight];
  const corner = stageSize.map((side, n) => Math.round((side * devicePixelRatio - size[n]) / 2));
  const [left, top, width, height] = [...corner, ...size].map((each) => `${each / devicePixelRatio}px`);
  Object.assign(frame.style, { left, top, width, height });
  frame.hidden = frame.dataset.photo !== state.photo && (!frame.dataset.photo || Boolean(state.renderFault));
  showText("blank", (frame.hidden && state.renderFault?.message) || "");
  stage.classList.toggle("zoomed", Boolean(view.center));
  before.hidden = !(view.isBefore || view.isSplit) || before.dataset.current !== "true";
  divider.hidden = !view.isSplit || view.isBefore;
  before.style.clipPath = divider.hidden ? "" : `inset(0 ${100 - 100 * view.split}% 0 0)`;
  divider.ariaValueNow = String(Math.round(100 * view.split));
  divider.style.left = `${100 * view.split}%`;
  const caption = view.isSplit ? "Before | After" : shown.caption;
  showText("caption", view.isBefore ? "Before" : caption);
  emit("layout");
}

/**
 * Add a button to the bar above the picture.
 * @param {string} label @param {string} key @param {string} hint @param {() => unknown} action
 * @param {{isPressed?: () => boolean, isEnabled?: () => boolean}} status
 */
export function addTool(label, key, hint, action, { isPressed = () => false, isEnabled = () => true } = {}) {
  const tool = button(label, action, { title: `${hint} (${key.toUpperCase()})` });
  const update = () => Object.assign(tool, { ariaPressed: String(isPressed()), disabled: !isEnabled() });
  byId("tools").append(tool);
  shortcuts.set(key, () => tool.click());
  on("layout", update);
  on("outline", update);
}

export const addGap = () => byId("tools").append(html("span", { class: "gap" }));

/** @param {View} name */
function isAvailable(name) {
  if (name === "mask") return Boolean(openedStep()?.hasMask) && openedStep()?.op !== "stack";
  return name !== "doubt" || state.outline.isMendable;
}

/** @param {PointerEvent} start */
export function pan(start) {
  if (!view.center) return;
  const { left, top, width, height, whole, toOriginal } = shown;
  trackDrag((event) => {
    const x = left + width / 2 + (start.clientX - event.clientX) * devicePixelRatio;
    const y = top + height / 2 + (start.clientY - event.clientY) * devicePixelRatio;
    setView({ center: project(toOriginal, [x / whole[0], y / whole[1]]) });
  });
}

const toggleBefore = () => setView({ isBefore: !view.isBefore });
const toggleSplit = () => setView({ isSplit: !view.isSplit, isBefore: false });
const zoomCenter = () => (pointer && state.tool ? placeOf(pointer) : middlePlace());
const toggleZoom = () => setView({ center: view.center ? null : zoomCenter() });
addTool("Before", "\\", "The photo as it was", toggleBefore, { isPressed: () => view.isBefore });
addTool("Split", "s", "Before and after, side by side", toggleSplit, { isPressed: () => view.isSplit });
addGap();
addTool("Fit", "f", "All of it", () => setView({ center: null }), { isPressed: () => !view.center });
addTool("100%", "z", "Real pixels; or double-click a place", toggleZoom, { isPressed: () => Boolean(view.center) });
addGap();
for (const [name, label, key, hint] of VIEWS) {
  const toggle = () => setView({ name: view.name === name ? "color" : name });
  addTool(label, key, hint, toggle, { isPressed: () => view.name === name, isEnabled: () => isAvailable(name) });
}

frame.addEventListener("dblclick", (event) => {
  if (!state.selecting && !toolsPressed.some(Boolean)) setView({ center: view.center ? null : placeOf(event) });
});
addEventListener("pointerdown", () => (toolsPressed = [toolsPressed[1], state.tool]), true);
frame.addEventListener("pointermove", (event) => (pointer = event));
frame.addEventListener("pointerleave", () => (pointer = null));
divider.addEventListener("pointerdown", (start) => {
  start.stopPropagation();
  trackDrag((event) => {
    const box = frame.getBoundingClientRect();
    view.split = clamp((event.clientX - box.left) / box.width, 0, 1);
    layOut();
  });
});
onArrows(divider, ([across]) => setView({ split: clamp(view.split + across / 50, 0, 1) }));
new ResizeObserver(() => frame.dataset.photo && setView({})).observe(stage);
on("pictureOutdated", render);
on("filesChanged", () => {
  paintedBeforeKey = "";
  render();
});
on("selecting", () => (tint.hidden = true));
on("tool", () => (tint.hidden ||= !state.isTinted));
on("outline", () => {
  if (!state.outline.fault && !isAvailable(view.name)) setView({ name: "color" });
  else if ((view.name === "mask" || state.isTinted) && maskedStep !== String(state.opened)) render();
  maskedStep = String(state.opened);
});
