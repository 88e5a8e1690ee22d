// Finds out who the user is, and keeps the panels fed for as long as the page is open.

import { get, hasSecret, hasStatus, pause, setSecret } from "./api.js";
import { showChannels } from "./channels.js";
import "./directory.js";
import { announce, byId, find, isShown, write } from "./dom.js";
import "./events.js";
import { refreshAll } from "./feed.js";
import { moment, sentence } from "./format.js";
import { notePages } from "./history.js";
import { showInhibit } from "./inhibit.js";
import { showPacket } from "./packet.js";
import { showQueues } from "./queues.js";
import { limitPriorities } from "./send.js";
import { sent } from "./sent.js";
import { showAir, showStation } from "./station.js";
import { follow } from "./stream.js";
import { refreshTrend } from "./trend.js";
import { showViews } from "./views.js";

const RETRY_MS = 2000;
const POLL_MS = 1500;
const secret = find("secret", HTMLInputElement);

/** @type {number | undefined} */
let lastHeard;
/** @type {Status | undefined} The latest, while the stream is open. */
let status;

function online() {
  lastHeard = Date.now();
  document.body.classList.remove("stale");
  announce("offline", "");
}

/** @param {unknown} error */
function offline(error) {
  status = undefined;
  document.body.classList.add("stale");
  showAir("Disconnected", "bad");
  const age = lastHeard ? ` What is shown dates from ${moment(lastHeard)}.` : "";
  announce("offline", `${sentence(error)}${age} Trying again…`);
}

function showStatus() {
  if (!status) return;
  const channel = showChannels(status);
  showStation(status);
  showInhibit(status);
  if (!isShown("station")) return;
  showQueues(channel);
  showPacket(channel);
  refreshTrend();
}

/** @type {(name: string, data: any) => void} */
function receive(name, data) {
  if (name === "status") {
    online();
    status = data;
    showStatus();
  } else if (name === "page") {
    notePages([data]);
    sent.soon();
  } else if (name === "event" || name === "missed") {
    refreshAll("soon");
    // A reload may have changed what this sender may do. If the request fails, so will the stream.
    if (data.kind === "reloaded") get("sender").then(showConsole, () => {});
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

/** @param {Identity} identity */
function showConsole(identity) {
  const { sender, operator, switchboard, max_priority, warning } = identity;
  limitPriorities(max_priority);
  showViews(identity);
  announce("who", sender === null ? "" : `${sender} · ${operator ? "operator" : switchboard ? "switchboard" : "own pages only"}`);
  byId("sign-out").hidden = !hasSecret();
  byId("sign-in").hidden = hasSecret() || operator;
  byId("inhibit").hidden = !operator;
  if (operator) return;
  status = undefined;
  showAir(warning ? "Pages wait" : "Connected", warning ? "warn" : "calm");
  announce("warnings", warning ? sentence(warning) : "");
  byId("fault").hidden = byId("inhibited").hidden = true;
}

/** Only operators get events, so for another sender the panels are polled. */
async function session() {
  /** @type {Identity} */
  const identity = await get("sender");
  if (!byId("login").hidden) return;
  showConsole(identity);
  if (identity.operator) {
    let opened = false;
    await follow((name, data) => {
      // The panels are read once the stream is open, so that no change falls between the two.
      if (!opened) refreshAll("now");
      opened = true;
      receive(name, data);
    });
  } else {
    online();
    refreshAll("soon");
    await pause(POLL_MS);
  }
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  setSecret(secret.value.trim());
  location.reload();
});
byId("sign-in").addEventListener("click", () => showLogin(""));
byId("sign-out").addEventListener("click", () => {
  // The draft and the outcomes go too: they are not for the next user.
  sessionStorage.clear();
  location.reload();
});
addEventListener("hashchange", showStatus);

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
