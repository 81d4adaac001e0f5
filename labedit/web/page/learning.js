/** Learning a look from before-and-after pairs. */

import { dialog, labelled } from "./dialogs.js";
import { html, menu } from "./dom.js";
import { startFromLook } from "./selection.js";
import { ask } from "./server.js";
import { state } from "./store.js";

const POLL_MS = 300;
const ABOUT =
  "Give photos, and your edits of them from any program. They are paired by name, as IMG_1.jpg and IMG_1-Edit.jpg " +
  "are. Put them in this folder, or in folders inside it.";

/** Ask for two folders, learn from them, and give the look to the open photo. @param {boolean} isAdded */
export async function learnLook(isAdded) {
  const { folders } = await ask("pair_folders");
  if (document.querySelector("dialog[open]")) return;
  const choices = { "": "This folder", ...Object.fromEntries(folders.map((name) => [name, name])) };
  const likely = (/** @type {RegExp} */ pattern) => folders.find((name) => pattern.test(name)) ?? "";
  const [before, after] = [menu(choices, likely(/before|orig/i)), menu(choices, likely(/after|edit/i))];
  const [bar, status] = [html("progress", { hidden: true }), html("p", { role: "status" })];
  const { photo } = state;

  async function showProgress() {
    const { label, done, total } = await ask("learning_progress");
    if (bar.hidden) return;
    Object.assign(bar, { max: total, value: done });
    status.textContent = `${label}…`;
  }
  async function run() {
    bar.hidden = false;
    const timer = setInterval(() => showProgress().catch(() => {}), POLL_MS);
    const learnt = await ask("learn", { before: before.value, after: after.value }).finally(() => {
      clearInterval(timer);
      [bar.hidden, status.textContent] = [true, ""];
    });
    if (!element.open) return;
    await startFromLook(learnt.text, [photo], isAdded);
    element.close();
    showReport(learnt);
  }
  const contents = [html("p", { class: "dim" }, ABOUT), ...labelled({ Originals: before, Edits: after }), bar, status];
  const element = dialog("Learn from pairs", contents, { label: "Learn", run });
  element.addEventListener("close", () => bar.hidden || ask("learning_progress", { stop: true }));
}

/** @param {import("./types.js").Answers["learn"]} learnt */
function showReport({ rows, notices }) {
  const titles = ["Distance from the edit", "Original", "Under the look"];
  const cells = rows.map(([name, ...distances]) => [name, ...distances.map((each) => each.toFixed(1))]);
  const row = (/** @type {"th" | "td"} */ tag, /** @type {string[]} */ texts) =>
    html("tr", {}, ...texts.map((text) => html(tag, {}, text)));
  dialog("The look is on this photo", [
    html("table", { class: "distances" }, row("th", titles), ...cells.map((each) => row("td", each))),
    html("ul", {}, ...notices.map((line) => html("li", {}, `${line[0].toUpperCase()}${line.slice(1)}.`))),
    html("p", { class: "dim" }, "Under 2 is hard to see. Adjust its steps, and keep it with Save look…"),
  ]);
}
