// Serial ports, mail and the broker: each one's state, and the pages that it had to refuse.

import { byId, drawRows, html } from "./dom.js";
import { moment, number } from "./format.js";

const REFUSALS_SHOWN = 20;

/** @param {Link} link */
function state({ fault, down, supervised }) {
  if (fault) return ["Fault", "bad", fault];
  if (down) return ["Down", "warn", down];
  return supervised ? ["Alive", "good", "supervised"] : ["Open", "calm", "not supervised"];
}

/** @param {Link} link */
function row(link) {
  const [words, tone, note] = state(link);
  return html(
    "li",
    {},
    html("strong", {}, link.name),
    html("span", { class: `badge ${tone}` }, words),
    html("span", { class: "note" }, [link.protocol, note, `${number(link.refused)} refused`].join(" · ")),
  );
}

/** @param {Link[]} links */
export function showLinks(links) {
  byId("links-card").hidden = !links.length;
  drawRows("links", links.map(row));
  const refusals = links.flatMap(({ name, refusals }) => refusals.map((refusal) => ({ name, ...refusal })));
  refusals.sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  byId("refusals-title").hidden = !refusals.length;
  drawRows(
    "refusals",
    refusals.slice(0, REFUSALS_SHOWN).map(({ name, time, to, text, error }) =>
      html(
        "li",
        {},
        html("span", { class: "note" }, `${moment(time)} · ${name}${to ? ` to ${to}` : ""}`),
        html("span", {}, text ?? ""),
        html("span", { class: "cause" }, error),
      ),
    ),
  );
}
