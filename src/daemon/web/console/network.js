// The network's sites and stations, and who is on the air.

import { byId, html } from "./dom.js";
import { number } from "./format.js";

const TONES = { active: "good", standby: "calm", silent: "bad" };
let shown = "";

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
  // The same rows stay, so that a selection does.
  if (!network || JSON.stringify(network) === shown) return;
  shown = JSON.stringify(network);
  byId("network-card").hidden = false;
  byId("network-note").textContent = `as ${network.station} ${network.connected ? "sees" : "last saw"} it`;
  const warnings = network.warnings.map((warning) => html("li", { class: "warning" }, warning));
  byId("sites").replaceChildren(...network.sites.map(row), ...warnings);
}
