/** Helpers that build the page. Text is only ever set as text, never as markup. */

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, any>} Attributes Those that start with "on" are listeners; false ones are left out. */

/** @template {Element} Kind @param {Kind} element @param {Attributes} attributes @param {Child[]} children */
function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flatMap((child) => child || []));
  return element;
}

/** @template {keyof HTMLElementTagNameMap} T @param {T} tag @param {Attributes} attributes @param {Child[]} children */
export function html(tag, attributes = {}, ...children) {
  return populate(document.createElement(tag), attributes, children);
}

/** @template {keyof SVGElementTagNameMap} T @param {T} tag @param {Attributes} attributes @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} className @param {Child[]} children */
export const div = (className, ...children) => html("div", { class: className }, ...children);

/** @param {string} label @param {string} key Finds the input again after a redraw, to give it back the focus. */
export const named = (label, key) => ({ "aria-label": label, "data-key": key });

/** @param {string} label @param {() => unknown} onclick @param {Attributes} attributes */
export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** Return a button that takes a double click as one. @param {string} label @param {() => unknown} action @param {Attributes} attributes */
export function once(label, action, attributes = {}) {
  const onclick = (/** @type {MouseEvent} */ event) => event.detail < 2 && action();
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** @param {string} sign @param {string} meaning @param {() => unknown} onclick @param {Attributes} attributes */
export function icon(sign, meaning, onclick, attributes = {}) {
  return once(sign, onclick, { class: "icon", title: meaning, "aria-label": meaning, ...attributes });
}

/** @param {boolean} checked @param {(checked: boolean) => unknown} onChange @param {Attributes} attributes */
export function checkbox(checked, onChange, attributes = {}) {
  const box = html("input", { type: "checkbox", checked, ...attributes });
  box.addEventListener("change", () => onChange(box.checked));
  return box;
}

/** @param {string | null} color */
export function swatch(color) {
  const patch = html("span", { class: "swatch" });
  patch.style.background = color ?? "none";
  return patch;
}

/** Return a rectangle that is filled with a gradient. @param {string[]} colors @param {Attributes} attributes */
export function colorStrip(colors, attributes) {
  const id = `strip${colors.join("").replaceAll("#", "")}`;
  const stops = colors.map((color, n) => svg("stop", { offset: n / (colors.length - 1), "stop-color": color }));
  return svg("g", {}, svg("linearGradient", { id }, ...stops), svg("rect", { fill: `url(#${id})`, ...attributes }));
}

/** Draw a picture, and return its canvas. @param {ImageData} picture */
export function paint(picture, canvas = html("canvas")) {
  if (canvas.width !== picture.width) canvas.width = picture.width;
  if (canvas.height !== picture.height) canvas.height = picture.height;
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  return canvas;
}

/** Set an element's text, and hide it if that is empty. @param {string} id */
export function showText(id, text = "") {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

/** @typedef {(event: PointerEvent) => unknown} PointerListener */

/** Track the pointer, anywhere, until it is released. @param {PointerListener} onMove @param {PointerListener} onEnd */
export function trackDrag(onMove, onEnd = () => {}) {
  const done = new AbortController();
  addEventListener("pointermove", onMove, { signal: done.signal });
  for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
    addEventListener(name, onEnd, { signal: done.signal });
    addEventListener(name, () => done.abort(), { signal: done.signal });
  }
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Return the move across and down that an arrow key asks for, five times as far with Shift. @param {KeyboardEvent} event */
export const arrowMove = ({ key, shiftKey }) =>
  ARROWS[/** @type {keyof ARROWS} */ (key)]?.map((each) => each * (shiftKey ? 5 : 1));

/** Give the arrow keys to an element while it has the focus. @param {HTMLElement | SVGElement} element @param {(move: number[]) => unknown} action */
export function onArrows(element, action) {
  element.addEventListener("keydown", (event) => {
    const move = arrowMove(/** @type {KeyboardEvent} */ (event));
    if (!move) return;
    event.preventDefault();
    event.stopPropagation();
    action(move);
  });
}

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Round to about a thousandth of a range, for a readable recipe. @param {number} value @param {number} range */
export function roundFor(value, range) {
  const decimals = (range <= 1 ? 4 : 3) - Math.ceil(Math.log10(range) + 0.01);
  return Number(value.toFixed(clamp(decimals, 0, 6)));
}

/** Make keys open a menu whose choices act: a closed one would choose at once. @param {HTMLSelectElement} menu */
export function openOnKeys(menu) {
  menu.addEventListener("keydown", (event) => {
    const isChoosing = /^(\w|Arrow\w+|Home|End|Page\w+)$/.test(event.key) && !event.ctrlKey && !event.metaKey;
    if (!isChoosing || !menu.showPicker) return;
    event.preventDefault();
    menu.showPicker();
  });
  return menu;
}

/** Return a menu of values with their labels. @param {Record<string, string>} labels @param {string} [chosen] */
export function menu(labels, chosen) {
  const options = Object.entries(labels).map(([value, text]) =>
    html("option", { value, selected: value === chosen }, text),
  );
  return /** @type {HTMLSelectElement} */ (html("select", {}, ...options));
}
