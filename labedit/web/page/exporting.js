/** The dialog that exports photos under their own edits, and its progress. Nothing is replaced unasked. */

/** @import { Job, PhotoFile } from "./types.js" */
import { failedPhotos, reload, saveNow } from "./autosave.js";
import { confirmOverwrite, dialog, labelled } from "./dialogs.js";
import { button, byId, html, menu } from "./dom.js";
import { showMessage } from "./messages.js";
import { findPhoto, refreshPhotos, remember, selectedNames, shoot } from "./photos.js";
import { INTENTS } from "./proofing.js";
import { whenChanged } from "./selection.js";
import { ask } from "./server.js";
import { state } from "./store.js";

const RESULTS = "edited";
const POLL_MS = 200;
const FORMATS = ["jpg", "tif", "png", "webp", "avif", "jxl"];
const SUFFIX = /\.(jpe?g|jpe|jfif|tiff?|png|webp|avif|jxl)$/i;

/** Shows the progress of the export that is running. @type {(() => void) | null} */
let showRunning = null;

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
  return options;
}

/** Return the sets of photos that can be exported, by their labels, with the likeliest first. */
function photoSets() {
  const usable = state.photos.filter((each) => !each.isClip || each.edit);
  const ordered = [...new Set([...shoot.shown, ...usable])].filter((each) => usable.includes(each));
  const named = (/** @type {(photo: PhotoFile) => unknown} */ test) => ordered.filter(test).map((each) => each.name);
  const selected = named((each) => selectedNames().includes(each.name));
  /** @type {[string, string[]][]} */
  const sets = [
    ["The # selected", selected.length > 1 ? selected : []],
    [state.stacks ? "The stack" : "This photo", [state.photo]],
    ["The # picked", named((each) => each.mark === "picked")],
    ["The # edited", named((each) => each.edit && each.mark !== "rejected")],
    [
      "The # not rejected",
      usable.some((each) => each.mark === "rejected") ? named((each) => each.mark !== "rejected") : [],
    ],
    ["All # photos", usable.length > 1 ? named(() => true) : []],
  ];
  return new Map(
    sets.flatMap(([label, names]) => (names.length ? [[label.replace("#", `${names.length}`), names]] : [])),
  );
}

export async function exportPhotos() {
  if (showRunning) return showRunning();
  const [files] = await Promise.all([ask("export_files"), whenChanged().then(reload).then(refreshPhotos)]);
  if (document.querySelector("dialog")) return;
  const [sets, further, last] = [photoSets(), furtherOptions(files), shoot.settings.export ?? {}];
  const which = menu(asLabels([...sets.keys()]));
  const path = html("input", { type: "text", required: true });
  /** @type {typeof further} */
  const options = {
    name: ["Names", textInput("{name}; or {name}-web, trip-{n}")],
    format: ["Format", menu({ "": "The photo's own", ...asLabels(FORMATS) })],
    size: ["Size", textInput("Full; or 2048, 50%, 15x10cm; or several")],
    quality: ["Quality", textInput("92 for JPEG; or 1 to 100, or keep")],
    ...further,
  };
  for (const [key, [, input]] of Object.entries(options)) {
    const isOffered = input instanceof HTMLInputElement || [...input.options].some((each) => each.value === last[key]);
    if (isOffered) input.value = last[key] ?? "";
    input.dispatchEvent(new Event("change"));
  }
  const format = options.format[1];
  const { photo } = state;
  let isSingle = false;
  const formatSuffix = () => (format.value ? `.${format.value}` : findPhoto(photo)?.suffix);
  /** Return the folder, and for a single photo its file's name, which has the extension of the format. */
  function destination() {
    const [, folder, typed] = (isSingle && path.value.trim().match(/^(.*[/\\]|)([^/\\]+)$/)) || [];
    if (!typed) return { folder: path.value.trim(), file: null };
    const suffix = typed.match(SUFFIX)?.[0] ?? formatSuffix();
    return { folder: folder || "./", file: typed.replace(SUFFIX, "") + suffix };
  }
  function showPath() {
    const folder = path.value ? destination().folder : (state.output ?? last.folder ?? RESULTS);
    isSingle = ["The stack", "This photo"].includes(which.value);
    const name = photo.replace(/\.[^.]*$/, "") + (state.stacks ? "-stacked" : "");
    path.value = folder.replace(/(?<=.)[/\\]$/, "") + (isSingle ? `/${name}${formatSuffix()}` : "");
    options.name[1].disabled = isSingle;
  }
  showPath();
  which.addEventListener("change", showPath);
  format.addEventListener("change", () => {
    if (destination().file) path.value = path.value.trim().replace(SUFFIX, "") + formatSuffix();
  });

  async function run() {
    const photos = sets.get(which.value) ?? [];
    await saveNow();
    const unsaved = failedPhotos().find((name) => photos.includes(name));
    if (unsaved) throw new Error(`The edit of ${unsaved} could not be saved, so it cannot be exported yet.`);
    const { folder, file } = destination();
    const entries = Object.entries(options).map(([key, [, input]]) => ({ key, input }));
    const values = Object.fromEntries(entries.map(({ key, input }) => [key, input.disabled ? null : input.value]));
    const request = { photos, folder, file, options: file ? { ...values, format: null } : values };
    const answers = isSingle ? undefined : { skip: "Skip those", replace: "Replace them" };
    const job = await confirmOverwrite((existing) => ask("export", { ...request, existing }), answers);
    if (!job) return;
    element.close();
    const settings = Object.fromEntries(entries.map(({ key, input }) => [key, input.value]));
    remember({ export: { ...settings, ...(!state.output && { folder }) } });
    await followExport(job);
  }
  const inputs = labelled({ Export: which, To: path, ...Object.fromEntries(Object.values(options)) });
  const note = html("p", { class: "dim" }, `Inside ${[state.folder, state.output].filter(Boolean).join(" or ")}`);
  const element = dialog("Export", [...inputs, note], { label: "Export", run });
}

/** Show an export's progress until it ends. While its dialog is closed, the Export button counts. @param {Job} job */
export async function followExport(job) {
  const [bar, status, lines] = [html("progress", { max: job.total }), html("p", { role: "status" }), html("ul")];
  const stop = button("Stop", () => ask("progress", { stop: true }));
  stop.addEventListener("click", () => (stop.disabled = true));
  function show() {
    const shown = dialog(`Exporting to ${job.path}`, [bar, status, lines]);
    shown.querySelector(".buttons")?.prepend(stop);
    return shown;
  }
  let element = show();
  showRunning = () => void (element.open || (element = show()));
  for (;;) {
    bar.value = job.done + job.skipped + job.failed;
    const others = [job.skipped && `${job.skipped} skipped`, job.failed && `${job.failed} failed`];
    const counts = [`${job.done} of ${job.total} written`, ...others].filter(Boolean).join(", ");
    const ending = bar.value < job.total ? "Stopped" : "Finished";
    status.textContent = `${job.isRunning ? "Working" : ending}: ${counts}.`;
    lines.replaceChildren(...job.lines.map((line) => html("li", {}, line)));
    byId("export").textContent = job.isRunning ? `Exporting ${bar.value} of ${job.total}…` : "Export…";
    if (!job.isRunning) break;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    const failed = (/** @type {Error} */ error) => ({ export: { ...job, isRunning: false, lines: [error.message] } });
    job = (await ask("progress").catch(failed)).export ?? job;
  }
  showRunning = null;
  stop.hidden = true;
  if (element.open) [...element.querySelectorAll("button")].at(-1)?.focus();
  else if (job.failed) show();
  else showMessage(`Export ${status.textContent.toLowerCase()}`, 12);
}
