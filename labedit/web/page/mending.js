/** Stacking, and mending a place by choosing among the aligned frames. */

import { dialog } from "./dialogs.js";
import { html, paint } from "./dom.js";
import { point, regionOf } from "./pointing.js";
import { ask, patiently, say } from "./server.js";
import { edit, state } from "./store.js";
import { addTool } from "./viewer.js";

export function toggleStack() {
  const isThere = state.outline.steps?.[0]?.op === "stack";
  if (isThere) say("The stack was removed, with any mending. Undo brings it back.", 8);
  state.opened = null;
  edit([isThere ? { do: "remove", path: ["step", 0] } : { do: "insert", path: [], at: 0, value: { op: "stack" } }]);
}

/** @param {number[]} start @param {number[] | null} end */
async function mend(start, end) {
  const region = end ? regionOf([start, end]) : start;
  const answer = await patiently(
    "Finding the frames…",
    ask("choices", { draft: state.good, photo: state.photo, region }),
  );
  /** @type {{name: string, width: number, height: number, take: unknown}[]} */
  const choices = answer.choices;
  const cards = choices.map(({ name, width, height, take }) => {
    const canvas = html("canvas");
    paint(canvas, answer.picture(width, height));
    const onclick = () => (element.close(), edit([{ do: "set", path: ["step", 0, "take"], value: take }]));
    return html("button", { type: "button", onclick }, canvas, name);
  });
  const element = dialog("Take this place from which frame?", [html("div", { class: "gallery" }, ...cards)]);
}

const begin = () => point("Click what is wrong, or drag a rectangle round it.", mend, { shape: "region" });
addTool(
  "Mend",
  "e",
  "Take a place in a stack from the frame of your choice",
  begin,
  () => false,
  () => state.stacks,
);
