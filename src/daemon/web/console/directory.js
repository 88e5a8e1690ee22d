// The directory: groups and their members, and pagers.

import { get } from "./api.js";
import { startDiversion } from "./diversions.js";
import { announce, byId, drawRows, find, html, write } from "./dom.js";
import { feed } from "./feed.js";
import { number } from "./format.js";
import { diversionBadge, particulars } from "./names.js";
import { writeTo } from "./send.js";

const ROWS = 50;
const search = find("directory-search", HTMLInputElement);
const [previous, next] = ["directory-previous", "directory-next"].map((id) => find(id, HTMLButtonElement));

/** The group whose members are shown, if any. */
let group = "";
let offset = 0;

/** @type {(wanted: string, from: number) => void} */
function goTo(wanted, from) {
  [group, offset] = [wanted, from];
  write("directory-title", group ? `Members of ${group}` : "Directory");
  byId("directory-all").hidden = !group;
  search.hidden = Boolean(group);
  listing.now();
}

/** @param {Pager | Group} entry */
function row(entry) {
  const { name } = entry;
  /** @type {(label: string, className: string, work: () => void) => HTMLElement} */
  function button(label, className, work) {
    const element = html("button", { class: className, "aria-label": `${label}: ${name}` }, label);
    element.addEventListener("click", work);
    return element;
  }
  return html(
    "li",
    { "data-key": name, tabindex: -1 },
    html("div", {}, html("b", {}, name), html("small", {}, particulars(entry)), diversionBadge(entry)),
    "size" in entry ? button("Members", "members", () => goTo(name, 0)) : button("Divert…", "divert operator", () => startDiversion(name)),
    button("Page…", "write", () => writeTo(name)),
  );
}

/** @param {Directory} directory */
function show({ groups, pagers, total }) {
  const entries = [...groups, ...pagers];
  drawRows("directory-rows", entries.map(row));
  announce("directory-empty", entries.length ? "" : search.value || group ? "No name matches." : "No names are listed. Pages go to RICs.");
  write("directory-range", `${number(offset + 1)} to ${number(Math.min(total, offset + ROWS))} of ${number(total)}`);
  byId("directory-steps").hidden = !offset && total <= ROWS;
  [previous.disabled, next.disabled] = [!offset, offset + ROWS >= total];
}

const listing = feed("directory", () => get("directory", { ...(group ? { group } : { search: search.value }), offset, limit: ROWS }), show);
search.addEventListener("input", () => goTo("", 0));
byId("directory-all").addEventListener("click", () => goTo("", 0));
previous.addEventListener("click", () => goTo(group, Math.max(0, offset - ROWS)));
next.addEventListener("click", () => goTo(group, offset + ROWS));
