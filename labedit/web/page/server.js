/** Requests to the server, and the messages that say when one fails or is slow. */

/** @import { Answers } from "./types.js" */
import { html } from "./dom.js";
import { addLine, showError } from "./messages.js";

const SLOW_MS = 400;
const STOPPED = "labedit has stopped. Start labedit edit again, and open the address that it prints.";
let pendingCount = 0;

export const isIdle = () => pendingCount === 0;

export class RequestError extends Error {
  /** @param {{error: string, exists?: boolean, line?: number}} answer */
  constructor(answer) {
    super(answer.error);
    this.exists = Boolean(answer.exists);
    this.line = answer.line || null;
  }
}

/** An answer came too late to be of use. It has no message, so nothing is shown. */
export class Outdated extends Error {}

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

/** Await some work, and show its progress if it is slow. @template T @param {string} label @param {Promise<T>} work */
export async function withProgress(label, work) {
  const words = html("span");
  let isDone = false;
  let removeLine = /** @type {(() => void) | null} */ (null);
  const timer = setInterval(async () => {
    words.textContent = (await ask("progress").catch(() => null))?.stack ?? label;
    if (!isDone) removeLine ??= addLine(words);
  }, SLOW_MS);
  return work.finally(() => {
    isDone = true;
    clearInterval(timer);
    removeLine?.();
  });
}
