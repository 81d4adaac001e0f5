/** What the dialogs share. */

/** @import { Child } from "./dom.js" */
import { button, html } from "./dom.js";

/**
 * Show a dialog, which is removed when it closes. An error of its `action` is shown inside it.
 *
 * @param {string} title
 * @param {Child[]} contents
 * @param {{label: string, run: () => Promise<unknown>}} [action]
 */
export function dialog(title, contents, action) {
  const problem = html("p", { class: "wrong", role: "alert" });
  const main = action && html("button", { class: "main" }, action.label);
  const buttons = html(
    "div",
    { class: "row buttons" },
    button(action ? "Cancel" : "Close", () => element.close()),
    main,
  );
  const form = html("form", {}, html("h2", {}, title), ...contents, action && problem, buttons);
  /** @type {HTMLDialogElement} */
  const element = html("dialog", { "aria-label": title, onclose: () => element.remove() }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!main) return;
    main.disabled = true;
    await action.run().catch((error) => (problem.textContent = error.message));
    main.disabled = false;
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/** The answer that is chosen, or null. @param {string} question @param {string[]} answers @returns {Promise<string | null>} */
export function choose(question, answers) {
  return new Promise((resolve) => {
    const element = dialog(question, []);
    const buttons = answers.map((answer) => button(answer, () => element.close(answer)));
    element.querySelector(".buttons")?.replaceChildren(
      button("Cancel", () => element.close()),
      ...buttons,
    );
    element.querySelector("button")?.focus();
    element.addEventListener("close", () => resolve(element.returnValue || null));
  });
}

/** @param {string} label @param {HTMLElement} input */
export function labelled(label, input) {
  input.ariaLabel = label;
  return html("label", {}, label, input);
}
