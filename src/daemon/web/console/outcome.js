// The states of a page or of a group's send, and cancelling either.

import { call } from "./api.js";
import { html } from "./dom.js";
import { address, count, number } from "./format.js";
import { actButton, notify } from "./press.js";

/** @type {Record<PageState, string>} */
export const TONES = { queued: "info", aired: "good", cancelled: "calm", expired: "bad", displaced: "bad", failed: "bad" };

/**
 * A badge for each state that occurs.
 * @param {Member[]} pages
 * @param {number} [unheard]
 */
export function tally(pages, unheard = 0) {
  const counts = Object.entries(TONES).map(([state, tone]) => ({ state, tone, size: pages.filter((page) => page.state === state).length }));
  return [...counts, { state: "not heard", tone: "bad", size: unheard }]
    .filter(({ size }) => size)
    .flatMap(({ state, tone, size }) => [html("span", { class: `badge ${tone}` }, `${number(size)} ${state}`), " "]);
}

/**
 * @param {{id: number, group?: string | null, group_send?: number | null}} page
 * @param {boolean} wholeSend
 * @param {(pages: Member[]) => void} done takes the pages as they now stand
 */
export function cancelButton({ id, group, group_send }, wholeSend, done) {
  async function cancelPage() {
    /** @type {Page} */
    const page = await call("DELETE", `pages/${id}`);
    notify(`Page ${id} to ${page.name ?? address(page)} is cancelled.`);
    done([page]);
  }
  async function cancelSend() {
    /** @type {{counts: Counts, pages: Member[]}} */
    const { counts, pages } = await call("DELETE", `pages/${id}/group`);
    const late = counts.aired + counts.queued;
    notify(`${group}: ${count(counts.cancelled, "page")} cancelled.${late ? ` It was too late for ${number(late)}.` : ""}`, late ? "warn" : "good");
    done(pages);
  }
  return wholeSend
    ? actButton("Cancel all", `cancel all of send ${group_send} to ${group}`, cancelSend, "cancel")
    : actButton("Cancel", `cancel page ${id}`, cancelPage, "cancel");
}
