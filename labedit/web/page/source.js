/** The recipe as text, which can be typed into, with any fault shown at its line. */

import { byId, html, showText } from "./dom.js";
import { endGesture, on, openedStep, replaceDraft, state } from "./store.js";

const PAUSE_MS = 1000; // in typing, after which the next letter is a new step to undo
const text = /** @type {HTMLTextAreaElement} */ (byId("toml"));
const [lines, sheet] = ["lines", "sheet"].map(byId);
let pauseTimer = 0;
let scrolledTo = "";

/** Replace only the lines that differ, since strokes make thousands. @param {string[]} wanted */
function showLines(wanted) {
  const rows = [...lines.children];
  const most = Math.min(rows.length, wanted.length);
  let [above, below] = [0, 0];
  while (above < most && rows[above].textContent === wanted[above]) above++;
  while (above + below < most && rows.at(-1 - below)?.textContent === wanted.at(-1 - below)) below++;
  for (const row of rows.slice(above, rows.length - below)) row.remove();
  for (const line of wanted.slice(above, wanted.length - below))
    lines.insertBefore(
      html("div", { class: /^\s*#/.test(line) && "comment" }, line),
      rows[rows.length - below] ?? null,
    );
}

function showDraft() {
  if (text.value !== state.draft.text) text.value = state.draft.text;
  showLines(text.value.split("\n"));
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
  if (shouldScroll && row) sheet.scrollTop += row.getBoundingClientRect().top - sheet.getBoundingClientRect().top - 6;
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
