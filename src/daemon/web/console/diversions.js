// The diversions that stand, and making and lifting one.

import { call, get } from "./api.js";
import { announce, byId, drawRows, find, html } from "./dom.js";
import { feed, refreshAll } from "./feed.js";
import { count, joined, moment, sentence } from "./format.js";
import { NameField, fillIn } from "./names.js";
import { actButton, notify, once } from "./press.js";

const form = find("divert", HTMLFormElement);
const [name, to, until] = ["divert-name", "divert-to", "divert-until"].map((id) => find(id, HTMLInputElement));

/** @type {(done: string, reply: {moved: number, warning: string | null}) => void} */
function confirmChange(done, { moved, warning }) {
  notify([done, moved && `${count(moved, "waiting page")} followed.`, warning && sentence(warning)].filter(Boolean).join(" "), warning ? "warn" : "good");
  refreshAll("now");
}

/** @param {Diversion} diversion */
function row({ name, to, until, by, at }) {
  const lift = async () => confirmChange(`The diversion of ${name} is lifted.`, await call("DELETE", `diversions/${encodeURIComponent(name)}`));
  const terms = joined(until ? `until ${moment(until)}` : "until it is lifted", `set ${by ? `by ${by}, ` : ""}${moment(at)}`);
  return html(
    "li",
    { "data-key": name, tabindex: -1 },
    html("div", {}, html("span", {}, html("b", {}, name), " → ", html("b", {}, to)), html("small", {}, terms)),
    actButton("Lift", `lift the diversion of ${name} to ${to}`, lift, "lift operator"),
  );
}

/** @param {{diversions: Diversion[]}} listing */
function show({ diversions }) {
  drawRows("diversions-rows", diversions.map(row));
  byId("diversions-empty").hidden = diversions.length > 0;
}

async function divert() {
  const wanted = { name: name.value, to: to.value, until: until.value ? new Date(until.value).toISOString() : undefined };
  try {
    const reply = await call("POST", "diversions", wanted);
    form.reset();
    announce("divert-error", "");
    confirmChange(`Pages for ${wanted.name} now go to ${wanted.to}.`, reply);
  } catch (error) {
    announce("divert-error", sentence(error));
  }
}

/** @param {string} pager */
export function startDiversion(pager) {
  form.reset();
  fillIn(name, pager);
  to.focus();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if ((name.value || to.value) && form.reportValidity()) once("divert the pager", divert);
});
form.addEventListener("input", () => announce("divert-error", ""));
new NameField(name, to, { groups: false });
new NameField(to, byId("divert-submit"), { groups: false });
feed("diversions", () => get("diversions"), show, 10_000);
