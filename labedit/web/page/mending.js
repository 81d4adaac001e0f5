/** Mend, which takes a place from one of the aligned frames. */

import { changeLater, revision } from "./actions.js";
import { dialog } from "./dialogs.js";
import { div, html, paint } from "./dom.js";
import { promptForPlace, shapeValue } from "./pointing.js";
import { withProgress } from "./server.js";
import { askAboutPhoto, state } from "./store.js";
import { addTool } from "./viewer.js";

/** @param {number[]} start @param {number[] | null} end */
async function chooseFrame(start, end) {
  const region = end ? shapeValue("region", [start, end]) : start;
  const change = changeLater(revision);
  const answer = await withProgress("Finding the frames…", askAboutPhoto("choices", { region }));
  const cards = answer.choices.map(({ name, width, height, edits }) => {
    const onclick = () => change(edits);
    return html("button", { type: "button", onclick }, paint(answer.picture(width, height)), name);
  });
  const element = dialog("Take this place from which frame?", [div("gallery", ...cards)]);
  for (const card of cards) card.addEventListener("click", () => element.close());
}

const mend = () => promptForPlace("Click what is wrong, or drag a rectangle round it.", chooseFrame, "region");
addTool("Mend", "e", "Take a place in a stack from the frame of your choice", mend, {
  isEnabled: () => state.outline.isMendable,
});
