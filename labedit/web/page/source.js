/** The recipe as text, which can be typed into, with any fault shown at its line. */

import { byId, html, showText } from "./dom.js";
import { endGesture, on, openedStep, replaceDraft, state } from "./store.js";

const PAUSE_MS = 1000; // in typing, after which the next letter is a new step to undo
const text = /** @type {HTMLTextAreaElement} */ (byId("toml"));
const [lines, sheet] = ["lines", "sheet"].map(byId);
let pauseTimer = 0;
let scrolledTo = "";

function showDraft() {
  if (text.value !== state.draft.text) text.value = state.draft.text;
  const rows = text.value.split("\n").map((line) => html("div", { class: /^\s*#/.test(line) && "comment" }, line));
  lines.replaceChildren(...rows);
  const name = state.file?.split(/[/\\]/).at(-1);
  byId("file").textContent = [name, state.draft.text !== state.saved && "not saved"].filter(Boolean).join(": ");
  showMarks();
}

function showMarks() {
  const fault = state.outline.fault ?? (state.renderFault?.line ? state.renderFault : null);
  const current = openedStep()?.line;
  [...lines.children].forEach((row, n) => {
    row.classList.toggle("faulty", n + 1 === fault?.line);
    row.classList.toggle("current", n + 1 === current);
  });
  showText("fault", fault?.message);
  const row = lines.children[(fault?.line ?? current ?? 0) - 1];
  const target = String([fault?.line, current]);
  const shouldScroll = target !== scrolledTo && document.activeElement !== text;
  if (shouldScroll && row instanceof HTMLElement) sheet.scrollTop = row.offsetTop - sheet.offsetTop - 6;
  scrolledTo = target;
}

text.addEventListener("input", () => {
  replaceDraft({ ...state.draft, text: text.value }, "typing");
  clearTimeout(pauseTimer);
  pauseTimer = setTimeout(endGesture, PAUSE_MS);
});
on("draft", showDraft);
on("outline", showMarks);
on("rendered", showMarks);
