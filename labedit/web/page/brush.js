/** The tools that paint with a brush. A stroke is inked here at once, until the server's picture has it. */

/** @import { Brush, BrushName, Place } from "./types.js" */
import { byId, clamp, html, svg } from "./dom.js";
import { distance } from "./geometry.js";
import { stopPointing } from "./pointing.js";
import { readStored, writeStored } from "./storage.js";
import { afterEdits, emit, on, state } from "./store.js";
import { addToToolbox, buttonRow, follow, line, optionButton, pointer, redraw, send, sliderOption } from "./toolbox.js";
import { isCurrent, ovalPath, placeOf, positionOf, shown, shownPlaceOf } from "./viewer.js";

const [MIN_RADIUS, MAX_RADIUS] = [0.0002, 0.25]; // of the longer side
const RADIUS_STEP = 1.2;
const MIN_PRESSURE = 0.1;
const MIN_SOFT_CELL = 4; // pixels on the screen
const ERASER_BUTTON = 5; // of a pen
const STORAGE_KEY = "brushes";

/** @type {Record<BrushName, {label: string, key: string, help: string, ink: string, opacity: number}>} */
const KINDS = {
  heal: { label: "Heal", key: "h", help: "Click or paint over what should go", ink: "#fff", opacity: 0.5 },
  dodge: { label: "Dodge", key: "o", help: "Paint to lighten", ink: "#fff", opacity: 0.3 },
  burn: { label: "Burn", key: "u", help: "Paint to darken", ink: "#000", opacity: 0.3 },
  brush: { label: "Brush", key: "k", help: "Paint where the opened step acts", ink: "#ff00c8", opacity: 0.3 },
};
/** @type {Record<BrushName, Omit<Brush, "erase">>} */
const brushes = {
  heal: { radius: 0.01, hardness: 0.8, flow: 1 },
  dodge: { radius: 0.05, hardness: 0, flow: 0.4 },
  burn: { radius: 0.05, hardness: 0, flow: 0.4 },
  brush: { radius: 0.03, hardness: 0.5, flow: 1 },
  ...readStored(STORAGE_KEY),
};
let erases = false;
let showsOverlay = true;
let picksObject = false;
/** Where the next stroke that heals copies from; "wanted" if the next click says. @type {Place | "wanted" | null} */
let source = null;
let lastPlace = /** @type {Place | null} */ (null);
let showOptions = () => {};

/** Return a radius as shares of the original's width and height. @param {number} radius */
const radiiOf = (radius) => shown.size.map((side) => (radius * Math.max(...shown.size)) / side);

/** Return a radius on the screen. @param {number[]} place @param {number} radius */
const screenRadius = ([x, y], radius) => distance(positionOf([x, y]), positionOf([x + radiiOf(radius)[0], y]));

/** Return a place, with a pen's pressure. @param {PointerEvent} event @param {BrushName} name */
function sampleOf(event, name) {
  const hasPressure = event.pointerType === "pen" && name !== "heal"; // healing must cover all that its ring does
  return [...placeOf(event), ...(hasPressure ? [Math.max(event.pressure, MIN_PRESSURE)] : [])];
}

/** Add a layer for one stroke, and return it with a function that draws on it. @param {BrushName} name @param {Brush} brush */
function addInk(name, { radius, hardness, flow, erase }, /** @type {number[]} */ first) {
  // Enlarging a coarse canvas softens the edge, at far less cost in each frame than a blur.
  const cell = Math.max((screenRadius(first, radius) * (1 - hardness)) / 3, 1);
  const { clientWidth, clientHeight } = byId("frame");
  const [width, height] = [clientWidth, clientHeight].map((side) => Math.ceil(side / cell));
  const canvas = byId("ink").appendChild(html("canvas", { width, height, "data-view": viewKey() }));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(width / clientWidth, height / clientHeight);
  canvas.style.opacity = String(Math.max(erase ? 0.4 : KINDS[name].opacity * flow, 0.08));
  Object.assign(context, { strokeStyle: erase ? "#777" : KINDS[name].ink, lineCap: "round" });
  /** Each width is one path, so that its soft edge does not build up. @type {Map<number, Path2D>} */
  const paths = new Map();
  function draw(/** @type {number[]} */ from, /** @type {number[]} */ to) {
    const [[x, y], [endX, endY]] = [from, to].map(positionOf);
    const lineWidth = Math.ceil(screenRadius(to, radius) * (to[2] ?? 1) * (1 + hardness));
    const segment = new Path2D(`M${x} ${y}L${endX + 0.01} ${endY}`);
    if (cell < MIN_SOFT_CELL) return Object.assign(context, { lineWidth }).stroke(segment);
    paths
      .set(lineWidth, paths.get(lineWidth) ?? new Path2D())
      .get(lineWidth)
      ?.addPath(segment);
    context.clearRect(0, 0, clientWidth, clientHeight);
    for (const [each, path] of paths) Object.assign(context, { lineWidth: each }).stroke(path);
  }
  return { canvas, cell, draw };
}

const viewKey = () => JSON.stringify([state.photo, shown.left, shown.top, shown.whole, shown.toOriginal]);

/** @param {BrushName} name @param {PointerEvent} start */
function paint(name, start) {
  if (name === "heal" && (start.altKey || source === "wanted")) return setSource(placeOf(start));
  if (picksObject) return healObject(start);
  const brush = { ...brushes[name], erase: start.button === ERASER_BUTTON || erases !== start.altKey };
  const first = sampleOf(start, name);
  const points = start.shiftKey && lastPlace ? [[...lastPlace, ...first.slice(2)], first] : [first];
  const ink = addInk(name, brush, first);
  ink.draw(points[0], first);
  let inked = first;
  function onMove(/** @type {PointerEvent} */ event) {
    const events = event.getCoalescedEvents?.() ?? [];
    points.push(...(events.length ? events : [event]).map((each) => sampleOf(each, name)));
    const last = points[points.length - 1];
    if (distance(positionOf(inked), positionOf(last)) < ink.cell / 2) return;
    ink.draw(inked, last);
    inked = last;
  }
  follow(start, onMove, (isDone) => {
    const isOff = (/** @type {number[]} */ point) =>
      radiiOf(brush.radius).some((reach, n) => Math.abs(point[n] - 0.5) > 0.5 + reach);
    if (!isDone || (points.length < 3 && points.every(isOff))) return ink.canvas.remove();
    const pixel = Math.max(...shown.size) / (screenRadius(first, 0.001) * 1000);
    send({ tool: name, points, brush, pixel, step: state.opened, source: source === "wanted" ? null : source });
    afterEdits(() => {
      Object.assign(ink.canvas.dataset, { sent: "yes", recipe: state.draft.text });
      clearInk();
    });
    lastPlace = /** @type {Place} */ (points[points.length - 1].slice(0, 2));
    setSource(null);
  });
}

/** Heal the thing that is clicked, and end the tool, so that a second click adds nothing. @param {PointerEvent} event */
function healObject(event) {
  if (shownPlaceOf(event).some((each) => each < 0 || each > 1)) return;
  send({ tool: "heal-object", place: placeOf(event) });
  stopPointing();
}

/** Remove the ink of strokes that the picture has, and any that no longer lines up with it. */
function clearInk() {
  for (const canvas of byId("ink").querySelectorAll("canvas")) {
    const { sent, view } = canvas.dataset;
    const isShown = sent && (isCurrent() || byId("frame").dataset.recipe === canvas.dataset.recipe);
    if (isShown || (sent && state.renderFault) || view !== viewKey()) canvas.remove();
  }
}

/** @param {Place | "wanted" | null} place */
function setSource(place) {
  source = place;
  showOptions();
  redraw();
}

/** @param {BrushName} name @param {Partial<Brush>} changes */
function adjust(name, changes) {
  const brush = Object.assign(brushes[name], changes);
  brush.radius = clamp(brush.radius, MIN_RADIUS, MAX_RADIUS);
  brush.hardness = clamp(brush.hardness, 0, 1);
  showOptions();
  redraw();
  writeStored(STORAGE_KEY, brushes);
}

function toggleErase() {
  erases = !erases;
  showOptions();
}

/** @param {boolean} isTinted */
function setOverlay(isTinted) {
  if (isTinted === state.isTinted) return;
  state.isTinted = isTinted;
  emit(isTinted ? "pictureOutdated" : "tool");
}

/** @param {BrushName} name */
function options(name) {
  const percent = { min: 0, max: 100, step: 1 };
  const radii = { min: 100 * MIN_RADIUS, max: 100 * MAX_RADIUS, step: 0.01, isLog: true };
  const size = sliderOption("Size", "%", radii, (value) => adjust(name, { radius: value / 100 }));
  const hardness = sliderOption("Hardness", "%", percent, (value) => adjust(name, { hardness: value / 100 }));
  const flow = sliderOption("Flow", "%", { ...percent, min: 1 }, (value) => adjust(name, { flow: value / 100 }));
  size.element.title = "The radius, as a share of the longer side ([ and ])";
  hardness.element.title = "The share of the radius that is solid ({ and })";
  flow.element.title = "How much one stroke paints; further ones build up";
  const erase = optionButton("Erase", toggleErase, `Take away instead (X${name === "heal" ? "" : ", or hold Alt"})`);
  const pickSource = () => setSource(source ? null : "wanted");
  const from = optionButton("Copy from…", pickSource, "Click the place that the next stroke copies; or Alt-click it");
  function toggleObject() {
    picksObject = !picksObject;
    setSource(null);
  }
  const object = optionButton("Whole object", toggleObject, "Click a thing, and a model outlines it");
  function toggleOverlay() {
    setOverlay((showsOverlay = !showsOverlay));
    showOptions();
  }
  const overlay = optionButton("Overlay", toggleOverlay, "Tint where the step acts");
  showOptions = () => {
    size.show(100 * brushes[name].radius);
    hardness.show(100 * brushes[name].hardness);
    flow.show(100 * brushes[name].flow);
    object.ariaPressed = String(picksObject);
    [erase.ariaPressed, from.ariaPressed, overlay.ariaPressed] = [erases, Boolean(source), showsOverlay].map(String);
  };
  [erases, picksObject, source, lastPlace] = [false, false, null, null];
  showOptions();
  setOverlay(name === "brush" && showsOverlay);
  const hint = `${KINDS[name].help}. Shift-click draws a straight line. Hold Space to look around.`;
  const buttons = buttonRow(erase, ...(name === "heal" ? [from, object] : []), name === "brush" && overlay);
  return [size.element, hardness.element, name !== "heal" && flow.element, buttons, html("p", { class: "dim" }, hint)];
}

/** @param {BrushName} name @param {KeyboardEvent} event */
function onKey(name, { key, ctrlKey, metaKey, altKey }) {
  const { radius, hardness } = brushes[name];
  if (metaKey || (ctrlKey && !altKey)) return false; // some keyboards type brackets with both
  if (key === "[" || key === "]") adjust(name, { radius: radius * RADIUS_STEP ** (key === "[" ? -1 : 1) });
  else if (key === "{" || key === "}") adjust(name, { hardness: hardness + (key === "{" ? -0.1 : 0.1) });
  else if (key.toLowerCase() === "x") toggleErase();
  else return false;
  return true;
}

/** Return the brush's ring and its solid part, and any source. @param {BrushName} name */
function sketch(name) {
  const { radius, hardness } = brushes[name];
  const marks = source && source !== "wanted" ? [line(ovalPath(source, radiiOf(radius)), "source")] : [];
  if (!pointer || picksObject || source === "wanted") return marks;
  const place = placeOf(pointer);
  const [x, y] = positionOf(place);
  const isErasing = erases !== (pointer.altKey && name !== "heal");
  const solid = svg("path", { class: "fine", d: ovalPath(place, radiiOf(radius * hardness)) });
  const sign = isErasing ? [line(`M${x + 10} ${y - 10}h8`)] : [];
  return [...marks, line(ovalPath(place, radiiOf(radius)), "ring"), solid, ...sign];
}

for (const name of /** @type {BrushName[]} */ (Object.keys(KINDS))) {
  addToToolbox(name, {
    ...KINDS[name],
    needsStep: name === "brush",
    start: () => options(name),
    stop: () => (state.isTinted = false),
    onPress: (event) => paint(name, event),
    onKey: (event) => onKey(name, event),
    sketch: () => sketch(name),
  });
}
on("rendered", clearInk);
on("outline", clearInk);
on("editRejected", clearInk);
