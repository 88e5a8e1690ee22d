// Totals of the pages that match the history's filters.

import { get } from "./api.js";
import { drawRows, html, write } from "./dom.js";
import { feed } from "./feed.js";
import { zone } from "./filters.js";
import { day, number } from "./format.js";

/** @type {(keyof Counts)[]} In the order of the table's columns. */
const COLUMNS = ["pages", "aired", "queued", "cancelled", "expired", "displaced", "failed", "unheard"];
const LOSSES = ["expired", "displaced", "failed", "unheard"];

/** @type {(title: string, value: (column: keyof Counts) => number) => HTMLElement} */
function row(title, value) {
  const cell = (/** @type {keyof Counts} */ column) =>
    html("td", { class: !value(column) ? "calm" : LOSSES.includes(column) ? "bad" : "" }, number(value(column)));
  return html("tr", {}, html("th", { scope: "row" }, title), ...COLUMNS.map(cell));
}

/** @param {{by: string, totals: (Counts & {key: string | null})[]}} reading */
function show({ by, totals }) {
  const title = (/** @type {string | null} */ key) => (!key ? `(no ${by})` : by === "day" ? day(`${key}T00:00`) : key);
  write("totals-key", { sender: "Sender", group: "Group", day: "Day" }[by] ?? "");
  drawRows("totals-rows", totals.map((total) => row(title(total.key), (column) => total[column])));
  drawRows("totals-sum", [row("All", (column) => totals.reduce((sum, total) => sum + total[column], 0))]);
}

/** @type {(filters: import("./filters.js").Filters, choice: HTMLSelectElement) => import("./feed.js").Feed} */
export const totalsFeed = (filters, choice) =>
  feed("totals", async () => ({ by: choice.value, ...(await get("history/totals", { ...filters.query, by: choice.value, zone })) }), show);
