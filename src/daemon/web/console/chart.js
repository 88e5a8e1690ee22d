// A line chart over time, whose values can be read by pointer or by arrow keys.

import { find, svg, write } from "./dom.js";
import { clock, day } from "./format.js";

/**
 * @typedef {object} Plot
 * @property {number[]} times milliseconds, evenly spaced
 * @property {{tone: string, values: (number | null)[]}[]} series the last is drawn on top
 * @property {string} unit
 * @property {number} [top] of the scale; otherwise it fits the values
 * @property {number} [leastRange] lets the scale start away from zero, and keeps noise from filling it
 * @property {string} absent what to say when there is no value
 * @property {string} summary
 * @property {(index: number) => string} describe
 */

const [LEFT, RIGHT, TOP, BELOW] = [46, 8, 8, 22];
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
/** One packet may span several steps, which is no gap in the traffic. */
const BRIDGE_MS = 45_000;

/**
 * A step of 1, 2 or 5 times a power of ten, of which at most four cover `top`.
 * @param {number} top
 */
function niceStep(top) {
  const power = 10 ** Math.floor(Math.log10(top / 4));
  return power * ([1, 2, 5].find((factor) => factor * power * 4 >= top) ?? 10);
}

/** @type {(plot: Plot, values: number[]) => {floor: number, step: number, steps: number}} */
function scale({ top, leastRange }, values) {
  if (top) return { floor: 0, step: top / 4, steps: 4 };
  let [low, high] = [0, Math.max(1, ...values)];
  if (leastRange && values.length) {
    [low, high] = [Math.min(...values), Math.max(...values)];
    const room = Math.max(0, leastRange - (high - low)) / 2;
    [low, high] = [low - room, high + room];
  }
  const step = niceStep(high - low);
  const floor = Math.floor(low / step) * step;
  return { floor, step, steps: Math.ceil((high - floor) / step) };
}

export class Chart {
  /** @type {Plot | undefined} */
  #plot;
  /** @type {number | undefined} */
  #picked;

  /** @param {string} id */
  constructor(id) {
    this.id = id;
    this.element = find(id, SVGSVGElement);
    new ResizeObserver(() => this.#draw()).observe(this.element);
    this.element.addEventListener("pointermove", ({ clientX }) => {
      const { left, width } = this.element.getBoundingClientRect();
      this.#pick(Math.round(((clientX - left - LEFT) / (width - LEFT - RIGHT)) * this.#last));
    });
    this.element.addEventListener("keydown", ({ key }) => {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (move) this.#pick(this.#picked === undefined ? this.#last : this.#picked + move);
    });
    for (const name of ["pointerleave", "blur"]) this.element.addEventListener(name, () => this.#pick(undefined));
  }

  /** @param {Plot} plot */
  show(plot) {
    this.#plot = plot;
    this.#draw();
  }

  get #last() {
    return (this.#plot?.times.length ?? 1) - 1;
  }

  /** @param {number | undefined} index */
  #pick(index) {
    this.#picked = index && Math.max(0, Math.min(this.#last, index));
    this.#draw();
  }

  #draw() {
    if (!this.#plot) return;
    const { times, series, unit, absent, summary, describe } = this.#plot;
    const [right, bottom] = [this.element.clientWidth - RIGHT, this.element.clientHeight - BELOW];
    const values = series.flatMap((line) => line.values).filter((value) => value !== null);
    const { floor, step, steps } = scale(this.#plot, values);
    const [start, end] = [times[0], times[this.#last]];
    const x = (/** @type {number} */ time) => LEFT + ((time - start) / (end - start)) * (right - LEFT);
    const y = (/** @type {number} */ value) => bottom - ((value - floor) / (steps * step)) * (bottom - TOP);

    const parts = [];
    for (let index = 0; index <= steps; index++) {
      const level = Math.round(y(floor + index * step)) + 0.5;
      parts.push(
        svg("line", { class: index ? "grid" : "axis", x1: LEFT, x2: right, y1: level, y2: level }),
        svg("text", { class: "end", x: LEFT - 7, y: level + 4 }, `${Number((floor + index * step).toPrecision(6))}${unit}`),
      );
    }
    for (const time of timeTicks(start, end, (right - LEFT) / 70)) {
      parts.push(svg("line", { class: "axis", x1: x(time), x2: x(time), y1: bottom, y2: bottom + 5 }));
      if (x(time) < right - 8) parts.push(svg("text", { class: "middle", x: x(time), y: bottom + 17 }, clock(time, false)));
    }
    for (const line of series) {
      const runs = stretches(times, line.values).map((run) => run.map(([time, value]) => [x(time), y(value)]));
      const dots = runs.filter((run) => run.length === 1).map(([[cx, cy]]) => svg("circle", { cx, cy, r: 2.5 }));
      const d = runs.map((run) => `M${run.join("L")}`).join("");
      parts.push(svg("g", { class: line.tone }, svg("path", { class: "series", d }), ...dots));
    }
    if (!values.length) parts.push(svg("text", { class: "absent", x: (LEFT + right) / 2, y: (TOP + bottom) / 2 + 5 }, absent));
    const picked = this.#picked;
    if (picked !== undefined) {
      parts.push(svg("line", { class: "pointer", x1: x(times[picked]), x2: x(times[picked]), y1: TOP, y2: bottom }));
    }
    this.element.replaceChildren(...parts);
    write(`${this.id}-note`, picked === undefined ? summary : `${day(times[picked])} ${clock(times[picked])} · ${describe(picked)}`);
  }
}

/**
 * Round local times, at most about `most` of them.
 * @type {(start: number, end: number, most: number) => number[]}
 */
function timeTicks(start, end, most) {
  const every = 60_000 * (TICK_MINUTES.find((minutes) => minutes * 60_000 * most >= end - start) ?? 1440);
  const midnight = new Date(start).setHours(0, 0, 0, 0);
  const ticks = [];
  for (let time = midnight + Math.ceil((start - midnight) / every) * every; time <= end; time += every) ticks.push(time);
  return ticks;
}

/**
 * The runs of [time, value] that a line joins.
 * @type {(times: number[], values: (number | null)[]) => number[][][]}
 */
function stretches(times, values) {
  /** @type {number[][][]} */
  const runs = [];
  let previous = -Infinity;
  values.forEach((value, index) => {
    if (value === null) return;
    if (times[index] - previous > Math.max(BRIDGE_MS, times[1] - times[0])) runs.push([]);
    runs[runs.length - 1].push([times[index], value]);
    previous = times[index];
  });
  return runs;
}
