/** The picture: which view of it, how large, and before or after. */

/** @import { Place, Placing } from "./types.js" */
import { button, clamp, follow, html, paint, part } from "./dom.js";
import { ask, complain, latest, patiently, Refusal } from "./server.js";
import { announce, on, state } from "./store.js";

const PADDING = 14;
const MOST_ENLARGED = 2;
const VIEWS = [
  ["color", "Colour", "c", "The picture itself"],
  ["L", "L", "l", "Lightness alone"],
  ["a", "a", "a", "Green is dark, and magenta light"],
  ["b", "b", "b", "Blue is dark, and yellow light"],
  ["mask", "Mask", "m", "White where the opened step acts"],
  ["impossible", "Impossible", "i", "The colours that the file cannot hold"],
  ["doubt", "Doubt", "d", "Red where the stack has probably left something"],
];

const [stage, frame, divider] = ["stage", "frame", "divider"].map(part);
const [after, before] = /** @type {HTMLCanvasElement[]} */ (["after", "before"].map(part));
const view = { name: "color", isBefore: false, isSplit: false, split: 0.5, center: /** @type {Place | null} */ (null) };
/** @type {Placing} */
let placing = { width: 1, height: 1, left: 0, top: 0, whole: [1, 1] };
let [shownBefore, caption] = ["", ""];
/** @type {(() => void)[]} */
const listeners = [];

/** The tools' keys, and what each does. @type {Map<string, () => void>} */
export const keys = new Map();

/** @param {() => void} listener Hears that the picture has been drawn, and may have moved. */
export function onDrawn(listener) {
  listeners.push(listener);
}

/** @param {{clientX: number, clientY: number}} event @returns {Place} */
export function placeOf({ clientX, clientY }) {
  const box = frame.getBoundingClientRect();
  return [
    (placing.left + ((clientX - box.left) / box.width) * placing.width) / placing.whole[0],
    (placing.top + ((clientY - box.top) / box.height) * placing.height) / placing.whole[1],
  ];
}

/** From the top left of the picture on screen. @param {number[]} place */
export function pixelOf([x, y]) {
  const scale = frame.getBoundingClientRect().width / placing.width;
  return [(x * placing.whole[0] - placing.left) * scale, (y * placing.whole[1] - placing.top) * scale];
}

/** @param {Partial<typeof view>} changes */
export function show(changes) {
  Object.assign(view, changes);
  arrange();
  refresh();
}

function room() {
  const padding = view.center ? 0 : 2 * PADDING;
  return [stage.clientWidth, stage.clientHeight].map((side) => Math.floor((side - padding) * devicePixelRatio));
}

const refresh = latest(async () => {
  const request = {
    draft: state.good,
    photo: state.photo,
    viewport: room(),
    center: view.center,
    view: view.name,
    step: state.opened,
  };
  const beforeKey = JSON.stringify([{ ...request, draft: state.stacks && state.good, step: null }]);
  const needsBefore = (view.isBefore || view.isSplit) && beforeKey !== shownBefore;
  try {
    const old = needsBefore && (await patiently("Working…", ask("picture", { ...request, is_before: true })));
    const answer = await patiently("Working…", ask("picture", { ...request, is_before: false }));
    if (answer.isSuperseded || old?.isSuperseded) return;
    if (old) paint(before, old.picture());
    paint(after, answer.picture());
    [placing, caption, shownBefore, state.failure] = [answer, answer.caption, old ? beforeKey : shownBefore, null];
    frame.dataset.photo = request.photo;
    frame.dataset.recipe = request.draft.text;
    before.dataset.current = String(shownBefore === beforeKey);
    const notices = [`${answer.size[0]} × ${answer.size[1]}`, ...answer.notices];
    Object.assign(part("notices"), { textContent: notices.at(-1), title: notices.join("\n") });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    state.failure = { message: error.message, line: error.line };
    if (!error.line) complain(error);
    if (frame.dataset.photo !== state.photo) part("notices").textContent = "";
  }
  arrange();
  announce("failure");
});

function arrange() {
  const [width, height] = room();
  const fit = Math.min(width / placing.width, height / placing.height, MOST_ENLARGED);
  const scale = view.center || Math.abs(fit - 1) < 0.005 ? 1 : fit;
  const size = [placing.width * scale, placing.height * scale];
  const corner = [stage.clientWidth, stage.clientHeight].map((side, n) =>
    Math.round((side * devicePixelRatio - size[n]) / 2),
  );
  const [left, top, across, down] = [...corner, ...size].map((each) => `${each / devicePixelRatio}px`);
  Object.assign(frame.style, { left, top, width: across, height: down });
  frame.hidden = frame.dataset.photo !== state.photo && (!frame.dataset.photo || Boolean(state.failure));
  stage.classList.toggle("zoomed", Boolean(view.center));
  before.hidden = !(view.isBefore || view.isSplit) || before.dataset.current !== "true";
  divider.hidden = !view.isSplit || view.isBefore;
  before.style.clipPath = divider.hidden ? "" : `inset(0 ${100 - 100 * view.split}% 0 0)`;
  divider.style.left = `${100 * view.split}%`;
  const said = view.isBefore ? "Before" : view.isSplit ? "Before | After" : caption;
  Object.assign(part("caption"), { textContent: said, hidden: !said });
  for (const listener of listeners) listener();
}

/**
 * Add a button to the bar above the picture.
 *
 * @param {string} label
 * @param {string} key
 * @param {string} meaning
 * @param {() => void} action
 * @param {() => boolean} isPressed
 * @param {() => boolean} applies
 */
export function addTool(label, key, meaning, action, isPressed = () => false, applies = () => true) {
  const tool = button(label, action, { title: `${meaning} (${key.toUpperCase()})` });
  const update = () => Object.assign(tool, { ariaPressed: String(isPressed()), disabled: !applies() });
  part("tools").append(tool);
  keys.set(key, () => tool.click());
  onDrawn(update);
  on("outline", update);
}

export function addGap() {
  part("tools").append(html("span", { class: "gap" }));
}

/** @param {string} name */
function applies(name) {
  const step = state.outline.steps?.find((each) => each.controls);
  return name === "doubt" ? state.stacks : name !== "mask" || Boolean(step?.hasMask && step.op !== "stack");
}

/** @param {PointerEvent} start */
export function pan(start) {
  if (!view.center) return;
  const { left, top, width, height, whole } = placing;
  follow((event) => {
    const [right, down] = [start.clientX - event.clientX, start.clientY - event.clientY].map(
      (each) => each * devicePixelRatio,
    );
    show({ center: [(left + width / 2 + right) / whole[0], (top + height / 2 + down) / whole[1]] });
  });
}

addTool(
  "Before",
  "\\",
  "The photo as it was",
  () => show({ isBefore: !view.isBefore }),
  () => view.isBefore,
);
addTool(
  "Split",
  "s",
  "Before and after, side by side",
  () => show({ isSplit: !view.isSplit, isBefore: false }),
  () => view.isSplit,
);
addGap();
addTool(
  "Fit",
  "f",
  "All of it",
  () => show({ center: null }),
  () => !view.center,
);
addTool(
  "100%",
  "z",
  "Real pixels; or double-click a place",
  () => show({ center: view.center ? null : [0.5, 0.5] }),
  () => Boolean(view.center),
);
addGap();
for (const [name, label, key, meaning] of VIEWS) {
  addTool(
    label,
    key,
    meaning,
    () => show({ name: view.name === name ? "color" : name }),
    () => view.name === name,
    () => applies(name),
  );
}

frame.addEventListener("dblclick", (event) => show({ center: view.center ? null : placeOf(event) }));
divider.addEventListener("pointerdown", (start) => {
  start.stopPropagation();
  follow((event) => {
    const box = frame.getBoundingClientRect();
    view.split = clamp((event.clientX - box.left) / box.width, 0, 1);
    arrange();
  });
});
new ResizeObserver(() => frame.dataset.photo && show({})).observe(stage);
on("picture", refresh);
let maskedStep = "";
on("outline", () => {
  if (!state.outline.fault && !applies(view.name)) show({ name: "color" });
  else if (view.name === "mask" && maskedStep !== String(state.opened)) refresh();
  maskedStep = String(state.opened);
});
