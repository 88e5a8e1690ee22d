// Reads the event stream. EventSource cannot send a secret except in the URL, so this uses fetch.

import { noAnswer, open } from "./api.js";

/** The station sends its status every second. */
const SILENCE_MS = 6000;

/**
 * Resolves once the tab is hidden, since a browser allows one site only six connections.
 * Rejects when the stream is lost.
 * @param {(name: string, data: any) => void} receive
 */
export async function follow(receive) {
  const controller = new AbortController();
  const hangUp = () => controller.abort();
  let silence = setTimeout(hangUp, SILENCE_MS);
  try {
    const response = await open("events", { signal: controller.signal });
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    while (!document.hidden) {
      const chunk = await reader?.read().catch(() => null);
      if (!chunk || chunk.done) return noAnswer();
      clearTimeout(silence);
      silence = setTimeout(hangUp, SILENCE_MS);
      const events = (unfinished + chunk.value).split("\n\n");
      unfinished = events.pop() ?? "";
      for (const event of events) {
        const [, name, data] = /^event: (\w+)\ndata: (.*)$/s.exec(event) ?? [];
        if (name) receive(name, JSON.parse(data));
      }
    }
  } finally {
    clearTimeout(silence);
    hangUp();
  }
}
