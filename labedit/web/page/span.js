/** Blend If: two sliders along a channel, each split into where the mask starts and where it is full. */

import { clamp, colorStrip, named, roundFor, svg, trackDrag } from "./dom.js";
import { endGesture, setValue } from "./store.js";

const [WIDTH, BAR] = [290, 18];
const NAMES = ["Starts at", "Full from", "Full to", "Ends at"];

/** @param {import("./types.js").Span} control */
export function spanControl({ value: initial, min, max, colors, path }) {
  let corners = initial;
  const range = max - min;
  const toX = (/** @type {number} */ corner) => clamp((corner - min) / range, 0, 1) * WIDTH;
  const wraps = corners.some((corner, n) => corner < corners[n - 1]); // as a range of hues may
  const ramp = svg("polyline");
  const numbers = [svg("text", { y: 45 }), svg("text", { x: WIDTH, y: 45, "text-anchor": "end" })];
  const element = svg("svg", { class: "span wide", viewBox: `-12 0 ${WIDTH + 24} 48` });

  /** Move a handle, which pushes those in its way. @param {number} index @param {number} to */
  function move(index, to) {
    const moved = roundFor(clamp(to, min, max), range);
    corners = corners.with(index, moved);
    if (!wraps) corners = corners.map((each, n) => (n < index ? Math.min(each, moved) : Math.max(each, moved)));
    draw();
    setValue(path, corners, String(path));
  }

  const handles = NAMES.map((name, index) => {
    const d = `M0 ${BAR}v14h${index % 2 ? 9 : -9}v-5z`;
    const handle = svg("path", { d, tabindex: 0, role: "slider", ...named(name, `${path} ${index}`) });
    handle.addEventListener("pointerdown", (start) => {
      const from = clamp(corners[index], min, max);
      const perPixel = range / WIDTH / (element.getScreenCTM()?.a ?? 1);
      trackDrag((event) => move(index, from + (event.clientX - start.clientX) * perPixel), endGesture);
    });
    handle.addEventListener("keydown", (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.stopPropagation();
      move(index, corners[index] + direction * (range > 10 ? 1 : range / 100));
    });
    return handle;
  });

  function draw() {
    handles.forEach((handle, n) => {
      handle.setAttribute("transform", `translate(${toX(corners[n])})`);
      handle.setAttribute("aria-valuenow", String(corners[n]));
    });
    if (!wraps) ramp.setAttribute("points", corners.map((each, n) => `${toX(each)},${n % 3 ? 2 : BAR}`).join(" "));
    numbers.forEach((text, n) => (text.textContent = `${corners[2 * n]} / ${corners[2 * n + 1]}`));
  }

  element.append(colorStrip(colors, { width: WIDTH, height: BAR }), ramp, ...numbers);
  element.append(handles[0], handles[3], handles[1], handles[2]);
  draw();
  return element;
}
