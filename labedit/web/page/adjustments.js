/** The histogram with its clipping marks, and the sliders that an edit begins with. */

/** @import { Answers, Slider } from "./types.js" */
import { sliderField } from "./controls.js";
import { byId, button, div, html, svg } from "./dom.js";
import { edit, on } from "./store.js";
import { isPhotoShown, setView, shortcuts, shown, showsClipping } from "./viewer.js";

const NOTICEABLE = 0.001; // the share of a picture whose clipping lights a mark
const SIGNS = { black: "▼", white: "▲" };
const COLORS = ["red", "green", "blue"];
let isOpen = true;

/** Return the sliders. The server finds their steps afresh for each edit. @param {Slider[]} sliders */
export function adjustmentFields(sliders) {
  const fields = sliders.map((slider) => {
    const field = sliderField(slider, edit);
    const range = /** @type {HTMLInputElement} */ (field.querySelector("[type=range]"));
    const reset = (gesture = /** @type {string | null} */ (null)) =>
      edit([{ do: "remove", path: slider.path }], gesture);
    // This runs before the drag ends, so that a slider that is brought back to 0 leaves no step, in one undo.
    field.addEventListener(
      "change",
      (event) => event.target === range && !Number(range.value) && reset(`${slider.path}`),
      true,
    );
    for (const each of [range, field.firstElementChild]) each?.addEventListener("dblclick", () => reset());
    range.dataset.adjusts = slider.label.toLowerCase();
    return field;
  });
  const section = html(
    "details",
    { id: "adjustments", open: isOpen },
    html("summary", { "data-key": "adjust" }, "Adjust"),
    div("fields", ...fields),
  );
  section.addEventListener("toggle", () => (isOpen = section.open));
  return section;
}

const toggleClipping = () => setView({ showsClipping: !showsClipping() });
const graph = svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img", "aria-label": "Histogram" });
const marks = {
  black: button("", toggleClipping, { class: "black", "aria-label": "Clipped shadows" }),
  white: button("", toggleClipping, { class: "white", "aria-label": "Clipped highlights" }),
};

function drawHistogram() {
  /** @type {Answers["picture"]["tones"]} */
  const tones = isPhotoShown() ? shown.tones : { heights: [], black: 0, white: 0 };
  const areas = tones.heights.map((heights, n) => {
    const points = heights.map((height, bin) => `${bin / (heights.length - 1)},${1 - 0.95 * height}`);
    return svg("polygon", { class: COLORS[n], points: `0,1 ${points.join(" ")} 1,1` });
  });
  graph.replaceChildren(...areas);
  for (const end of /** @type {const} */ (["black", "white"])) {
    const [mark, percent] = [marks[end], `${(100 * tones[end]).toFixed(1)}%`];
    const isClipped = tones[end] >= NOTICEABLE;
    mark.classList.toggle("clipped", isClipped);
    mark.textContent = isClipped ? `${SIGNS[end]} ${percent}` : SIGNS[end];
    mark.title = `${mark.ariaLabel}: ${percent}. Click to mark them on the picture (J)`;
    mark.ariaPressed = String(showsClipping());
  }
}

byId("histogram").append(graph, marks.black, marks.white);
shortcuts.set("j", toggleClipping);
on("layout", drawHistogram);
