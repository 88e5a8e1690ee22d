// Finds out who the user is, and keeps the panels fed for as long as the page is open.

import { call, hasSecret, hasStatus, pause, setSecret } from "./api.js";
import { showChannels } from "./channels.js";
import { announce, byId, find, write } from "./dom.js";
import { clock, sentence } from "./format.js";
import { notePage, refreshHistory } from "./history.js";
import { showInhibit } from "./inhibit.js";
import { showPacket } from "./packet.js";
import { showQueues } from "./queues.js";
import { followSent, suggestNames } from "./send.js";
import { showAir, showStation } from "./station.js";
import { follow } from "./stream.js";
import { refreshTrend } from "./trend.js";

const RETRY_MS = 2000;
const secret = find("secret", HTMLInputElement);

/** @type {number | undefined} */
let lastHeard;

function online() {
  lastHeard = Date.now();
  document.body.classList.remove("stale");
  announce("offline", "");
}

/** @param {unknown} error */
function offline(error) {
  document.body.classList.add("stale");
  showAir("Disconnected", "bad");
  const age = lastHeard ? ` What is shown dates from ${clock(lastHeard)}.` : "";
  announce("offline", `${sentence(error)}${age} Trying again…`);
}

/** @type {(name: string, data: any) => void} */
function receive(name, data) {
  if (name === "status") {
    online();
    const shown = showChannels(data);
    for (const show of [showStation, showInhibit]) show(data);
    for (const show of [showQueues, showPacket]) show(shown);
    refreshTrend();
  } else if (name === "page") {
    notePage(data);
    followSent([data]);
  } else if (name === "missed") {
    refreshHistory().then(followSent);
  }
}

/** @param {string} problem */
function showLogin(problem) {
  online();
  document.title = "Sign in · pagerd";
  for (const element of document.querySelectorAll("main, header > :not(h1), .banner")) element.toggleAttribute("hidden", true);
  byId("login").hidden = false;
  write("login-error", problem);
  secret.focus();
}

/** @param {{sender: string | null, operator: boolean, warning: string | null}} identity */
function showConsole({ sender, operator, warning }) {
  for (const panel of document.querySelectorAll(".operator")) panel.toggleAttribute("hidden", !operator);
  write("who", sender === null ? "" : `${sender} · ${operator ? "operator" : "own pages only"}`);
  byId("console").hidden = false;
  byId("skip").hidden = !operator;
  byId("sign-out").hidden = !hasSecret();
  byId("sign-in").hidden = hasSecret() || operator;
  if (operator) return;
  showAir(warning ? "Pages wait" : "Connected", warning ? "warn" : "calm");
  announce("warnings", warning ? `Warning: ${warning}.` : "");
}

/** Only operators get events, so another sender's pages are polled. */
async function session() {
  const identity = await call("GET", "sender");
  if (!byId("login").hidden) return;
  showConsole(identity);
  if (lastHeard === undefined) suggestNames();
  // The history is read once the stream is open, so that no change falls between the two.
  let opened = false;
  if (identity.operator) {
    await follow((name, data) => {
      if (!opened) refreshHistory().then(followSent);
      opened = true;
      receive(name, data);
    });
  } else {
    online();
    followSent(await refreshHistory());
    await pause(RETRY_MS);
  }
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  setSecret(secret.value.trim());
  location.reload();
});
byId("sign-in").addEventListener("click", () => showLogin(""));
byId("sign-out").addEventListener("click", () => {
  setSecret(null);
  location.reload();
});

while (byId("login").hidden) {
  try {
    await session();
  } catch (error) {
    if (hasStatus(error, 401)) {
      showLogin(hasSecret() ? sentence(error) : "");
      setSecret(null);
    } else {
      offline(error);
      await pause(RETRY_MS);
    }
  }
  if (document.hidden) {
    document.title = "pagerd";
    document.body.classList.add("stale");
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
