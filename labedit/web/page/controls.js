/** Drawing the controls that the server describes. Nothing here knows a step by name. */

/** @import { Control, Path } from "./types.js" */
/** @import { Child } from "./dom.js" */
import { curves } from "./curve.js";
import { button, html, icon, openedByKeys, swatch } from "./dom.js";
import { placed, point } from "./pointing.js";
import { ask } from "./server.js";
import { span } from "./span.js";
import { edit, endGesture, state } from "./store.js";

const PROMPTS = { place: "Click the place.", line: "Drag from full effect to none.", region: "Drag a rectangle." };

/** Which lists of minor controls are open. @type {Set<string>} */
const unfolded = new Set();

/** Each control, and those inside it. @param {Control[]} controls @returns {Control[]} */
export function flattened(controls) {
  return controls.flatMap((control) => [control, ...flattened(control.items ?? [])]);
}

/** @param {Control[]} controls @param {Path | null} step The one that they belong to. @returns {HTMLElement} */
export function fields(controls, step) {
  const [major, minor] = [false, true].map((isMinor) =>
    controls.filter((each) => Boolean(each.isMinor) === isMinor).map((each) => field(each, step)),
  );
  const key = String(controls[0]?.path);
  const ontoggle = () => (more.open ? unfolded.add(key) : unfolded.delete(key));
  /** @type {HTMLDetailsElement} */
  const more = html(
    "details",
    { open: unfolded.has(key), ontoggle },
    html("summary", {}, "More"),
    html("div", { class: "fields" }, ...minor),
  );
  return html("div", { class: "fields" }, ...major, minor.length > 0 && more);
}

/** @param {Control} control @param {Path | null} step */
function field(control, step) {
  const { label, help, kind, reset, word, isWord, toggle } = control;
  const below =
    kind === "curves"
      ? curves(control, step)
      : kind === "span"
        ? span(control)
        : kind === "group" && control.items.length > 0 && fields(control.items, step);
  if (below) below.classList.add("wide");
  if (kind === "curves" || kind === "span")
    return html("div", { class: "field", title: kind === "span" && help }, below);
  const inputs = KINDS[kind](control, step);
  const special =
    word && button(word, () => edit(toggle), { "aria-pressed": String(isWord), "data-key": `${control.path} word` });
  const clear = reset?.length ? icon("×", `Remove ${label}`, () => edit(reset)) : html("span");
  const caption = html(
    "label",
    { title: [help || label, control.parameter && `This sets $${control.parameter}.`].filter(Boolean).join("\n") },
    label,
    control.parameter && " $",
  );
  return html(
    "div",
    { class: "field", role: "group", "aria-label": label },
    caption,
    html("div", { class: "row", title: help }, ...inputs, special),
    clear,
    below,
  );
}

/** @param {Control} control @param {{value?: unknown, text?: string}} given @param {string | null} gesture */
function set({ seed = [], path }, given, gesture = null) {
  edit([...seed, { do: "set", path, ...given }], gesture);
}

/** @param {Control} control @param {string} value @param {(text: string) => void} onTyped */
function entry(control, value, onTyped, kind = "grow") {
  const input = html("input", {
    type: "text",
    class: kind,
    value,
    "aria-label": `${control.label} value`,
    "data-key": `${control.path} text`,
  });
  input.addEventListener("change", () =>
    input.value.trim() || !control.reset?.length ? onTyped(input.value) : edit(control.reset),
  );
  return input;
}

/** @param {Control} control @param {string | null} heading Shown by a menu, which holds no value. */
function menu({ options, value, label, path }, heading) {
  const first = heading ?? (options.some((option) => option.label === value) ? null : String(value));
  const select = html(
    "select",
    { class: "grow", "aria-label": heading ? `${label}: ${heading}` : label, "data-key": `${path} menu` },
    first !== null && html("option", { value: "", hidden: true }, first),
    ...options.map((option, n) => html("option", { value: n, selected: option.label === value }, option.label)),
  );
  select.addEventListener("change", () => edit(options[Number(select.value)].edits));
  return heading ? openedByKeys(select) : select;
}

/** @param {Control} control */
function shape(control) {
  const kind = /** @type {keyof PROMPTS} */ (control.kind);
  const begin = () =>
    point(
      PROMPTS[kind],
      (start, end) => (end || kind === "place") && edit(placed(control, end ? [start, end] : [start])),
      kind === "place" ? {} : { shape: kind },
    );
  return [
    button(kind === "place" ? "Point at it" : "Draw it", begin),
    control.value && html("span", { class: "dim" }, "or drag it on the picture"),
  ];
}

/** @type {Record<string, (control: Control, step: Path | null) => Child[]>} */
const KINDS = {
  slider(control) {
    const { min, max, step, unit, value, label, path, swap, of } = control;
    const written = (/** @type {string} */ text) => (unit ? `${parseFloat(text)}${unit}` : Number(text));
    const number = entry(
      control,
      String(value ?? ""),
      (text) => set(control, unit && Number(text) ? { value: written(text) } : { text }),
      "number",
    );
    const slider = html("input", {
      type: "range",
      class: value === null ? "grow unset" : "grow",
      min: Math.ceil(min / step - 1e-6) * step,
      max,
      step,
      value: value ?? min,
      "aria-label": label,
      "data-key": path,
    });
    slider.addEventListener("input", () => {
      const moved = String(Number(Number(slider.value).toPrecision(8)));
      number.value = number.defaultValue = moved;
      set(control, { value: written(moved) }, String(path));
    });
    slider.addEventListener("change", endGesture);
    const sign = unit || (of ? "px" : "");
    return [
      slider,
      number,
      swap
        ? icon(sign, `In ${of}; click to change`, () => edit(swap))
        : sign && html("span", { class: "dim", title: of }, sign),
    ];
  },
  flag(control) {
    const box = html("input", {
      type: "checkbox",
      checked: control.value,
      "aria-label": control.label,
      "data-key": control.path,
    });
    box.addEventListener("change", () => set(control, { value: box.checked }));
    return [box];
  },
  color(control, step) {
    /** @param {number[]} place */
    async function take(place) {
      const { lab } = await ask("pick", { draft: state.good, photo: state.photo, place, step, channels: [] });
      set(control, { value: lab });
    }
    const typed = entry(control, control.value, (text) =>
      set(control, text.includes(",") ? { text: `[${text.replace(/[[\]]/g, "")}]` } : { value: text.trim() }),
    );
    return [swatch(control.swatch), typed, button("Pick", () => point("Click the colour.", take))];
  },
  group(control) {
    const { options, pointing } = control;
    const add = () =>
      pointing && point("Click the place.", (place) => edit(placed({ ...pointing, kind: "place" }, [place])));
    const one = options.length === 1 && button(options[0].label, () => edit(options[0].edits));
    return [
      pointing && button("Add by pointing", add),
      one || (options.length > 0 && menu(control, "Add…")),
      options.length > 1 &&
        control.items.length > 1 &&
        control.path.at(-1) === "mask" &&
        typeof control.items[0].path.at(-1) === "number" &&
        html("span", { class: "dim" }, "all must hold"),
    ];
  },
  choice: (control) => [menu(control, null)],
  text: (control) => [entry(control, control.value, (text) => set(control, { text }))],
  place: shape,
  line: shape,
  region: shape,
};
