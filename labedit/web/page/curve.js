/** A curve over its histogram, with points to drag. The server works out the line. */

/** @import { Control, Graph, Histogram, Path } from "./types.js" */
import { button, clamp, colorStrip, follow, html, svg, tidy } from "./dom.js";
import { point } from "./pointing.js";
import { ask } from "./server.js";
import { edit, endGesture, state } from "./store.js";

const [SIDE, BORDER, REACH] = [210, 13, 9];
const ARROWS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, 1]],
  ["ArrowDown", [0, -1]],
]);

/** What outlasts a redrawing of the controls. */
const kept = { isZoomed: true, isLinked: true, tab: 0, chosen: -1 };
/** @type {Map<string, {whole: Histogram, zoomed: Histogram | null}>} */
const histograms = new Map();
/** @type {Map<string, (graph: Graph) => void>} */
const drawn = new Map();

/** Show new lines while a drag goes on. @param {Control} control */
export function updateLines(control) {
  for (const graph of control.graphs) drawn.get(String(graph.path))?.(graph);
}

/** @param {Control} control @param {Path | null} step */
export function curves(control, step) {
  const box = html("div", { class: "curve wide" });
  function build() {
    const current = control.graphs[kept.tab] ?? control.graphs[0];
    const tabs = control.graphs.map((graph, n) => {
      const isBent = JSON.stringify(graph.value) !== JSON.stringify(graph.straight);
      const choose = () => (Object.assign(kept, { tab: n, chosen: -1 }), build());
      return button(graph.label + (isBent ? " •" : ""), choose, {
        class: "grow",
        "aria-pressed": String(graph === current),
        "aria-label": `Curve ${graph.label}`,
      });
    });
    const plot = new Plot(current, step);
    const options = control.options.map((option) => button(option.label, () => edit(option.edits)));
    box.replaceChildren(
      plot.element,
      html("aside", {}, tabs.length > 1 && html("div", { class: "row" }, ...tabs), ...plot.tools(), ...options),
    );
  }
  build();
  return box;
}

class Plot {
  /** @param {Graph} graph @param {Path | null} step */
  constructor(graph, step) {
    this.graph = graph;
    this.step = step;
    this.low = graph.straight[0][0];
    this.high = graph.straight[1][0];
    this.isColor = this.low === -this.high;
    this.numbers = ["In", "Out"].map((label, axis) =>
      html("input", {
        type: "text",
        class: "number",
        "aria-label": label,
        "data-key": label,
        onchange: () => this.typed(axis),
      }),
    );
    this.element = svg("svg", {
      viewBox: `0 0 ${SIDE + 2 * BORDER} ${SIDE + 2 * BORDER}`,
      tabindex: 0,
      role: "application",
      "aria-label": `The curve of ${graph.label}`,
      "data-key": "curve",
      onpointerdown: (/** @type {PointerEvent} */ event) => this.pressed(event),
      oncontextmenu: (/** @type {Event} */ event) => event.preventDefault(),
      onkeydown: (/** @type {KeyboardEvent} */ event) => this.keyed(event),
    });
    this.key = String([state.photo, step, graph.channels]);
    drawn.set(String(graph.path), ({ line }) => ((graph.line = line), this.draw()));
    ask("histogram", { draft: state.good, photo: state.photo, step, channels: graph.channels })
      .then((answer) => (histograms.set(this.key, answer), this.draw()))
      .catch(() => {}); // the picture says why
    this.draw();
  }

  /** Zoomed, unless that would hide a point other than the ends. */
  get histogram() {
    const { whole, zoomed } = histograms.get(this.key) ?? {};
    const fits =
      zoomed &&
      this.graph.value
        .slice(1, -1)
        .flat()
        .every((each) => each >= zoomed.low && each <= zoomed.high);
    return (
      (kept.isZoomed && this.isColor && fits ? zoomed : whole) ?? {
        low: this.low,
        high: this.high,
        heights: [0, 0],
        colors: ["#555", "#555"],
      }
    );
  }

  /** @param {number} index */
  isEnd(index) {
    return index === 0 || index === this.graph.value.length - 1;
  }

  /** An end that is out of view is shown where a line from it to grey leaves the graph. @param {number[]} point */
  shownAt(point) {
    const { low, high } = this.histogram;
    const shrink = this.isColor ? Math.min(high / Math.max(...point.map(Math.abs)), 1) : 1;
    return point.map((value) => ((value * shrink - low) / (high - low)) * SIDE);
  }

  draw() {
    const { low, high, heights, colors } = this.histogram;
    const along = (/** @type {number} */ value) => ((value - low) / (high - low)) * SIDE;
    const { line, value } = this.graph;
    const bars = heights.map((height, n) => `${(SIDE * n) / (heights.length - 1)},${0.9 * SIDE * height}`);
    const path = line.map(
      (y, n) => `${along(this.low + ((this.high - this.low) * n) / (line.length - 1))},${along(y)}`,
    );
    const grid = [0, 1, 2, 3, 4].map((n) => `M${(SIDE * n) / 4} 0V${SIDE}M0 ${(SIDE * n) / 4}H${SIDE}`).join("");
    const strip = { y: -10, width: SIDE, height: 5 };
    const dots = value.map((each, n) => {
      const [cx, cy] = this.shownAt(each);
      return svg("circle", { cx, cy, r: 4.5, class: n === kept.chosen && "chosen" });
    });
    this.element.replaceChildren(
      svg(
        "g",
        { transform: `translate(${BORDER} ${BORDER + SIDE}) scale(1 -1)` },
        colorStrip(colors, strip),
        colorStrip(colors, { ...strip, transform: "matrix(0 1 1 0 0 0)" }),
        svg("polygon", { class: "bars", points: `0,0 ${bars.join(" ")} ${SIDE},0` }),
        svg("path", { class: "grid", d: `${grid}M0 0L${SIDE} ${SIDE}` }),
        svg("svg", { width: SIDE, height: SIDE }, svg("polyline", { class: "line", points: path.join(" ") })),
        ...dots,
      ),
      svg(
        "text",
        { x: BORDER + 4, y: BORDER + 13, fill: "#aaa", "font-size": 11 },
        `${tidy(low, high - low)} to ${tidy(high, high - low)}`,
      ),
    );
    this.numbers.forEach((field, axis) => {
      field.disabled = !value[kept.chosen];
      if (document.activeElement !== field) field.value = field.defaultValue = String(value[kept.chosen]?.[axis] ?? "");
    });
  }

  tools() {
    /** @param {string} label @param {"isZoomed" | "isLinked"} name @param {string} title */
    const flag = (label, name, title) => {
      const box = html("input", {
        type: "checkbox",
        checked: kept[name],
        onchange: () => ((kept[name] = box.checked), this.draw()),
      });
      return this.isColor && html("label", { class: "row", title }, box, label);
    };
    const pick = () => point("Click the picture to add a point for that value.", (place) => this.pick(place));
    return [
      ...this.numbers.map((field) =>
        html("label", { class: "row" }, html("span", { class: "grow dim" }, field.ariaLabel), field),
      ),
      flag("Zoom", "isZoomed", "Show only the range that this picture has"),
      flag("Link ends", "isLinked", "Move both ends together, so that grey stays grey"),
      button("Pick a point", pick),
      button("Straighten", () => edit([{ do: "set", path: this.graph.path, value: this.graph.straight }])),
    ];
  }

  /** @param {number[]} place */
  async pick(place) {
    const { values } = await ask("pick", {
      draft: state.good,
      photo: state.photo,
      place,
      step: this.step,
      channels: this.graph.channels,
    });
    this.addOnLine(values[0]);
  }

  /** Halfway from the chosen point to the next. */
  addBeside() {
    const points = this.graph.value;
    const index = clamp(kept.chosen, 0, points.length - 2);
    this.addOnLine((points[index][0] + points[index + 1][0]) / 2);
  }

  /** @param {number} x */
  addOnLine(x) {
    const { line } = this.graph;
    const position = clamp((x - this.low) / (this.high - this.low), 0, 0.9999) * (line.length - 1);
    const [below, above] = line.slice(Math.floor(position));
    this.add(x, below + (above - below) * (position % 1));
    endGesture();
  }

  /** @param {number} x @param {number} y */
  add(x, y) {
    const [points, gap] = [this.graph.value, (this.high - this.low) / 250];
    kept.chosen = points.findIndex(([other]) => Math.abs(other - x) <= gap);
    if (kept.chosen >= 0) return this.draw();
    kept.chosen = points.filter(([other]) => other < x).length;
    points.splice(kept.chosen, 0, [x, y]);
    this.move(x, y);
  }

  /** @param {number} x @param {number} y */
  move(x, y) {
    const [points, index, { low, high }] = [this.graph.value, kept.chosen, this.histogram];
    const gap = (high - low) / 200;
    /** @param {number} n @param {number} x @param {number} y */
    const put = (n, x, y) => {
      const [least, most] = [
        n ? points[n - 1][0] + 2 * gap : this.low,
        (points[n + 1]?.[0] ?? this.high + 2 * gap) - 2 * gap,
      ];
      if (least <= most)
        points[n] = [clamp(x, least, most), clamp(y, this.low, this.high)].map((each) => tidy(each, (high - low) / 2));
    };
    put(index, x, y);
    if (this.isColor && kept.isLinked && this.isEnd(index))
      put(points.length - 1 - index, -points[index][0], -points[index][1]);
    this.send();
  }

  send() {
    this.draw();
    edit([{ do: "set", path: this.graph.path, value: structuredClone(this.graph.value) }], String(this.graph.path));
  }

  remove() {
    if (this.graph.value.length < 3 || kept.chosen < 0) return;
    this.graph.value.splice(kept.chosen, 1);
    kept.chosen = -1;
    this.send();
    endGesture();
  }

  /** @param {PointerEvent} start */
  pressed(start) {
    const { low, high } = this.histogram;
    const box = this.element.getBoundingClientRect();
    const within = (/** @type {PointerEvent} */ event) => [
      event.clientX - box.left - BORDER,
      box.bottom - event.clientY - BORDER,
    ];
    const valuesAt = (/** @type {number[]} */ place) =>
      place.map((each) => low + (clamp(each, 0, SIDE) / SIDE) * (high - low));
    const from = within(start);
    kept.chosen = this.graph.value.findIndex(
      (each) => Math.hypot(...this.shownAt(each).map((n, axis) => n - from[axis])) <= REACH,
    );
    if (start.button === 2) return this.remove();
    const [x, y] = valuesAt(from);
    if (kept.chosen < 0) this.add(x, y);
    const grip = this.shownAt(this.graph.value[kept.chosen]).map((each, axis) => each - from[axis]);
    this.draw();
    follow((event) => {
      const to = valuesAt(within(event).map((each, axis) => each + grip[axis]));
      const isBeyond = high < this.high && this.isEnd(kept.chosen);
      const stretch = isBeyond ? this.high / Math.max(...to.map(Math.abs), high / 100) : 1;
      this.move(to[0] * stretch, to[1] * stretch);
    }, endGesture);
  }

  /** @param {KeyboardEvent} event */
  keyed(event) {
    const [arrow, points] = [ARROWS.get(event.key), this.graph.value];
    const step = ((this.high - this.low) / (this.isColor ? 256 : 100)) * (event.shiftKey ? 5 : 1);
    if (event.key === " ") kept.chosen = (kept.chosen + 1) % points.length;
    else if (event.key === "Insert" || event.key === "+") this.addBeside();
    else if (event.key === "Delete" || event.key === "Backspace") this.remove();
    else if (arrow && points[kept.chosen])
      this.move(points[kept.chosen][0] + arrow[0] * step, points[kept.chosen][1] + arrow[1] * step);
    else return;
    event.preventDefault();
    event.stopPropagation();
    this.draw();
  }

  /** @param {number} axis */
  typed(axis) {
    const moved = this.graph.value[kept.chosen].with(axis, Number(this.numbers[axis].value));
    if (moved.every(Number.isFinite)) this.move(moved[0], moved[1]);
    endGesture();
  }
}
