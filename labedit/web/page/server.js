/** Asking labedit, and saying so when that fails or is slow. */

import { part } from "./dom.js";

const SLOW_MS = 400;
let underWay = 0;

export function isIdle() {
  return underWay === 0;
}

export class Refusal extends Error {
  /** @param {{error: string, exists?: boolean, line?: number}} answer */
  constructor(answer) {
    super(answer.error);
    this.exists = Boolean(answer.exists);
    this.line = answer.line || null;
  }
}

/**
 * The answer, with a `picture(width, height)` that gives each of its pictures in turn.
 *
 * @param {string} name
 * @param {object} request
 * @returns {Promise<any>}
 */
export async function ask(name, request = {}) {
  let bytes;
  underWay += 1;
  try {
    const response = await fetch(`ask/${name}`, { method: "POST", body: JSON.stringify(request) });
    if (response.status === 403) throw new Error();
    bytes = new Uint8ClampedArray(await response.arrayBuffer());
  } catch {
    throw new Refusal({
      error: "labedit has stopped. Copy the recipe's text to keep it, and start labedit edit again.",
    });
  } finally {
    underWay -= 1;
  }
  let next = bytes.indexOf(10) + 1;
  const answer = JSON.parse(new TextDecoder().decode(bytes.subarray(0, next)));
  if (answer.error) throw new Refusal(answer);
  answer.picture = (width = answer.width, height = answer.height) =>
    new ImageData(bytes.subarray(next, (next += 4 * width * height)), width, height);
  return answer;
}

/** Run `work` when called. Calls made while it runs become one more run. @param {() => Promise<unknown>} work */
export function latest(work) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work().catch(complain);
    }
    isRunning = false;
  };
}

let fading = 0;

/** Show a line over the picture; an empty one clears it. @param {string} text @param {number} seconds */
export function say(text, seconds = 0, isWrong = false) {
  Object.assign(part("message"), { textContent: text, hidden: !text, className: isWrong ? "wrong" : "" });
  clearTimeout(fading);
  if (seconds) fading = setTimeout(() => say(""), 1000 * seconds);
}

/** @param {Error} error */
export function complain(error) {
  say(error.message, 12, true);
}

/** Say what is going on, if it takes long. @template Result @param {string} doing @param {Promise<Result>} work */
export async function patiently(doing, work) {
  let [isDone, hasSpoken] = [false, false];
  const timer = setInterval(async () => {
    const progress = await ask("progress").catch(() => ({}));
    if (!isDone) say(progress.stack ?? doing);
    hasSpoken = true;
  }, SLOW_MS);
  try {
    return await work;
  } finally {
    isDone = true;
    clearInterval(timer);
    if (hasSpoken) say("");
  }
}
