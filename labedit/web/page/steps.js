/** The panel's list: the sliders, the recipe's settings, and the steps, with the controls of the one that is open. */

/** @import { Answers, Control, Path, Refusal, Shape, Step } from "./types.js" */
import { change, markShown, revision } from "./actions.js";
import { adjustmentFields } from "./adjustments.js";
import { fields } from "./controls.js";
import { updateLines } from "./curve.js";
import { button, byId, checkbox, div, html, icon, named, openOnKeys } from "./dom.js";
import { withChosenFiles } from "./files.js";
import { keepingFocus } from "./focus.js";
import { showError, showMessage } from "./messages.js";
import { showShapes } from "./pointing.js";
import { afterEdits, edit, hasQueuedEdits, on, openedStep, openStep, shownControls, state } from "./store.js";

const EMPTY_HINT = "Move a slider, press Auto, choose among the Looks, or add a step.";
const FAULT_HINT = "The recipe has a fault, which is marked in its text.";
const STEP_TYPE = "application/x-labedit-step";
const [scroller, list, sliders] = ["scroller", "steps", "sliders"].map(byId);
let isPointerDown = false;
let isOutdated = false;
let drawnKey = "";
let drawnOutline = state.outline;

const parentOf = (/** @type {Path} */ path) => path.slice(0, -2);
const indexOf = (/** @type {Path} */ path) => Number(path.at(-1));
const stepsIn = (/** @type {Path} */ parent) =>
  (state.outline.steps ?? []).filter((step) => String(parentOf(step.path)) === String(parent));

/** @param {Control} control @returns {control is Shape} */
const isShape = (control) => ["place", "line", "region", "polygon"].includes(control.kind);

/** @param {Path} path @param {Path} into A group, or the recipe. @param {number} at */
const move = (path, into, at) => change([{ do: "move", path, into, at }]);

/** Move a step by one row: past its neighbour, into that if it is a group, or out of its own. @param {Path} path @param {1 | -1} way */
function moveByRow(path, way) {
  const [parent, index] = [parentOf(path), indexOf(path)];
  const neighbor = stepsIn(parent)[index + way];
  if (!neighbor) move(path, parentOf(parent), indexOf(parent) + Number(way > 0));
  else if (neighbor.op === "group") move(path, neighbor.path, way > 0 ? 0 : stepsIn(neighbor.path).length);
  else move(path, parent, index + way);
}

/** Let a step be dragged by its name, and others be dropped on it. @param {HTMLElement} element @param {Step} step */
function allowDragging(element, { path, op }) {
  element.addEventListener("dragstart", (event) => {
    if (event.target === element.querySelector(".name")) event.dataTransfer?.setData(STEP_TYPE, JSON.stringify(path));
  });
  element.addEventListener(
    "dragover",
    (event) => event.dataTransfer?.types.includes(STEP_TYPE) && event.preventDefault(),
  );
  element.addEventListener("drop", (event) => {
    const dragged = JSON.parse(event.dataTransfer?.getData(STEP_TYPE) || "null");
    if (!dragged) return;
    event.preventDefault();
    if (String(dragged) === String(path)) return;
    if (op === "group") move(dragged, path, 0);
    else move(dragged, parentOf(path), indexOf(path));
  });
}

/** @param {Step} step */
function row(step) {
  const { path, op, detail, isOn, isLast, hasMask, controls, reason } = step;
  const box = checkbox(isOn, (value) => change([{ do: "switch", path, value }]), named(`${op} is on`, `${path} on`));
  box.title = "Switch it off or on";
  const attributes = { class: "name", draggable: "true", "data-key": `${path} name` };
  const name = button(op, () => openStep(controls ? null : path), attributes);
  name.setAttribute("aria-expanded", String(Boolean(controls)));
  name.append(" ", html("span", { class: "dim" }, [detail, hasMask && "masked"].filter(Boolean).join(", ")));
  // These are known by what the step is, and not by its place, so that the focus goes with it.
  const [identity, isTop] = [`${op} ${detail} ${reason}`, path.length === 2];
  const up = icon("↑", "Move up", () => moveByRow(path, -1), {
    disabled: isTop && !indexOf(path),
    "data-key": `${identity} up`,
  });
  const down = icon("↓", "Move down", () => moveByRow(path, 1), {
    disabled: isTop && isLast,
    "data-key": `${identity} down`,
  });
  const cross = icon("×", `Remove ${op}`, () => change([{ do: "remove", path }]));
  const body = [reason && html("p", { class: "dim" }, reason), controls && fields(controls, path)];
  const className = `step${controls ? " open" : ""}${isOn ? "" : " off"}`;
  const element = div(className, div("row", box, name, up, down, cross), ...body);
  element.style.paddingLeft = `${path.length * 8 - 6}px`;
  allowDragging(element, step);
  return element;
}

/** Say at its control why a change was not made, and keep what was typed, to be put right. @param {Refusal} refusal */
function showRefusal({ path, message, typed }) {
  const fields = [...scroller.querySelectorAll("[data-path]")];
  const holders = fields.filter((each) => `${path},`.startsWith(`${each.getAttribute("data-path")},`));
  const exact = holders.filter((each) => each.getAttribute("data-path") === String(path)); // a setting may have two
  const field = exact.find((each) => each.matches(":focus-within")) ?? holders.at(-1);
  if (!field) return showMessage(message, 12, true);
  const note = html("p", { class: "wide wrong", role: "alert" }, message);
  field.children[2].after(note);
  note.scrollIntoView({ block: "nearest" });
  const input = [...field.querySelectorAll("input")].find((each) => each.dataset.key === `${path} text`);
  if (input && typed !== null) Object.assign(input, { value: typed.replace(/^["[]|["\]]$/g, ""), ariaInvalid: "true" });
}

function draw() {
  const { adjustments, settings, steps, fault } = state.outline;
  const controls = shownControls();
  for (const control of controls) if (control.kind === "curves") updateLines(control);
  isOutdated = isPointerDown || hasQueuedEdits(); // what is under the pointer must not be replaced while it is held
  if (isOutdated) return;
  const refusal = drawnOutline !== state.outline && state.outline.refusal;
  const key = JSON.stringify([adjustments, settings, steps, state.photo, fault, state.selecting, revision]);
  if (key === drawnKey && !refusal && !(drawnOutline !== state.outline && drawnOutline.refusal)) return;
  [drawnKey, drawnOutline] = [key, state.outline];
  markShown();
  // What is being worked must stay under the pointer, for its next use.
  const staysPut = sliders.matches(":focus-within") || document.activeElement?.matches(".things button");
  const { scrollTop } = scroller;
  const subfields = () => [...list.querySelectorAll(".open .field .field")].filter((each) => !each.closest("details"));
  const oldCount = subfields().length;
  const wasOpen = list.querySelector(".open .name")?.getAttribute("data-key");
  const rows = steps?.length ? steps.map(row) : [html("p", { class: "dim" }, fault ? FAULT_HINT : EMPTY_HINT)];
  keepingFocus(scroller, () => {
    if (adjustments.length) sliders.replaceChildren(adjustmentFields(adjustments));
    list.replaceChildren(...(settings.length ? [div("settings", fields(settings, null))] : []), ...rows);
  });
  scroller.scrollTop = scrollTop;
  const added = wasOpen !== `${state.opened} name` ? list.querySelector(".open") : subfields().slice(oldCount).at(-1);
  if (!staysPut) added?.scrollIntoView({ block: "nearest" });
  if (refusal) showRefusal(refusal);
  showShapes(controls.filter(isShape));
}

/** Add a step, and open it. It ends the opened group, or the opened step's group, or the recipe. @param {object} table */
async function add(table) {
  const { photo } = state;
  /** @type {import("./types.js").Edit[]} */
  const edits = [{ do: "insert", path: [], value: table, opens: true }];
  const chosen = (await withChosenFiles(edits)) ?? edits;
  edit(() => {
    const opened = openedStep();
    const path = opened?.op === "group" ? opened.path : parentOf(opened?.path ?? []);
    return photo === state.photo ? chosen.map((each) => ({ ...each, path })) : [];
  });
  if (chosen.length) afterEdits(() => setTimeout(focusOpened));
}

/** Move the focus from the menu of steps to the step that it added. */
function focusOpened() {
  const name = /** @type {HTMLElement | null} */ (list.querySelector(".open .name"));
  if (document.activeElement === byId("add")) name?.focus({ preventScroll: true });
}

/** @param {Answers["step_kinds"]["steps"]} kinds */
export function fillStepMenu(kinds) {
  const menu = openOnKeys(/** @type {HTMLSelectElement} */ (byId("add")));
  const usable = kinds.filter(({ table }) => table.op !== "stack"); // which has its own button
  menu.append(html("option", { value: "", hidden: true }, "Add a step…"));
  menu.append(...usable.map(({ table, summary }) => html("option", { title: summary }, table.op)));
  menu.addEventListener("change", () => {
    add(usable[menu.selectedIndex - 1].table).catch(showError);
    menu.value = "";
  });
}

function onRelease() {
  isPointerDown = false;
  if (isOutdated) draw();
}

// A menu's list takes the release of the pointer for itself.
addEventListener("pointerdown", (event) => (isPointerDown = !(event.target instanceof HTMLSelectElement)), true);
for (const name of ["pointerup", "pointercancel", "contextmenu", "dragend"])
  addEventListener(name, () => setTimeout(onRelease), true);
on("outline", draw);
on("photo", draw);
on("selecting", draw);
on("editRejected", () => {
  drawnKey = "";
  draw();
});
