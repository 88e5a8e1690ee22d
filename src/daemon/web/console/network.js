// The network's sites and stations, and who is on the air.

import { byId, drawRows, html, write } from "./dom.js";
import { number } from "./format.js";

const TONES = { active: "good", standby: "calm", silent: "bad" };

/** @param {Site} site */
function row({ name, on_air, waiting, stations }) {
  return html(
    "li",
    {},
    html("strong", {}, name),
    ...(on_air ? [] : [html("span", { class: "badge bad" }, "Off the air")]),
    ...stations.map(({ name, role, fault }) =>
      html("span", { class: `badge ${fault ? "bad" : TONES[role]}` }, `${name}: ${role}${fault ? `, ${fault}` : ""}`),
    ),
    html("span", { class: "note" }, `${number(waiting)} waiting`),
  );
}

/** @param {Network | undefined} network */
export function showNetwork(network) {
  if (!network) return;
  byId("network-card").hidden = false;
  write("network-note", `as ${network.station} ${network.connected ? "sees" : "last saw"} it`);
  const warnings = network.warnings.map((warning) => html("li", { class: "warning" }, warning));
  drawRows("sites", [...network.sites.map(row), ...warnings]);
}
