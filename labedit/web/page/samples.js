/** Lab under the pointer, and pinned samples, judged by Margulis's rules for known colours. */

/** @import { Answers, Place, Reading } from "./types.js" */
import { byId, html, icon, named, once, swatch } from "./dom.js";
import { keepingFocus } from "./focus.js";
import { showError, showMessage } from "./messages.js";
import { placeInside, promptForPlace } from "./pointing.js";
import { coalesce } from "./server.js";
import { askAboutPhoto, edit, on, state, update } from "./store.js";
import { addGap, addTool, positionOf } from "./viewer.js";

const SUBJECTS = ["neutral", "skin", "sky", "foliage"];
const PAUSE_MS = 150; // pins are read at full size, which must not hold up a slider
let hover = /** @type {PointerEvent | null} */ (null);
let pauseTimer = 0;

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
  const { photo } = state;
  const found = (await sample("pointer", hover ? [{ place: placeInside(hover), subject: null }] : [])).readings?.[0];
  const isRead = found && hover && photo === state.photo;
  const parts = isRead ? ["Before  ", ...describe(found.before), "     After  ", ...describe(found.after)] : [];
  byId("readout").replaceChildren(...parts);
});

/** @param {typeof state.pins[number]} pin @param {number} number @param {NonNullable<Answers["sample"]["readings"]>[number]} reading */
function pinRow(pin, number, reading) {
  const menu = html("select", named(`What sample ${number} should be`, `subject ${number}`));
  menu.append(html("option", { value: "" }, "should be…"));
  menu.append(...SUBJECTS.map((name) => html("option", { selected: name === pin.subject }, name)));
  const isThis = (/** @type {typeof pin} */ each) => each.place === pin.place;
  menu.addEventListener("change", () =>
    setPins(state.pins.map((each) => (isThis(each) ? { ...each, subject: menu.value || null } : each))),
  );
  const unpin = () => setPins(state.pins.filter((each) => !isThis(each)));
  const remove = icon("×", `Remove sample ${number}`, unpin);
  const verdict =
    reading &&
    pin.subject &&
    html("span", { class: reading.fault ? "verdict wrong" : "verdict" }, reading.fault ?? "right");
  return html(
    "li",
    {},
    html("b", {}, String(number)),
    ...(reading ? describe(reading.after) : ["transparent"]),
    menu,
    remove,
    verdict,
  );
}

const showSamples = coalesce(async () => {
  const { pins, valid, photo } = state;
  const { readings = [], correction } = await sample("pins", pins);
  if (pins !== state.pins) return void showSamples();
  // The correction is for this recipe alone: once it is in, a second one would reverse the cast.
  const isMeant = () => state.photo === photo && state.draft.text === valid.text;
  const correct = () => edit(() => (isMeant() ? [{ do: "insert", path: [], value: correction }] : []));
  const title = "Add a step that puts them right";
  const action = correction
    ? [html("li", { class: "action" }, once("Correct these", correct, { title, "data-key": "correct" }))]
    : [];
  const rows = readings.map((reading, n) => pinRow(pins[n], n + 1, reading));
  const list = byId("samples");
  const hasGrown = rows.length > list.querySelectorAll("select").length;
  keepingFocus(list, () => list.replaceChildren(...rows, ...action));
  if (hasGrown) list.scrollTop = list.scrollHeight;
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
  hover = event.type === "pointerleave" ? null : event;
  if (!hover || !event.buttons) showReadout();
}

/** Pin a place at once, and take that back if it is transparent. @param {Place} place */
async function addPin(place) {
  setPins([...state.pins, { place, subject: null }]);
  const { readings } = await askAboutPhoto("sample", { kind: null, places: [place], subjects: [null] });
  if (readings?.[0]) return;
  setPins(state.pins.filter((each) => each.place !== place));
  showMessage("The picture is transparent there. Pin another place.", 8, true);
}

const promptForPin = () => promptForPlace("Click a place to pin.", addPin);
addGap();
addTool("Pin a sample", "p", "Keep a place's colour in view, and judge it; or Shift-click", promptForPin);
byId("frame").addEventListener(
  "pointerdown",
  (event) => event.shiftKey && !state.tool && addPin(placeInside(event)).catch(showError),
);
byId("frame").addEventListener("pointermove", onHover);
byId("frame").addEventListener("pointerleave", onHover);
on("layout", drawPins);
on("rendered", () => {
  if (hover && !hover.buttons) showReadout();
  clearTimeout(pauseTimer);
  if (state.pins.length) pauseTimer = setTimeout(showSamples, PAUSE_MS);
});
on("photo", () => {
  for (const id of ["readout", "samples"]) byId(id).replaceChildren();
  drawPins();
});
