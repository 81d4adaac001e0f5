/** Blend If: two sliders along a channel, each split into where the mask starts and where it is full. */

/** @import { Control } from "./types.js" */
import { clamp, colorStrip, follow, svg, tidy } from "./dom.js";
import { edit, endGesture } from "./store.js";

const [WIDTH, BAR] = [290, 18];
const NAMES = ["Starts at", "Full from", "Full to", "Ends at"];

/** @param {Control} control */
export function span({ value, min: low, max: high, colors, path }) {
  /** @type {number[]} */
  const corners = [...value];
  const along = (/** @type {number} */ corner) => clamp((corner - low) / (high - low), 0, 1) * WIDTH;
  const wraps = corners.some((corner, n) => corner < corners[n - 1]); // as a range of hues may
  const ramp = svg("polyline");
  const numbers = [svg("text", { y: 45 }), svg("text", { x: WIDTH, y: 45, "text-anchor": "end" })];

  /** A half pushes those in its way. @param {number} index @param {number} to */
  function move(index, to) {
    const moved = tidy(clamp(to, low, high), high - low);
    corners.forEach(
      (corner, n) =>
        (corners[n] = n === index ? moved : wraps ? corner : (n < index ? Math.min : Math.max)(corner, moved)),
    );
    draw();
    edit([{ do: "set", path, value: [...corners] }], String(path));
  }

  const halves = corners.map((_, index) =>
    svg("path", {
      d: `M0 ${BAR}v14h${index % 2 ? 9 : -9}v-5z`,
      tabindex: 0,
      role: "slider",
      "aria-label": NAMES[index],
      "data-key": `${path} ${index}`,
      onpointerdown(/** @type {PointerEvent} */ start) {
        const [from, scale] = [clamp(corners[index], low, high), element.getScreenCTM()?.a ?? 1];
        follow(
          (event) => move(index, from + ((event.clientX - start.clientX) / scale / WIDTH) * (high - low)),
          endGesture,
        );
      },
      onkeydown(/** @type {KeyboardEvent} */ event) {
        const direction = Number(event.key === "ArrowRight") - Number(event.key === "ArrowLeft");
        if (!direction) return;
        event.stopPropagation();
        move(index, corners[index] + (direction * (high - low)) / (high - low > 10 ? high - low : 100));
      },
    }),
  );

  function draw() {
    halves.forEach((half, n) => {
      half.setAttribute("transform", `translate(${along(corners[n])})`);
      half.setAttribute("aria-valuenow", String(corners[n]));
    });
    ramp.setAttribute(
      "points",
      wraps ? "" : corners.map((corner, n) => `${along(corner)},${n % 3 ? 2 : BAR}`).join(" "),
    );
    numbers.forEach((text, n) => (text.textContent = `${corners[2 * n]} / ${corners[2 * n + 1]}`));
  }

  /** @type {SVGSVGElement} */
  const element = svg(
    "svg",
    { class: "span wide", viewBox: `-12 0 ${WIDTH + 24} 48` },
    colorStrip(colors, { width: WIDTH, height: BAR }),
    ramp,
    ...numbers,
  );
  element.append(halves[0], halves[3], halves[1], halves[2]);
  draw();
  return element;
}
