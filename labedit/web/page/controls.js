/** The controls that the server describes, as elements. Nothing here knows a step by name. */

/** @import { Choice, Color, Control, Group, Path, Shape, Slider } from "./types.js" */
import { curvesControl } from "./curve.js";
import { button, checkbox, div, html, icon, named, openOnKeys, swatch } from "./dom.js";
import { promptForPlace, shapeEdits } from "./pointing.js";
import { spanControl } from "./span.js";
import { askAboutPhoto, edit, endGesture } from "./store.js";
import { selectionInputs, thingButtons } from "./things.js";

const PROMPTS = { place: "Click the place.", line: "Drag from full effect to none.", region: "Drag a rectangle." };
const POLYGON_HINT = "Drag the middle of a side to add a corner. A right click removes one.";

/** The lists of minor controls that are open. @type {Set<string>} */
const expanded = new Set();

/** @param {Control[]} controls @param {Path | null} step The one that they belong to. @returns {HTMLElement} */
export function fields(controls, step) {
  const major = controls.filter((each) => !each.isMinor).map((each) => field(each, step));
  const minor = controls.filter((each) => each.isMinor).map((each) => field(each, step));
  const key = String(controls[0]?.path);
  const more = html("details", { open: expanded.has(key) }, html("summary", {}, "More"), div("fields", ...minor));
  more.addEventListener("toggle", () => (more.open ? expanded.add(key) : expanded.delete(key)));
  return div("fields", ...major, minor.length > 0 && more);
}

/** @param {Control} control @param {Path | null} step */
function field(control, step) {
  const { label, help, path, parameter, reset, word, isWord, toggle = [] } = control;
  if (control.kind === "curves") return div("field", curvesControl(control, step));
  if (control.kind === "span") return html("div", { class: "field", title: help }, spanControl(control));
  const title = [help || label, parameter && `This sets $${parameter}.`].filter(Boolean).join("\n");
  const caption = html("label", { title }, label, parameter && " $");
  const row = html("div", { class: "row", title: help }, ...inputs(control, step));
  if (word) row.append(button(word, () => edit(toggle), { "aria-pressed": `${isWord}`, "data-key": `${path} word` }));
  const clear = reset?.length ? icon("×", `Remove ${label}`, () => edit(reset)) : html("span");
  const items = control.kind === "group" && control.items.length > 0 && fields(control.items, step);
  const things = control.kind === "group" && control.things && thingButtons(control);
  return html("div", { class: "field", role: "group", "aria-label": label }, caption, row, clear, things, items);
}

/** @param {Exclude<Control, {kind: "curves" | "span"}>} control @param {Path | null} step */
function inputs(control, step) {
  const { kind, label, path } = control;
  if (kind === "slider") return sliderInputs(control);
  if (kind === "color") return colorInputs(control, step);
  if (kind === "group") return groupInputs(control);
  if (kind === "object") return selectionInputs(control);
  if (kind === "note") return [html("span", { class: "dim" }, control.value)];
  if (kind === "choice") return [menu(control, control.value)];
  if (kind === "text") return [textInput(control, control.value, (text) => set(control, { text }))];
  if (kind === "flag") return [checkbox(control.value, (value) => set(control, { value }), named(label, `${path}`))];
  return shapeInputs(control);
}

/** @param {Control} control @param {{value?: unknown, text?: string}} given @param {string | null} gesture */
function set({ seed = [], path }, given, gesture = null) {
  edit([...seed, { do: "set", path, ...given }], gesture);
}

/** @param {Control} control @param {string} value @param {(text: string) => void} onTyped */
function textInput({ label, path, reset }, value, onTyped, className = "grow") {
  const input = html("input", { type: "text", class: className, value, ...named(`${label} value`, `${path} text`) });
  input.addEventListener("change", () => (input.value.trim() || !reset?.length ? onTyped(input.value) : edit(reset)));
  return input;
}

/** @param {Choice | Group} control @param {string} shown The chosen option, or else a heading. */
function menu({ kind, options, label, path }, shown) {
  const name = kind === "group" ? `${label}: ${shown}` : label;
  const select = html("select", { class: "grow", ...named(name, `${path} menu`) });
  if (!options.some((each) => each.label === shown))
    select.append(html("option", { value: "", hidden: true }, `${shown}`));
  select.append(...options.map((each, n) => html("option", { value: n, selected: each.label === shown }, each.label)));
  select.addEventListener("change", () => edit(options[Number(select.value)].edits));
  return select;
}

/** @param {Slider} control */
function sliderInputs(control) {
  const { min, max, step, unit, value, label, path, swap, of } = control;
  const withUnit = (/** @type {string} */ text) => (unit ? `${parseFloat(text)}${unit}` : Number(text));
  /** @param {string} text */
  const onTyped = (text) => set(control, unit && Number(text) ? { value: withUnit(text) } : { text });
  const number = textInput(control, String(value ?? ""), onTyped, "number");
  const range = { type: "range", min: Math.ceil(min / step - 1e-6) * step, max, step, value: value ?? min };
  const slider = html("input", { class: value === null ? "grow unset" : "grow", ...range, ...named(label, `${path}`) });
  slider.addEventListener("input", () => {
    number.value = number.defaultValue = String(Number(Number(slider.value).toPrecision(8)));
    set(control, { value: withUnit(number.value) }, String(path));
  });
  slider.addEventListener("change", endGesture);
  const sign = unit || (of ? "px" : "");
  if (swap) return [slider, number, icon(sign, `In ${of}; click to change`, () => edit(swap))];
  return [slider, number, sign && html("span", { class: "dim", title: of }, sign)];
}

/** @param {Color} control @param {Path | null} step */
function colorInputs(control, step) {
  const pick = async (/** @type {number[]} */ place) =>
    set(control, { value: (await askAboutPhoto("pick", { place, step, channels: [] })).lab });
  const typed = textInput(control, control.value, (text) =>
    set(control, text.includes(",") ? { text: `[${text.replace(/[[\]]/g, "")}]` } : { value: text.trim() }),
  );
  return [swatch(control.swatch), typed, button("Pick", () => promptForPlace("Click the colour.", pick))];
}

/** @param {Group} control */
function groupInputs(control) {
  const { options, pointing, items, path } = control;
  if (pointing) {
    const add = (/** @type {number[]} */ place) => edit(shapeEdits("place", pointing, [place]));
    return [button("Add by pointing", () => promptForPlace(PROMPTS.place, add))];
  }
  if (options.length < 2) return options.map((option) => button(option.label, () => edit(option.edits)));
  const isMaskList = items.length > 1 && path.at(-1) === "mask" && typeof items[0].path.at(-1) === "number";
  return [openOnKeys(menu(control, "Add…")), isMaskList && html("span", { class: "dim" }, "all must hold")];
}

/** @param {Shape} control */
function shapeInputs(control) {
  const { kind, value } = control;
  if (kind === "polygon")
    return [html("span", { class: "dim", title: POLYGON_HINT }, "Drag its corners on the picture")];
  /** @param {number[]} start @param {number[] | null} end */
  const onDone = (start, end) => (end || kind === "place") && edit(shapeEdits(kind, control, [start, end ?? start]));
  const draw = button(kind === "place" ? "Point at it" : "Draw it", () => promptForPlace(PROMPTS[kind], onDone, kind));
  return [draw, value && html("span", { class: "dim" }, "or drag it on the picture")];
}
