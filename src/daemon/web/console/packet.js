// The packet on the air: a column for each batch, and two codewords for each of its eight frames.

import { find, svg, write } from "./dom.js";
import { clock, count, day, percent } from "./format.js";

const BATCH_WORDS = 16;
const BATCH_BITS = 544;
const [LEFT, TOP, FRAME_HEIGHT, NARROWEST, FEWEST_COLUMNS] = [32, 2, 19, 7, 24];
const BOTTOM = TOP + 8 * FRAME_HEIGHT;
const map = find("packet", SVGSVGElement);

/**
 * One outline for the codewords from `first` up to `end`, in the batches that are shown.
 * @param {{start: number, width: number}} columns
 * @param {number} first
 * @param {number} end
 */
function cells({ start, width }, first, end) {
  const height = (FRAME_HEIGHT - 3) / 2;
  let outline = "";
  for (let slot = Math.max(first, start * BATCH_WORDS); slot < end; slot++) {
    const [column, word] = [Math.floor(slot / BATCH_WORDS) - start, slot % BATCH_WORDS];
    const y = TOP + (word >> 1) * FRAME_HEIGHT + (word & 1) * (height + 1);
    outline += `M${Math.round(LEFT + column * width)} ${y}h${Math.floor(width - 1.5)}v${height}H${Math.round(LEFT + column * width)}z`;
  }
  return outline;
}

/** @type {(columns: {start: number, width: number}, shown: number) => SVGElement[]} */
function axes({ start, width }, shown) {
  const labels = [
    svg("text", { class: "middle", transform: `translate(9 ${BOTTOM / 2}) rotate(-90)` }, "frame"),
    svg("text", { x: 0, y: BOTTOM + 15 }, "batch"),
  ];
  for (let frame = 0; frame < 8; frame++) {
    labels.push(svg("text", { class: "end", x: LEFT - 7, y: TOP + frame * FRAME_HEIGHT + 13 }, String(frame)));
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
export function showPacket({ packet, state, time }) {
  const batches = Math.ceil((packet?.slots ?? 0) / BATCH_WORDS);
  const room = map.clientWidth - LEFT;
  // The scale grows in steps, so that the map does not shift with every batch.
  const wanted = Math.ceil(Math.max(batches, 1) / FEWEST_COLUMNS) * FEWEST_COLUMNS;
  const shown = Math.max(1, Math.min(wanted, Math.floor(room / NARROWEST)));
  const columns = { start: Math.max(0, batches - shown), width: room / shown };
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
  for (const { id, ric, priority, slot, codewords } of packet.pages) {
    if (slot + codewords <= columns.start * BATCH_WORDS) continue;
    const title = svg("title", {}, `Page ${id} to RIC ${ric}, ${priority}, ${count(codewords, "codeword")}`);
    const address = svg("path", { class: "address", d: cells(columns, slot, slot + 1) });
    const message = svg("path", { class: "message", d: cells(columns, slot + 1, slot + codewords) });
    map.append(svg("g", { class: priority }, title, address, message));
  }
  const onAir = state === "transmitting";
  const sent = (((Date.parse(time) - Date.parse(packet.aired_at)) / 1000) * packet.baud - packet.preamble_bits) / BATCH_BITS;
  if (onAir && sent <= batches) {
    const x = LEFT + Math.max(0, sent - columns.start) * columns.width;
    map.append(svg("line", { class: "cursor", x1: x, x2: x, y1: 0, y2: BOTTOM + 2 }));
  }
  const used = packet.pages.reduce((sum, page) => sum + page.codewords, 0) / Math.max(1, packet.slots);
  const figures = [`${day(packet.aired_at)} ${clock(Date.parse(packet.aired_at))}`, `${packet.baud} baud`, count(packet.pages.length, "page"), count(batches, "batch", "batches"), `${percent(used)} used`];
  write("packet-title", onAir ? "Packet on the air" : "Last packet");
  write("packet-note", figures.join(" · "));
}
