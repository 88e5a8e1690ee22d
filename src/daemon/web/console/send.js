// The send form, with the directory's names and the text as it will air.

import { call, hasStatus, paced, pause } from "./api.js";
import { byId, find, html, write } from "./dom.js";
import { count, sentence, span } from "./format.js";

const form = find("send", HTMLFormElement);
const to = find("to", HTMLInputElement);
const text = find("text", HTMLTextAreaElement);
const [priority, type, baud, channel] = ["priority", "type", "baud", "channel"].map((id) => find(id, HTMLSelectElement));
const submit = byId("submit");

/** Stays the same until a page is accepted or edited, so that a second try cannot page twice. */
let key = newKey();
/** @type {number | undefined} */
let followed;
/** The followed page is a network's, of which this station's own log tells only a part. */
let isShared = false;

function newKey() {
  return `console-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
}

const draft = () => ({
  to: to.value,
  text: text.value,
  priority: priority.value || undefined,
  type: type.value || undefined,
  baud: Number(baud.value) || undefined,
  channel: channel.value || undefined,
});

export const suggestNames = paced(200, async () => {
  /** @type {{groups: {name: string, size: number}[], pagers: {name: string, ric: number}[]}} */
  const { groups, pagers } = await call("GET", `directory?${new URLSearchParams({ search: to.value })}`)
    // The form works without suggestions.
    .catch(() => ({ groups: [], pagers: [] }));
  byId("names").replaceChildren(
    ...groups.map(({ name, size }) => html("option", { value: name }, `group of ${size}`)),
    ...pagers.map(({ name, ric }) => html("option", { value: name }, `RIC ${ric}`)),
  );
});

const preview = paced(150, async () => {
  const screen = byId("preview");
  if (!to.value.trim()) {
    screen.replaceChildren();
    write("preview-note", "Choose a pager to see the text in its character set.", "note");
    return;
  }
  try {
    /** @type {{pages: Preview[], warning: string | null}} */
    const { pages, warning } = await call("POST", "preview", draft());
    const texts = new Set(pages.map((page) => (page.type === "tone" ? "(tone only)" : page.text)));
    screen.replaceChildren(...[...texts].map((shown) => html("p", {}, shown)));
    const warnings = new Set([warning, ...pages.map((page) => page.warning)].filter(Boolean));
    const [first] = pages;
    const pagers = new Set(pages.map((page) => `${page.channel} ${page.ric}`)).size;
    const route = [first.channel !== "main" && first.channel, first.baud && `${first.baud} baud`].filter(Boolean);
    const whom = pagers > 1 ? [count(pagers, "pager")] : [`RIC ${first.ric}`, first.type, first.priority, ...route];
    const size = count(pages.reduce((sum, page) => sum + page.codewords, 0), "codeword");
    write("preview-note", [...whom, size, ...warnings].join(" · "), warnings.size ? "note warn" : "note");
  } catch (error) {
    screen.replaceChildren();
    write("preview-note", sentence(error), "note bad");
  }
});

/**
 * Tells the sender what became of the page just sent.
 * @param {Page[]} pages any that have news
 */
export function followSent(pages) {
  const page = pages.find(({ id, state, sites }) => id === followed && state !== "queued" && (sites || !isShared));
  if (!page) return;
  if (page.heard === false) write("sent", `Page ${page.id} aired, but the station's receiver did not hear it.`, "result bad");
  else if (page.state === "aired") write("sent", `Page ${page.id} aired after ${span(page.delay ?? 0)}.`, "result good");
  else write("sent", `Page ${page.id} did not air${(page.sites?.length ?? 0) > 1 ? " everywhere" : ""}: ${page.reason ?? page.state}.`, "result bad");
}

/** @param {number} id */
async function followInNetwork(id) {
  while (followed === id) {
    /** @type {Page | undefined} */
    const page = await call("GET", `pages/${id}`).catch(() => undefined);
    if (page && followed === id) {
      isShared = Boolean(page.sites);
      followSent([page]);
      if (!isShared || page.state !== "queued") return;
    }
    await pause(1000);
  }
}

async function send() {
  const page = { ...draft(), key };
  followed = undefined;
  write("sent", "Sending…", "result calm");
  try {
    /** @type {{id: number, ids?: number[]}} */
    const { id, ids } = await call("POST", "pages", page);
    followed = ids ? undefined : id;
    write("sent", ids ? `${ids.length} pages were accepted.` : `Page ${id} is queued.`, "result info");
    followInNetwork(id);
    if (text.value === page.text) text.value = "";
    key = newKey();
    preview();
  } catch (error) {
    const unsure = "No answer, so the page may not have been accepted. Sending it again is safe: it cannot air twice.";
    write("sent", hasStatus(error, 0) ? unsure : `Not sent. ${sentence(error)}`, "result bad");
  }
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  // A button that is truly disabled would lose the keyboard's focus.
  if (submit.ariaDisabled === "true") return;
  submit.ariaDisabled = "true";
  await send();
  // With the text cleared, the second half of a double click would send a tone.
  setTimeout(() => (submit.ariaDisabled = "false"), 500);
});
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  if (event.ctrlKey || event.metaKey) {
    event.preventDefault();
    form.requestSubmit();
  } else if (event.target === to) {
    // Choosing a name must not send an empty page.
    event.preventDefault();
    text.focus();
  }
});
form.addEventListener("input", () => {
  key = newKey();
  preview();
});
to.addEventListener("input", suggestNames);
preview();
