// The history's rows: one for a page, or one for a group's send.

import { html, timeCell } from "./dom.js";
import { address, count, joined, moment, span } from "./format.js";
import { TONES, cancelButton, tally } from "./outcome.js";

/** @param {Page} page */
function fate({ state, delay, heard, reason, not_before }) {
  const parts = [html("span", { class: `badge ${TONES[state]}` }, state), " "];
  if (heard !== null) {
    const title = "By the station's own receiver";
    parts.push(html("span", { class: `badge ${heard ? "good" : "bad"}`, title }, heard ? "heard" : "not heard"));
  }
  const notes = joined(delay !== null && `after ${span(delay)}`, state === "queued" && not_before && `held until ${moment(not_before)}`, reason);
  return [...parts, html("small", {}, notes)];
}

/** @type {(page: Page, warning?: string) => (Node | string)[]} */
const wording = ({ text, type }, warning) => [
  text || html("small", {}, type === "tone" ? "tone only" : text === null ? "erased" : ""),
  warning ? html("small", { class: "caveat" }, `Warning: ${warning}`) : "",
];

/** @type {(page: Page, parts: Record<"to" | "text" | "fate" | "act", (Node | string)[]>) => HTMLElement[]} */
const cells = ({ id, arrived_at, sender, via, priority }, parts) => [
  timeCell(arrived_at),
  html("td", { class: "to" }, ...parts.to),
  html("td", { class: "text" }, ...parts.text),
  html("td", { class: "from" }, sender ?? via, html("small", { title: `By ${via}` }, `page ${id}`)),
  html("td", { class: "rank" }, html("span", { class: `key ${priority}` }, priority)),
  html("td", { class: "fate" }, ...parts.fate),
  html("td", { class: "act" }, ...parts.act),
];

/** @type {(page: Page, isMember: boolean, cancelled: (pages: Member[]) => void) => HTMLElement} */
export function pageRow(page, isMember, cancelled) {
  const { id, name, group, diverted_from, channel, state } = page;
  const details = joined(name && address(page), channel !== "main" && `on ${channel}`, !isMember && group && `in ${group}`);
  const parts = {
    to: [html("b", {}, name ?? address(page)), diverted_from ? html("span", { class: "for" }, `for ${diverted_from}`) : "", html("small", {}, details)],
    text: wording(page, page.warning),
    fate: fate(page),
    act: state === "queued" ? [cancelButton(page, false, cancelled)] : [],
  };
  return html("tr", { id: `page-${id}`, class: isMember ? "member" : "", tabindex: -1 }, ...cells(page, parts));
}

/** @type {(pages: Page[], isOpen: boolean, toggle: () => void, cancelled: (pages: Member[]) => void) => HTMLElement} */
export function sendRow(pages, isOpen, toggle, cancelled) {
  const first = pages[pages.length - 1];
  // Some members may get only digits or a tone.
  const fullest = pages.reduce((best, page) => ((page.text?.length ?? 0) >= (best.text?.length ?? 0) ? page : best));
  const warned = pages.filter(({ warning }) => warning).length;
  const opener = html("button", { class: "opener", "aria-expanded": String(isOpen) }, html("b", {}, first.group ?? ""), html("small", {}, count(pages.length, "page")));
  opener.addEventListener("click", toggle);
  const parts = {
    to: [opener],
    text: wording(fullest, warned ? `see ${count(warned, "page")} of this send` : undefined),
    fate: tally(pages, pages.filter(({ heard }) => heard === false).length),
    act: pages.some(({ state }) => state === "queued") ? [cancelButton(first, true, cancelled)] : [],
  };
  return html("tr", { id: `send-${first.id}`, tabindex: -1 }, ...cells(first, parts));
}
