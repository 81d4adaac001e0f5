/** Blend If: two sliders along a channel, each split into where the mask starts and where it is full. */

import { change } from "./actions.js";
import { clamp, colorStrip, named, onArrows, roundFor, svg, trackDrag } from "./dom.js";
import { endGesture } from "./store.js";

const [WIDTH, BAR, CIRCLE] = [290, 18, 360];
const NAMES = ["Starts at", "Full from", "Full to", "Ends at"];

/** Return the corners with one moved, which pushes those in its way. @param {number[]} corners @param {number} index @param {number} to */
const pushed = (corners, index, to) =>
  corners.with(index, to).map((each, n) => (n < index ? Math.min(each, to) : Math.max(each, to)));

/** Return hues as rising numbers, which may pass 360. @param {number[]} hues */
function unwrapped(hues) {
  const rising = [...hues];
  for (let n = 1; n < rising.length; n++) if (rising[n] < rising[n - 1]) rising[n] += CIRCLE;
  return rising;
}

/**
 * Return hues with one moved. It pushes its other half, but passes the other slider and the bar's ends.
 * @param {number[]} hues @param {number} index @param {number} to
 */
function movedRound(hues, index, to) {
  const corners = unwrapped(hues);
  const [low, high] = index < 2 ? [corners[3] - CIRCLE, corners[2]] : [corners[1], corners[0] + CIRCLE]; // left free
  const turned = to >= low && to <= high ? to : low + ((((to - low) % CIRCLE) + CIRCLE) % CIRCLE);
  const moved = pushed(corners, index, turned > (high + low + CIRCLE) / 2 ? low : Math.min(turned, high));
  const shifted = moved.map((each) => each - CIRCLE * Math.floor(moved[0] / CIRCLE));
  const isWhole = shifted.some((each, n) => each - shifted[n - 1] === CIRCLE); // which must not read as none
  return shifted.map((each) => (each > CIRCLE && !isWhole ? each - CIRCLE : each));
}

/** @param {import("./types.js").Span} control */
export function spanControl({ value: initial, min, max, colors, path, isCircular }) {
  let corners = initial;
  const range = max - min;
  const toX = (/** @type {number} */ corner) => ((corner - min) / range) * WIDTH;
  const ramps = (isCircular ? [0, -WIDTH] : [0]).map((shift) => svg("polyline", { transform: `translate(${shift})` }));
  const numbers = [svg("text", { y: 45 }), svg("text", { x: WIDTH, y: 45, "text-anchor": "end" })];
  const element = svg("svg", { class: "span wide", viewBox: `-12 0 ${WIDTH + 24} 48` });

  /** @param {number[]} from The corners before the drag. @param {number} index @param {number} to */
  function move(from, index, to) {
    const moved = isCircular ? movedRound(from, index, to) : pushed(from, index, clamp(to, min, max));
    corners = moved.map((each) => roundFor(each, range));
    draw();
    change([{ do: "set", path, value: corners }], String(path));
  }

  const handles = NAMES.map((name, index) => {
    const d = `M0 ${BAR}v14h${index % 2 ? 9 : -9}v-5z`;
    const aria = { role: "slider", "aria-valuemin": min, "aria-valuemax": max, ...named(name, `${path} ${index}`) };
    const handle = svg("path", { d, tabindex: 0, ...aria });
    handle.addEventListener("pointerdown", (start) => {
      const [before, from] = [corners, isCircular ? corners[index] : clamp(corners[index], min, max)];
      const perPixel = range / WIDTH / (element.getScreenCTM()?.a ?? 1);
      trackDrag((event) => move(before, index, from + (event.clientX - start.clientX) * perPixel), endGesture);
    });
    const keyStep = range > 10 ? 1 : range / 100;
    onArrows(handle, ([across, down]) => move(corners, index, corners[index] + (across - down) * keyStep));
    return handle;
  });

  function draw() {
    handles.forEach((handle, n) => {
      const shown = isCircular && corners[n] > CIRCLE ? corners[n] - CIRCLE : corners[n];
      handle.setAttribute("transform", `translate(${clamp(toX(shown), 0, WIDTH)})`);
      handle.setAttribute("aria-valuenow", String(corners[n]));
    });
    const points = (isCircular ? unwrapped(corners) : corners).map((each, n) => `${toX(each)},${n % 3 ? 2 : BAR}`);
    for (const ramp of ramps) ramp.setAttribute("points", points.join(" "));
    numbers.forEach((text, n) => (text.textContent = `${corners[2 * n]} / ${corners[2 * n + 1]}`));
  }

  const bar = { width: WIDTH, height: BAR };
  element.append(colorStrip(colors, bar), svg("svg", bar, ...ramps), ...numbers, ...handles);
  draw();
  return element;
}
