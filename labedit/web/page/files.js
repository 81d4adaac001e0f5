/** Choosing the file, recipe or frame that a step names. */

/** @import { Edit, FileKind } from "./types.js" */
import { dialog } from "./dialogs.js";
import { html } from "./dom.js";
import { withProgress } from "./server.js";
import { askAboutPhoto } from "./store.js";

const PLACEHOLDER = /\{"choose":"(\w+)"\}/;
const WHERE = "Files beside the photos, and among your recipes, are offered.";

/** Return what to write for the user's choice; null if there was none. @param {FileKind} kind */
async function chooseFile(kind) {
  const { files } = await withProgress("Looking…", askAboutPhoto("files", { kind }));
  const options = files.map(({ label, value }, n) => html("option", { value, selected: !n }, label));
  const list = html("select", { size: 12, "aria-label": `The ${kind}`, autofocus: true }, ...options);
  const note = kind !== "frame" && html("p", { class: "dim" }, WHERE);
  const choose = async () => element.close(list.value);
  const title = `Choose a ${kind}`;
  /** @type {HTMLDialogElement} */
  const element = files.length
    ? dialog(title, [list, note], { label: "Choose", run: choose })
    : dialog(title, [html("p", {}, `There is no ${kind} here.`), note]);
  list.addEventListener("dblclick", choose);
  list.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    choose();
  });
  await new Promise((resolve) => element.addEventListener("close", resolve));
  return element.returnValue || null;
}

/**
 * Ask for the file that some edits leave open, as `{choose: "picture"}`. Return null if they leave none.
 * @param {Edit[]} edits @returns {Promise<Edit[]> | null} The edits with the file in them; none if it was cancelled.
 */
export function withChosenFiles(edits) {
  const text = JSON.stringify(edits);
  const kind = /** @type {FileKind | undefined} */ (text.match(PLACEHOLDER)?.[1]);
  if (!kind) return null;
  return chooseFile(kind).then((file) =>
    file ? JSON.parse(text.replace(PLACEHOLDER, () => JSON.stringify(file))) : [],
  );
}
