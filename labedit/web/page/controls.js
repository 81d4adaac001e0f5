/** The controls that the server describes, as elements. Nothing here knows a step by name. */

/** @import { Change } from "./actions.js" */
/** @import { Choice, Color, Control, Edit, File, Group, Option, Path, Shape, Slider } from "./types.js" */
import { change, changeLater } from "./actions.js";
import { curvesControl, withEarlierCurves } from "./curve.js";
import { checkbox, div, html, icon, named, once, openOnKeys, swatch } from "./dom.js";
import { promptForPlace, shapeEdits } from "./pointing.js";
import { spanControl } from "./span.js";
import { askAboutPhoto, endGesture } from "./store.js";
import { selectionInputs, thingButtons } from "./things.js";

const PROMPTS = { place: "Click the place.", line: "Drag from full effect to none.", region: "Drag a rectangle." };
const POLYGON_HINT = "Drag the middle of a side to add a corner. A right click removes one.";
/** @type {[heading: string, by: Edit["by"], help: string][]} */
const JOINS = [
  ["Or…", "or", "Also act where another mask holds"],
  ["Not…", "not", "Leave out what another mask selects"],
];

/** The lists of minor controls that are open. @type {Set<string>} */
const expanded = new Set();

/** @param {Control[]} controls @param {Path | null} step The one that they belong to. @returns {HTMLElement} */
export function fields(controls, step) {
  const major = controls.filter((each) => !each.isMinor).map((each) => field(each, step));
  const minor = controls.filter((each) => each.isMinor).map((each) => field(each, step));
  const key = String(controls[0]?.path);
  const summary = html("summary", { "data-key": `${key} more` }, "More");
  const more = html("details", { open: expanded.has(key) }, summary, div("fields", ...minor));
  more.addEventListener("toggle", () => (more.open ? expanded.add(key) : expanded.delete(key)));
  return div("fields", ...major, minor.length > 0 && more);
}

/** @param {Control} control @param {Path | null} step */
function field(control, step) {
  if (control.kind === "curves") return div("field", curvesControl(control, step));
  if (control.kind === "span") return html("div", { class: "field", title: control.help }, spanControl(control));
  if (control.kind === "slider") return sliderField(control, change);
  const element = labelled(control, inputs(control, step), change);
  if (control.kind === "group" && control.things) element.append(thingButtons(control));
  if (control.kind === "group" && control.items.length) element.append(fields(control.items, step));
  return element;
}

/** @param {Slider} control @param {Change} send */
export function sliderField(control, send) {
  const element = labelled(control, sliderInputs(control, send), send);
  const { hue } = control;
  if (hue) {
    const position = textInput(hue, String(hue.value), (text) => set(hue, { text }), "number");
    element.firstElementChild?.replaceWith(div("row", swatch(hue.swatch), position));
  }
  return element;
}

/** Return a control's inputs between its label and its ×. @param {Control} control @param {import("./dom.js").Child[]} inputs @param {Change} send */
function labelled({ label, help, path, parameter, reset, word, isWord, toggle = [] }, inputs, send) {
  const title = [label, help, parameter && `This sets $${parameter}.`].filter(Boolean).join("\n");
  const caption = html("label", { title }, label, parameter && " $");
  const row = html("div", { class: "row", title: help }, ...inputs);
  if (word) row.append(once(word, () => send(toggle), { "aria-pressed": `${isWord}`, "data-key": `${path} word` }));
  const clear = reset?.length
    ? icon("×", `Remove ${label}`, () => send(reset), { "data-key": `${path} reset` })
    : html("span");
  return html(
    "div",
    { class: "field", role: "group", "aria-label": label, "data-path": `${path}` },
    caption,
    row,
    clear,
  );
}

/** @param {Exclude<Control, {kind: "curves" | "span" | "slider"}>} control @param {Path | null} step */
function inputs(control, step) {
  const { kind, label, path } = control;
  if (kind === "color") return colorInputs(control, step);
  if (kind === "group") return groupInputs(control);
  if (kind === "object") return selectionInputs(control);
  if (kind === "file") return [fileButton(control)];
  if (kind === "note") return [html("span", { class: "dim" }, control.value)];
  if (kind === "choice") return [menu(control, control.options, control.value)];
  if (kind === "text") return [textInput(control, control.value, (text) => set(control, { text }))];
  if (kind === "flag") return [checkbox(control.value, (value) => set(control, { value }), named(label, `${path}`))];
  return shapeInputs(control);
}

/** @param {Control} control @param {{value?: unknown, text?: string}} given @param {string | null} gesture */
function set({ seed = [], path }, given, gesture = null, send = change) {
  send([...seed, { do: "set", path, ...given }], gesture);
}

/** Return a button that keeps the focus through a redraw. @param {Control} control @param {string} label @param {() => unknown} action */
const fieldButton = ({ path }, label, action) => once(label, action, { "data-key": `${path} ${label}` });

/** @param {Control} control @param {Option[]} options */
const optionButtons = (control, options) =>
  options.map((each) => fieldButton(control, each.label, () => change(each.edits)));

/** @param {Control} control @param {string} value @param {(text: string) => void} onTyped */
function textInput({ label, path, reset }, value, onTyped, className = "grow", send = change) {
  const input = html("input", { type: "text", class: className, value, ...named(`${label} value`, `${path} text`) });
  input.addEventListener("change", () => (input.value.trim() || !reset?.length ? onTyped(input.value) : send(reset)));
  return input;
}

/** @param {Choice | Group} control @param {Option[]} options @param {string} shown The chosen option, or else a heading. */
function menu({ kind, label, path }, options, shown) {
  const [name, key] = kind === "group" ? [`${label}: ${shown}`, `${path} ${shown}`] : [label, `${path} menu`];
  const select = html("select", { class: "grow", ...named(name, key) });
  if (!options.some((each) => each.label === shown))
    select.append(html("option", { value: "", hidden: true }, `${shown}`));
  select.append(...options.map((each, n) => html("option", { value: n, selected: each.label === shown }, each.label)));
  select.addEventListener("change", () => {
    change(withEarlierCurves(options[Number(select.value)]));
    if (kind === "group") select.value = "";
  });
  return select;
}

/** @param {Slider} control @param {Change} send */
function sliderInputs(control, send) {
  const { min, max, step, unit, value, label, path, swap, of, options = [] } = control;
  const withUnit = (/** @type {string} */ text) => (unit ? `${parseFloat(text)}${unit}` : Number(text));
  /** @param {string} text */
  const onTyped = (text) => set(control, unit && Number(text) ? { value: withUnit(text) } : { text }, null, send);
  const number = textInput(control, String(value ?? ""), onTyped, "number", send);
  const first = Number((Math.ceil(min / step - 1e-6) * step).toPrecision(10));
  const range = { type: "range", min: first, max, step, value: value ?? min };
  const slider = html("input", { class: value === null ? "grow unset" : "grow", ...range, ...named(label, `${path}`) });
  slider.addEventListener("input", () => {
    number.value = number.defaultValue = String(Number(Number(slider.value).toPrecision(8)));
    set(control, { value: withUnit(number.value) }, String(path), send);
  });
  slider.addEventListener("change", endGesture);
  const sign = unit || (of ? "px" : "");
  if (swap)
    return [slider, number, icon(sign, `In ${of}; click to change`, () => send(swap), { "data-key": `${path} unit` })];
  return [slider, number, sign && html("span", { class: "dim", title: of }, sign), ...optionButtons(control, options)];
}

/** @param {File} control */
function fileButton(control) {
  const { value, picks, label, path } = control;
  const choose = () => set(control, { value: { choose: picks } });
  const attributes = { class: "grow file", title: value, ...named(`${label}: ${value || "choose"}`, `${path} file`) };
  return once(value.split("/").at(-1) || "Choose…", choose, attributes);
}

/** @param {Color} control @param {Path | null} step */
function colorInputs(control, step) {
  async function pick(/** @type {number[]} */ place) {
    const send = changeLater();
    set(control, { value: (await askAboutPhoto("pick", { place, step, channels: [] })).lab }, null, send);
  }
  const typed = textInput(control, control.value, (text) =>
    set(
      control,
      text.includes(",") ? { text: `[${text.replace(/[[\]]/g, "")}]` } : { text: JSON.stringify(text.trim()) },
    ),
  );
  return [swatch(control.swatch), typed, fieldButton(control, "Pick", () => promptForPlace("Click the colour.", pick))];
}

/** @param {Group} control */
function groupInputs(control) {
  const { options, pointing, masks } = control;
  if (pointing) {
    const add = (/** @type {number[]} */ place) => change(shapeEdits("place", pointing, [place]));
    return [fieldButton(control, "Add by pointing", () => promptForPlace(PROMPTS.place, add))];
  }
  const adders = options.length < 2 ? optionButtons(control, options) : [openOnKeys(menu(control, options, "Add…"))];
  if (!masks) return adders;
  const joiners = JOINS.map(([heading, by, title]) => {
    const joined = masks.map(({ label, edits }) => ({ label, edits: edits.map((each) => ({ ...each, by })) }));
    return Object.assign(openOnKeys(menu(control, joined, heading)), { title });
  });
  return [...adders, ...joiners];
}

/** @param {Shape} control */
function shapeInputs(control) {
  const { kind, value } = control;
  if (kind === "polygon")
    return [html("span", { class: "dim", title: POLYGON_HINT }, "Drag its corners on the picture")];
  /** @param {number[]} start @param {number[] | null} end */
  const onDone = (start, end) => (end || kind === "place") && change(shapeEdits(kind, control, [start, end ?? start]));
  const draw = fieldButton(control, kind === "place" ? "Point at it" : "Draw it", () =>
    promptForPlace(PROMPTS[kind], onDone, kind),
  );
  return [draw, value && html("span", { class: "dim" }, "or drag it on the picture")];
}
