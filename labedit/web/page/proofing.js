/** Soft proofing: the picture as a press or printer would print it. */

import { dialog, labelled } from "./dialogs.js";
import { html, menu } from "./dom.js";
import { ask } from "./server.js";
import { state } from "./store.js";
import { addTool, setView, viewName } from "./viewer.js";

const VIEWS = { proof: "The print", unprintable: "What cannot be printed" };
export const INTENTS = { relative: "Relative colorimetric", perceptual: "Perceptual" };

const isProofing = () => viewName() in VIEWS;

async function toggleProof() {
  if (isProofing()) return setView({ name: "color" });
  const { profiles } = await ask("export_files");
  if (document.querySelector("dialog")) return;
  if (!profiles.length) {
    const hint = `Put the .icc file of your press or printer beside the photos, or into ${state.recipeFolder}.`;
    return dialog("Proof", [html("p", {}, hint)]);
  }
  const profile = menu(Object.fromEntries(profiles.map((name) => [name, name])), state.press?.profile);
  const [intent, name] = [menu(INTENTS, state.press?.intent), menu(VIEWS)];
  async function run() {
    state.press = { profile: profile.value, intent: intent.value };
    setView({ name: /** @type {keyof VIEWS} */ (name.value) });
    element.close();
  }
  const element = dialog("Proof", labelled({ Profile: profile, Intent: intent, Show: name }), { label: "Show", run });
}

addTool("Proof…", "y", "As a press or printer would print it", toggleProof, { isPressed: isProofing });
