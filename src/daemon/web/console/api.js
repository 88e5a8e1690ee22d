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

export const hasSecret = () => sessionStorage.getItem(SECRET) !== null;

/** @param {string | null} secret */
export function setSecret(secret) {
  if (secret === null) sessionStorage.removeItem(SECRET);
  else sessionStorage.setItem(SECRET, secret);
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
  throw new ApiError("the station does not answer", 0);
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  return (await open(path, { method, signal, body: body && JSON.stringify(body) })).json();
}

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Makes a function that runs `work` soon, one run at a time, and once more if asked during a run.
 * @param {number} restMs between two runs
 * @param {() => Promise<void>} work
 */
export function paced(restMs, work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        await pause(restMs);
      }
    } finally {
      running = false;
    }
  };
}
