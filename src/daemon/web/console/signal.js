// What the station's receiver measured over time, so that a failing amplifier shows as a trend.

import { Chart } from "./chart.js";
import { byId, find, html } from "./dom.js";

/** @type {Record<Figure, [unit: string, leastRange: number, summary: string]>} */
const FIGURES = {
  level_db: ["dB", 6, "Against the receiver's full scale. It shows a trend only with fixed receiver gains."],
  ebn0_db: ["dB", 6, "The energy of a bit against the noise."],
  frequency_error_hz: ["Hz", 200, "The carrier less the channel's frequency. The receiver's own error is in it."],
  deviation_hz: ["Hz", 400, "From the carrier to each tone."],
  baud_error_ppm: ["ppm", 200, "How fast the bits ran."],
};

const chart = new Chart("signal");
const [figure, channel] = ["signal-figure", "signal-channel"].map((id) => find(id, HTMLSelectElement));
let redraw = () => {};

/** @type {(times: number[], points: TrendPoint[]) => void} */
export function showSignal(times, points) {
  for (const name of new Set(points.flatMap((point) => Object.keys(point.measured)))) {
    if (![...channel.options].some((option) => option.value === name)) channel.append(html("option", {}, name));
  }
  byId("signal-card").hidden = !channel.length;
  channel.hidden = channel.length < 2;
  redraw = () => {
    const key = /** @type {Figure} */ (figure.value);
    const [unit, leastRange, summary] = FIGURES[key];
    const values = points.map((point) => point.measured[channel.value]?.[key] ?? null);
    chart.show({
      times,
      unit: "",
      leastRange,
      series: [{ tone: "info", values }],
      absent: "Not measured in this time",
      summary,
      describe(index) {
        const value = values[index];
        return value === null ? "not measured" : `${value.toFixed(unit === "dB" ? 1 : 0)} ${unit}`;
      },
    });
  };
  redraw();
}

for (const choice of [figure, channel]) choice.addEventListener("change", () => redraw());
