// The transmit inhibit. It asks no question first: it must act at once, and it loses nothing.

import { call, pause } from "./api.js";
import { byId, write } from "./dom.js";
import { attempt, once } from "./press.js";

/** @param {Status} status */
export function showInhibit({ inhibited, channels = [] }) {
  const some = channels.filter((channel) => channel.inhibited);
  const isPartial = some.length < channels.length;
  write("inhibited-where", isPartial ? ` on ${some.map(({ name }) => name).join(", ")}` : "");
  byId("inhibit").ariaDisabled = String(inhibited && !isPartial);
  byId("inhibited").hidden = !inhibited;
}

// An inhibit does not wait for an earlier one's reply.
byId("inhibit").addEventListener("click", () => attempt("inhibit", () => call("POST", "inhibit")));
byId("resume").addEventListener("click", () =>
  once("resume", async () => {
    await call("POST", "resume");
    // The button stays until the next status, and a second press could lift someone else's new inhibit.
    await pause(1000);
  }),
);
