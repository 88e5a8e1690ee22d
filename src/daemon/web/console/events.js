// The event log: who changed what, refusals, faults and recoveries.

import { get } from "./api.js";
import { announce, byId, drawRows, html, timeCell } from "./dom.js";
import { feed } from "./feed.js";
import { Filters } from "./filters.js";

const ROWS = 50;
/** @type {Record<string, string>} */
const KINDS = {
  cancelled: "info",
  diverted: "info",
  lifted: "info",
  inhibited: "warn",
  resumed: "good",
  reloaded: "info",
  reviewed: "info",
  refused: "warn",
  unhealthy: "bad",
  warning: "warn",
  recovered: "good",
  started: "calm",
  stopped: "calm",
};

/** @param {LoggedEvent} event */
const row = ({ id, at, kind, by, page, detail }) =>
  html(
    "tr",
    { id: `event-${id}` },
    timeCell(at),
    html("td", { class: "kind" }, html("span", { class: `badge ${KINDS[kind] ?? "calm"}` }, kind)),
    html("td", { class: "by" }, by ?? ""),
    html("td", { class: "text" }, detail ?? "", page ? html("small", {}, `page ${page}`) : ""),
  );

/** @param {{events: LoggedEvent[], next: number | null}} listing */
function show({ events, next }) {
  drawRows("events-rows", events.map(row));
  byId("events-table").hidden = !events.length;
  announce("events-empty", events.length ? "" : "No event matches.");
  filters.showSteps(next);
}

const filters = new Filters("events", "events", () => log.now());
const log = feed("events", () => get("history/events", { ...filters.query, before: filters.before, limit: ROWS }), show);
byId("events-kind").append(...Object.keys(KINDS).map((kind) => new Option(kind)));
