/** The recipe as text, which can be typed into, with any fault shown at its line. */

import { html, part } from "./dom.js";
import { endGesture, on, replace, state } from "./store.js";

const text = /** @type {HTMLTextAreaElement} */ (part("toml"));
const [lines, sheet] = [part("lines"), part("sheet")];
const PAUSE_MS = 1000; // in typing, after which the next letter is a new step to undo
let [pause, scrolledTo] = [0, ""];

function showText() {
  if (text.value !== state.draft.text) text.value = state.draft.text;
  const rows = text.value.split("\n").map((line) => html("div", { class: /^\s*#/.test(line) && "comment" }, line));
  lines.replaceChildren(...rows);
  const name = state.file?.split(/[/\\]/).at(-1);
  const isChanged = state.draft.text !== state.saved;
  part("file").textContent = [name, isChanged && "not saved"].filter(Boolean).join(": ");
  showMarks();
}

function showMarks() {
  const fault = state.outline.fault ?? (state.failure?.line ? state.failure : null);
  const current = state.outline.steps?.find((step) => step.controls)?.line;
  [...lines.children].forEach((row, n) => {
    row.classList.toggle("faulty", n + 1 === fault?.line);
    row.classList.toggle("current", n + 1 === current);
  });
  Object.assign(part("fault"), { textContent: fault?.message, hidden: !fault });
  const row = lines.children[(fault?.line ?? current ?? 0) - 1];
  const target = String([fault?.line, current]);
  if (row instanceof HTMLElement && target !== scrolledTo && document.activeElement !== text) {
    sheet.scrollTop = row.offsetTop - sheet.offsetTop - 6;
  }
  scrolledTo = target;
}

text.addEventListener("input", () => {
  replace({ ...state.draft, text: text.value }, "typing");
  clearTimeout(pause);
  pause = setTimeout(endGesture, PAUSE_MS);
});
on("draft", showText);
on("outline", showMarks);
on("failure", showMarks);
