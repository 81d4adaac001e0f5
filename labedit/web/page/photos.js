/** The shoot's photos: which are shown and in what order, which are selected, and their marks. */

/** @import { Mark, PhotoFile, Settings } from "./types.js" */
import { failedPhotos, reload, retrySaves, showPhoto } from "./autosave.js";
import { showError } from "./messages.js";
import { ask, coalesce } from "./server.js";
import { emit, on, state } from "./store.js";

const POLL_MS = 2000;
const REMEMBER_MS = 1000;

/** @type {Record<string, [label: string, test: (photo: PhotoFile) => unknown]>} */
export const FILTERS = {
  all: ["All", () => true],
  picked: ["Picked", (photo) => photo.mark === "picked"],
  kept: ["Not rejected", (photo) => photo.mark !== "rejected"],
  rejected: ["Rejected", (photo) => photo.mark === "rejected"],
  edited: ["Edited", (photo) => photo.edit],
  unedited: ["Not edited", (photo) => !photo.edit],
};

export const shoot = {
  /** @type {PhotoFile[]} Those that pass the filter, in order. */ shown: [],
  /** @type {Set<string>} */ selected: new Set(),
  /** The photo that is open, or is about to be. */ current: "",
  /** @type {Settings} */ settings: {},
  /** How often a file that edits use has changed. */ usedChanges: 0,
};
let anchor = ""; // where a range starts
let direction = 1;
let stamp = "";
let used = /** @type {Record<string, string>} */ ({});
let times = /** @type {Record<string, number>} */ ({});
let markings = 0; // so that a list which was asked for before a mark does not take it away
let rememberTimer = 0;

export const findPhoto = (/** @type {string} */ name) => state.photos.find((each) => each.name === name);
const indexOf = (/** @type {string} */ name) => shoot.shown.findIndex((each) => each.name === name);

/** Return the names that an action is for, in the order shown. */
export function selectedNames() {
  const names = shoot.shown.map((each) => each.name).filter((name) => shoot.selected.has(name));
  return names.length ? names : [shoot.current];
}

/** Store settings with the shoot. @param {Settings} settings */
export function remember(settings) {
  Object.assign(shoot.settings, settings);
  return ask("remember", { settings }).catch(() => {}); // they are only a convenience
}

/** Filter and sort. If the current photo drops out, the next takes its place; unless it is being edited. */
function arrange(keepsCurrent = false) {
  const { filter = "all", order } = shoot.settings;
  const sorted = order === "time" ? state.photos.toSorted((a, b) => times[a.name] - times[b.name] || 0) : state.photos;
  const passes = (FILTERS[filter] ?? FILTERS.all)[1];
  const later = shoot.shown.slice(indexOf(shoot.current) + 1); // for when its file has gone
  shoot.shown = sorted.filter((each) => passes(each) || (keepsCurrent && each.name === shoot.current));
  shoot.selected = new Set(shoot.shown.map((each) => each.name).filter((name) => shoot.selected.has(name)));
  if (indexOf(shoot.current) < 0) {
    const at = sorted.findIndex((each) => each.name === shoot.current);
    const following = at < 0 && state.photo ? later : sorted.slice(at + 1);
    const next =
      following.find((each) => indexOf(each.name) >= 0) ?? shoot.shown.at(-1) ?? findPhoto(shoot.current) ?? sorted[0];
    if (next) select(next.name);
  }
  emit("photos");
}

/** @param {Settings} settings */
export async function setArrangement(settings) {
  if (settings.order) remember(settings);
  else Object.assign(shoot.settings, settings); // a filter is not kept, since it could hide the photo that is named next
  if (shoot.settings.order === "time") ({ times } = await ask("times_taken"));
  arrange();
}

/** Open a photo, and select it alone or with all from the last one chosen. @param {string} name */
export function select(name, isRange = false) {
  if (!isRange || indexOf(anchor) < 0) anchor = name;
  const [from, to] = [indexOf(anchor), indexOf(name)].toSorted((a, b) => a - b);
  shoot.selected = new Set([name, ...shoot.shown.slice(from, to + 1).map((each) => each.name)]);
  makeCurrent(name);
}

/** Add a photo to the selection, or take it out. @param {string} name */
export function toggleSelected(name) {
  if (shoot.selected.size === 1 && shoot.selected.has(name)) return;
  if (!shoot.selected.delete(name)) shoot.selected.add((anchor = name));
  makeCurrent(shoot.selected.has(shoot.current) ? shoot.current : selectedNames()[0]);
}

export function selectAll() {
  shoot.selected = new Set(shoot.shown.map((each) => each.name));
  emit("photos");
}

/** @param {string} name */
function makeCurrent(name) {
  if (name !== shoot.current) direction = indexOf(name) === indexOf(shoot.current) - 1 ? -1 : 1;
  shoot.current = name;
  emit("photos");
  showPhoto(name);
}

/** @param {number} steps */
export function showNeighbor(steps, isRange = false) {
  const next = shoot.shown[Math.min(Math.max(indexOf(shoot.current) + steps, 0), shoot.shown.length - 1)];
  if (next) select(next.name, isRange);
}

/** Give the selected photos a mark; or take it away, if they all have it. @param {Mark} wanted */
export async function toggleMark(wanted, goesOn = false) {
  const photos = selectedNames().flatMap((name) => findPhoto(name) ?? []);
  const mark = photos.every((each) => each.mark === wanted) ? null : wanted;
  for (const photo of photos) photo.mark = mark;
  if (goesOn) showNeighbor(1);
  arrange();
  markings += 1;
  await ask("mark", { photos: photos.map((each) => each.name), mark }).finally(() => {
    markings += 1;
    stamp = "";
  });
}

/** Find what has changed on the disk, and show that. */
export const refreshPhotos = coalesce(async () => {
  const asked = markings;
  const answer = await ask("photos", { known: stamp }).catch(() => null); // the next action says why
  if (!answer?.photos || asked !== markings) return;
  const [old, now] = [findPhoto(state.photo), answer.photos.find((each) => each.name === state.photo)];
  const hasUsedChanged = Object.entries(used).some(([path, version]) => answer.used[path] !== version);
  ({ stamp, used } = answer);
  state.photos = answer.photos;
  if (shoot.settings.order === "time" && state.photos.some((each) => !(each.name in times)))
    ({ times } = await ask("times_taken"));
  if (hasUsedChanged) shoot.usedChanges += 1;
  if (old && now && (old.version !== now.version || hasUsedChanged)) emit("filesChanged");
  if (old && now && old.edit !== now.edit) reload();
  const dependsOnEdit = ["edited", "unedited"].includes(shoot.settings.filter ?? "");
  arrange(dependsOnEdit && indexOf(shoot.current) >= 0);
});

/** @param {string} first @param {Settings} settings */
export async function openShoot(first, settings) {
  const reloaded = new URLSearchParams(location.hash.slice(1)).get("photo");
  Object.assign(shoot, { settings, current: (anchor = reloaded || first) });
  shoot.selected.add(shoot.current);
  const showing = reloaded ? null : showPhoto(first); // at once, if it is known to be there
  await refreshPhotos();
  await (shoot.current === first && showing ? showing : showPhoto(shoot.current));
  await retrySaves(state.photos.map((each) => each.name));
  function poll() {
    if (failedPhotos().length) retrySaves(failedPhotos()).catch(showError);
    if (!document.hidden) refreshPhotos();
  }
  setInterval(poll, POLL_MS);
  addEventListener("focus", poll);
}

let prepared = "";
on("rendered", () => {
  const next = shoot.shown[indexOf(state.photo) + direction]?.name;
  if (!next || next === prepared || shoot.current !== state.photo) return;
  ask("prepare", { photo: (prepared = next) }).catch(() => {});
});
on("photo", () => {
  clearTimeout(rememberTimer);
  // Looking at a folder leaves nothing in it: the place is stored only beside other work.
  const hasWork = () => state.photos.some((each) => each.edit || each.mark);
  rememberTimer = setTimeout(() => hasWork() && remember({ photo: state.photo }), REMEMBER_MS);
  history.replaceState(null, "", `#${new URLSearchParams({ photo: state.photo })}`); // for a reload
});
