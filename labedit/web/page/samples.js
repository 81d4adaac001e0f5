/** Lab under the pointer, and pinned samples, judged by Margulis's rules for known colours. */

/** @import { Place, Reading } from "./types.js" */
import { button, html, icon, part, swatch } from "./dom.js";
import { inside, point } from "./pointing.js";
import { ask, latest } from "./server.js";
import { edit, keep, on, state } from "./store.js";
import { addGap, addTool, onDrawn, pixelOf } from "./viewer.js";

const SUBJECTS = ["neutral", "skin", "sky", "foliage"];

/** @type {Place | null} */
let under = null;

/** @param {Reading} reading */
function described({ lab, swatch: color }) {
  const numbers = lab.map((value, n) => ` ${"Lab"[n]}${value.toFixed(0).replace("-0", "0").padStart(4)}`);
  return [swatch(color), html("span", { class: "lab" }, numbers.join(" "))];
}

/** Nothing, if the picture itself cannot be shown. @param {string} kind @param {typeof state.pins} wanted */
async function read(kind, wanted) {
  const [places, subjects] = [wanted.map((each) => each.place), wanted.map((each) => each.subject)];
  const answer =
    wanted.length &&
    (await ask("sample", { draft: state.good, photo: state.photo, places, subjects, kind }).catch(() => null));
  return answer?.readings ? answer : { readings: [] };
}

const readUnder = latest(async () => {
  const [found] = (await read("pointer", under ? [{ place: under, subject: null }] : [])).readings;
  const parts =
    found && under ? ["Before  ", ...described(found.before), "     After  ", ...described(found.after)] : [];
  part("readout").replaceChildren(...parts);
});

const readPins = latest(async () => {
  const asked = state.pins;
  const { readings, correction } = await read("pins", asked);
  const rows = asked.slice(0, readings.length).map((pin, n) => {
    const choice = html(
      "select",
      {
        "aria-label": `What sample ${n + 1} should be`,
        onchange: () => ((pin.subject = choice.value || null), setPins(state.pins)),
      },
      html("option", { value: "" }, "should be…"),
      ...SUBJECTS.map((name) => html("option", { selected: name === pin.subject }, name)),
    );
    const { after, fault } = readings[n];
    const verdict = pin.subject && html("span", { class: fault && "wrong" }, fault ?? "right");
    const remove = icon("×", `Remove sample ${n + 1}`, () => setPins(state.pins.filter((each) => each !== pin)));
    return html("li", {}, String(n + 1), ...described(after), choice, verdict, remove);
  });
  const correct = () => edit([{ do: "insert", path: [], value: correction }]);
  const cure = correction && button("Correct these", correct, { title: "Add a step that puts them right" });
  part("samples").replaceChildren(...rows, ...(cure ? [cure] : []));
});

function drawPins() {
  const marks = state.pins.map(({ place }, n) => {
    const [mark, [x, y]] = [html("span", {}, String(n + 1)), pixelOf(place)];
    Object.assign(mark.style, { left: `${x}px`, top: `${y}px` });
    return mark;
  });
  part("pins").replaceChildren(...marks);
}

/** @param {typeof state.pins} all */
function setPins(all) {
  state.pins = all;
  keep();
  drawPins();
  readPins();
}

/** @param {Place} place */
function pin(place) {
  setPins([...state.pins, { place, subject: null }]);
}

addGap();
addTool("Pin a sample", "p", "Keep a place's colour in view, and judge it; or Shift-click", () =>
  point("Click a place to pin.", pin),
);
part("frame").addEventListener("pointerdown", (event) => event.shiftKey && pin(inside(event)));
part("frame").addEventListener("pointermove", (event) => ((under = inside(event)), event.buttons || readUnder()));
part("frame").addEventListener("pointerleave", () => ((under = null), readUnder()));
onDrawn(drawPins);
on("failure", () => state.pins.length && readPins());
on("photo", () => state.pins.length || setPins([]));
