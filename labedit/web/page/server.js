/** Requests to the server, and the messages that say when one fails or is slow. */

/** @import { Answers } from "./types.js" */
import { byId, showText } from "./dom.js";

const SLOW_MS = 400;
const STOPPED = "labedit has stopped. Copy the recipe's text to keep it, and start labedit edit again.";
let pendingCount = 0;
let messageTimer = 0;

export const isIdle = () => pendingCount === 0;

export class RequestError extends Error {
  /** @param {{error: string, exists?: boolean, line?: number}} answer */
  constructor(answer) {
    super(answer.error);
    this.exists = Boolean(answer.exists);
    this.line = answer.line || null;
  }
}

/**
 * Send a request. The answer's `picture` gives each of its pictures in turn.
 * @template {keyof Answers} Name @param {Name} name
 * @returns {Promise<Answers[Name] & {picture: (width?: number, height?: number) => ImageData}>}
 */
export async function ask(name, request = {}) {
  let bytes;
  pendingCount += 1;
  try {
    const response = await fetch(`ask/${name}`, { method: "POST", body: JSON.stringify(request) });
    if (response.status === 403) throw new Error();
    bytes = new Uint8ClampedArray(await response.arrayBuffer());
  } catch {
    throw new RequestError({ error: STOPPED });
  } finally {
    pendingCount -= 1;
  }
  let offset = bytes.indexOf(10) + 1;
  const answer = JSON.parse(new TextDecoder().decode(bytes.subarray(0, offset)));
  if (answer.error) throw new RequestError(answer);
  answer.picture = (width = answer.width, height = answer.height) =>
    new ImageData(bytes.subarray(offset, (offset += 4 * width * height)), width, height);
  return answer;
}

/** Wrap `work`, so that all calls made while it runs become one more run. @param {() => Promise<unknown>} work */
export function coalesce(work) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work().catch(showError);
    }
    isRunning = false;
  };
}

/** Show a line over the picture; an empty one clears it. @param {string} text */
export function showMessage(text, seconds = 0, isError = false) {
  showText("message", text);
  byId("message").classList.toggle("wrong", isError);
  clearTimeout(messageTimer);
  if (seconds) messageTimer = setTimeout(() => showMessage(""), 1000 * seconds);
}

/** @param {Error} error */
export const showError = (error) => showMessage(error.message, 12, true);

/** Await some work, and show its progress if it is slow. @template T @param {string} label @param {Promise<T>} work */
export async function withProgress(label, work) {
  let [isDone, isShown] = [false, false];
  const timer = setInterval(async () => {
    const progress = await ask("progress").catch(() => null);
    if (!isDone) showMessage(progress?.stack ?? label);
    isShown = true;
  }, SLOW_MS);
  return work.finally(() => {
    isDone = true;
    clearInterval(timer);
    if (isShown) showMessage("");
  });
}
