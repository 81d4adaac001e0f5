/** The dialogs that save the recipe and export photos. Nothing is replaced unasked. */

import { choose, dialog, labelled } from "./dialogs.js";
import { button, html, menu } from "./dom.js";
import { INTENTS } from "./proofing.js";
import { ask, RequestError, showMessage } from "./server.js";
import { openedPhoto, state, update } from "./store.js";

const RESULTS = "edited";
const POLL_MS = 200;

/**
 * Make a request. If it would replace a file, ask the user, and repeat it with their choice. Null if they cancel.
 * @template T @param {(choice: string | null) => Promise<T>} request @param {{skip?: string, replace: string}} answers
 */
async function confirmOverwrite(request, answers = { replace: "Replace" }) {
  try {
    return await request(null);
  } catch (error) {
    if (!(error instanceof RequestError && error.exists)) throw error;
    const choice = await choose(error.message, answers);
    return choice ? request(choice) : null;
  }
}

/** @param {string} path */
async function saveTo(path) {
  const { draft } = state;
  const known = path === state.file ? state.saved : null;
  const answer = await confirmOverwrite((choice) => ask("save", { draft, path, known, replace: Boolean(choice) }));
  if (!answer) return false;
  update({ file: answer.file, saved: draft.text });
  showMessage(`Saved ${answer.file}`, 5);
  return true;
}

export const save = () => (state.file ? saveTo(state.file) : saveAs());

export function saveAs() {
  const [, folder, file] = state.file?.match(/^(.*)[/\\](.*)$/) ?? [null, state.folder, "my-look.toml"];
  const name = html("input", { type: "text", value: file, required: true });
  const folders = new Map([[folder, folder]]);
  folders.set(state.folder, "Beside the photos").set(state.recipeFolder, "Among my recipes, to call by name");
  const where = html("select");
  for (const [value, text] of folders) where.append(html("option", { value, title: value }, text));
  async function run() {
    const isSame = where.value === folder && name.value === file;
    if (await saveTo((isSame && state.file) || `${where.value}/${name.value}`)) element.close();
  }
  const element = dialog("Save the recipe", labelled({ Name: name, Where: where }), { label: "Save", run });
  name.select();
}

/** @param {string} placeholder */
const textInput = (placeholder) => html("input", { type: "text", placeholder });

/** @param {string[]} names */
const asLabels = (names) => Object.fromEntries(names.map((name) => [name, name]));

/** Return the label and the input of each further option. @param {import("./types.js").Answers["export_files"]} files */
function furtherOptions({ profiles, watermarks }) {
  const spaces = { "": "The photo's own", srgb: "sRGB", p3: "Display P3", adobe: "Adobe RGB", prophoto: "ProPhoto" };
  /** @type {Record<string, [string, HTMLInputElement | HTMLSelectElement]>} */
  const options = {
    max_bytes: ["At most", textInput("Any number of bytes; or 150kB")],
    profile: ["Profile", menu({ ...spaces, ...asLabels(profiles) })],
    intent: ["Intent", menu({ "": "As usual", ...INTENTS })],
    dpi: ["Dpi", textInput("The photo's own; or 300")],
    strip_location: ["Location", menu({ "": "Keep", yes: "Leave out" })],
    watermark: ["Watermark", menu({ "": "None", ...asLabels(watermarks) })],
    watermark_corner: [
      "Its corner",
      menu(asLabels(["bottom-right", "bottom-left", "top-right", "top-left", "center"])),
    ],
    watermark_size: ["Its size", textInput("20% of the longer side")],
    watermark_opacity: ["Its opacity", textInput("100%")],
  };
  const mark = options.watermark[1];
  const placing = [options.watermark_corner, options.watermark_size, options.watermark_opacity];
  const enable = () => placing.forEach(([, input]) => (input.disabled = !mark.value));
  mark.addEventListener("change", enable);
  enable();
  return options;
}

export async function exportPhotos() {
  const further = furtherOptions(await ask("export_files"));
  if (document.querySelector("dialog")) return;
  const count = state.photos.filter((each) => !each.isClip).length;
  const result = openedPhoto()?.result ?? "";
  const paths = [`${RESULTS}/${state.stacks ? result.replace(/(\.\w+)$/, "-stacked$1") : result}`, RESULTS];
  const which = html("select", {}, html("option", {}, state.stacks ? "The stack" : "This photo"));
  if (count > 1 && !state.stacks) which.append(html("option", {}, `All ${count} photos`));
  const path = html("input", { type: "text", value: paths[0], required: true });
  const format = html("select", {}, html("option", { value: "" }, "As it is named"));
  format.append(...["jpg", "tif", "png", "webp", "avif", "jxl"].map((each) => html("option", {}, each)));
  const size = textInput("Full; or 2048, 50%, 15x10cm; or several");
  const quality = textInput("92 for JPEG; or 1 to 100, or keep");
  function updateSuffix() {
    if (!which.selectedIndex && format.value) path.value = path.value.replace(/(\.\w+)?$/, `.${format.value}`);
  }
  which.addEventListener("change", () => (path.value = paths[which.selectedIndex]));
  for (const menu of [which, format]) menu.addEventListener("change", updateSuffix);

  async function run() {
    const isAll = which.selectedIndex > 0;
    const values = Object.entries(further).map(([key, [, input]]) => [key, input.disabled ? null : input.value]);
    const basics = { format: isAll ? format.value : null, size: size.value, quality: quality.value };
    const options = { ...basics, ...Object.fromEntries(values) };
    const request = { draft: state.draft, photo: state.photo, is_all: isAll, path: path.value, options };
    const answers = isAll ? { skip: "Skip those", replace: "Replace them" } : undefined;
    const job = await confirmOverwrite((existing) => ask("export", { ...request, existing }), answers);
    if (!job) return;
    element.close();
    await showProgress(job, path.value);
  }
  const inputs = labelled({ Export: which, To: path, Format: format, Size: size, Quality: quality });
  inputs.push(...labelled(Object.fromEntries(Object.values(further))));
  const note = html("p", { class: "dim" }, `Inside ${state.folder}`);
  const element = dialog("Export", [...inputs, note], { label: "Export", run });
}

/** @param {import("./types.js").Job} job @param {string} path */
async function showProgress(job, path) {
  const [bar, status, lines] = [html("progress", { max: job.total }), html("p", { role: "status" }), html("ul")];
  const stop = button("Stop", () => ask("progress", { stop: true }));
  stop.addEventListener("click", () => (stop.disabled = true));
  const element = dialog(`Exporting to ${path}`, [bar, status, lines]);
  const close = /** @type {HTMLElement} */ (element.querySelector(".buttons button"));
  close.replaceWith(stop);
  element.addEventListener("cancel", (event) => job.isRunning && event.preventDefault());
  for (const name of ["cancel", "close"]) element.addEventListener(name, () => job.isRunning && stop.click());
  for (;;) {
    bar.value = job.done + job.skipped + job.failed;
    const others = [job.skipped && `${job.skipped} skipped`, job.failed && `${job.failed} failed`];
    const counts = [`${job.done} of ${job.total} written`, ...others].filter(Boolean).join(", ");
    const ending = bar.value < job.total ? "Stopped" : "Finished";
    status.textContent = `${job.isRunning ? "Working" : ending}: ${counts}.`;
    lines.replaceChildren(...job.lines.map((line) => html("li", {}, line)));
    if (!job.isRunning) break;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    const failed = (/** @type {Error} */ error) => ({ export: { ...job, isRunning: false, lines: [error.message] } });
    job = (await ask("progress").catch(failed)).export;
  }
  stop.replaceWith(close);
  close.focus();
}
