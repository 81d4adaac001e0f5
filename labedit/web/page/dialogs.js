/** Modal dialogs. */

/** @import { Child } from "./dom.js" */
import { button, div, html } from "./dom.js";

/**
 * Show a dialog, which is removed when it closes. An error of its `action` is shown inside it.
 * @param {string} title @param {Child[]} contents @param {{label: string, run: () => Promise<unknown>}} [action]
 */
export function dialog(title, contents, action) {
  const problem = html("p", { class: "wrong", role: "alert" });
  const main = action && html("button", { class: "main" }, action.label);
  const close = button(action ? "Cancel" : "Close", () => element.close());
  const form = html("form", {}, html("h2", {}, title), ...contents, action && problem, div("row buttons", close, main));
  /** @type {HTMLDialogElement} */
  const element = html("dialog", { "aria-label": title, onclose: () => element.remove() }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!main) return;
    main.disabled = true;
    await action.run().catch((error) => (problem.textContent = error.message));
    main.disabled = false;
  });
  document.body.appendChild(element).showModal();
  return element;
}

/** Return the key of the chosen answer, or "". @param {string} question @param {Record<string, string>} answers */
export async function choose(question, answers) {
  const element = dialog(question, []);
  const labels = Object.entries({ "": "Cancel", ...answers });
  const buttons = labels.map(([key, label]) => button(label, () => element.close(key)));
  element.querySelector(".buttons")?.replaceChildren(...buttons);
  buttons[0].focus();
  await new Promise((resolve) => element.addEventListener("close", resolve));
  return element.returnValue;
}

/** Return a row for each input, under its label. @param {Record<string, HTMLElement>} inputs */
export function labelled(inputs) {
  for (const [label, input] of Object.entries(inputs)) input.ariaLabel = label;
  return Object.entries(inputs).map(([label, input]) => html("label", {}, label, input));
}
