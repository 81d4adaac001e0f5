/** The start page: recent folders, choosing another, the models, and the GIMP plug-in. */

import { byId, html, once, showText } from "./dom.js";
import { askDesktop, quit } from "./presence.js";

/** @typedef {{name: string, path: string}} Folder */
/** @typedef {{path: string, parent: string | null, folders: Folder[], count: number}} Listing */
/** @typedef {{missing: {bytes: number, licence: string}[], share: number | null, failure: string}} Models */

const POLL_MS = 300;
const pathInput = /** @type {HTMLInputElement} */ (byId("path"));
/** @type {Listing} */
let shown = { path: "", parent: null, folders: [], count: 0 };
let wanted = "";
let pollTimer = 0;

const showFailure = (/** @type {Error} */ error) => showText("failure", error.message);

/** Do what the user asked, and show its failure in place of any earlier one. @param {() => Promise<unknown>} action */
const attempt = (action) => action().then(() => showText("failure"), showFailure);

/** @param {string} path */
const open = async (path) => location.assign((await askDesktop("open", { path })).address);

/** @param {Folder} folder @param {(path: string) => Promise<unknown>} action */
const folderButton = ({ name, path }, action) => once(name, () => attempt(() => action(path)), { title: path });

/** @param {string} path */
async function browse(path) {
  wanted = path;
  const listing = await askDesktop("browse", { path });
  if (path !== wanted) return;
  shown = listing;
  const hadFocus = byId("folders").contains(document.activeElement);
  pathInput.value = shown.path;
  byId("folders").replaceChildren(...shown.folders.map((each) => folderButton(each, browse)));
  byId("folders").scrollTop = 0;
  byId("found").textContent = `${shown.count || "No"} photo${shown.count === 1 ? "" : "s"} here`;
  byId("up").toggleAttribute("disabled", !shown.parent);
  byId("open").toggleAttribute("disabled", !shown.count);
  if (hadFocus) (shown.count ? byId("open") : (byId("folders").querySelector("button") ?? byId("up"))).focus();
}

async function showModels(action = "") {
  /** @type {Models} */
  const { missing, share, failure } = await askDesktop("models", { action });
  const isRunning = share !== null;
  const size = `${Math.round(missing.reduce((sum, each) => sum + each.bytes, 0) / 1e6)} MB`;
  const licences = [...new Set(missing.map((each) => each.licence))].join(", ");
  const offer = `This needs a download of ${size} from Hugging Face (${licences}). Your photos stay on this machine.`;
  const atRest = missing.length ? failure || offer : "The models are on this machine.";
  showText("models", isRunning ? "Downloading. You can open a folder meanwhile." : atRest);
  byId("models").className = failure && missing.length ? "wrong" : "dim";
  Object.assign(byId("arrived"), { hidden: !isRunning, value: share ?? 0 });
  byId("cancel").hidden = !isRunning;
  byId("download").hidden = isRunning || !missing.length;
  clearTimeout(pollTimer);
  if (isRunning) pollTimer = setTimeout(() => showModels().catch(showFailure), POLL_MS);
}

async function showGimp(install = false) {
  byId("plugin").toggleAttribute("disabled", true);
  const answer = askDesktop("gimp", { install }).finally(() => byId("plugin").toggleAttribute("disabled", false));
  const { gimp, plugin, notes } = await answer;
  byId("plugin").hidden = !gimp.ok || plugin.ok;
  if (!gimp.ok) showText("gimp", "labedit also works inside GIMP 3. Install that, start it once, and come back here.");
  else if (install && !plugin.ok) showText("gimp", `The plug-in does not work: ${plugin.detail}; ${plugin.cure}`);
  else if (install) showText("gimp", ["The plug-in is installed.", ...notes].join("\n"));
  else if (plugin.ok) showText("gimp", "The plug-in is installed. Look under Colors > Lab.");
  else showText("gimp", "The plug-in adds labedit to GIMP's Colors > Lab menu. It is missing, or needs renewing.");
}

async function start() {
  /** @type {{recent: Folder[], places: Folder[], failure: string}} */
  const { recent, places, failure } = await askDesktop("start");
  showText("failure", failure);
  const buttons = recent.map((each) => folderButton(each, open));
  buttons.forEach((each) => each.append(html("span", { class: "dim" }, each.title)));
  byId("recent").replaceChildren(...(recent.length ? buttons : [html("p", { class: "dim" }, "None yet.")]));
  byId("places").replaceChildren(...places.map((each) => folderButton(each, browse)));
  await browse(places[0].path);
}

const actions = {
  quit,
  open: () => open(pathInput.value),
  download: () => showModels("download"),
  cancel: () => showModels("cancel"),
  plugin: () => showGimp(true),
};
for (const [id, action] of Object.entries(actions))
  byId(id).addEventListener("click", (event) => event.detail < 2 && attempt(action));
byId("up").addEventListener("click", () => attempt(() => browse(shown.parent ?? shown.path)));
pathInput.addEventListener("input", () => byId("open").toggleAttribute("disabled", false));
byId("address").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(() => browse(pathInput.value));
});
for (const load of [start, showModels, showGimp]) load().catch(showFailure);
