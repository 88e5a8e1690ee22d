// Who will get the draft, and its text as it will air.

import { ApiError, call } from "./api.js";
import { byId, drawRows, html, write } from "./dom.js";
import { draft } from "./draft.js";
import { feed } from "./feed.js";
import { address, count, joined, moment, sentence, some, span } from "./format.js";

/** @typedef {{pages: Preview[], warning?: string | null, refusal?: string}} Reading */

/** @returns {Promise<Reading>} */
async function read() {
  if (!draft().to.trim()) return { pages: [] };
  return call("POST", "preview", draft()).catch((error) => {
    if (error instanceof ApiError && error.status) return { pages: [], refusal: sentence(error) };
    throw error;
  });
}

/** @param {Preview} page */
const recipient = ({ name, diverted_from, ...page }) => `${name ?? address(page)}${diverted_from ? ` (for ${diverted_from})` : ""}`;

/** @param {Preview[]} pages */
function showRecipients(pages) {
  const [first] = pages;
  if (!first) return byId("preview-to").replaceChildren(html("small", {}, "As it will air"));
  const { not_before, ttl_seconds } = draft();
  const names = [...new Set(pages.map(recipient))];
  const route = [first.channel !== "main" && first.channel, first.baud && `${first.baud} baud`];
  const details = joined(
    ...(first.group ? [`${count(names.length, "pager")}: ${some(names)}`] : [first.name && address(first), first.type, ...route]),
    not_before && `held until ${moment(not_before)}`,
    ttl_seconds && `given up after ${span(ttl_seconds)}`,
  );
  const priorities = [...new Set(pages.map(({ priority }) => priority))].map((priority) => html("span", { class: `key ${priority}` }, priority));
  byId("preview-to").replaceChildren(html("b", {}, first.group ?? names[0]), ...priorities, html("small", {}, details));
}

/** @param {Reading} reading */
function show({ pages, warning, refusal }) {
  /** @type {Map<string, string[]>} Who gets each text. */
  const texts = new Map();
  for (const page of pages) {
    const text = page.type === "tone" ? "(tone only)" : page.text;
    texts.set(text, [...(texts.get(text) ?? []), recipient(page)]);
  }
  const differ = texts.size > 1 && pages[0].group;
  drawRows("preview", [...texts].map(([text, names]) => html("p", {}, differ ? html("small", {}, some(names)) : "", text)));
  showRecipients(pages);
  const warnings = [...new Set([warning, ...pages.map((page) => page.warning)].flatMap((text) => (text ? sentence(text) : [])))];
  if (refusal) write("preview-note", refusal, "note bad");
  else if (pages.length) write("preview-note", some(warnings, " "), "note warn");
  else write("preview-note", "Choose a pager or a group to see what it will show.", "note");
}

export const preview = feed("preview", read, show, 3000);
