// The history: the pages that match the filters, kept up to date.

import { get } from "./api.js";
import { announce, byId, drawRows, find, write } from "./dom.js";
import { feed } from "./feed.js";
import { Filters } from "./filters.js";
import { count } from "./format.js";
import { pageRow, sendRow } from "./history-rows.js";
import { totalsFeed } from "./totals.js";

const ROWS = 20;
/** A group's send takes one row, so pages are read in growing steps until the rows are full. */
const READ_SIZES = [40, 200, 500, 500, 500];
/** Rows keep their places for this long after the pointer has moved over them, or a finger has touched them. */
const HOLD_MS = 4000;
const MAX_NEWS = 1000;

/** @typedef {{runs: Page[][], next: number | null, newest: Page[], isNewest: boolean}} Reading */

const body = byId("rows");
const totalsBy = find("totals-by", HTMLSelectElement);
const filters = new Filters("history", "pages", () => {
  heldUntil = 0;
  pages.now();
  totals.now();
});
const totals = totalsFeed(filters, totalsBy);

/** @type {Page[][]} What is shown: a page alone, or the pages of a group's send. */
let runs = [];
/** @type {Reading | undefined} A reading that waits for the pointer to leave. */
let pending;
let [heldUntil, holdTimer] = [0, 0];
/** When the newest page arrived that has been shown with no filter. */
let seenUntil = 0;
/** @type {Set<number>} The sends whose members are shown, by their first page. */
const opened = new Set();
/** @type {Map<number, Member>} What has been learnt since the latest request, which may be newer than its reply. */
let news = new Map();

/** @type {(listed: Page[], fold: boolean) => Page[][]} */
function intoRuns(listed, fold) {
  /** @type {Page[][]} */
  const found = [];
  for (const page of listed) {
    const run = found.at(-1);
    if (fold && page.group_send && run?.[0].group_send === page.group_send) run.push(page);
    else found.push([page]);
  }
  return found;
}

/** @returns {Promise<Reading>} */
async function read() {
  const { query, hidesNewest } = filters;
  // These filters pick single members, whose names must then be seen.
  const fold = !(query.search || query.pager || query.state || query.heard);
  news = new Map();
  /** @type {Page[]} */
  const listed = [];
  let before = filters.before;
  for (const limit of READ_SIZES) {
    const listing = await get("pages", { ...query, before, limit });
    listed.push(...listing.pages);
    before = listing.next ?? undefined;
    if (before === undefined || intoRuns(listed, fold).length > ROWS) break;
  }
  const found = intoRuns(listed, fold);
  const next = found.length > ROWS ? found[ROWS - 1].at(-1)?.id : before;
  const newest = hidesNewest ? (await get("pages", { limit: READ_SIZES[0] })).pages : listed;
  return { runs: found.slice(0, ROWS), next: next ?? null, newest, isNewest: !hidesNewest };
}

/** @type {(old: Page[][], changes: Map<number, Member>) => Page[][]} */
const updated = (old, changes) => old.map((run) => run.map((page) => (changes.has(page.id) ? { ...page, ...changes.get(page.id) } : page)));

/** @param {Reading} reading */
function show(reading) {
  const fresh = updated(reading.runs, news);
  const heldMs = body.querySelector("[data-act]") ? heldUntil - performance.now() : 0;
  pending = heldMs > 0 ? reading : undefined;
  clearTimeout(holdTimer);
  if (pending) {
    runs = updated(runs, new Map(fresh.flat().map((page) => [page.id, page])));
    holdTimer = setTimeout(show, heldMs, reading);
  } else {
    runs = fresh;
    if (reading.isNewest) seenUntil = Math.max(0, ...runs.flat().map((page) => Date.parse(page.arrived_at)));
    filters.showSteps(reading.next);
  }
  draw();
  announce("history-empty", runs.length ? "" : reading.isNewest ? "No pages yet. Those that are sent will appear here." : "No page matches.");
  showUnseen(reading);
}

/** @param {Reading} reading */
function showUnseen({ newest, isNewest }) {
  const shown = new Set(runs.flat().map(({ id }) => id));
  const fresh = newest.filter(({ arrived_at }) => Date.parse(arrived_at) > seenUntil);
  const unseen = fresh.filter(({ id }) => !shown.has(id)).length;
  const size = `${fresh.length === READ_SIZES[0] ? "At least " : ""}${count(unseen, "new page")}`;
  write("history-unseen", !unseen ? "" : isNewest ? `${size} will show in a moment.` : `${size} not shown here.`);
}

function draw() {
  const rows = runs.flatMap((run) => {
    if (run.length === 1) return pageRow(run[0], false, notePages);
    const { id } = run[run.length - 1];
    const toggle = () => {
      if (!opened.delete(id)) opened.add(id);
      draw();
    };
    const members = opened.has(id) ? [...run].reverse().map((page) => pageRow(page, true, notePages)) : [];
    return [sendRow(run, opened.has(id), toggle, notePages), ...members];
  });
  drawRows("rows", rows);
  byId("history-table").hidden = !rows.length;
}

const pages = feed("history", read, show);
let frame = 0;

/** @param {Member[]} changed */
export function notePages(changed) {
  for (const page of changed) if (news.size < MAX_NEWS) news.set(page.id, page);
  // At once, since the next reading forgets the news.
  runs = updated(runs, new Map(changed.map((page) => [page.id, page])));
  // A large group's pages come in a burst.
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    draw();
  });
  pages.soon();
  totals.soon();
}

for (const name of ["pointermove", "pointerdown"]) body.addEventListener(name, () => (heldUntil = performance.now() + HOLD_MS));
body.addEventListener("pointerleave", ({ pointerType }) => {
  if (pointerType === "touch") return;
  heldUntil = 0;
  if (pending) show(pending);
});
totalsBy.addEventListener("change", () => {
  byId("history").hidden = Boolean(totalsBy.value);
  byId("totals").hidden = !totalsBy.value;
  pages.now();
  totals.now();
});
