/** Asking for a place on the picture, and the shapes that are dragged on it. */

/** @import { Control, Edit, Place } from "./types.js" */
import { clamp, follow, part, svg } from "./dom.js";
import { complain } from "./server.js";
import { edit, endGesture } from "./store.js";
import { onDrawn, pan, pixelOf, placeOf } from "./viewer.js";

const [stage, shapes, prompt] = ["stage", "shapes", "prompt"].map(part);
const LEAST_DRAG = 6;

/** @typedef {(start: Place, end: Place | null) => unknown} OnDone */

/** @type {{onDone: OnDone, shape?: string} | null} */
let wanted = null;
/** @type {Control[]} */
let shown = [];
/** @type {{kind: string, points: number[][]} | null} */
let sketch = null;
/** The places of the keyboard's own pointer: where it was fixed, if a shape is begun, and where it is. @type {Place[]} */
let keyed = [];

/**
 * Wait for a click; or, with a `shape`, for a drag, whose `end` is null if it was only a click.
 *
 * @param {string} text
 * @param {OnDone} onDone
 * @param {{shape?: string}} how
 */
export function point(text, onDone, how = {}) {
  [wanted, keyed] = [{ onDone, ...how }, []];
  Object.assign(prompt, { textContent: `${text} Esc cancels.`, hidden: false });
  stage.classList.add("pointing");
}

export function stopPointing() {
  [wanted, sketch, prompt.hidden] = [null, null, true];
  draw();
  stage.classList.remove("pointing");
}

/** @param {PointerEvent} event @returns {Place} */
export function inside(event) {
  const [x, y] = placeOf(event).map((each) => Number(clamp(each, 0, 1).toFixed(3)));
  return [x, y];
}

/** Left, top, right and bottom, from any two corners. @param {number[][]} corners */
export function regionOf([one, other]) {
  return [Math.min, Math.max].flatMap((pick) => [0, 1].map((n) => pick(one[n], other[n])));
}

/** The edits that give a control these points. @param {Control} control @param {number[][]} points @returns {Edit[]} */
export function placed({ kind, path, paths, seed = [] }, points) {
  const value = kind === "place" ? points[0] : kind === "line" ? points : regionOf(points);
  const edits = paths
    ? paths.map((each, n) => ({ do: "set", path: each, value: value[n] }))
    : [{ do: "set", path, value }];
  return [...seed, ...edits];
}

/** @param {Control[]} controls Places, lines and regions. */
export function showShapes(controls) {
  shown = controls.filter((control) => control.value);
  draw();
}

function draw() {
  const outlines = shown.flatMap((control) => {
    const { kind, value } = control;
    const points = kind === "place" ? [value] : kind === "line" ? value : [value.slice(0, 2), value.slice(2)];
    return [outline(kind, points), ...rings(control), ...handles(control, points)];
  });
  shapes.replaceChildren(...outlines, ...(sketch ? [outline(sketch.kind, sketch.points)] : []));
}

/** @param {string} kind @param {number[][]} points */
function outline(kind, points) {
  const [[x, y], [endX, endY]] = [points[0], points[points.length - 1]].map(pixelOf);
  const [across, down] = [endY - y, x - endX].map((each) => (40 * each) / (Math.hypot(endX - x, endY - y) || 1));
  const bar = `m${across} ${down}l${-2 * across} ${-2 * down}`;
  const paths = {
    region: `M${x} ${y}H${endX}V${endY}H${x}Z`,
    line: `M${x} ${y}${bar}M${x} ${y}L${endX} ${endY}${bar}`,
  };
  return svg("path", { d: kind === "region" || kind === "line" ? paths[kind] : `M${x - 5} ${y}h10M${x} ${y - 5}v10` });
}

/** One on each point, and one between two that moves both. @param {Control} control @param {number[][]} points */
function handles(control, points) {
  const middle = [0, 1].map((n) => (points[0][n] + points[points.length - 1][n]) / 2);
  return [...points, ...(points.length > 1 ? [middle] : [])].map((place, index) => {
    const [cx, cy] = pixelOf(place);
    /** @param {PointerEvent} start */
    function onpointerdown(start) {
      start.stopPropagation();
      const from = placeOf(start);
      follow((event) => {
        const shift = placeOf(event).map((each, n) => each - from[n]);
        const moved = points.map((each, which) =>
          which === index || index === points.length
            ? each.map((n, axis) => Number(clamp(n + shift[axis], 0, 1).toFixed(3)))
            : each,
        );
        control.value = control.kind === "place" ? moved[0] : control.kind === "line" ? moved : regionOf(moved);
        edit(placed(control, moved), String(control.path));
        draw();
      }, endGesture);
    }
    return svg("circle", { class: "handle", cx, cy, r: 7, onpointerdown });
  });
}

/** Ovals round a place. Each has a handle on the side where the picture has most room. @param {Control} control */
function rings({ value: center, rings = [] }) {
  return rings.flatMap((ring, n) => {
    const [[x, y], [endX, endY]] = [center, [center[0] + ring.value, center[1] + ring.value]].map(pixelOf);
    const along = (/** @type {number} */ share) =>
      share + Math.max(ring.value, 0.04) * (share > 0.5 ? -1 : 1) * Math.SQRT1_2;
    const [cx, cy] = pixelOf(center.map(along));
    /** @param {PointerEvent} start */
    function onpointerdown(start) {
      start.stopPropagation();
      follow((event) => {
        const reach = Math.hypot(...placeOf(event).map((each, axis) => each - center[axis]));
        const [low, high] = [
          n ? rings[n - 1].value + 0.01 : ring.min,
          rings[n + 1] ? rings[n + 1].value - 0.01 : ring.max,
        ];
        ring.value = Number(clamp(reach, low, high).toFixed(3));
        edit([...(ring.seed ?? []), { do: "set", path: ring.path, value: ring.value }], String(ring.path));
        draw();
      }, endGesture);
    }
    const oval = svg("ellipse", { cx: x, cy: y, rx: endX - x, ry: endY - y });
    return [oval, svg("circle", { class: "handle", cx, cy, r: 5, onpointerdown })];
  });
}

part("frame").addEventListener("pointerdown", (start) => {
  if (start.button !== 0) return;
  if (!wanted) return pan(start);
  const [{ onDone, shape }, from] = [wanted, inside(start)];
  follow(
    (event) => {
      const isDrag = Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > LEAST_DRAG;
      sketch = shape && isDrag ? { kind: shape, points: [from, inside(event)] } : null;
      draw();
    },
    async (event) => {
      const end = sketch && inside(event);
      sketch = null;
      draw();
      stopPointing();
      await Promise.resolve(onDone(from, end)).catch(complain);
    },
  );
});
addEventListener(
  "keydown",
  (event) => {
    const direction = ["ArrowLeft", "ArrowUp", "ArrowRight", "ArrowDown"].indexOf(event.key);
    if (!wanted || (direction < 0 && !(event.key === "Enter" && keyed.length))) return;
    event.preventDefault();
    event.stopPropagation();
    const { onDone, shape } = wanted;
    /** @type {Place} */
    const place = keyed.pop() ?? [0.5, 0.5];
    const step = (direction < 2 ? -1 : 1) * (event.shiftKey ? 0.05 : 0.005);
    if (direction >= 0) place[direction % 2] = Number(clamp(place[direction % 2] + step, 0, 1).toFixed(3));
    else if (shape && !keyed.length) keyed.push([...place]);
    else
      return (stopPointing(), Promise.resolve(onDone(keyed[0] ?? place, keyed.length ? place : null)).catch(complain));
    keyed.push(place);
    sketch = { kind: shape && keyed.length > 1 ? shape : "place", points: keyed };
    draw();
  },
  true,
);
onDrawn(draw);
