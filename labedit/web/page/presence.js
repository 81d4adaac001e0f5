/** For the pages of a labedit that was started from the menu: its requests, staying open, and Quit. */

import { html } from "./dom.js";

const ENDED = "labedit has ended. You can close this tab, or start it again from the menu.";
const EXPORTING = "labedit will end when its export has finished. You can close this tab.";
const RETRY_MS = 1000;
const MAX_FAILURES = 3;

/** @param {string} name @returns {Promise<any>} */
export async function askDesktop(name, request = {}) {
  const answer = await fetch(`desktop/${name}`, { method: "POST", body: JSON.stringify(request) })
    .then((response) => response.json())
    .catch(() => ({ error: ENDED }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** Cover the page, which can do no more. @param {string} text */
function showEnd(text) {
  document.getElementById("ended")?.remove();
  const cover = html("dialog", { id: "ended", "aria-label": "Ended" }, html("p", { role: "alert" }, text));
  document.body.appendChild(cover).showModal();
}

export async function quit() {
  showEnd((await askDesktop("quit")).isExporting ? EXPORTING : ENDED);
}

/** Keep a request open, by which the server knows that it is still needed. */
async function stayConnected() {
  for (let failures = 0; failures < MAX_FAILURES; failures += 1) {
    try {
      const response = await fetch("presence", { method: "POST" });
      failures = 0;
      if (await response.text()) break;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS)); // a change of network cuts every connection
    }
  }
  showEnd(ENDED);
}

// One tab at a time does so for all, since a browser allows only six connections to a server.
navigator.locks.request(location.pathname, stayConnected);
addEventListener("pageshow", (event) => event.persisted && location.reload());
