// A station's channels, if it has several: each one's state and inhibit, and the choice of one to look at.

import { call } from "./api.js";
import { announce, byId, find, html, write } from "./dom.js";
import { number, sentence } from "./format.js";
import { AIR } from "./station.js";

const choice = find("channel", HTMLSelectElement);
let chosen = "main";
/** @type {Channel[]} */
let latest = [];

/** @type {(name: string, clicks: number) => Promise<void>} */
async function toggle(name, clicks) {
  const inhibited = latest.find((channel) => channel.name === name)?.inhibited;
  // The second half of a double click must not undo an inhibit.
  if (inhibited && clicks > 1) return;
  const action = inhibited ? "resume" : "inhibit";
  try {
    await call("POST", `${action}?${new URLSearchParams({ channel: name })}`);
    announce("inhibit-error", "");
  } catch (error) {
    announce("inhibit-error", `The request to ${action} ${name} failed. ${sentence(error)}`);
  }
}

/** @type {(channel: Channel, index: number) => HTMLElement} */
function row({ name }, index) {
  const pick = html("input", { type: "radio", name: "shown", ...(name === chosen && { checked: "" }) });
  pick.addEventListener("change", () => (chosen = name));
  const button = html("button", { id: `channel-${index}-inhibit` });
  button.addEventListener("click", ({ detail }) => toggle(name, detail));
  const cell = (/** @type {string} */ part) => html("td", { class: part }, html("span", { id: `channel-${index}-${part}` }));
  return html("tr", {}, html("th", { scope: "row" }, html("label", {}, pick, ` ${name}`)), ...["state", "baud", "waiting", "radio"].map(cell), html("td", {}, button));
}

/**
 * Gives the status as the panels that show one channel should see it.
 * @param {Status} status
 * @returns {Status}
 */
export function showChannels(status) {
  const channels = status.channels ?? [];
  // The rows stay, so that the keyboard's focus does.
  if (String(channels.map(({ name }) => name)) !== String(latest.map(({ name }) => name))) {
    byId("channel-rows").replaceChildren(...channels.map(row));
    choice.replaceChildren(html("option", { value: "" }, "default"), ...channels.map(({ name }) => html("option", {}, name)));
  }
  latest = channels;
  byId("channels-card").hidden = byId("channel-field").hidden = !channels.length;
  channels.forEach(({ state, baud, queues, radio, inhibited }, index) => {
    const [words, tone] = AIR[state];
    const waiting = Object.values(queues).flat().reduce((sum, queue) => sum + queue.pages, 0);
    write(`channel-${index}-state`, words, `badge ${tone}`);
    write(`channel-${index}-baud`, `${baud} baud`);
    write(`channel-${index}-waiting`, `${number(waiting)} waiting`);
    write(`channel-${index}-radio`, radio, "note");
    write(`channel-${index}-inhibit`, inhibited ? "Resume" : "Inhibit", inhibited ? "primary" : "");
  });
  const shown = channels.find(({ name }) => name === chosen);
  write("queues-title", shown ? `Queues of ${shown.name}` : "Queues");
  return { ...status, ...shown };
}
