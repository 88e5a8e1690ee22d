// Numbers and times as people read them.

/** @type {Priority[]} */
export const PRIORITIES = ["urgent", "priority", "normal"];

/** @param {number} value */
export const number = (value) => value.toLocaleString("en");

/** @type {(value: number, noun: string, nouns?: string) => string} */
export const count = (value, noun, nouns = `${noun}s`) => `${number(value)} ${value === 1 ? noun : nouns}`;

/** @type {(page: {ric?: number | null, capcode?: number | null}) => string} */
export const address = ({ ric, capcode }) => (capcode ? `capcode ${capcode}` : `RIC ${ric}`);

/** @type {(channel: {baud: number, flex_mode?: string}) => string} */
export const speed = ({ baud, flex_mode }) => (flex_mode ? `FLEX ${flex_mode}` : `${baud} baud`);

/** @param {number} share */
export const percent = (share) => `${Math.round(share * 100)}%`;

/** @param {number} seconds */
export function span(seconds) {
  if (seconds < 9.95) return `${seconds.toFixed(1)}\u00a0s`;
  if (seconds < 99.5) return `${Math.round(seconds)}\u00a0s`;
  if (seconds < 99.5 * 60) return `${Math.round(seconds / 60)}\u00a0min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)}\u00a0h`;
  return `${Math.round(seconds / 86400)}\u00a0d`;
}

/** @type {(time: number, withSeconds?: boolean) => string} */
export const clock = (time, withSeconds = true) => new Date(time).toTimeString().slice(0, withSeconds ? 8 : 5);

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", year: "numeric" });

/** @param {string | number} time */
export const day = (time) => DAY.format(new Date(time)).replace(",", "").replaceAll(" ", "\u00a0");

/** @param {Date} date */
export const isoDay = (date) => new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

/**
 * Always with the date, since a screen may be left overnight or printed.
 * @param {string | number} time
 */
export const moment = (time) => `${day(time)} ${clock(new Date(time).getTime(), false)}`;

/** @type {(...parts: (string | false | 0 | null | undefined)[]) => string} Those parts that are there. */
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** @type {(items: string[], separator?: string) => string} The first few, and how many more there are. */
export const some = (items, separator = ", ") =>
  items.length > 6 ? `${items.slice(0, 5).join(separator)} and ${number(items.length - 5)} more` : items.join(separator);

/** @param {unknown} error */
export function sentence(error) {
  const text = error instanceof Error ? error.message : String(error);
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
