// The 24 queues, as a grid of priority by frame. A FLEX channel has one for each priority.

import { byId, html } from "./dom.js";
import { PRIORITIES, number, span } from "./format.js";

/** @type {(queue: Queue, deepest: number) => HTMLElement} */
function cell({ pages, oldest_wait }, deepest) {
  if (!pages) return html("td", { class: "none" }, "0");
  const wait = oldest_wait ?? 0;
  const shortWait = wait < 10 ? `${Math.round(wait)} s` : span(wait);
  const element = html("td", {}, html("b", {}, number(pages)), html("small", {}, shortWait));
  element.style.setProperty("--depth", `${14 + 36 * Math.sqrt(pages / deepest)}%`);
  return element;
}

/** @param {Status} status */
export function showQueues({ queues, flex_mode }) {
  const shown = (/** @type {Priority} */ priority) => queues[priority].slice(0, flex_mode ? 1 : undefined);
  const deepest = Math.max(10, ...PRIORITIES.flatMap((priority) => queues[priority].map((queue) => queue.pages)));
  const frames = shown("normal").map((_, frame) => html("th", { scope: "col" }, flex_mode ? "any" : String(frame)));
  const rows = PRIORITIES.map((priority) =>
    html("tr", { class: priority }, html("th", { scope: "row" }, priority), ...shown(priority).map((queue) => cell(queue, deepest))),
  );
  byId("queues").replaceChildren(html("thead", {}, html("tr", {}, html("th", {}, "frame"), ...frames)), html("tbody", {}, ...rows));
}
