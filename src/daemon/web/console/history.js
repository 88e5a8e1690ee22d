// The searchable history, with each page's state, and cancelling.

import { call, paced } from "./api.js";
import { announce, byId, find, html, write } from "./dom.js";
import { moment, sentence, span } from "./format.js";

const ROWS = 20;
const TONES = { queued: "info", aired: "good", cancelled: "calm", expired: "bad", displaced: "bad", failed: "bad" };
const search = find("search", HTMLInputElement);
const state = find("state", HTMLSelectElement);
const [newer, older] = ["newer", "older"].map((id) => find(id, HTMLButtonElement));
const body = byId("rows");

/** @type {Map<number, {page: Page, row: HTMLElement}>} */
let shown = new Map();
/** @type {number[]} The `before` of each older part that the user has stepped to. */
let trail = [];
/** @type {number | null} */
let next = null;
/** @type {Map<number, Page>} What the stream has said since the latest request, which may be newer than its reply. */
let news = new Map();
let loadFailed = false;

/** @param {Page} page */
function fate({ state, delay, heard, reason, not_before }) {
  const parts = [html("span", { class: `badge ${TONES[state]}` }, state), " "];
  if (delay !== null) parts.push(html("small", { title: "Delay" }, span(delay)), " ");
  if (state === "queued" && not_before) parts.push(html("small", {}, `from ${moment(not_before)}`));
  if (heard !== null) {
    const title = "By the station's own receiver";
    parts.push(html("span", { class: `badge ${heard ? "good" : "bad"}`, title }, heard ? "heard" : "not heard"));
  }
  if (reason) parts.push(html("small", { class: "reason" }, reason));
  return parts;
}

/** @param {Page} page */
function cells(page) {
  const { id, ric, name, text, priority, channel, baud, warning } = page;
  const button = html("button", { class: "cancel", "aria-label": `Cancel page ${id}` }, "Cancel");
  button.addEventListener("click", () => cancel(id));
  return [
    html("td", { class: "id" }, String(id)),
    html("td", { class: "when", title: page.arrived_at }, moment(page.arrived_at)),
    html("td", { class: "from", title: `By ${page.via}` }, page.sender ?? page.via),
    html("td", { class: "to", title: `RIC ${ric}${baud ? `, ${baud} baud` : ""}` }, name ?? String(ric), channel === "main" ? "" : html("small", {}, ` on ${channel}`)),
    html("td", { class: "text" }, text || html("small", {}, page.type === "tone" ? "tone only" : text === null ? "erased" : ""), warning ? html("small", { class: "caveat" }, `Warning: ${warning}`) : ""),
    html("td", { class: "rank" }, html("span", { class: `key ${priority}` }, priority)),
    html("td", { class: "fate" }, ...fate(page)),
    html("td", { class: "act" }, page.state === "queued" ? button : ""),
  ];
}

/**
 * Redraws a row only if it has changed, so that the keyboard's focus stays where it is.
 * @param {Page} page
 */
function entry(page) {
  const known = shown.get(page.id);
  const row = known?.row ?? html("tr", { id: `page-${page.id}`, tabindex: -1 });
  const look = (/** @type {Page} */ { state, heard, name, text }) => JSON.stringify([state, heard, name, text]);
  if (!known || look(known.page) !== look(page)) {
    const hadFocus = row.contains(document.activeElement);
    row.replaceChildren(...cells(page));
    if (hadFocus) row.focus({ preventScroll: true });
  }
  return { page, row };
}

/** @param {Page[]} pages */
function draw(pages) {
  const entries = new Map(pages.map((page) => [page.id, entry({ ...page, ...news.get(page.id) })]));
  for (const [id, { row }] of shown) if (!entries.has(id)) row.remove();
  [...entries.values()].forEach(({ row }, index) => {
    if (body.children[index] !== row) body.insertBefore(row, body.children[index] ?? null);
  });
  shown = entries;
  const filtered = search.value.trim() || state.value || trail.length;
  announce("history-empty", pages.length ? "" : filtered ? "No page matches." : "No pages yet. Those that are sent will appear here.");
  byId("history").hidden = !pages.length;
  byId("paging").hidden = !trail.length && next === null;
  [newer.disabled, older.disabled] = [!trail.length, next === null];
}

/** @returns {Promise<Page[]>} the pages that are shown */
export async function refreshHistory() {
  const wanted = state.value === "unheard" ? { heard: "false" } : { state: state.value };
  const fields = { limit: String(ROWS), search: search.value.trim(), ...wanted, before: String(trail.at(-1) ?? "") };
  const mine = (news = new Map());
  try {
    const listing = await call("GET", `pages?${new URLSearchParams(Object.entries(fields).filter(([, value]) => value))}`);
    if (mine === news) {
      next = listing.next;
      draw(listing.pages);
      if (loadFailed) write("history-error", "");
      loadFailed = false;
    }
  } catch (error) {
    loadFailed = true;
    write("history-error", `The history could not be read. ${sentence(error)}`);
  }
  return [...shown.values()].map(({ page }) => page);
}

/** Rows must not move under a pointer that is about to press Cancel. */
const refreshSoon = paced(700, async () => {
  if (matchMedia("(hover: hover)").matches && body.querySelector(".act:hover .cancel")) refreshSoon();
  else await refreshHistory();
});

/** @param {Page} page that has changed */
export function notePage(page) {
  const known = shown.get(page.id);
  if (known) shown.set(page.id, entry({ ...known.page, ...page }));
  if (news.size < 1000) news.set(page.id, page);
  // A search reads the whole log, so it is not run again for every page.
  const mayJoin = state.value ? true : !known && page.state === "queued";
  if (mayJoin && !trail.length && !search.value.trim()) refreshSoon();
}

/** @param {number} id */
async function cancel(id) {
  try {
    notePage(await call("DELETE", `pages/${id}`));
    write("history-error", "");
  } catch (error) {
    write("history-error", sentence(error));
  }
}

const filter = paced(250, async () => {
  trail = [];
  await refreshHistory();
});
search.addEventListener("input", filter);
state.addEventListener("change", filter);
newer.addEventListener("click", () => {
  trail.pop();
  refreshHistory();
});
older.addEventListener("click", () => {
  if (next !== null && next !== trail.at(-1)) trail.push(next);
  refreshHistory();
});
