/** Building the page. Text is only ever set as text, never as markup. */

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {Element} Kind
 * @param {Kind} element
 * @param {Record<string, any>} attributes Those that start with "on" are listeners; false ones are left out.
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flatMap((child) => child || []));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, any>} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, any>} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function part(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} label @param {() => unknown} onclick @param {Record<string, any>} attributes */
export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** @param {string} sign @param {string} meaning @param {() => unknown} onclick @param {Record<string, any>} attributes */
export function icon(sign, meaning, onclick, attributes = {}) {
  return button(sign, onclick, { class: "icon", title: meaning, "aria-label": meaning, ...attributes });
}

/** @param {string | null} color */
export function swatch(color) {
  const patch = html("span", { class: "swatch" });
  patch.style.background = color ?? "none";
  return patch;
}

/** Side by side along a strip. @param {string[]} colors @param {Record<string, any>} attributes */
export function colorStrip(colors, attributes) {
  const id = `strip${colors.join("").replaceAll("#", "")}`;
  const stops = colors.map((color, n) => svg("stop", { offset: n / (colors.length - 1), "stop-color": color }));
  return svg("g", {}, svg("linearGradient", { id }, ...stops), svg("rect", { fill: `url(#${id})`, ...attributes }));
}

/** @param {HTMLCanvasElement} canvas @param {ImageData} picture */
export function paint(canvas, picture) {
  if (canvas.width !== picture.width) canvas.width = picture.width;
  if (canvas.height !== picture.height) canvas.height = picture.height;
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
}

/**
 * Follow the pointer until it is let go, wherever it goes.
 *
 * @param {(event: PointerEvent) => void} onMove
 * @param {(event: PointerEvent) => void} onEnd
 */
export function follow(onMove, onEnd = () => {}) {
  const done = new AbortController();
  addEventListener("pointermove", onMove, { signal: done.signal });
  for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
    addEventListener(name, (event) => (done.abort(), onEnd(event)), { signal: done.signal });
  }
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** To about a thousandth of a range, so that the recipe reads well. @param {number} value @param {number} range */
export function tidy(value, range) {
  return Number(value.toFixed(clamp(3 - Math.ceil(Math.log10(range) + 0.01) + Number(range <= 1), 0, 6)));
}

/** A closed menu takes the first key for a choice, so one whose choices act is opened instead. @param {HTMLSelectElement} menu */
export function openedByKeys(menu) {
  menu.addEventListener("keydown", (event) => {
    if (!menu.showPicker || event.ctrlKey || event.metaKey || !/^(\w|Arrow\w+|Home|End|Page\w+)$/.test(event.key))
      return;
    event.preventDefault();
    menu.showPicker();
  });
  return menu;
}
