// Numbers and times as people read them.

/** @type {Priority[]} */
export const PRIORITIES = ["urgent", "priority", "normal"];

/** @param {number} value */
export const number = (value) => value.toLocaleString("en");

/** @type {(value: number, noun: string, nouns?: string) => string} */
export const count = (value, noun, nouns = `${noun}s`) => `${number(value)} ${value === 1 ? noun : nouns}`;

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

/**
 * With the date, unless it is today's.
 * @param {string} timestamp
 */
export function moment(timestamp) {
  const date = new Date(timestamp);
  if (date.toDateString() === new Date().toDateString()) return clock(date.getTime());
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${clock(date.getTime(), false)}`;
}

/** @param {unknown} error */
export function sentence(error) {
  const text = error instanceof Error ? error.message : String(error);
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
