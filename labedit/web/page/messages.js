/** The messages at the foot of the panel. Each has its own line, so that none hides another, or the picture. */

import { byId, html, icon } from "./dom.js";

const MAX_MESSAGES = 4;
const ERROR_SECONDS = 20;

/** Add a line, and return a function that removes it. @param {HTMLElement} words */
export function addLine(words, isError = false) {
  const remove = () => line.remove();
  /** @type {HTMLElement} */
  const line = html("li", { class: isError && "wrong" }, words, icon("×", "Dismiss", remove));
  byId("message").append(line);
  if (byId("message").children.length > MAX_MESSAGES) byId("message").firstElementChild?.remove();
  line.scrollIntoView({ block: "nearest" });
  return remove;
}

/** Show a message, for some seconds or until it is dismissed. An empty one clears them all. @param {string} text */
export function showMessage(text, seconds = 0, isError = false) {
  for (const line of [...byId("message").children]) if (!text || line.firstChild?.textContent === text) line.remove();
  if (!text) return;
  const remove = addLine(html("span", {}, text), isError);
  if (seconds) setTimeout(remove, 1000 * seconds);
}

/** @param {Error} error */
export const showError = (error) => showMessage(error.message, ERROR_SECONDS, true);
