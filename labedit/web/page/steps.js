/** The list of steps, with the controls of the one that is open. */

/** @import { Answers, Control, Path, Shape, Step } from "./types.js" */
import { fields } from "./controls.js";
import { updateLines } from "./curve.js";
import { button, byId, checkbox, div, html, icon, named, openOnKeys } from "./dom.js";
import { showShapes } from "./pointing.js";
import { edit, hasQueuedEdits, on, openedStep, openStep, shownControls, state } from "./store.js";

const EMPTY_HINT = "Press Auto, choose among the Recipes, or add a step.";
const FAULT_HINT = "The recipe has a fault, which is marked in its text.";
const list = byId("steps");
let isPointerDown = false;
let isOutdated = false;
let drawnKey = "";
let dragged = /** @type {Step | null} */ (null);

const parentOf = (/** @type {Step} */ step) => step.path.slice(0, -2);

/** @param {Control} control @returns {control is Shape} */
const isShape = (control) => ["place", "line", "region", "polygon"].includes(control.kind);

/** @param {Step} step @param {number} at @param {Path} into The group, if it is another. */
function move(step, at, into = parentOf(step)) {
  state.opened = state.opened && String(into) === String(parentOf(step)) ? [...into, "step", at] : null;
  edit([{ do: "move", path: step.path, at, into }]);
}

/** @param {Step} step */
function remove({ path }) {
  state.opened = null;
  edit([{ do: "remove", path }]);
}

/** @param {Step} step */
function row(step) {
  const { path, op, detail, isOn, isLast, hasMask, controls, reason } = step;
  const index = Number(path.at(-1));
  const box = checkbox(isOn, (value) => edit([{ do: "switch", path, value }]), named(`${op} is on`, `${path} on`));
  box.title = "Switch it off or on";
  const attributes = { class: "name", draggable: "true", "data-key": `${path} name` };
  const name = button(op, () => openStep(controls ? null : path), attributes);
  name.setAttribute("aria-expanded", String(Boolean(controls)));
  name.append(html("span", { class: "dim" }, [detail, hasMask && "masked"].filter(Boolean).join(", ")));
  name.addEventListener("dragstart", () => (dragged = step));
  const up = icon("↑", "Move up", () => move(step, index - 1), { disabled: !index, "data-key": `${op} up` });
  const down = icon("↓", "Move down", () => move(step, index + 1), { disabled: isLast, "data-key": `${op} down` });
  const cross = icon("×", `Remove ${op}`, () => remove(step));
  const body = [reason && html("p", { class: "dim" }, reason), controls && fields(controls, path)];
  const className = `step${controls ? " open" : ""}${isOn ? "" : " off"}`;
  const element = div(className, div("row", box, name, up, down, cross), ...body);
  element.style.paddingLeft = `${path.length * 8 - 6}px`;
  element.addEventListener("dragover", (event) => dragged && event.preventDefault());
  element.addEventListener("drop", () => {
    if (dragged && op === "group" && controls) move(dragged, 0, path);
    else if (dragged) move(dragged, index, parentOf(step));
  });
  return element;
}

function draw() {
  const { settings, steps, fault } = state.outline;
  const controls = shownControls();
  for (const control of controls) if (control.kind === "curves") updateLines(control);
  isOutdated = isPointerDown || hasQueuedEdits(); // what is under the pointer must not be replaced while it is held
  const key = JSON.stringify([settings, steps, state.photo, fault, state.selecting]);
  if (isOutdated || key === drawnKey) return;
  drawnKey = key;
  const focused = /** @type {HTMLInputElement} */ (document.activeElement);
  const isUnsent = focused.type === "text" && focused.value !== focused.defaultValue;
  const isAtThings = focused.matches(".things button"); // which must stay under the pointer, for the next one
  const { scrollTop } = list;
  const subfields = () => [...list.querySelectorAll(".open .field .field")].filter((each) => !each.closest("details"));
  const oldCount = subfields().length;
  const wasOpen = list.querySelector(".open .name")?.getAttribute("data-key");
  const rows = steps?.length ? steps.map(row) : [html("p", { class: "dim" }, fault ? FAULT_HINT : EMPTY_HINT)];
  list.replaceChildren(...(settings.length ? [div("settings", fields(settings, null))] : []), ...rows);
  list.scrollTop = scrollTop;
  if (wasOpen !== `${state.opened} name`) list.querySelector(".open")?.scrollIntoView({ block: "nearest" });
  else if (subfields().length > oldCount && !isAtThings) subfields().at(-1)?.scrollIntoView({ block: "nearest" });
  const keyed = [...list.querySelectorAll("[data-key]")];
  const twin = keyed.find((each) => each.getAttribute("data-key") === focused.dataset?.key);
  if (twin instanceof HTMLElement || twin instanceof SVGElement) twin.focus({ preventScroll: true });
  if (twin instanceof HTMLInputElement && twin.type === "text") {
    if (isUnsent && !focused.dataset.sent) twin.value = focused.value;
    twin.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
  showShapes(controls.filter(isShape));
}

/** Add a step to the end of the opened group, or of the recipe; and open it. @param {object} table */
function add(table) {
  const opened = openedStep();
  const path = opened?.op === "group" ? opened.path : [];
  const siblings = (state.outline.steps ?? []).filter((step) => String(parentOf(step)) === String(path));
  state.opened = [...path, "step", siblings.length];
  edit([{ do: "insert", path, value: table }]);
}

/** @param {Answers["start"]["steps"]} kinds */
export function fillStepMenu(kinds) {
  const menu = openOnKeys(/** @type {HTMLSelectElement} */ (byId("add")));
  const usable = kinds.filter(({ table }) => table.op !== "stack"); // which has its own button
  menu.append(html("option", { value: "", hidden: true }, "Add a step…"));
  menu.append(...usable.map(({ table, summary }) => html("option", { title: summary }, table.op)));
  menu.addEventListener("change", () => {
    add(usable[menu.selectedIndex - 1].table);
    menu.value = "";
    menu.blur();
  });
}

function onRelease() {
  isPointerDown = false;
  if (isOutdated) draw();
}

list.addEventListener("change", (event) => event.target instanceof HTMLElement && (event.target.dataset.sent = "yes"));
// A menu's list takes the release of the pointer for itself.
addEventListener("pointerdown", (event) => (isPointerDown = !(event.target instanceof HTMLSelectElement)), true);
for (const name of ["pointerup", "pointercancel", "contextmenu"])
  addEventListener(name, () => setTimeout(onRelease), true);
on("outline", draw);
on("photo", draw);
on("selecting", draw);
on("editRejected", () => {
  drawnKey = "";
  draw();
});
