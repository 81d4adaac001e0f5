/** The lines that last as long as a picture: its advice or why it could not be made, and the download of a model that it lacks. */

/** @import { Model } from "./types.js" */
import { button, byId, html } from "./dom.js";
import { ask } from "./server.js";
import { emit } from "./store.js";

/** The error of each download that was begun; null while it runs. @type {Map<string, string | null>} */
const downloads = new Map();
let shown = { advice: /** @type {string[]} */ ([]), missing: /** @type {Model[]} */ ([]) };
let failure = "";

/** @param {string} name */
async function download(name) {
  downloads.set(name, null);
  try {
    await ask("download", { name });
    downloads.delete(name);
    emit("downloaded");
    emit("pictureOutdated");
  } catch (error) {
    downloads.set(name, /** @type {Error} */ (error).message);
    draw();
  }
}

/** @param {Model} model */
function describe({ name, megabytes }) {
  const error = downloads.get(name);
  if (!error) return html("li", {}, `Downloading the model ${name}, ${megabytes} MB. Steps that need it wait.`);
  function retry() {
    download(name);
    draw();
  }
  return html("li", { class: "wrong" }, `${error} `, button("Try again", retry));
}

function draw() {
  const lines = [...shown.missing.map(describe), ...shown.advice.map((line) => html("li", {}, line))];
  byId("advice").replaceChildren(...(failure ? [html("li", { class: "wrong" }, failure)] : lines));
}

/** Show what came with a picture, and download what it lacks. @param {typeof shown} answer */
export function showAdvice({ advice, missing }, error = "") {
  [shown, failure] = [{ advice, missing }, error];
  for (const [name, reason] of downloads)
    if (reason && !missing.some((each) => each.name === name)) downloads.delete(name); // to try afresh next time
  for (const { name } of missing) if (!downloads.has(name)) download(name);
  draw();
}
