/** Prompts for a place on the picture, and the shapes that are dragged on it. */

/** @import { Edit, Place, Shape, Target } from "./types.js" */
import { change, onRevision } from "./actions.js";
import { byId, clamp, showText, svg, trackDrag } from "./dom.js";
import { showError } from "./messages.js";
import { emit, endGesture, on, state } from "./store.js";
import { middlePlace, ovalPath, pan, pathThrough, placeOf, positionOf } from "./viewer.js";

/** @typedef {Shape["kind"]} Kind */
/** @typedef {(start: Place, end: Place | null) => unknown} OnDone `end` is null if there was only a click. */
/** @typedef {(place: Place, isAlt: boolean) => unknown} OnPlace */

const MIN_DRAG = 6;
let prompt = /** @type {{onDone: OnDone, kind: Kind} | null} */ (null);
/** A prompt that takes any number of places. @type {{onPlace: OnPlace, onStop: () => unknown} | null} */
let series = null;
let onToolStop = () => {};
let isDragged = false;
let sketch = /** @type {{kind: Kind, points: number[][]} | null} */ (null);
let shapes = /** @type {Shape[]} */ ([]);
/** The keyboard's pointer: where it was fixed, if a shape is begun, and where it is. @type {Place[]} */
let keyboardPlaces = [];

const rounded = (/** @type {number} */ value, low = 0, high = 1) => Number(clamp(value, low, high).toFixed(3));

/** @param {MouseEvent} event */
export const placeInside = (event) => /** @type {Place} */ (placeOf(event).map((each) => rounded(each)));

/** Wait for a click, or a line's or region's drag. @param {string} text @param {OnDone} onDone @param {Kind} kind */
export function promptForPlace(text, onDone, kind = "place") {
  startPointing(`${text} Esc cancels.`);
  prompt = { onDone, kind };
}

/** Take clicks until stopped. @param {string} text @param {OnPlace} onPlace @param {() => unknown} onStop */
export function promptForPlaces(text, onPlace, onStop) {
  startPointing(`${text} Esc ends.`);
  series = { onPlace, onStop };
}

/** Give the pointer to a tool, until any prompt or Esc. @param {string} name @param {() => void} onStop */
export function startTool(name, onStop) {
  stopPointing();
  [state.tool, onToolStop] = [name, onStop];
}

/** @param {string} text */
function startPointing(text) {
  stopPointing();
  keyboardPlaces = [];
  showText("prompt", text);
  byId("stage").classList.add("pointing");
}

export function stopPointing() {
  series?.onStop();
  if (state.tool) {
    state.tool = null;
    onToolStop();
    emit("tool");
  }
  prompt = series = sketch = null;
  showText("prompt", "");
  byId("stage").classList.remove("pointing");
  draw();
}

/** @param {OnDone} onDone @param {Place} start @param {Place | null} end */
function finishPointing(onDone, start, end) {
  stopPointing();
  Promise.resolve(onDone(start, end)).catch(showError);
}

/** Return a shape as a recipe has it. @param {Kind} kind @param {number[][]} points */
export function shapeValue(kind, points) {
  const [one, other] = points;
  if (kind !== "region") return kind === "place" ? one : points;
  return [Math.min, Math.max].flatMap((pick) => [0, 1].map((n) => pick(one[n], other[n]))); // left, top, right, bottom
}

/** @param {Kind} kind @param {Target} target @param {number[][]} points @returns {Edit[]} */
export function shapeEdits(kind, { path, paths, seed = [] }, points) {
  const value = shapeValue(kind, points);
  if (!paths) return [...seed, { do: "set", path, value }];
  return seed.concat(paths.map((each, n) => ({ do: "set", path: each, value: value[n] })));
}

/** @param {Shape[]} controls */
export function showShapes(controls) {
  shapes = controls.filter((control) => control.value);
  draw();
}

function draw() {
  const elements = (state.framing ? [] : shapes).flatMap((control) => {
    const { kind, value } = control;
    if (kind === "polygon") return [outline(kind, value), ...polygonHandles(control)];
    const points = { place: [value], line: value, region: [value.slice(0, 2), value.slice(2)] }[kind];
    return [outline(kind, points), ...rings(control), ...handles(control, points)];
  });
  byId("shapes").replaceChildren(...elements, ...(sketch ? [outline(sketch.kind, sketch.points)] : []));
}

/** @param {Kind} kind @param {number[][]} points */
function outline(kind, points) {
  const [[x, y], [endX, endY]] = [points[0], points[points.length - 1]].map(positionOf);
  if (kind === "place") return svg("path", { d: `M${x - 5} ${y}h10M${x} ${y - 5}v10` });
  if (kind === "polygon") return svg("path", { d: `${pathThrough(points)}Z` });
  if (kind === "region") {
    const [start, end] = points;
    return outline("polygon", [start, [end[0], start[1]], end, [start[0], end[1]]]);
  }
  const [across, down] = [endY - y, x - endX].map((each) => (40 * each) / (Math.hypot(endX - x, endY - y) || 1));
  const bar = `m${across} ${down}l${-2 * across} ${-2 * down}`;
  return svg("path", { d: `M${x} ${y}${bar}M${x} ${y}L${endX} ${endY}${bar}` });
}

/** @param {number[]} place @param {number} r @param {(from: Place, to: Place) => void} onDrag */
function handle(place, r, onDrag) {
  const [cx, cy] = positionOf(place);
  function onpointerdown(/** @type {PointerEvent} */ start) {
    start.stopPropagation();
    if (start.button !== 0) return;
    const from = placeOf(start);
    trackDrag((event) => {
      onDrag(from, placeOf(event));
      draw();
    }, endGesture);
  }
  return svg("circle", { class: "handle", cx, cy, r, onpointerdown });
}

/** Return a handle for each point, and one that moves both. @param {Shape} control @param {number[][]} points */
function handles(control, points) {
  const places = points.length > 1 ? [...points, points[0].map((each, n) => (each + points[1][n]) / 2)] : points;
  return places.map((place, index) =>
    handle(place, 7, (from, to) => {
      const shift = (/** @type {number[]} */ point) => point.map((each, n) => rounded(each + to[n] - from[n]));
      const moved = index < points.length ? points.with(index, shift(place)) : points.map(shift);
      control.value = shapeValue(control.kind, moved);
      change(shapeEdits(control.kind, control, moved), String(control.path));
    }),
  );
}

/** Return handles that move a corner, add one in the middle of a side, and move all. @param {Shape} control */
function polygonHandles(control) {
  const corners = /** @type {number[][]} */ (control.value);
  /** @param {number[][]} moved */
  function set(moved, gesture = /** @type {string | null} */ (String(control.path))) {
    control.value = moved;
    change(shapeEdits("polygon", control, moved), gesture);
  }
  const shifted = (/** @type {number[]} */ point, /** @type {Place} */ from, /** @type {Place} */ to) =>
    point.map((each, n) => Number(clamp(each + to[n] - from[n], -1, 2).toFixed(4)));
  const mean = (/** @type {number[][]} */ points) =>
    [0, 1].map((n) => points.reduce((sum, point) => sum + point[n], 0) / points.length);
  const grips = corners.flatMap((corner, n) => {
    const middle = mean([corner, corners[(n + 1) % corners.length]]);
    const grip = handle(corner, 6, (from, to) => set(corners.with(n, shifted(corner, from, to))));
    grip.addEventListener("contextmenu", (event) => {
      event.preventDefault();
      if (corners.length > 3) set(corners.toSpliced(n, 1), null);
    });
    return [handle(middle, 3.5, (from, to) => set(corners.toSpliced(n + 1, 0, shifted(middle, from, to)))), grip];
  });
  return [handle(mean(corners), 7, (from, to) => set(corners.map((each) => shifted(each, from, to)))), ...grips];
}

/** Return the ovals round a place, each with a handle towards the picture's middle. @param {Shape} control */
function rings({ value, rings = [] }) {
  const center = /** @type {number[]} */ (value);
  return rings.flatMap((ring, n) => {
    const offset = Math.max(ring.value, 0.04) * Math.SQRT1_2;
    const place = center.map((each) => (each > 0.5 ? each - offset : each + offset));
    const grip = handle(place, 5, (_, to) => {
      const low = n ? rings[n - 1].value + 0.01 : ring.min;
      const high = rings[n + 1] ? rings[n + 1].value - 0.01 : ring.max;
      ring.value = rounded(Math.hypot(to[0] - center[0], to[1] - center[1]), low, high);
      change([...(ring.seed ?? []), { do: "set", path: ring.path, value: ring.value }], String(ring.path));
    });
    return [svg("path", { class: "oval", d: ovalPath(center, [ring.value, ring.value]) }), grip];
  });
}

/** @param {PointerEvent} start */
function onPointerDown(start) {
  if (start.button !== 0 || state.tool) return;
  const isFar = (/** @type {PointerEvent} */ event) =>
    Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > MIN_DRAG;
  isDragged = false;
  if (series) trackDrag((event) => (isDragged ||= isFar(event)));
  if (!prompt) return pan(start);
  const { onDone, kind } = prompt;
  const from = placeInside(start);
  function onMove(/** @type {PointerEvent} */ event) {
    sketch = kind !== "place" && isFar(event) ? { kind, points: [from, placeInside(event)] } : null;
    draw();
  }
  trackDrag(onMove, (event) => prompt?.onDone === onDone && finishPointing(onDone, from, sketch && placeInside(event)));
}

/** Give a series its place, unless this was a pan, a pin or the second of a double click. @param {MouseEvent} event */
function onClick(event) {
  if (isDragged || event.shiftKey || event.detail > 1 || event.target === byId("divider")) return;
  series?.onPlace(placeInside(event), event.altKey);
}

/** @param {KeyboardEvent} event */
function onKeyDown(event) {
  const direction = ["ArrowLeft", "ArrowUp", "ArrowRight", "ArrowDown"].indexOf(event.key);
  if (!(prompt || series) || (direction < 0 && !(event.key === "Enter" && keyboardPlaces.length))) return;
  event.preventDefault();
  event.stopPropagation();
  const place = keyboardPlaces.pop() ?? /** @type {Place} */ (middlePlace().map((each) => rounded(each)));
  const step = (direction < 2 ? -1 : 1) * (event.shiftKey ? 0.05 : 0.005);
  if (direction >= 0) place[direction % 2] = rounded(place[direction % 2] + step);
  else if (!prompt) series?.onPlace([...place], event.altKey);
  else if (keyboardPlaces.length) return finishPointing(prompt.onDone, keyboardPlaces[0], place);
  else if (prompt.kind === "place") return finishPointing(prompt.onDone, place, null);
  else keyboardPlaces.push([...place]);
  keyboardPlaces.push(place);
  sketch = { kind: prompt && keyboardPlaces.length > 1 ? prompt.kind : "place", points: keyboardPlaces };
  draw();
}

byId("frame").addEventListener("pointerdown", onPointerDown);
byId("frame").addEventListener("click", onClick);
addEventListener("keydown", onKeyDown, true);
onRevision(() => prompt && stopPointing()); // what it was asked for may be another step now
on("layout", draw);
on("tool", draw);
