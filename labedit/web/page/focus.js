/** Keeps the keyboard's place, and what is half typed, when a part of the page is drawn afresh. */

const FOCUSABLE = "button:enabled, input:enabled, select, summary, [tabindex]";

/** The inputs that hold typing which has not been acted on. @type {WeakSet<EventTarget>} */
const unsent = new WeakSet();
let isRedrawing = false;

addEventListener("input", (event) => event.target && unsent.add(event.target), true);
addEventListener("change", onChange, true);

/** @param {Event} event */
function onChange(event) {
  if (isRedrawing)
    event.stopPropagation(); // Chromium sends a half-typed text as its input is removed
  else if (event.target) unsent.delete(event.target);
}

/** Put half-typed text into a new input, which would not send it by itself. @param {HTMLInputElement} input @param {string} text */
function restoreTyping(input, text) {
  input.value = text;
  unsent.add(input);
  const send = () => unsent.has(input) && input.dispatchEvent(new Event("change", { bubbles: true }));
  input.addEventListener("blur", send);
  input.addEventListener("keyup", (event) => event.key === "Enter" && send());
}

/** @param {Element} container */
const focusable = (container) =>
  /** @type {HTMLElement[]} */ ([...container.querySelectorAll(FOCUSABLE)].filter((each) => each.checkVisibility()));

/**
 * Redraw, and focus the element that has the `data-key` of the focused one. If that is gone, a neighbour gets the focus.
 * @param {HTMLElement} container @param {() => void} redraw
 */
export function keepingFocus(container, redraw) {
  const old = /** @type {HTMLInputElement} */ (document.activeElement);
  const index = container.contains(old) ? focusable(container).indexOf(old) : -1;
  isRedrawing = true;
  redraw();
  isRedrawing = false;
  if (index < 0 || old.isConnected) return;
  const elements = focusable(container);
  const twins = elements.filter((each) => old.dataset.key && each.dataset.key === old.dataset.key);
  const distance = (/** @type {HTMLElement} */ each) => Math.abs(elements.indexOf(each) - index);
  const twin = twins.toSorted((one, other) => distance(one) - distance(other))[0];
  // One that changes nothing, in case the key is held down.
  const neighbor = elements.slice(0, index + 1).findLast((each) => each.matches(".name, summary, li select"));
  (twin ?? neighbor)?.focus({ preventScroll: true });
  if (!(twin instanceof HTMLInputElement && twin.type === "text")) return;
  if (unsent.has(old)) restoreTyping(twin, old.value);
  twin.setSelectionRange(old.selectionStart, old.selectionEnd);
}
