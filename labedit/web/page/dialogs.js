/** Modal dialogs. */

/** @import { Child } from "./dom.js" */
/** @import { Part } from "./types.js" */
import { button, div, html } from "./dom.js";
import { RequestError } from "./server.js";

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

/**
 * Return the key of the chosen answer. That of "" is also given by Esc, and is Cancel unless it has a label.
 * @param {string} question @param {Record<string, string>} answers
 */
export async function choose(question, answers, note = "") {
  const element = dialog(question, [note && html("p", { class: "dim" }, note)]);
  const labels = Object.entries({ "": "Cancel", ...answers });
  const buttons = labels.map(([key, label]) => button(label, () => element.close(key)));
  element.querySelector(".buttons")?.replaceChildren(...buttons);
  buttons[0].focus();
  await new Promise((resolve) => element.addEventListener("close", resolve));
  return element.returnValue;
}

/**
 * Make a request. If it would replace a file, ask the user, and repeat it with their choice. Null if they cancel.
 * @template T @param {(choice: string | null) => Promise<T>} request @param {{skip?: string, replace: string}} answers
 */
export async function confirmOverwrite(request, answers = { replace: "Replace" }) {
  try {
    return await request(null);
  } catch (error) {
    if (!(error instanceof RequestError && error.exists)) throw error;
    const choice = await choose(error.message, answers);
    return choice ? request(choice) : null;
  }
}

/** Return a recipe's parts with a box to tick for each. @param {Part[]} parts @param {Part["key"][]} ticked */
export function partList(parts, ticked) {
  const boxes = parts.map(({ key }) => html("input", { type: "checkbox", checked: ticked.includes(key) }));
  const rows = parts.map(({ label, about }, n) =>
    html("label", { class: "tick", title: about }, boxes[n], label, html("span", { class: "dim" }, about)),
  );
  function tickAll(/** @type {boolean} */ checked) {
    for (const box of boxes) box.checked = checked;
    element.dispatchEvent(new Event("change"));
  }
  const buttons = div(
    "row",
    button("All", () => tickAll(true)),
    button("None", () => tickAll(false)),
  );
  const element = div("parts", ...rows, parts.length > 1 && buttons);
  return { element, chosen: () => parts.filter((_, n) => boxes[n].checked).map((each) => each.key) };
}

/** Return a row for each input, under its label. @param {Record<string, HTMLElement>} inputs */
export function labelled(inputs) {
  for (const [label, input] of Object.entries(inputs)) input.ariaLabel = label;
  return Object.entries(inputs).map(([label, input]) => html("label", {}, label, input));
}
