// The send form.

import { call, hasStatus } from "./api.js";
import { announce, byId, find } from "./dom.js";
import { beginTry, clearDraft, draft, isRetry, tryRefused, unanswered } from "./draft.js";
import { refreshAll } from "./feed.js";
import { PRIORITIES, sentence } from "./format.js";
import { NameField, fillIn } from "./names.js";
import { once } from "./press.js";
import { preview } from "./preview.js";
import { followSend } from "./sent.js";
import { openView } from "./views.js";

const form = find("send", HTMLFormElement);
const fields = find("send-fields", HTMLFieldSetElement);
const [to, hold] = ["to", "hold"].map((id) => find(id, HTMLInputElement));
const text = find("text", HTMLTextAreaElement);
const priority = find("priority", HTMLSelectElement);

/** @param {Priority} highest that the sender may use */
export function limitPriorities(highest) {
  const offered = ["", ...PRIORITIES.slice(PRIORITIES.indexOf(highest)).reverse()];
  if (String(offered) === String([...priority.options].map(({ value }) => value))) return;
  const chosen = priority.value;
  priority.replaceChildren(...offered.map((value) => new Option(value || "default", value)));
  priority.value = offered.includes(chosen) ? chosen : highest;
}

/** @param {string} name */
export function writeTo(name) {
  openView("pages");
  fillIn(to, name);
  text.focus();
}

/** @param {string} [refusal] */
function showProblem(refusal) {
  const doubt = isRetry()
    ? "No answer, so the page may not have been accepted. Sending it again is safe: it cannot air twice."
    : "The page got no answer, and may have been accepted. You have changed it since, so this is a new page: look in the history first.";
  announce("send-error", [refusal, unanswered() && doubt].filter(Boolean).join(" "));
}

async function send() {
  const [earlier, focused] = [unanswered(), document.activeElement];
  const page = { ...draft(), key: beginTry() };
  announce("send-error", "");
  // What is cleared afterwards must be what was sent.
  fields.disabled = true;
  try {
    followSend(await call("POST", "pages", page));
    clearDraft();
    fields.disabled = false;
    refreshAll("now");
    // A phone's keyboard would cover the outcome.
    if (matchMedia("(pointer: coarse)").matches) byId("sent").scrollIntoView({ block: "nearest" });
    else to.focus();
  } catch (error) {
    // A proxy may give up on the station after that has stored the page.
    const isRefused = ![0, 502, 504].some((status) => hasStatus(error, status));
    if (isRefused) tryRefused(earlier);
    showProblem(isRefused ? `Not sent. ${sentence(error)}` : undefined);
    fields.disabled = false;
    if (focused instanceof HTMLElement) focused.focus();
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!to.value && !text.value) return to.focus();
  // A slip in the date would otherwise page at once.
  hold.setCustomValidity(Date.parse(hold.value) < Date.now() && !isRetry() ? "That time has passed." : "");
  if (form.reportValidity()) once("send the page", send);
});
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  form.requestSubmit();
});
form.addEventListener("input", () => {
  hold.setCustomValidity("");
  showProblem();
  preview.now();
});
byId("clear").addEventListener("click", () => {
  clearDraft();
  fillIn(to, "");
  to.focus();
});
new NameField(to, text, { groups: true });
showProblem();
