// A station's channels, if it has several: each one's state and inhibit, and the choice of one to look at.

import { call } from "./api.js";
import { byId, drawRows, find, html, write } from "./dom.js";
import { number, speed } from "./format.js";
import { actButton } from "./press.js";
import { AIR } from "./station.js";

const choice = find("channel", HTMLSelectElement);
let chosen = "main";

/** @param {Channel} channel */
function row({ name, state, baud, flex_mode, queues, radio, inhibited }) {
  const pick = html("input", { type: "radio", name: "shown", ...(name === "main" && { checked: "" }) });
  pick.addEventListener("change", () => (chosen = name));
  const [words, tone] = AIR[state];
  const waiting = Object.values(queues).flat().reduce((sum, queue) => sum + queue.pages, 0);
  /** @type {(label: string, action: string, className: string) => HTMLElement} */
  const button = (label, action, className) =>
    actButton(label, `${action} ${name}`, () => call("POST", `${action}?${new URLSearchParams({ channel: name })}`), className);
  return html(
    "tr",
    { "data-key": name, tabindex: -1 },
    html("th", { scope: "row" }, html("label", {}, pick, ` ${name}`)),
    html("td", {}, html("span", { class: `badge ${tone}` }, words)),
    html("td", { class: "baud" }, speed({ baud, flex_mode })),
    html("td", { class: "waiting" }, `${number(waiting)} waiting`),
    html("td", { class: "radio note" }, radio),
    html("td", { class: "act" }, inhibited ? button("Resume", "resume", "primary") : ""),
    html("td", { class: "act" }, inhibited ? "" : button("Inhibit", "inhibit", "danger")),
  );
}

/**
 * Gives the status as the panels that show one channel should see it.
 * @param {Status} status
 * @returns {Status}
 */
export function showChannels(status) {
  const channels = status.channels ?? [];
  const names = ["", ...channels.map(({ name }) => name)];
  if (String(names) !== String([...choice.options].map(({ value }) => value))) {
    const { value } = choice;
    choice.replaceChildren(...names.map((name) => new Option(name || "default", name, false, name === value)));
  }
  byId("channels-card").hidden = byId("channel-field").hidden = !channels.length;
  drawRows("channel-rows", channels.map(row));
  const shown = channels.find(({ name }) => name === chosen);
  write("queues-title", shown ? `Queues of ${shown.name}` : "Queues");
  return { ...status, ...shown };
}
