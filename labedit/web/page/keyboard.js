/**
 * A pointer that the keyboard moves while the picture has the focus. It sends the events that a mouse would, so every
 * tool and handle works with it.
 */

import { byId, clamp, onArrows } from "./dom.js";

const STEP = 4;
const POINTER_ID = 1000; // which no real pointer has
const [area, cross, frame] = ["keys", "cross", "frame"].map(byId);
let position = [0, 0];
/** Where it was pressed, while Space is held. @type {number[] | null} */
let pressedAt = null;

/** @param {string} type @param {Partial<KeyboardEvent>} keys */
function send(type, { altKey, ctrlKey, shiftKey } = {}) {
  const [clientX, clientY] = position;
  const button = type === "pointermove" ? -1 : 0;
  const state = { clientX, clientY, altKey, ctrlKey, shiftKey, button, buttons: Number(Boolean(pressedAt)) };
  const event = new PointerEvent(type, { ...state, pointerId: POINTER_ID, bubbles: true });
  (document.elementFromPoint(clientX, clientY) ?? frame).dispatchEvent(event);
}

/** @param {number[]} to */
function moveTo([x, y]) {
  const { left, top, right, bottom } = frame.getBoundingClientRect();
  position = [clamp(x, left + 1, right - 1), clamp(y, top + 1, bottom - 1)];
  const origin = area.getBoundingClientRect();
  cross.style.translate = `${position[0] - origin.left}px ${position[1] - origin.top}px`;
  send("pointermove");
}

/** @param {"pointerup" | "pointercancel"} type @param {Partial<KeyboardEvent>} keys */
function release(type, keys) {
  if (!pressedAt) return;
  const isClick = type === "pointerup" && pressedAt === position;
  pressedAt = null;
  send(type, keys);
  if (isClick) send("click", keys);
}

/** @param {KeyboardEvent} event */
function onSpace(event) {
  if (event.key !== " ") return;
  event.preventDefault();
  if (event.type === "keyup") return release("pointerup", event);
  if (pressedAt) return;
  pressedAt = position;
  send("pointerdown", event);
}

export const focusPicture = () => area.focus();

area.addEventListener("focus", () => {
  const { x, y, width, height } = frame.getBoundingClientRect();
  moveTo([x + width / 2, y + height / 2]);
});
area.addEventListener("blur", () => {
  release("pointercancel", {});
  for (const each of [frame, byId("stage")]) each.dispatchEvent(new PointerEvent("pointerleave"));
});
area.addEventListener("keydown", onSpace);
area.addEventListener("keyup", onSpace);
onArrows(area, (move) => moveTo(position.map((each, n) => each + STEP * move[n])));
