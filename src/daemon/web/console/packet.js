// The packet on the air: a column for each batch, and two codewords for each of its eight frames.
// In FLEX a column is a frame, with a band for each phase.

import { find, svg, write } from "./dom.js";
import { address, clock, count, day, percent, speed } from "./format.js";

const [BATCH_BITS, PHASE_WORDS, FRAME_SECONDS] = [544, 88, 1.875];
const [LEFT, TOP, FRAME_HEIGHT, NARROWEST, FEWEST_COLUMNS] = [32, 2, 19, 7, 24];
const BOTTOM = TOP + 8 * FRAME_HEIGHT;
const map = find("packet", SVGSVGElement);

/** @typedef {{start: number, width: number, words: number, isFlex: boolean}} Columns */

/**
 * One outline for the codewords from `first` up to `end`, in the batches that are shown.
 * @param {Columns} columns
 * @param {number} first
 * @param {number} end
 */
function cells({ start, width, words, isFlex }, first, end) {
  // Words to a band, and the space between two words.
  const [band, space] = isFlex ? [PHASE_WORDS, 0] : [2, 1];
  const bandHeight = (BOTTOM - TOP) / (words / band);
  const height = (bandHeight - 2 - space) / band;
  let outline = "";
  for (let slot = Math.max(first, start * words); slot < end; slot++) {
    const [column, word] = [Math.floor(slot / words) - start, slot % words];
    const y = TOP + Math.floor(word / band) * bandHeight + (word % band) * (height + space);
    outline += `M${Math.round(LEFT + column * width)} ${y}h${Math.floor(width - 1.5)}v${height}H${Math.round(LEFT + column * width)}z`;
  }
  return outline;
}

/** @type {(columns: Columns, shown: number) => SVGElement[]} */
function axes({ start, width, words, isFlex }, shown) {
  const labels = [
    svg("text", { class: "middle", transform: `translate(9 ${BOTTOM / 2}) rotate(-90)` }, isFlex ? "phase" : "frame"),
    svg("text", { x: 0, y: BOTTOM + 15 }, isFlex ? "frame" : "batch"),
  ];
  const bands = isFlex ? [..."abcd"].filter((_, phase) => (phase * words) % (4 * PHASE_WORDS) === 0) : [..."01234567"];
  for (const [band, name] of bands.entries()) {
    labels.push(svg("text", { class: "end", x: LEFT - 7, y: TOP + ((band + 0.5) * (BOTTOM - TOP)) / bands.length + 3.5 }, name));
  }
  const every = width > 24 ? 1 : 5;
  for (let batch = start + 1; batch <= start + shown; batch++) {
    const x = LEFT + (batch - start - 0.5) * width;
    if (batch % every === 0 && x > LEFT + 10 && x < map.clientWidth - 6) {
      labels.push(svg("text", { class: "middle", x, y: BOTTOM + 15 }, String(batch)));
    }
  }
  return labels;
}

/** @param {Status} status */
export function showPacket({ packet, state, time, flex_mode }) {
  const isFlex = Boolean(flex_mode);
  const words = packet?.batch_slots ?? (isFlex ? PHASE_WORDS : 16);
  const batches = Math.ceil((packet?.slots ?? 0) / words);
  const room = map.clientWidth - LEFT;
  // The scale grows in steps, so that the map does not shift with every batch.
  const wanted = Math.ceil(Math.max(batches, 1) / FEWEST_COLUMNS) * FEWEST_COLUMNS;
  const shown = Math.max(1, Math.min(wanted, Math.floor(room / NARROWEST)));
  const columns = { start: Math.max(0, batches - shown), width: room / shown, words, isFlex };
  map.replaceChildren(...axes(columns, shown));
  for (let column = batches - columns.start; column < shown; column++) {
    const x = Math.round(LEFT + column * columns.width) + 0.5;
    map.append(svg("rect", { class: "unsent", x, y: TOP + 0.5, width: Math.max(1, Math.floor(columns.width) - 3), height: BOTTOM - TOP - 3 }));
  }
  if (!packet) {
    write("packet-title", "Packet");
    write("packet-note", "");
    map.append(svg("text", { class: "absent", x: LEFT + room / 2, y: BOTTOM / 2 + 4 }, "Nothing has aired since the start"));
    return;
  }

  map.append(svg("path", { class: "idle", d: cells(columns, 0, packet.slots) }));
  let filled = 0;
  for (const { id, priority, slot, codewords, ...page } of packet.pages) {
    const end = slot + codewords;
    filled += codewords;
    if (end <= columns.start * words) continue;
    const title = svg("title", {}, `Page ${id} to ${address(page)}, ${priority}, ${count(codewords, "codeword")}`);
    const first = svg("path", { class: "address", d: cells(columns, slot, slot + 1) });
    const message = svg("path", { class: "message", d: cells(columns, slot + 1, end) });
    map.append(svg("g", { class: priority }, title, first, message));
  }
  const onAir = state === "transmitting";
  const seconds = (Date.parse(time) - Date.parse(packet.aired_at)) / 1000;
  const sent = isFlex ? seconds / FRAME_SECONDS : (seconds * packet.baud - packet.preamble_bits) / BATCH_BITS;
  if (onAir && sent <= batches) {
    const x = LEFT + Math.max(0, sent - columns.start) * columns.width;
    map.append(svg("line", { class: "cursor", x1: x, x2: x, y1: 0, y2: BOTTOM + 2 }));
  }
  const used = filled / Math.max(1, packet.slots);
  const figures = [`${day(packet.aired_at)} ${clock(Date.parse(packet.aired_at))}`, speed({ baud: packet.baud, flex_mode }), count(new Set(packet.pages.map(({ id }) => id)).size, "page"), isFlex ? count(batches, "frame") : count(batches, "batch", "batches"), `${percent(used)} used`];
  write("packet-title", onAir ? "Packet on the air" : "Last packet");
  write("packet-note", figures.join(" · "));
}
