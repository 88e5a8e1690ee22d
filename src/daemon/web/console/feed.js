// Keeps a panel up to date while it is in view. Its error lasts only until a reading succeeds.

import { pause } from "./api.js";
import { announce, isShown } from "./dom.js";
import { sentence } from "./format.js";

const TYPING_MS = 120;
const REST_MS = 700;
const RETRY_MS = 3000;
/** A search may read the whole history, so a slow reading is followed by a rest this many times as long. */
const BACKOFF = 8;
const MAX_REST_MS = 20_000;

/** @typedef {{now: () => void, soon: () => void}} Feed `now` is for what the user did, and `soon` for what the station did. */

/** @type {Feed[]} */
const feeds = [];

/**
 * Makes a function that runs `work` soon, one run at a time, and once more if asked during a run.
 * @param {(tookMs: number) => number} restMs between two runs
 * @param {() => Promise<void>} work
 */
function paced(restMs, work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      const start = performance.now();
      await work();
      await pause(restMs(performance.now() - start));
    }
    running = false;
  };
}

/**
 * @template T
 * @param {string} id of the panel, whose error is shown in `ID-error`
 * @param {() => Promise<T>} read
 * @param {(reading: T) => void} show
 * @param {number} [everyMs] for what can change with no event
 * @returns {Feed}
 */
export function feed(id, read, show, everyMs) {
  let [started, shown, retry] = [0, 0, 0];
  async function run() {
    if (document.hidden || !isShown(id)) return;
    const mine = ++started;
    let problem = "";
    try {
      const reading = await read();
      if (mine > shown) show(reading);
    } catch (error) {
      problem = `Not up to date. ${sentence(error)}`;
    }
    if (mine < shown) return;
    shown = mine;
    announce(`${id}-error`, problem);
    clearTimeout(retry);
    if (problem) retry = setTimeout(now, RETRY_MS);
  }
  const now = paced(() => TYPING_MS, run);
  const soon = paced((tookMs) => Math.min(MAX_REST_MS, Math.max(REST_MS, BACKOFF * tookMs)), run);
  if (everyMs) setInterval(soon, everyMs);
  feeds.push({ now, soon });
  return { now, soon };
}

/** @param {keyof Feed} when */
export function refreshAll(when) {
  for (const each of feeds) each[when]();
}
