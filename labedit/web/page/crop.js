/** The crop tool: a frame with handles, a line to level by, and four corners for perspective. */

/** @import { Framing, Place } from "./types.js" */
import { button, clamp, html, svg } from "./dom.js";
import { distance } from "./geometry.js";
import { stopPointing } from "./pointing.js";
import { emit, endGesture, on, state } from "./store.js";
import { addToToolbox, buttonRow, follow, line, option, optionButton, redraw, send, sliderOption } from "./toolbox.js";
import {
  isCurrent,
  pathThrough,
  placeOf,
  positionOf,
  setView,
  shown,
  shownPlaceOf,
  shownPositionOf,
} from "./viewer.js";

const GRAB = 12; // how near to a handle the pointer must be, in pixels on the screen
const MIN_DRAG = 4;
const MIN_SIDE = 0.01;
const FIRST_CORNERS = [0.15, 0.85].flatMap((y, row) => [0.15, 0.85].map((x) => [row ? 1 - x : x, y]));
const HINTS = {
  area: "Drag the frame, a handle or a new frame. Enter ends.",
  level: "Drag along something that should be level, or upright.",
  corners: "Drag the four corners onto something that should be a rectangle. Enter shows the result.",
};

/** What is being dragged, or was and is not yet in the picture. @type {{frame?: number[], corners?: number[][]}} */
let pending = {};
let isDragging = false;
let isLevelling = false;
let levelLine = /** @type {Place[] | null} */ (null);
let showOptions = () => {};

/** @param {string} action @param {unknown[]} values */
const act = (action, ...values) => send({ tool: "crop", action, values });

/** Return the crop as it is drawn; null until the picture that the tool needs has come. @returns {Framing | null} */
function framing() {
  return shown.framing?.mode === state.framing ? /** @type {Framing} */ ({ ...shown.framing, ...pending }) : null;
}

/** @param {Framing["mode"] | null} mode */
function setMode(mode, levels = false) {
  [isLevelling, pending] = [levels, {}];
  if (state.framing !== mode) {
    state.framing = mode;
    emit("pictureOutdated");
  }
  showOptions();
  redraw();
}

/**
 * Return which sides the pointer would drag, across and down: -1 for the first, 1 for the second, 0 for neither.
 * Outside the frame, return null. @param {PointerEvent} event @param {number[]} frame
 */
function sidesAt(event, frame) {
  const [start, end, at] = [frame.slice(0, 2), frame.slice(2), shownPlaceOf(event)].map(shownPositionOf);
  if (at.some((each, n) => each < start[n] - GRAB || each > end[n] + GRAB)) return null;
  const sides = at.map((each, n) => {
    const within = Math.min(GRAB, (end[n] - start[n]) / 3);
    return each < start[n] + within ? -1 : Number(each > end[n] - within);
  });
  const fillsPicture = [0, 1].every((n) => frame[n + 2] - frame[n] > 0.999);
  return fillsPicture && !sides.some(Boolean) ? null : sides;
}

/**
 * Return a frame with some of its sides moved, within the picture and in any fixed shape. A side that is dragged past
 * the opposite one flips the frame. @param {number[]} frame @param {number[]} sides @param {number[]} shift
 * @param {number | null} ratio
 */
function resized(frame, sides, shift, ratio) {
  if (!sides.some(Boolean))
    return frame.map((each, n) => each + clamp(shift[n % 2], -frame[n % 2], 1 - frame[(n % 2) + 2]));
  const axes = sides.map((side, n) => {
    const [low, high] = [frame[n], frame[n + 2]];
    if (!side) return { anchor: (low + high) / 2, length: high - low, direction: 0, most: 1 };
    const [anchor, moved] = side < 0 ? [high, low + shift[n]] : [low, high + shift[n]];
    const direction = (moved < anchor && anchor >= MIN_SIDE) || anchor > 1 - MIN_SIDE ? -1 : 1;
    const most = direction < 0 ? anchor : 1 - anchor;
    return { anchor, length: clamp((moved - anchor) * direction, MIN_SIDE, most), direction, most };
  });
  if (ratio) {
    const shares = [(ratio * shown.whole[1]) / shown.whole[0], 1];
    const wanted = Math.max(...axes.map(({ length, direction }, n) => (direction ? length / shares[n] : 0)));
    const size = Math.min(wanted, ...axes.map(({ most }, n) => most / shares[n]));
    axes.forEach((axis, n) => (axis.length = size * shares[n]));
  }
  const starts = axes.map(({ anchor, length, direction }) =>
    clamp(anchor + (length * (direction - 1)) / 2, 0, 1 - length),
  );
  return [...starts, ...starts.map((each, n) => each + axes[n].length)];
}

/**
 * Follow a drag that counts only once it has gone a little way. @param {PointerEvent} start
 * @param {(event: PointerEvent) => void} onMove @param {() => void} onDone
 */
function drag(start, onMove, onDone) {
  const before = pending;
  let hasMoved = false;
  isDragging = true;
  function move(/** @type {PointerEvent} */ event) {
    hasMoved ||= distance([start.clientX, start.clientY], [event.clientX, event.clientY]) >= MIN_DRAG;
    if (hasMoved) onMove(event);
  }
  follow(start, move, (isDone) => {
    if (isDone && hasMoved) onDone();
    else pending = before;
    [isDragging, levelLine] = [false, null];
  });
}

/** @param {PointerEvent} start @param {Framing} crop */
function dragFrame(start, { frame, ratio }) {
  const from = shownPlaceOf(start);
  const sides = sidesAt(start, frame);
  const corner = from.map((each) => clamp(each, 0, 1));
  function onMove(/** @type {PointerEvent} */ event) {
    const shift = shownPlaceOf(event).map((each, n) => each - (sides ? from : corner)[n]);
    pending = { frame: resized(sides ? frame : [...corner, ...corner], sides ?? [1, 1], shift, ratio) };
  }
  drag(start, onMove, () => act("area", pending.frame));
}

/** Move the nearest corner: by as much as the pointer if that is on it, and otherwise to the pointer. */
function dragCorner(/** @type {PointerEvent} */ start, /** @type {number[][]} */ corners) {
  const from = placeOf(start);
  const distances = corners.map((each) => distance(positionOf(each), positionOf(from)));
  const index = distances.indexOf(Math.min(...distances));
  const offset = from.map((each, n) => (distances[index] < GRAB ? corners[index][n] - each : 0));
  function onMove(/** @type {PointerEvent} */ event) {
    const place = placeOf(event).map((each, n) => clamp(each + offset[n], 0, 1));
    pending = { corners: corners.with(index, place) };
  }
  drag(start, onMove, () => act("corners", pending.corners));
}

/** @param {PointerEvent} start */
function onPress(start) {
  const crop = framing();
  if (!crop) return;
  if (crop.mode === "corners") return dragCorner(start, crop.corners ?? FIRST_CORNERS);
  if (!isLevelling && !start.ctrlKey && !start.metaKey) return dragFrame(start, crop);
  function level() {
    act("level", levelLine);
    setMode("area");
  }
  drag(start, (event) => (levelLine = [placeOf(start), placeOf(event)]), level);
}

/** @param {PointerEvent} event */
function cursor(event) {
  const crop = framing();
  const sides = crop?.mode === "area" && !isLevelling && sidesAt(event, crop.frame);
  if (!sides) return "";
  const [across, down] = sides;
  if (across && down) return across === down ? "nwse-resize" : "nesw-resize";
  return across ? "ew-resize" : down ? "ns-resize" : "move";
}

function sketch() {
  const crop = framing();
  if (!crop) return [];
  if (crop.mode === "corners") {
    const corners = crop.corners ?? FIRST_CORNERS;
    const grips = corners
      .map(positionOf)
      .map(([x, y]) => line(`M${x - 9} ${y}a9 9 0 1 0 18 0a9 9 0 1 0-18 0`, "corner"));
    return [line(`${pathThrough(corners)}Z`), ...grips];
  }
  const [[left, top], [right, bottom]] = [crop.frame.slice(0, 2), crop.frame.slice(2)].map(shownPositionOf);
  const [xs, ys] = [
    [left, right],
    [top, bottom],
  ].map(
    ([low, high]) =>
      (/** @type {number} */ share) =>
        low + share * (high - low),
  );
  const [[x0, y0], [x1, y1]] = [0, 1].map((each) => shownPositionOf([each, each]));
  const border = `M${left} ${top}H${right}V${bottom}H${left}Z`;
  const thirds = [1 / 3, 2 / 3].map((share) => `M${xs(share)} ${top}V${bottom}M${left} ${ys(share)}H${right}`);
  const grips = [0, 1, 2, 3, 5, 6, 7, 8].map((n) => {
    const [x, y] = [xs((n % 3) / 2) - 4, ys(Math.floor(n / 3) / 2) - 4];
    return svg("rect", { class: "handle", x, y, width: 8, height: 8 });
  });
  return [
    svg("path", { class: "outside", d: `M${x0} ${y0}H${x1}V${y1}H${x0}Z${border}` }),
    svg("path", { class: "fine thirds", d: thirds.join("") }),
    line(border, "border"),
    ...grips,
    ...(levelLine ? [line(pathThrough(levelLine))] : []),
  ];
}

function start() {
  const aspects = html("select", { class: "grow", "aria-label": "Aspect" });
  aspects.addEventListener("change", () => {
    act("aspect", aspects.value || null);
    aspects.blur();
  });
  const quarters = () => 90 * Math.round((shown.framing?.angle ?? 0) / 90);
  const angle = sliderOption("Angle", "°", { min: -44.9, max: 44.9, step: 0.1 }, (value, isDragged) =>
    send({ tool: "crop", action: "angle", values: [quarters() + value] }, isDragged ? "angle" : null),
  );
  angle.slider.addEventListener("change", endGesture);
  const isAuto = () => state.crop?.angle === "auto";
  const buttons = {
    level: optionButton("Level", () => setMode("area", !isLevelling), `${HINTS.level} Or hold Ctrl, and drag.`),
    auto: optionButton(
      "Auto level",
      () => (isAuto() ? act("angle", 0) : act("auto_level")),
      "Find the horizon, or the uprights",
    ),
    corners: optionButton("Perspective", () => setMode(state.framing === "area" ? "corners" : "area"), HINTS.corners),
    reset: optionButton("Reset", () => act("reset"), "Remove the crop"),
  };
  const swap = optionButton("Swap sides", () => act("swap_sides"), "Make a wide frame upright, or back (X)");
  const turn = button("Turn", () => act("turn"), { title: "Turn the picture clockwise by a quarter" });
  const hint = html("p", { class: "dim" });
  showOptions = () => {
    const crop = shown.framing;
    const mode = isLevelling ? "level" : (state.framing ?? "area");
    [buttons.level.ariaPressed, buttons.corners.ariaPressed] = [isLevelling, mode === "corners"].map(String);
    Object.assign(buttons.auto, { ariaPressed: String(isAuto()), disabled: Boolean(crop?.corners) });
    buttons.reset.disabled = !state.crop;
    hint.textContent = (mode === "area" && crop?.reason) || HINTS[mode];
    if (!crop || !isCurrent()) return;
    angle.show(crop.angle - quarters());
    const values = [...new Set(["", ...crop.aspects, crop.aspect ?? ""])];
    const labels = values.map((each, n) => ["Free", `${each}, as the photo`][n] ?? each);
    if (String([...aspects.options].map((each) => each.label)) !== String(labels))
      aspects.replaceChildren(...values.map((value, n) => html("option", { value }, labels[n])));
    aspects.value = crop.aspect ?? "";
  };
  setMode("area");
  setView({ center: null });
  return [option("Aspect", aspects, swap, turn), angle.element, buttonRow(...Object.values(buttons)), hint];
}

/** @param {KeyboardEvent} event */
function onKey({ key, target, ctrlKey, metaKey }) {
  const isOnButton = /** @type {Element} */ (target).matches("button:focus-visible");
  if (key === "x" && !ctrlKey && !metaKey) act("swap_sides");
  else if (key !== "Escape" && (key !== "Enter" || isOnButton)) return false;
  else if (isLevelling || state.framing === "corners") setMode("area");
  else stopPointing();
  return true;
}

/** Drop what was dragged, once the picture has it or it was refused. */
function settle() {
  if (state.tool !== "crop") return;
  if (isCurrent() && !isDragging) pending = {};
  showOptions();
  redraw();
}

const help = "Crop, straighten, and correct perspective";
addToToolbox("crop", {
  label: "Crop",
  key: "r",
  help,
  start,
  stop: () => setMode(null),
  onPress,
  onKey,
  sketch,
  cursor,
});
for (const name of /** @type {const} */ (["rendered", "outline", "editRejected"])) on(name, settle);
