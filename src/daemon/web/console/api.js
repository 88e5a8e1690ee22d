// Calls to the station. Paths are relative, so that a proxy may serve the console under a prefix.

const SECRET = "pagerd.secret";
const TIMEOUT_MS = 15_000;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 when the station gave no answer
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @type {(error: unknown, status: number) => boolean} */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/** @type {(name: string) => any} What this tab has kept under `name`, or null. */
export const recall = (name) => JSON.parse(sessionStorage.getItem(`pagerd.${name}`) ?? "null");

/** @type {(name: string, value: unknown) => void} */
export const remember = (name, value) => sessionStorage.setItem(`pagerd.${name}`, JSON.stringify(value));

export const hasSecret = () => sessionStorage.getItem(SECRET) !== null;

/** @param {string | null} secret */
export function setSecret(secret) {
  if (secret === null) sessionStorage.removeItem(SECRET);
  else sessionStorage.setItem(SECRET, secret);
}

/** @returns {never} */
export function noAnswer() {
  throw new ApiError("the station does not answer", 0);
}

/**
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<Response>} a successful one
 */
export async function open(path, options) {
  const headers = new Headers();
  if (hasSecret()) headers.set("authorization", `Bearer ${sessionStorage.getItem(SECRET)}`);
  if (options.body) headers.set("content-type", "application/json");
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => null);
  if (response?.ok) return response;
  // What is not the station's JSON comes from a proxy that could not reach it.
  const reply = await response?.json().catch(() => null);
  if (response && reply?.error) throw new ApiError(reply.error, response.status);
  return noAnswer();
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  return (await open(path, { method, signal, body: body && JSON.stringify(body) })).json().catch(noAnswer);
}

/** @typedef {Record<string, string | number | undefined>} Query */

/** @type {(path: string, query: Query) => string} */
function withQuery(path, query) {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/** @type {(path: string, query?: Query) => Promise<any>} */
export const get = (path, query = {}) => call("GET", withQuery(path, query));

/**
 * Saves a reply as a file, once all of it has come. A plain link could not carry the secret.
 * @type {(path: string, query: Query, name: string) => Promise<void>}
 */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await open(withQuery(path, query), {})).blob().catch(noAnswer));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
