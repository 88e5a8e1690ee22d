// What became of the pages sent from this tab. A group's send has one outcome and one cancellation.

import { get, hasStatus, recall, remember } from "./api.js";
import { drawRows, html } from "./dom.js";
import { feed, refreshAll } from "./feed.js";
import { address, moment, number, sentence, some, span } from "./format.js";
import { cancelButton, tally } from "./outcome.js";
import { actButton } from "./press.js";

const MAX_SENDS = 5;
/** The station's receiver reports a little after a page has aired. */
const LINGER_MS = 20_000;

/**
 * @typedef {object} Send
 * @property {number[]} ids
 * @property {string} [warning] from the acceptance
 * @property {Page} [first]
 * @property {Member[]} [pages]
 * @property {number} [unheard]
 * @property {number} [endedAt] when this tab saw it end
 */

/** @type {Send[]} Newest first. */
let sends = recall("sent") ?? [];

/** @param {Send} send */
const isWaiting = ({ pages }) => !pages || pages.some(({ state }) => state === "queued");
/** @param {Send} send */
const missed = ({ pages = [] }) => pages.filter(({ state }) => state !== "queued" && state !== "aired");
/** @param {Send} send */
const hasFailed = (send) => Boolean(send.unheard) || missed(send).some(({ state }) => state !== "cancelled");

/**
 * Asks by id, since a network's listings and events tell only of this station's site.
 * @param {Send} send
 */
async function update(send) {
  if (send.endedAt && Date.now() - send.endedAt > LINGER_MS) return;
  /** @type {Page} */
  const first = await get(`pages/${send.ids[0]}`);
  if (first.group_send) {
    const { pages, counts } = await get(`pages/${first.id}/group`);
    Object.assign(send, { first, pages, unheard: counts.unheard });
  } else {
    const pages = [first, ...(await Promise.all(send.ids.slice(1).map((id) => get(`pages/${id}`))))];
    Object.assign(send, { first, pages, unheard: pages.filter(({ heard }) => heard === false).length });
  }
  send.endedAt = isWaiting(send) ? undefined : (send.endedAt ?? Date.now());
}

/** @param {Send} send */
function verdict(send) {
  const { ids, first, pages = [], unheard } = send;
  if (!first) return `Page ${ids[0]} was accepted.`;
  const to = first.group ?? `${first.name ?? address(first)}${first.diverted_from ? ` (for ${first.diverted_from})` : ""}`;
  const held = isWaiting(send) && first.not_before && Date.parse(first.not_before) > Date.now() && `held until ${moment(first.not_before)}`;
  if (pages.length > 1) {
    const aired = pages.filter(({ state }) => state === "aired").length;
    return `${to}: ${aired === pages.length ? "all" : `${number(aired)} of`} ${number(pages.length)} pages aired.${held ? ` They are ${held}.` : ""}`;
  }
  const page = `Page ${first.id} to ${to}`;
  if (first.state === "queued") return `${page} is ${held || "queued"}.`;
  if (unheard) return `${page} aired, but the station's receiver did not hear it.`;
  if (first.state === "aired") return `${page} aired after ${span(first.delay ?? 0)}.`;
  return `${page} did not air${(first.sites?.length ?? 0) > 1 ? " everywhere" : ""}: ${first.reason ?? first.state}.`;
}

/** @param {Send} send */
function row(send) {
  const { ids, first, pages = [], unheard, warning } = send;
  const tone = hasFailed(send) ? "bad" : isWaiting(send) ? "info" : missed(send).length ? "calm" : "good";
  const lines = [html("b", {}, verdict(send)), html("small", { class: "quote" }, first?.text ?? "")];
  if (pages.length > 1 && tone !== "good") lines.push(html("span", {}, ...tally(pages, unheard)));
  const names = missed(send).map((member) => member.name ?? address(member));
  if (first?.group && names.length) lines.push(html("span", { class: "missed" }, `Not paged: ${[...new Set(names)].join(", ")}.`));
  // The banner says why pages must wait, and for just as long as they must.
  const caveats = warning?.split("; ").filter((part) => !part.startsWith("pages must wait")) ?? [];
  if (caveats.length) lines.push(html("small", { class: "caveat" }, sentence(some(caveats, "; "))));
  const waiting = pages.find(({ state }) => state === "queued");
  const button =
    first && waiting
      ? cancelButton(first.group_send ? first : { id: waiting.id }, Boolean(first.group_send), () => refreshAll("now"))
      : hasFailed(send) && actButton("Dismiss", `dismiss the outcome of page ${ids[0]}`, () => forget(send));
  return html("li", { id: `sent-${ids[0]}`, class: tone, tabindex: -1 }, html("div", {}, ...lines), button || "");
}

function show() {
  remember("sent", sends);
  drawRows("sent", sends.map(row));
}

/** @param {Send} send */
function forget(send) {
  sends = sends.filter((other) => other !== send);
  show();
}

/** @param {Send} send */
async function updateOrForget(send) {
  try {
    await update(send);
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
    forget(send);
  }
}

export const sent = feed("sent", () => Promise.all(sends.map(updateOrForget)), show, 1000);

/**
 * Earlier sends stay while they wait, and after a failure until it is dismissed.
 * @param {{id: number, ids?: number[], warning?: string}} accepted
 */
export function followSend({ id, ids = [id], warning }) {
  const others = sends.filter((send) => send.ids[0] !== id && (isWaiting(send) || hasFailed(send)));
  sends = [{ ids, warning }, ...others].slice(0, MAX_SENDS);
  show();
}
