/** The ways to start a recipe: Auto, or the gallery of recipes. */

import { dialog } from "./dialogs.js";
import { div, html, paint } from "./dom.js";
import { ask, showError, showMessage, withProgress } from "./server.js";
import { askAboutPhoto, edit, replaceDraft, state } from "./store.js";

const SIDE = 320;
const FOR_ONE_PHOTO = "These numbers suit this photo. To measure each photo afresh, choose auto among the Recipes.";

/** @param {import("./types.js").Draft & {original: string, file?: string | null}} draft */
function startFrom(draft) {
  if (draft.text !== draft.original) showMessage("The recipe was replaced, but for its crop and retouching.", 4);
  else if (state.outline.steps?.length) showMessage("The recipe was replaced. Undo brings it back.", 4);
  // It is another recipe now, which must not be saved over the last one's file unasked.
  Object.assign(state, { opened: null, file: draft.file ?? null, saved: draft.file ? draft.original : "" });
  replaceDraft(draft);
}

export async function auto() {
  startFrom(await withProgress("Measuring…", askAboutPhoto("suggest")));
  if (state.photos.length > 1 && !state.stacks) showMessage(FOR_ONE_PHOTO, 10);
}

export async function chooseRecipe() {
  const { recipes } = await ask("recipes");
  async function open(/** @type {string} */ name) {
    element.close();
    const draft = await ask("open_recipe", { name, draft: state.valid });
    // A stack and its mending stay, with the recipe after them.
    if (state.stacks) edit([{ do: "insert", path: [], value: { op: "use", recipe: draft.usedAs } }]);
    else startFrom(draft);
  }
  const cards = recipes.map(({ name, about }) =>
    html("button", { type: "button", title: about, onclick: () => open(name).catch(showError) }, html("canvas"), name),
  );
  const title = state.stacks ? "Add a recipe after the stack" : "Start from a recipe";
  const element = dialog(title, [div("gallery", ...cards)]);
  for (const [n, { name }] of recipes.entries()) {
    if (!element.open) return;
    await askAboutPhoto("thumbnail", { side: SIDE, name }).then(
      (answer) => cards[n].firstChild?.replaceWith(paint(answer.picture())),
      (error) => Object.assign(cards[n], { title: error.message, className: "wrong" }),
    );
  }
}
