/** Looks: the gallery to start from, and saving an edit as one. */

import { confirmOverwrite, dialog, labelled, partList } from "./dialogs.js";
import { button, div, html, menu, paint } from "./dom.js";
import { learnLook } from "./learning.js";
import { showError, showMessage } from "./messages.js";
import { selectedNames } from "./photos.js";
import { openParts, startFromLook } from "./selection.js";
import { ask, coalesce } from "./server.js";
import { askAboutPhoto, state } from "./store.js";

const SIDE = 320;

export async function chooseLook() {
  const names = selectedNames();
  const { looks } = await ask("looks");
  if (document.querySelector("dialog")) return;
  const [adds, follows] = [html("input", { type: "checkbox" }), html("input", { type: "checkbox" })];
  async function open(/** @type {string} */ name) {
    if (!element.open) return;
    element.close();
    await startFromLook((await ask("read_look", { name, is_followed: follows.checked })).text, names, adds.checked);
  }
  const cards = looks.map(({ name, about }) =>
    html("button", { type: "button", title: about, onclick: () => open(name).catch(showError) }, html("canvas"), name),
  );
  const options = div(
    "row",
    html("label", { class: "tick" }, adds, "Keep the steps that are there, and add the look"),
    html("span", { class: "gap" }),
    html("label", { class: "tick" }, follows, "Follow the look, if it is changed later"),
  );
  const title = names.length > 1 ? `Start ${names.length} photos from a look` : "Start from a look";
  const element = dialog(title, [div("gallery", ...cards), options]);
  function learn() {
    element.close();
    return learnLook(adds.checked).catch(showError);
  }
  element.querySelector(".buttons")?.prepend(button("Learn from pairs…", learn));
  const render = coalesce(async () => {
    const isAdded = adds.checked;
    for (const [n, { name }] of looks.entries()) {
      if (!element.open || isAdded !== adds.checked) return;
      await askAboutPhoto("thumbnail", { side: SIDE, name, is_added: isAdded }).then(
        (answer) => cards[n].firstChild?.replaceWith(paint(answer.picture())),
        (error) => Object.assign(cards[n], { title: error.message, className: "wrong" }),
      );
    }
  });
  adds.addEventListener("change", render);
  await render();
}

/** Ask for a name, and save as a look the open photo's edit; or another recipe's text. @param {string} [text] */
export async function saveLook(text) {
  const given = text && { text, folder: state.folder };
  const { draft, parts } = given ? { draft: given, ...(await ask("parts", { draft: given })) } : await openParts();
  if (document.querySelector("dialog")) return;
  const own = state.look?.folder;
  const name = html("input", { type: "text", value: own ? state.look?.name : "my-look", required: true });
  const folders = { [state.folder]: "Beside the photos", [state.recipeFolder]: "Among my recipes, to call by name" };
  const where = menu({ ...(own && { [own]: own }), ...folders }, own ?? state.folder);
  const usual = parts.filter((each) => !each.isPlaced || each.label === "stack");
  const list = partList(
    parts,
    usual.map((each) => each.key),
  );
  async function run() {
    if (!list.chosen().length) throw new Error(parts.length ? "Tick at least one step." : "There are no steps yet.");
    const { text } = await ask("copy_parts", { draft, parts: list.chosen() });
    const request = { draft: { ...draft, text }, name: name.value, folder: where.value };
    const answer = await confirmOverwrite((choice) => ask("save_look", { ...request, replace: Boolean(choice) }));
    if (!answer) return;
    element.close();
    showMessage(`Saved ${answer.file}`, 5);
  }
  const element = dialog("Save a look", [...labelled({ Name: name, Where: where }), list.element], {
    label: "Save",
    run,
  });
  name.select();
}
