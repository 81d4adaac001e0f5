/** Saving the recipe, and exporting photos. Nothing is replaced unasked. */

import { choose, dialog, labelled } from "./dialogs.js";
import { button, html } from "./dom.js";
import { ask, Refusal, say } from "./server.js";
import { keep, state } from "./store.js";

const RESULTS = "edited";
const POLL_MS = 200;

/**
 * The answer to a request; or, if that would replace something, to the same with the user's leave; or null.
 *
 * @param {(leave: string | null) => Promise<any>} request
 * @param {string[]} answers
 */
async function withLeave(request, answers = ["Replace"]) {
  try {
    return await request(null);
  } catch (error) {
    if (!(error instanceof Refusal && error.exists)) throw error;
    const leave = await choose(error.message, answers);
    return leave && request(leave.split(" ")[0].toLowerCase());
  }
}

/** @param {string} path */
async function saveTo(path) {
  const { draft } = state;
  const known = path === state.file ? state.saved : null;
  const answer = await withLeave((leave) => ask("save", { draft, path, known, replace: Boolean(leave) }));
  if (!answer) return false;
  [state.file, state.saved] = [answer.file, draft.text];
  keep();
  say(`Saved ${answer.file}`, 5);
  return true;
}

export async function save() {
  return state.file ? saveTo(state.file) : saveAs();
}

export function saveAs() {
  const [, folder, file] = state.file?.match(/^(.*)[/\\](.*)$/) ?? [null, state.folder, "my-look.toml"];
  const name = html("input", { type: "text", value: file, required: true });
  const places = new Map([
    [folder, folder],
    [state.folder, "Beside the photos"],
    [state.recipeFolder, "Among my recipes, to call by name"],
  ]);
  const place = html(
    "select",
    {},
    ...[...places].map(([value, label]) => html("option", { value, title: value }, label)),
  );
  const run = async () =>
    (await saveTo(
      place.value === folder && name.value === file && state.file ? state.file : `${place.value}/${name.value}`,
    )) && element.close();
  /** @type {HTMLDialogElement} */
  const element = dialog("Save the recipe", [labelled("Name", name), labelled("Where", place)], { label: "Save", run });
  name.select();
}

export function exportPhotos() {
  const count = state.photos.filter((each) => !each.isClip).length;
  const result = state.photos.find((each) => each.name === state.photo)?.result ?? "";
  const paths = [`${RESULTS}/${state.stacks ? result.replace(/(\.\w+)$/, "-stacked$1") : result}`, RESULTS];
  const which = html(
    "select",
    {},
    html("option", {}, state.stacks ? "The stack" : "This photo"),
    count > 1 && !state.stacks && html("option", {}, `All ${count} photos`),
  );
  const path = html("input", { type: "text", value: paths[0], required: true });
  const format = html(
    "select",
    {},
    html("option", { value: "" }, "As it is named"),
    ...["jpg", "tif", "png", "webp"].map((each) => html("option", {}, each)),
  );
  const size = html("input", { type: "text", placeholder: "Full; or 2048, 1920x1080, 50%" });
  const quality = html("input", { type: "text", placeholder: "92 for JPEG; or 1 to 100, or keep" });
  function rename() {
    if (!which.selectedIndex && format.value) path.value = path.value.replace(/(\.\w+)?$/, `.${format.value}`);
  }
  which.addEventListener("change", () => ((path.value = paths[which.selectedIndex]), rename()));
  format.addEventListener("change", rename);

  async function run() {
    const isAll = which.selectedIndex > 0;
    const options = { format: isAll ? format.value : null, size: size.value, quality: quality.value };
    const request = { draft: state.draft, photo: state.photo, is_all: isAll, path: path.value, options };
    const begun = await withLeave(
      (existing) => ask("export", { ...request, existing }),
      isAll ? ["Skip those", "Replace them"] : ["Replace"],
    );
    if (!begun) return;
    element.close();
    await watch(begun, path.value);
  }
  const inputs = [
    labelled("Export", which),
    labelled("To", path),
    labelled("Format", format),
    labelled("Size", size),
    labelled("Quality", quality),
  ];
  /** @type {HTMLDialogElement} */
  const element = dialog("Export", [...inputs, html("p", { class: "dim" }, `Inside ${state.folder}`)], {
    label: "Export",
    run,
  });
}

/** @param {{isRunning: boolean, total: number, done: number, skipped: number, failed: number, lines: string[]}} job @param {string} path */
async function watch(job, path) {
  const [bar, status, lines] = [html("progress", { max: job.total }), html("p", { role: "status" }), html("ul")];
  const stop = button("Stop", () => ((stop.disabled = true), ask("progress", { stop: true })));
  const element = dialog(`Exporting to ${path}`, [bar, status, lines]);
  const close = element.querySelector(".buttons button");
  close?.replaceWith(stop);
  element.addEventListener("cancel", (event) => job.isRunning && (event.preventDefault(), stop.click()));
  element.addEventListener("close", () => job.isRunning && stop.click());
  for (;;) {
    bar.value = job.done + job.skipped + job.failed;
    const others = [job.skipped && `${job.skipped} skipped`, job.failed && `${job.failed} failed`];
    const counts = [`${job.done} of ${job.total} written`, ...others].filter(Boolean).join(", ");
    status.textContent = `${job.isRunning ? "Working" : bar.value < job.total ? "Stopped" : "Finished"}: ${counts}.`;
    lines.replaceChildren(...job.lines.map((line) => html("li", {}, line)));
    if (!job.isRunning) break;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await ask("progress").then(
      (answer) => answer.export,
      (error) => ({ ...job, isRunning: false, lines: [error.message] }),
    );
  }
  if (close instanceof HTMLElement) (stop.replaceWith(close), close.focus());
}
