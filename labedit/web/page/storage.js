/** Values that the browser keeps between visits. With its storage blocked or full, they are simply not kept. */

/** Return a stored value, or null. @param {string} key @returns {any} */
export function readStored(key) {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "null");
  } catch {
    return null;
  }
}

/** Store a value; or, for null, remove it. @param {string} key @param {unknown} value */
export function writeStored(key, value) {
  try {
    if (value === null) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // The page still asks before it is closed with an edit unsaved.
  }
}
