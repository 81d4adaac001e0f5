/** The photos of the folder, each under the recipe. Only those in view are rendered, one at a time. */

import { byId, html, paint } from "./dom.js";
import { ask, coalesce } from "./server.js";
import { on, showPhoto, state } from "./store.js";

const SIDE = 160;
const DELAY_MS = 500; // after a change, so that the large picture always comes first
const strip = byId("filmstrip");
const inView = /** @type {Set<Element>} */ (new Set());
const renderedTexts = /** @type {Map<Element, string | null>} */ (new Map());
let timer = 0;
let isPaused = true;

const renderNext = coalesce(async () => {
  const draft = state.stacks ? null : state.valid;
  const isDue = (/** @type {Element} */ each) =>
    state.tool ? !renderedTexts.has(each) : renderedTexts.get(each) !== (draft?.text ?? null);
  const next = [...inView].find(isDue);
  if (!(next instanceof HTMLElement) || isPaused || state.selecting) return; // a click must not wait
  renderedTexts.set(next, draft?.text ?? null);
  const answer = await ask("thumbnail", { photo: next.title, side: SIDE, draft }).catch(() => null);
  next.replaceChildren(answer ? paint(answer.picture()) : next.title); // opening a broken one says why
  renderNext();
});

/** @param {boolean} paused */
function setPaused(paused) {
  isPaused = paused;
  clearTimeout(timer);
  if (!paused) renderNext();
}

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
  renderNext();
});

/** @param {number} direction */
export function showNeighbor(direction) {
  const next = state.photos[state.photos.findIndex((each) => each.name === state.photo) + direction];
  if (next) showPhoto(next.name);
}

on("photo", () => {
  strip.hidden = state.photos.length < 2;
  for (const { name } of strip.children.length ? [] : state.photos) {
    const attributes = { title: name, "aria-label": name, "data-name": name, onclick: () => showPhoto(name) };
    observer.observe(strip.appendChild(html("button", attributes, name)));
  }
  for (const frame of strip.children) frame.ariaCurrent = String(frame.ariaLabel === state.photo);
  strip.querySelector("[aria-current=true]")?.scrollIntoView({ inline: "nearest" });
});
on("selecting", () => state.selecting || renderNext());
on("tool", () => state.tool || renderNext());
on("downloaded", () => renderedTexts.clear());
on("pictureOutdated", () => setPaused(true));
on("rendered", () => {
  setPaused(true);
  timer = setTimeout(() => setPaused(false), DELAY_MS);
});
