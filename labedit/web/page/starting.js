/** The ways to start a recipe: Auto, or one chosen by how it looks. */

import { dialog } from "./dialogs.js";
import { html, paint } from "./dom.js";
import { ask, complain, patiently, say } from "./server.js";
import { edit, replace, state } from "./store.js";

const SIDE = 320;
const FOR_ONE_PHOTO = "These numbers suit this photo. To measure each photo afresh, choose auto among the Recipes.";

/** @param {import("./types.js").Draft & {file?: string | null}} draft */
function startFrom(draft) {
  if (state.outline.steps?.length) say("The recipe was replaced. Undo brings it back.", 4);
  // It is another recipe now, which must not be saved over the last one's file unasked.
  [state.opened, state.file, state.saved] = [null, draft.file ?? null, draft.file ? draft.text : ""];
  replace(draft);
}

export async function auto() {
  startFrom(await patiently("Measuring…", ask("suggest", { draft: state.good, photo: state.photo })));
  if (state.photos.length > 1 && !state.stacks) say(FOR_ONE_PHOTO, 10);
}

export async function chooseRecipe() {
  /** @type {{recipes: {name: string, about: string}[]}} */
  const { recipes } = await ask("recipes");
  /** @param {string} name */
  async function take(name) {
    element.close();
    const draft = await ask("open_recipe", { name });
    // A stack and its mending stay, with the recipe after them.
    if (state.stacks) edit([{ do: "insert", path: [], value: { op: "use", recipe: draft.usedAs } }]);
    else startFrom(draft);
  }
  const canvases = recipes.map(() => html("canvas"));
  const cards = recipes.map(({ name, about }, n) =>
    html("button", { type: "button", title: about, onclick: () => take(name).catch(complain) }, canvases[n], name),
  );
  const element = dialog(state.stacks ? "Add a recipe after the stack" : "Start from a recipe", [
    html("div", { class: "gallery" }, ...cards),
  ]);
  for (const [n, { name }] of recipes.entries()) {
    if (!element.open) return;
    await ask("thumbnail", { photo: state.photo, side: SIDE, draft: state.good, name }).then(
      (answer) => paint(canvases[n], answer.picture()),
      (error) => Object.assign(cards[n], { title: error.message, className: "wrong" }),
    );
  }
}
