// What the history and the event log share: filters, steps to older entries, and the export.

import { download, pause } from "./api.js";
import { byId, find } from "./dom.js";
import { isoDay } from "./format.js";
import { once } from "./press.js";

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @type {(day: string, daysLater: number) => string} */
function midnight(day, daysLater) {
  const date = new Date(`${day}T00:00`);
  date.setDate(date.getDate() + daysLater);
  return date.toISOString();
}

export class Filters {
  /** @type {number[]} The `before` of each older part that the user has stepped to. */
  #trail = [];
  /** @type {number | null} */
  #next = null;

  /**
   * @param {string} id the start of its elements' ids
   * @param {string} file the export's name in the API
   * @param {() => void} changed
   */
  constructor(id, file, changed) {
    this.id = id;
    this.form = find(`${id}-filters`, HTMLFormElement);
    const goTo = (/** @type {number[]} */ trail) => {
      [this.#trail, this.#next] = [trail, null];
      byId(`${id}-clear`).hidden = !this.hidesNewest;
      changed();
    };
    this.form.addEventListener("submit", (event) => event.preventDefault());
    this.form.addEventListener("input", () => goTo([]));
    byId(`${id}-clear`).addEventListener("click", () => {
      this.form.reset();
      goTo([]);
    });
    byId(`${id}-newer`).addEventListener("click", () => goTo(this.#trail.slice(0, -1)));
    byId(`${id}-older`).addEventListener("click", () => this.#next !== null && goTo([...this.#trail, this.#next]));
    byId(`${id}-export`).addEventListener("click", () =>
      once(`export the ${file}`, async () => {
        await download(`history/${file}.csv`, { ...this.query, zone }, `pagerd-${file}-${isoDay(new Date())}.csv`);
        // A second Enter must not save a second file.
        await pause(1000);
      }),
    );
  }

  /** @returns {Record<string, string>} the filters that are set, as the API takes them */
  get query() {
    const { since, until, state, ...rest } = Object.fromEntries([...new FormData(this.form)].map(([name, value]) => [name, String(value).trim()]));
    const all = {
      ...rest,
      ...(state === "unheard" ? { heard: "false" } : { state }),
      since: since && midnight(since, 0),
      until: until && midnight(until, 1),
    };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
  }

  get before() {
    return this.#trail.at(-1);
  }

  get hidesNewest() {
    return this.#trail.length > 0 || Object.keys(this.query).length > 0;
  }

  /** @param {number | null} next where the older entries go on */
  showSteps(next) {
    this.#next = next;
    byId(`${this.id}-steps`).hidden = !this.#trail.length && next === null;
    find(`${this.id}-newer`, HTMLButtonElement).disabled = !this.#trail.length;
    find(`${this.id}-older`, HTMLButtonElement).disabled = next === null;
  }
}
