// The transmit inhibit. It asks no question first: it must act at once, and it loses nothing.

import { call } from "./api.js";
import { announce, byId, write } from "./dom.js";
import { sentence } from "./format.js";

let inhibited = false;

/** @param {{inhibited: boolean, channels?: Channel[]}} status */
export function showInhibit(status) {
  // While any channel can air, the button must be the one that stops it.
  inhibited = status.channels?.every((channel) => channel.inhibited) ?? status.inhibited;
  const some = inhibited ? [] : (status.channels ?? []).filter((channel) => channel.inhibited);
  write("inhibited-where", some.length ? ` on ${some.map(({ name }) => name).join(", ")}` : "");
  write("inhibit", inhibited ? "Resume" : "Inhibit", inhibited ? "primary" : "danger");
  byId("inhibit").title = inhibited ? "Let the queue air again" : "Unkey at once, and keep the queue";
  byId("inhibit").hidden = false;
  byId("inhibited").hidden = !status.inhibited;
}

byId("inhibit").addEventListener("click", async ({ detail: clicks }) => {
  // The second half of a double click must not undo an inhibit.
  if (inhibited && clicks > 1) return;
  const action = inhibited ? "resume" : "inhibit";
  try {
    showInhibit(await call("POST", action));
    announce("inhibit-error", "");
  } catch (error) {
    announce("inhibit-error", `The request to ${action} failed. ${sentence(error)}`);
  }
});
