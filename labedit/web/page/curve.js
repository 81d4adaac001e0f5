/** A curve over its histogram, with points to drag. The server works out the line. */

/** @import { Answers, Curves, Graph, Option, Path } from "./types.js" */
import { change, changeLater, onRevision, revision } from "./actions.js";
import {
  arrowMove,
  button,
  checkbox,
  clamp,
  colorStrip,
  div,
  html,
  named,
  once,
  roundFor,
  svg,
  trackDrag,
} from "./dom.js";
import { keepingFocus } from "./focus.js";
import { promptForPlace } from "./pointing.js";
import { askAboutPhoto, endGesture, state } from "./store.js";

const [SIDE, BORDER, HIT_RADIUS] = [210, 13, 9];
const GRID = [0, 1, 2, 3, 4].map((n) => `M${(SIDE * n) / 4} 0V${SIDE}M0 ${(SIDE * n) / 4}H${SIDE}`).join("");

/** The state that outlasts a redraw of the controls. */
const view = { isZoomed: true, isLinked: true, tab: 0, selected: -1 };
const histograms = /** @type {Map<string, Answers["histogram"]>} */ (new Map());
const plots = /** @type {Map<string, Plot>} */ (new Map());

/** The last curve of each channel of each step, for when that channel is chosen again. @type {Map<string, number[][]>} */
const earlierCurves = new Map();
onRevision(() => earlierCurves.clear());

/** Return the edits of an option, with the curves that its channels had before. @param {Option} option */
export function withEarlierCurves({ edits, channels }) {
  if (!channels) return edits;
  const last = edits[edits.length - 1];
  const given = /** @type {unknown[]} */ (channels.length > 1 ? last.value : [last.value]);
  const curves = channels.map((name, n) => earlierCurves.get(`${last.path} ${name}`) ?? given[n]);
  return edits.with(-1, { ...last, value: channels.length > 1 ? curves : curves[0] });
}

/** Show new lines while a drag goes on. @param {Curves} control */
export function updateLines(control) {
  for (const { path, line, channels, value } of control.graphs) {
    plots.get(String(path))?.draw(line);
    for (const name of channels) earlierCurves.set(`${control.path} ${name}`, structuredClone(value));
  }
}

/** @param {Curves} control @param {Path | null} step */
export function curvesControl(control, step) {
  const box = div("curve wide");
  function build(changes = {}) {
    const current = control.graphs[Object.assign(view, changes).tab] ?? control.graphs[0];
    const tabs = control.graphs.map((graph, tab) => {
      const isBent = JSON.stringify(graph.value) !== JSON.stringify(graph.straight);
      const aria = { "aria-pressed": `${graph === current}`, "aria-label": `Curve ${graph.label}` };
      const show = () => keepingFocus(box, () => build({ tab, selected: -1 }));
      return button(graph.label + (isBent ? " •" : ""), show, { class: "grow", "data-key": `tab ${tab}`, ...aria });
    });
    const plot = new Plot(current, step);
    const options = control.options.map((option) => once(option.label, () => change(option.edits)));
    const aside = html("aside", {}, tabs.length > 1 && div("row", ...tabs), ...plot.tools(), ...options);
    box.replaceChildren(plot.element, aside, plot.problem);
  }
  build();
  return box;
}

class Plot {
  /** @param {Graph} graph @param {Path | null} step */
  constructor(graph, step) {
    this.graph = graph;
    this.points = graph.value;
    this.request = { step, channels: graph.channels };
    this.low = graph.straight[0][0];
    this.high = graph.straight[1][0];
    this.isColor = this.low === -this.high;
    this.numbers = ["In", "Out"].map((label, axis) =>
      html("input", { type: "text", class: "number", ...named(label, label), onchange: () => this.onTyped(axis) }),
    );
    this.problem = html("p", { class: "wrong", role: "alert" });
    this.change = changeLater(revision);
    const attributes = { tabindex: 0, role: "application", ...named(`The curve of ${graph.label}`, "curve") };
    this.element = svg("svg", { viewBox: `0 0 ${SIDE + 2 * BORDER} ${SIDE + 2 * BORDER}`, ...attributes });
    this.element.addEventListener("pointerdown", (event) => this.onPointerDown(event));
    this.element.addEventListener("keydown", (event) => this.onKeyDown(event));
    this.element.addEventListener("contextmenu", (event) => event.preventDefault());
    this.key = String([state.photo, step, graph.channels]);
    plots.set(String(graph.path), this);
    askAboutPhoto("histogram", this.request)
      .then((answer) => histograms.set(this.key, answer))
      .then(() => this.draw())
      .catch(() => {}); // the picture says why
    this.draw();
  }

  /** The zoomed one, unless that would hide a point other than the ends. */
  get histogram() {
    const { whole, zoomed } = histograms.get(this.key) ?? {};
    const inner = this.points.slice(1, -1).flat();
    const fits = zoomed && inner.every((each) => each >= zoomed.low && each <= zoomed.high);
    if (view.isZoomed && this.isColor && fits) return zoomed;
    return whole ?? { low: this.low, high: this.high, heights: [0, 0], colors: ["#555", "#555"] };
  }

  get isEndSelected() {
    return view.selected === 0 || view.selected === this.points.length - 1;
  }

  /** Return where a point is drawn. @param {number[]} point */
  positionOf(point) {
    const { low, high } = this.histogram;
    // An end that is out of view is drawn where a line from it to grey leaves the graph.
    const shrink = this.isColor ? Math.min(high / Math.max(...point.map(Math.abs)), 1) : 1;
    return point.map((value) => ((value * shrink - low) / (high - low)) * SIDE);
  }

  draw(line = this.graph.line) {
    this.graph.line = line;
    const { low, high, heights, colors } = this.histogram;
    const scale = (/** @type {number} */ value) => ((value - low) / (high - low)) * SIDE;
    const bars = heights.map((height, n) => `${(SIDE * n) / (heights.length - 1)},${0.9 * SIDE * height}`);
    const spacing = (this.high - this.low) / (line.length - 1);
    const points = line.map((y, n) => `${scale(this.low + spacing * n)},${scale(y)}`).join(" ");
    const strip = { y: -10, width: SIDE, height: 5 };
    const dots = this.points.map((each, n) => {
      const [cx, cy] = this.positionOf(each);
      return svg("circle", { cx, cy, r: 4.5, class: n === view.selected && "chosen" });
    });
    const layers = [
      colorStrip(colors, strip),
      colorStrip(colors, { ...strip, transform: "matrix(0 1 1 0 0 0)" }),
      svg("polygon", { class: "bars", points: `0,0 ${bars.join(" ")} ${SIDE},0` }),
      svg("path", { class: "grid", d: `${GRID}M0 0L${SIDE} ${SIDE}` }),
      svg("svg", { width: SIDE, height: SIDE }, svg("polyline", { class: "line", points })),
    ];
    const graph = svg("g", { transform: `translate(${BORDER} ${BORDER + SIDE}) scale(1 -1)` }, ...layers, ...dots);
    const range = `${roundFor(low, high - low)} to ${roundFor(high, high - low)}`;
    const label = svg("text", { x: BORDER + 4, y: BORDER + 13, fill: "#aaa", "font-size": 11 }, range);
    this.element.replaceChildren(graph, label);
    const selected = this.points[view.selected];
    this.numbers.forEach((field, axis) => {
      field.disabled = !selected;
      if (document.activeElement !== field) field.value = field.defaultValue = String(selected?.[axis] ?? "");
    });
  }

  tools() {
    /** @param {string} label @param {"isZoomed" | "isLinked"} name @param {string} title */
    const flag = (label, name, title) => {
      const box = checkbox(view[name], (checked) => (view[name] = checked), { "data-key": name });
      return this.isColor && html("label", { class: "row", title, onchange: () => this.draw() }, box, label);
    };
    const pick = async (/** @type {number[]} */ place) => {
      const pickedIn = revision;
      const { values } = await askAboutPhoto("pick", { place, ...this.request });
      const newest = plots.get(String(this.graph.path)); // the curve may have been changed since the prompt
      if (pickedIn === revision && newest?.key === this.key) newest.addOnLine(values[0]);
    };
    const prompt = () => promptForPlace("Click the picture to add a point for that value.", pick);
    const straighten = () => this.change([{ do: "set", path: this.graph.path, value: this.graph.straight }]);
    const captions = this.numbers.map((input) => html("span", { class: "grow dim" }, input.ariaLabel));
    return [
      ...this.numbers.map((input, axis) => html("label", { class: "row" }, captions[axis], input)),
      flag("Zoom", "isZoomed", "Show only the range that this picture has"),
      flag("Link ends", "isLinked", "Move both ends together, so that grey stays grey"),
      once("Pick a point", prompt, { "data-key": "pick" }),
      once("Straighten", straighten, { "data-key": "straighten" }),
    ];
  }

  /** Add a point halfway from the selected one to the next. */
  addBeside() {
    const index = clamp(view.selected, 0, this.points.length - 2);
    this.addOnLine((this.points[index][0] + this.points[index + 1][0]) / 2);
  }

  /** @param {number} x */
  addOnLine(x) {
    const { line } = this.graph;
    const index = clamp((x - this.low) / (this.high - this.low), 0, 0.9999) * (line.length - 1);
    const [below, above] = line.slice(Math.floor(index));
    this.add(x, below + (above - below) * (index % 1));
    endGesture();
  }

  /** @param {number} x @param {number} y */
  add(x, y) {
    view.selected = this.points.findIndex(([other]) => Math.abs(other - x) <= (this.high - this.low) / 250);
    if (view.selected >= 0) return this.draw();
    view.selected = this.points.filter(([other]) => other < x).length;
    this.points.splice(view.selected, 0, [x, y]);
    this.move([x, y]);
  }

  /** Move the selected point, and with an end the other end if they are linked. @param {number[]} to */
  move(to) {
    this.setPoint(view.selected, to);
    const [x, y] = this.points[view.selected];
    if (this.isColor && view.isLinked && this.isEndSelected)
      this.setPoint(this.points.length - 1 - view.selected, [-x, -y]);
    this.send();
  }

  /** Set a point, keeping it between its neighbours. @param {number} index @param {number[]} to */
  setPoint(index, [x, y]) {
    const range = this.histogram.high - this.histogram.low;
    const min = index > 0 ? this.points[index - 1][0] + range / 100 : this.low;
    const max = index < this.points.length - 1 ? this.points[index + 1][0] - range / 100 : this.high;
    const point = [clamp(x, min, max), clamp(y, this.low, this.high)];
    if (min <= max) this.points[index] = point.map((each) => roundFor(each, range / 2));
  }

  send() {
    this.draw();
    this.change([{ do: "set", path: this.graph.path, value: structuredClone(this.points) }], String(this.graph.path));
  }

  remove() {
    if (this.points.length < 3 || view.selected < 0) return;
    this.points.splice(view.selected, 1);
    view.selected = -1;
    this.send();
    endGesture();
  }

  /** @param {PointerEvent} start */
  onPointerDown(start) {
    const { low, high } = this.histogram;
    const box = this.element.getBoundingClientRect();
    const toValue = (/** @type {number} */ position) => low + (clamp(position, 0, SIDE) / SIDE) * (high - low);
    const [x, y] = [start.clientX - box.left - BORDER, box.bottom - start.clientY - BORDER];
    const positions = this.points.map((each) => this.positionOf(each));
    view.selected = positions.findIndex((each) => Math.hypot(each[0] - x, each[1] - y) <= HIT_RADIUS);
    if (start.button === 2) return this.remove();
    if (view.selected < 0) this.add(toValue(x), toValue(y));
    const from = this.positionOf(this.points[view.selected]);
    this.draw();
    trackDrag((event) => {
      const to = [from[0] + event.clientX - start.clientX, from[1] + start.clientY - event.clientY].map(toValue);
      const isOutOfView = high < this.high && this.isEndSelected;
      const factor = isOutOfView ? this.high / Math.max(...to.map(Math.abs), high / 100) : 1;
      this.move(to.map((each) => each * factor));
    }, endGesture);
  }

  /** @param {KeyboardEvent} event */
  onKeyDown(event) {
    const arrow = arrowMove(event);
    const selected = this.points[view.selected];
    const step = (this.high - this.low) / (this.isColor ? 256 : 100);
    if (event.key === " ") view.selected = (view.selected + 1) % this.points.length;
    else if (event.key === "Insert" || event.key === "+") this.addBeside();
    else if (event.key === "Delete" || event.key === "Backspace") this.remove();
    else if (arrow && selected) this.move([selected[0] + arrow[0] * step, selected[1] - arrow[1] * step]);
    else return;
    event.preventDefault();
    event.stopPropagation();
    this.draw();
  }

  /** @param {number} axis */
  onTyped(axis) {
    const field = this.numbers[axis];
    const number = field.value.trim() ? Number(field.value) : NaN;
    const isRight = number >= this.low && number <= this.high;
    const cure = field.value.includes(",")
      ? "a number with a point, as in 20.5"
      : `a number from ${this.low} to ${this.high}`;
    field.ariaInvalid = String(!isRight);
    this.problem.textContent = isRight ? "" : `${field.ariaLabel} must be ${cure}.`;
    if (!isRight || !this.points[view.selected]) return;
    this.move(this.points[view.selected].with(axis, number));
    endGesture();
  }
}
