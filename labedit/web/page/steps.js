/** The list of steps, with the controls of the one that is open. */

/** @import { Path, Step } from "./types.js" */
import { fields, flattened } from "./controls.js";
import { updateLines } from "./curve.js";
import { html, icon, openedByKeys, part } from "./dom.js";
import { showShapes } from "./pointing.js";
import { edit, isBehind, on, open, state } from "./store.js";

const list = part("steps");
let [isHeld, isOutdated, drawnFrom] = [false, false, ""];
/** @type {Step | null} */
let dragged = null;

/** @param {Step} step */
const indexOf = (step) => Number(step.path.at(-1));

/** @param {Step} step @param {number} at @param {Path} into The group, if it is another. */
function move(step, at, into = step.path.slice(0, -2)) {
  const isBeside = String(into) === String(step.path.slice(0, -2));
  state.opened = state.opened && isBeside ? [...into, "step", at] : null;
  edit([{ do: "move", path: step.path, at, into }]);
}

/** @param {Step} step */
function row(step) {
  const { path, op, detail, isOn, isLast, hasMask, controls, reason } = step;
  const box = html("input", {
    type: "checkbox",
    checked: isOn,
    "aria-label": `${op} is on`,
    title: "Switch it off or on",
    "data-key": `${path} on`,
  });
  box.addEventListener("change", () => edit([{ do: "switch", path, value: box.checked }]));
  const name = html(
    "button",
    { class: "name", draggable: "true", "aria-expanded": String(Boolean(controls)), "data-key": `${path} name` },
    op,
    html("span", { class: "dim" }, [detail, hasMask && "masked"].filter(Boolean).join(", ")),
  );
  name.addEventListener("click", () => open(controls ? null : path));
  name.addEventListener("dragstart", () => (dragged = step));
  const element = html(
    "div",
    { class: `step${controls ? " open" : ""}${isOn ? "" : " off"}` },
    html(
      "div",
      { class: "row" },
      box,
      name,
      icon("↑", "Move up", () => move(step, indexOf(step) - 1), { disabled: !indexOf(step), "data-key": `${op} up` }),
      icon("↓", "Move down", () => move(step, indexOf(step) + 1), { disabled: isLast, "data-key": `${op} down` }),
      icon("×", `Remove ${op}`, () => ((state.opened = null), edit([{ do: "remove", path }]))),
    ),
    reason && html("p", { class: "dim" }, reason),
    controls && fields(controls, path),
  );
  element.style.paddingLeft = `${path.length * 8 - 6}px`;
  const takesIn = op === "group" && Boolean(controls);
  element.addEventListener("dragover", (event) => dragged && event.preventDefault());
  element.addEventListener(
    "drop",
    () => dragged && (takesIn ? move(dragged, 0, path) : move(dragged, indexOf(step), path.slice(0, -2))),
  );
  return element;
}

function draw() {
  const { settings, steps } = state.outline;
  const controls = flattened([...settings, ...(steps?.find((step) => step.controls)?.controls ?? [])]);
  for (const control of controls) if (control.kind === "curves") updateLines(control);
  // What is under the pointer must not be replaced while it is held.
  isOutdated = isHeld || isBehind();
  const source = JSON.stringify([settings, steps, state.photo, state.outline.fault]);
  if (isOutdated || source === drawnFrom) return;
  drawnFrom = source;
  const focused = /** @type {HTMLInputElement} */ (document.activeElement);
  const hint = state.outline.fault
    ? "The recipe has a fault, which is marked in its text."
    : "Press Auto, choose among the Recipes, or add a step.";
  const [key, typed, top] = [
    focused.dataset?.key,
    focused.type === "text" && focused.value !== focused.defaultValue,
    list.scrollTop,
  ];
  const counted = () => [...list.querySelectorAll(".open .field .field")].filter((each) => !each.closest("details"));
  const before = counted().length;
  const wasOpen = list.querySelector(".open .name")?.getAttribute("data-key");
  list.replaceChildren(
    ...(settings.length ? [html("div", { class: "settings" }, fields(settings, null))] : []),
    ...(steps?.length ? steps.map(row) : [html("p", { class: "dim" }, hint)]),
  );
  list.scrollTop = top;
  if (wasOpen !== `${state.opened} name`) list.querySelector(".open")?.scrollIntoView({ block: "nearest" });
  else if (counted().length > before) counted().at(-1)?.scrollIntoView({ block: "nearest" });
  const twin = [...list.querySelectorAll("[data-key]")].find((each) => each.getAttribute("data-key") === key);
  if (twin instanceof HTMLElement || twin instanceof SVGElement) twin.focus({ preventScroll: true });
  if (twin instanceof HTMLInputElement && twin.type === "text") {
    if (typed && !focused.dataset.sent) twin.value = focused.value;
    twin.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
  showShapes(controls.filter((control) => ["place", "line", "region"].includes(control.kind)));
}

/** Add a step to the end of the opened group, or of the recipe; and open it. @param {object} table */
function add(table) {
  const steps = state.outline.steps ?? [];
  const path = steps.find((step) => step.controls && step.op === "group")?.path ?? [];
  state.opened = [...path, "step", steps.filter((step) => String(step.path.slice(0, -2)) === String(path)).length];
  edit([{ do: "insert", path, value: table }]);
}

/** @param {{summary: string, table: {op: string}}[]} kinds */
export function offerSteps(kinds) {
  const menu = openedByKeys(/** @type {HTMLSelectElement} */ (part("add")));
  const usable = kinds.filter(({ table }) => table.op !== "stack"); // which has its own button
  menu.append(
    html("option", { value: "", hidden: true }, "Add a step…"),
    ...usable.map(({ table, summary }) => html("option", { title: summary }, table.op)),
  );
  menu.addEventListener("change", () => {
    add(usable[menu.selectedIndex - 1].table);
    menu.value = "";
    menu.blur();
  });
}

list.addEventListener("change", (event) => event.target instanceof HTMLElement && (event.target.dataset.sent = "yes"));
// A menu's list takes the release of the pointer for itself.
addEventListener("pointerdown", (event) => (isHeld = !(event.target instanceof HTMLSelectElement)), true);
for (const name of ["pointerup", "pointercancel", "contextmenu"]) {
  addEventListener(name, () => setTimeout(() => ((isHeld = false), isOutdated && draw())), true);
}
on("outline", draw);
on("photo", draw);
on("refusal", () => ((drawnFrom = ""), draw()));
