// The page that is being written. It outlasts a reload, and so does the key that makes a second try safe.

import { recall, remember } from "./api.js";
import { find } from "./dom.js";

/** The station knows a key for a day. */
const KEY_MS = 23 * 3600_000;
const form = find("send", HTMLFormElement);
const fields = /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("[name]")]);

const values = () => Object.fromEntries(fields.map(({ name, value }) => [name, value]));

/** The form, as the API takes it. */
export function draft() {
  const { to, text, priority, type, baud, channel, hold, minutes } = values();
  return {
    to,
    text,
    priority: priority || undefined,
    type: type || undefined,
    baud: Number(baud) || undefined,
    channel: channel || undefined,
    not_before: hold ? new Date(hold).toISOString() : undefined,
    ttl_seconds: minutes ? Number(minutes) * 60 : undefined,
  };
}

/** @returns {{page: string, key: string, time: number} | null} the last try, unless the station has answered it */
export const unanswered = () => recall("unanswered");

/** Whether the form holds just the page that got no answer, so that sending it cannot page twice. */
export function isRetry() {
  const last = unanswered();
  return last !== null && last.page === JSON.stringify(draft()) && Date.now() - last.time < KEY_MS;
}

/** Gives the key to send the draft under. */
export function beginTry() {
  const key = `console-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  if (!isRetry()) remember("unanswered", { page: JSON.stringify(draft()), key, time: Date.now() });
  return unanswered()?.key;
}

/** @param {ReturnType<typeof unanswered>} earlier the try that was in doubt before this one */
export const tryRefused = (earlier) => remember("unanswered", earlier);

/** Nothing of one page, least of all its recipient or its priority, is left for the next. */
export function clearDraft() {
  form.reset();
  remember("draft", null);
  remember("unanswered", null);
}

for (const field of fields) {
  const value = recall("draft")?.[field.name] ?? "";
  // The channels are not known yet.
  if (value && field.name === "channel") field.append(new Option(value));
  field.value = value;
  if (value) field.closest("details")?.toggleAttribute("open", true);
}
form.addEventListener("input", () => remember("draft", values()));
