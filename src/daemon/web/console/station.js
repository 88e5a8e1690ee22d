// The state of the station: the badge, the fault banner and the tiles.

import { announce, byId, html, write } from "./dom.js";
import { PRIORITIES, count, joined, number, percent, span, speed } from "./format.js";
import { showLinks } from "./links.js";
import { showNetwork } from "./network.js";

export const AIR = {
  idle: ["Idle", "calm"],
  transmitting: ["On air", "good"],
  inhibited: ["Inhibited", "warn"],
  fault: ["Radio fault", "bad"],
  silent: ["Not paging", "bad"],
};

/** @type {(words: string, tone: string) => void} */
export function showAir(words, tone) {
  write("air", words, `badge ${tone}`);
  byId("air").hidden = false;
  document.title = `${words} · pagerd`;
}

/** @type {(id: string, value: string, tone: string, notes: (string | false | 0 | null)[]) => void} */
function tile(id, value, tone, notes) {
  write(id, value, `value ${tone}`);
  write(`${id}-note`, joined(...notes));
}

/** @param {Status} status */
export function showStation(status) {
  const { counters, radio_fault, store_fault, schedule_fault, silence_fault, dapnet, network, links = [] } = status;
  const isSilent = silence_fault || status.unheard_fault || status.licence_fault;
  const [words, tone] = status.may_be_keyed ? ["May be stuck on the air", "bad"] : AIR[isSilent && !radio_fault ? "silent" : status.state];
  showAir(words, tone);
  const faults = [
    radio_fault && `Radio fault: ${radio_fault}.`,
    store_fault && `New pages may be refused: ${store_fault}.`,
    schedule_fault && `Schedule fault: ${schedule_fault}.`,
    silence_fault && `Not paging: ${silence_fault}.`,
    status.unheard_fault && `Not heard: ${status.unheard_fault}.`,
    status.licence_fault && `Not paging: ${status.licence_fault}.`,
    network?.fault && `Network fault: ${network.fault}.`,
    ...links.map(({ name, fault }) => fault && `Link ${name}: ${fault}.`),
  ];
  announce("fault", faults.filter(Boolean).join(" "));
  announce("warnings", status.warnings.map((warning) => `Warning: ${warning}.`).join(" "));

  tile("radio", radio_fault ? "Fault" : "Working", radio_fault ? "bad" : "good", [
    ...(status.channels ? [count(status.channels.length, "channel")] : [status.radio, speed(status)]),
    counters.radio_faults && count(counters.radio_faults, "fault"),
    counters.underflows && count(counters.underflows, "underflow"),
  ]);
  const waits = PRIORITIES.flatMap((priority) => status.queues[priority]).flatMap((queue) => queue.oldest_wait ?? []);
  tile("waiting", number(counters.queued), "", [
    waits.length ? `oldest for ${span(Math.max(...waits))}` : "the queues are empty",
    status.held && `${number(status.held)} held`,
  ]);
  tile("aired", number(counters.aired), counters.unheard ? "warn" : "", [
    `in ${span(status.uptime)}`,
    `keyed ${percent(counters.keyed_seconds / Math.max(status.uptime, 1) / (status.channels?.length ?? 1))}`,
    counters.unheard && `${number(counters.unheard)} not heard`,
  ]);
  showLosses(counters);
  showSlots(status);
  showLinks(links);
  showNetwork(network);
  if (!dapnet) tile("dapnet", "Not used", "calm", ["no server is configured"]);
  else if (dapnet.connected) tile("dapnet", "Linked", "good", [dapnet.server]);
  else tile("dapnet", "Down", "bad", [dapnet.fault ?? `connecting to ${dapnet.server}`]);
}

/** @param {Status["counters"]} counters */
function showLosses({ failed, expired, displaced, cancelled, refused }) {
  const losses = { failed, expired, displaced, cancelled, refused: Object.values(refused).reduce((a, b) => a + b, 0) };
  const kinds = Object.entries(losses).filter(([, pages]) => pages > 0);
  const total = kinds.reduce((sum, [, pages]) => sum + pages, 0);
  const notes = kinds.map(([kind, pages]) => `${number(pages)} ${kind}`);
  tile("lost", number(total), failed + expired + displaced > 0 ? "bad" : "", total ? notes : ["none since the start"]);
}

/** @param {Status} status */
function showSlots({ slot, slots }) {
  const digits = [..."0123456789ABCDEF"];
  const isOpen = slots.includes(digits[slot]);
  const note = slots.length === digits.length ? "all are open" : slots ? (isOpen ? "open" : "closed") : "none is assigned";
  byId("slot").replaceChildren(`${digits[slot]}\u00a0`, html("small", {}, note));
  byId("slots").ariaLabel = `Open slots: ${[...slots].join(" ") || "none"}`;
  byId("slots").replaceChildren(
    ...digits.map((digit, index) => html("span", { class: `${slots.includes(digit) ? "open" : ""} ${index === slot ? "now" : ""}` })),
  );
}
