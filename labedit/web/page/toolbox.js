/** What the tools share: their buttons and options, the pointer, and the sketch that they draw over the picture. */

/** @import { ToolGesture } from "./types.js" */
import { byId, clamp, div, html, once, svg, trackDrag } from "./dom.js";
import { startTool, stopPointing } from "./pointing.js";
import { focusPicture } from "./keyboard.js";
import { showMessage } from "./messages.js";
import { edit, emit, on, openedStep, state } from "./store.js";
import { isPhotoShown, pan, shortcuts, shown } from "./viewer.js";

/**
 * @typedef {object} Tool
 * @property {string} label @property {string} key @property {string} help
 * @property {boolean} [needsStep] Whether it works on the opened step's mask.
 * @property {() => (Node | false)[]} start Returns its options.
 * @property {() => void} stop
 * @property {(event: PointerEvent) => void} onPress
 * @property {(event: KeyboardEvent) => boolean} onKey Returns whether the key was its own.
 * @property {() => SVGElement[]} sketch
 * @property {(event: PointerEvent) => string} [cursor]
 */

const stage = byId("stage");
let active = /** @type {Tool | null} */ (null);
let drag = /** @type {AbortController | null} */ (null);
let isSpaceDown = false;

/** The pointer's last event, while it is over the picture or dragged from there. @type {PointerEvent | null} */
export let pointer = null;

const hasStep = () => Boolean(openedStep()) && openedStep()?.op !== "stack";

/** Have the server make a tool's change. @param {ToolGesture} gesture @param {string | null} name Of a slider's drag. */
export const send = (gesture, name = null) => edit([], name, { photo: state.photo, size: shown.size, gesture });

export function redraw() {
  byId("sketch").replaceChildren(...(active && isPhotoShown() ? active.sketch() : []));
  stage.style.cursor = (pointer && !isSpaceDown && active?.cursor?.(pointer)) || "";
}

/** Return a line that shows on any picture. @param {string} d */
export const line = (d, className = "") =>
  svg("g", { class: className }, svg("path", { class: "casing", d }), svg("path", { d }));

/**
 * Follow a drag. It is dropped if the tool ends first, or the browser takes the pointer away.
 * @param {PointerEvent} start @param {(event: PointerEvent) => void} onMove @param {(isDone: boolean) => void} onEnd
 */
export function follow(start, onMove, onEnd) {
  const own = (drag = new AbortController());
  let isDone = false;
  own.signal.addEventListener("abort", () => {
    drag = null;
    onEnd(isDone);
    redraw();
  });
  const isOwn = (/** @type {PointerEvent} */ event) => event.pointerId === start.pointerId;
  function move(/** @type {PointerEvent} */ event) {
    if (!isOwn(event)) return;
    onMove((pointer = event));
    redraw();
  }
  function release(/** @type {PointerEvent} */ event) {
    if (!isOwn(event)) return;
    isDone = event.type === "pointerup";
    own.abort();
  }
  addEventListener("pointermove", move, own);
  addEventListener("pointerup", release, own);
  addEventListener("pointercancel", release, own);
  redraw();
}

/** @param {string} name @param {Tool} tool */
function start(name, tool) {
  if (tool.needsStep && !hasStep())
    return showMessage(`${tool.label} changes a step's mask. Add a step, or click one.`, 6);
  startTool(name, () => {
    drag?.abort();
    tool.stop();
    active = null;
  });
  active = tool;
  byId("options").replaceChildren(div("fields", ...tool.start()));
  emit("tool");
}

/** @param {string} name @param {Tool} tool */
export function addToToolbox(name, tool) {
  const toggle = () => (state.tool === name ? stopPointing() : start(name, tool));
  const attributes = { title: `${tool.help} (${tool.key.toUpperCase()})`, "aria-pressed": "false" };
  const element = once(tool.label, toggle, attributes);
  element.addEventListener("click", (event) => !event.detail && state.tool && focusPicture()); // it came from a key
  byId("toolbox").append(element);
  shortcuts.set(tool.key, toggle);
  on("tool", () => (element.ariaPressed = String(state.tool === name)));
}

/** Return a labelled row of options. @param {string} label @param {Node[]} inputs */
export const option = (label, ...inputs) => div("field", html("label", {}, label), div("row", ...inputs));

/** Return a button whose `ariaPressed` its owner keeps. @param {string} label @param {() => unknown} action */
export const optionButton = (label, action, title = "") => once(label, action, { title });

/** Return a row of buttons. @param {(Node | false)[]} buttons */
export const buttonRow = (...buttons) => div("row wide", ...buttons);

/**
 * Return a slider with its number, and a function that shows a value in both.
 * @param {string} label @param {string} unit @param {{min: number, max: number, step: number, isLog?: boolean}} range
 * @param {(value: number, isDragged: boolean) => void} onValue
 */
export function sliderOption(label, unit, { min, max, step, isLog }, onValue) {
  const [forth, back] = isLog ? [Math.log10, (/** @type {number} */ each) => 10 ** each] : [Number, Number];
  const slider = html("input", { type: "range", class: "grow", min: forth(min), max: forth(max), step });
  const number = html("input", { type: "text", class: "number", "aria-label": `${label} value` });
  slider.ariaLabel = label;
  let current = 0;
  function show(/** @type {number} */ value) {
    [current, slider.value] = [value, String(forth(value))];
    if (document.activeElement !== number) number.value = String(Number(value.toPrecision(isLog ? 2 : 5)));
  }
  slider.addEventListener("input", () => {
    show(back(Number(slider.value)));
    onValue(current, true);
  });
  number.addEventListener("change", () => {
    const typed = parseFloat(number.value.replace(",", "."));
    number.blur(); // so that the keys work again
    show(Number.isFinite(typed) ? clamp(typed, min, max) : current);
    onValue(current, false);
  });
  return { element: option(label, slider, number, html("span", { class: "dim unit" }, unit)), slider, show };
}

/** @param {PointerEvent} event */
function onPress(event) {
  if (!active || drag || !isPhotoShown()) return;
  pointer = event;
  if (event.button === 1 || event.button === 2 || isSpaceDown) {
    pan(event);
    stage.classList.add("panning");
    return trackDrag(redraw, () => stage.classList.toggle("panning", isSpaceDown));
  }
  active.onPress(event);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const isTyped = /** @type {Element} */ (event.target).matches("textarea, [type=text]");
  if (!active || isTyped || document.querySelector("dialog")) return;
  const isDown = event.type === "keydown";
  const isPanning = event.key === " " && event.target !== byId("keys") && (pointer || isSpaceDown);
  if (isPanning) stage.classList.toggle("panning", (isSpaceDown = isDown));
  else if (isDown && drag && (event.key === "Escape" || event.key.toLowerCase() === "z")) drag.abort();
  else if (!(isDown && active.onKey(event)) && !(event.key === "Alt" && pointer)) return;
  event.preventDefault();
  event.stopPropagation();
  redraw();
}

stage.addEventListener("pointerdown", onPress);
stage.addEventListener("pointermove", (event) => {
  pointer = event;
  if (active && !drag) redraw();
});
stage.addEventListener("pointerleave", () => {
  if (!drag) pointer = null;
  redraw();
});
stage.addEventListener("contextmenu", (event) => active && event.preventDefault());
addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
addEventListener("blur", () => stage.classList.toggle("panning", (isSpaceDown = false)));
on("tool", () => {
  byId("options").hidden = !active;
  if (state.tool) stage.dataset.tool = state.tool;
  else delete stage.dataset.tool;
  redraw();
});
on("layout", redraw);
on("photo", () => active && stopPointing());
on("outline", () => active?.needsStep && !state.outline.fault && !hasStep() && stopPointing());
