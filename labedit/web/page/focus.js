/** Keeps the keyboard's place, and what is half typed, when a part of the page is drawn afresh. */

const FOCUSABLE = "button:enabled, input:enabled, select, summary, [tabindex]";

/** The inputs whose text has been acted on. @type {WeakSet<EventTarget>} */
const sent = new WeakSet();
addEventListener("change", (event) => event.target && sent.add(event.target), true);
addEventListener("input", (event) => event.target && sent.delete(event.target), true);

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
  const isUnsent = old.type === "text" && old.value !== old.defaultValue && !sent.has(old);
  // Chromium would send a half-typed text as its input is removed.
  if (index >= 0)
    old.addEventListener("change", (event) => old.type === "text" && event.stopImmediatePropagation(), {
      capture: true,
      signal: AbortSignal.timeout(0),
    });
  redraw();
  if (index < 0 || old.isConnected) return;
  const elements = focusable(container);
  const twins = elements.filter((each) => old.dataset.key && each.dataset.key === old.dataset.key);
  const distance = (/** @type {HTMLElement} */ each) => Math.abs(elements.indexOf(each) - index);
  const twin = twins.toSorted((one, other) => distance(one) - distance(other))[0];
  // One that changes nothing, in case the key is held down.
  const neighbor = elements.slice(0, index + 1).findLast((each) => each.matches(".name, summary, li select"));
  (twin ?? neighbor)?.focus({ preventScroll: true });
  if (!(twin instanceof HTMLInputElement && twin.type === "text")) return;
  if (isUnsent) twin.value = old.value;
  twin.setSelectionRange(old.selectionStart, old.selectionEnd);
}
