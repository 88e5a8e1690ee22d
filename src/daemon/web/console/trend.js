// Delay by priority, and utilisation, over the chosen time.

import { call } from "./api.js";
import { Chart } from "./chart.js";
import { find, write } from "./dom.js";
import { PRIORITIES, count, percent, sentence, span } from "./format.js";
import { showSignal } from "./signal.js";

const delayChart = new Chart("delay");
const utilisationChart = new Chart("utilisation");
const choice = find("span", HTMLSelectElement);

let due = 0;

/** Reads the trend if it is due. A long one costs the station more and changes less. */
export async function refreshTrend() {
  if (performance.now() < due) return;
  const seconds = choice.value;
  due = performance.now() + Math.min(60_000, Math.max(3000, Number(seconds) * 3));
  try {
    /** @type {{step: number, points: TrendPoint[]}} */
    const { step, points } = await call("GET", `trend?seconds=${seconds}`);
    if (seconds !== choice.value) return;
    const times = points.map((point) => Date.parse(point.time));
    showDelay(times, points, step);
    showUtilisation(times, points);
    showSignal(times, points);
  } catch (error) {
    for (const id of ["delay-note", "utilisation-note", "signal-note"]) write(id, `Not up to date. ${sentence(error)}`);
  }
}

/** @type {(times: number[], points: TrendPoint[], step: number) => void} */
function showDelay(times, points, step) {
  const highest = Math.max(0, ...points.flatMap((point) => Object.values(point.delay).map((delay) => delay.mean)));
  const [unit, size] = highest > 300 ? [" min", 60] : [" s", 1];
  const longest = PRIORITIES.flatMap((priority) => {
    const maxima = points.flatMap((point) => point.delay[priority]?.max ?? []);
    return maxima.length ? `${priority} ${span(Math.max(...maxima))}` : [];
  });
  const values = (/** @type {Priority} */ priority) => points.map(({ delay }) => (delay[priority] ? delay[priority].mean / size : null));
  delayChart.show({
    times,
    unit,
    series: [...PRIORITIES].reverse().map((priority) => ({ tone: priority, values: values(priority) })),
    absent: "No page aired in this time",
    summary: `From arrival to the air, in steps of ${span(step).replace(".0", "")}.${longest.length ? ` Longest: ${longest.join(", ")}.` : ""}`,
    describe(index) {
      const means = PRIORITIES.flatMap((priority) => {
        const delay = points[index].delay[priority];
        return delay ? `${priority} ${span(delay.mean)} (${count(delay.count, "page")})` : [];
      });
      return means.join(" · ") || "no page aired";
    },
  });
}

/** @type {(times: number[], points: TrendPoint[]) => void} */
function showUtilisation(times, points) {
  utilisationChart.show({
    times,
    unit: "%",
    top: 100,
    series: [{ tone: "good", values: points.map(({ utilisation }) => utilisation && utilisation * 100) }],
    // A packet is counted only when it is complete, so one may be on the air now.
    absent: "Drawn once a packet has ended",
    summary: "Address and message codewords, as a share of all that were sent.",
    describe(index) {
      const { utilisation } = points[index];
      return utilisation === null ? "no finished packet began then" : `${percent(utilisation)} of codewords used`;
    },
  });
}

choice.addEventListener("change", () => {
  due = 0;
  refreshTrend();
});
