/** Lab under the pointer, and pinned samples, judged by Margulis's rules for known colours. */

/** @import { Answers, Place, Reading } from "./types.js" */
import { button, byId, html, icon, swatch } from "./dom.js";
import { placeInside, promptForPlace } from "./pointing.js";
import { coalesce } from "./server.js";
import { askAboutPhoto, edit, on, state, update } from "./store.js";
import { addGap, addTool, positionOf } from "./viewer.js";

const SUBJECTS = ["neutral", "skin", "sky", "foliage"];
let hovered = /** @type {Place | null} */ (null);

/** @param {Reading} reading */
function describe({ lab, swatch: color }) {
  const numbers = lab.map((value, n) => ` ${"Lab"[n]}${value.toFixed(0).replace("-0", "0").padStart(4)}`);
  return [swatch(color), html("span", { class: "lab" }, numbers.join(" "))];
}

/** @param {"pointer" | "pins"} kind @param {typeof state.pins} pins @returns {Promise<Answers["sample"]>} */
async function sample(kind, pins) {
  const request = { kind, places: pins.map((each) => each.place), subjects: pins.map((each) => each.subject) };
  return pins.length ? askAboutPhoto("sample", request).catch(() => ({})) : {}; // the picture says why
}

const showReadout = coalesce(async () => {
  const found = (await sample("pointer", hovered ? [{ place: hovered, subject: null }] : [])).readings?.[0];
  const parts = found && hovered && ["Before  ", ...describe(found.before), "     After  ", ...describe(found.after)];
  byId("readout").replaceChildren(...(parts ?? []));
});

const showSamples = coalesce(async () => {
  const { pins } = state;
  const { readings = [], correction } = await sample("pins", pins);
  const rows = readings.map(({ after, fault }, n) => {
    const menu = html("select", { "aria-label": `What sample ${n + 1} should be` });
    menu.append(html("option", { value: "" }, "should be…"));
    menu.append(...SUBJECTS.map((name) => html("option", { selected: name === pins[n].subject }, name)));
    menu.addEventListener("change", () => {
      pins[n].subject = menu.value || null;
      setPins(state.pins);
    });
    const verdict = pins[n].subject && html("span", { class: fault && "wrong" }, fault ?? "right");
    const remove = icon("×", `Remove sample ${n + 1}`, () => setPins(state.pins.filter((each) => each !== pins[n])));
    return html("li", {}, String(n + 1), ...describe(after), menu, verdict, remove);
  });
  const correct = () => edit([{ do: "insert", path: [], value: correction }]);
  byId("samples").replaceChildren(...rows);
  if (correction)
    byId("samples").append(button("Correct these", correct, { title: "Add a step that puts them right" }));
});

function drawPins() {
  const marks = state.pins.map(({ place }, n) => {
    const mark = html("span", {}, String(n + 1));
    [mark.style.left, mark.style.top] = positionOf(place).map((each) => `${each}px`);
    return mark;
  });
  byId("pins").replaceChildren(...marks);
}

/** @param {typeof state.pins} pins */
function setPins(pins) {
  update({ pins });
  drawPins();
  showSamples();
}

/** @param {PointerEvent} event */
function onHover(event) {
  hovered = event.type === "pointerleave" ? null : placeInside(event);
  if (!hovered || !event.buttons) showReadout();
}

const addPin = (/** @type {Place} */ place) => setPins([...state.pins, { place, subject: null }]);
const promptForPin = () => promptForPlace("Click a place to pin.", addPin);
addGap();
addTool("Pin a sample", "p", "Keep a place's colour in view, and judge it; or Shift-click", promptForPin);
byId("frame").addEventListener("pointerdown", (event) => event.shiftKey && !state.tool && addPin(placeInside(event)));
byId("frame").addEventListener("pointermove", onHover);
byId("frame").addEventListener("pointerleave", onHover);
on("layout", drawPins);
on("rendered", () => state.pins.length && showSamples());
on("photo", () => state.pins.length || setPins([]));
