/** The photos of the folder, each under the recipe. Only those in view are made, one at a time. */

import { html, paint, part } from "./dom.js";
import { ask, latest } from "./server.js";
import { on, showPhoto, state } from "./store.js";

const SIDE = 160;
const REST_MS = 500; // after a change, so that the large picture always comes first
const strip = part("filmstrip");
/** @type {Set<Element>} */
const inView = new Set();
/** What each shows. @type {Map<Element, string | null>} */
const shown = new Map();
let [timer, isResting] = [0, true];

const fill = latest(async () => {
  const draft = state.stacks ? null : state.good;
  const next = [...inView].find((each) => shown.get(each) !== (draft?.text ?? null));
  if (!(next instanceof HTMLElement) || isResting) return;
  const photo = String(next.dataset.name);
  shown.set(next, draft?.text ?? null);
  try {
    const canvas = html("canvas");
    paint(canvas, (await ask("thumbnail", { photo, side: SIDE, draft })).picture());
    next.replaceChildren(canvas);
  } catch {
    next.replaceChildren(photo); // opening it says why
  }
  fill();
});

function fillSoon() {
  isResting = true;
  clearTimeout(timer);
  timer = setTimeout(() => ((isResting = false), fill()), REST_MS);
}

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
  fill();
});

/** @param {number} direction */
export function neighbour(direction) {
  const next = state.photos[state.photos.findIndex((each) => each.name === state.photo) + direction];
  if (next) showPhoto(next.name);
}

on("photo", () => {
  strip.hidden = state.photos.length < 2;
  for (const { name } of strip.children.length ? [] : state.photos) {
    const frame = html(
      "button",
      { title: name, "aria-label": name, "data-name": name, onclick: () => showPhoto(name) },
      name,
    );
    strip.append(frame);
    watcher.observe(frame);
  }
  for (const frame of strip.children) frame.ariaCurrent = String(frame.getAttribute("data-name") === state.photo);
  strip.querySelector("[aria-current=true]")?.scrollIntoView({ inline: "nearest" });
});
on("picture", () => ((isResting = true), clearTimeout(timer)));
on("failure", fillSoon);
