// Suggests the directory's names under a field. A datalist would not do: it drops matches that differ by an accent.

import { get } from "./api.js";
import { html } from "./dom.js";
import { address, count, joined } from "./format.js";

const SUGGESTIONS = 8;

/** @param {Pager | Group} entry */
export const particulars = (entry) =>
  joined(
    "size" in entry && `group of ${count(entry.size, "pager")}`,
    entry.id && `id ${entry.id}`,
    entry.capcode && address(entry),
    typeof entry.ric === "number" && `RIC ${entry.ric}${"function" in entry && entry.function !== null ? "ABCD"[entry.function] : ""}`,
    "type" in entry && entry.type !== "alpha" && entry.type,
    entry.priority !== "normal" && entry.priority,
  );

/** @param {Pager | Group} entry */
export const diversionBadge = (entry) =>
  "diverted_to" in entry && entry.diverted_to ? html("span", { class: "badge warn" }, `diverted to ${entry.diverted_to}`) : "";

/** @type {(field: HTMLInputElement, value: string) => void} */
export function fillIn(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

export class NameField {
  /** @type {string[]} */
  #names = [];
  #marked = -1;
  /** @type {string | undefined} The text for which `#names` were found. */
  #searched;

  /**
   * @param {HTMLInputElement} field
   * @param {HTMLElement} next takes the focus once a name is chosen
   * @param {{groups: boolean}} offers
   */
  constructor(field, next, offers) {
    this.field = field;
    this.next = next;
    this.offers = offers;
    this.list = html("ul", { id: `${field.id}-names`, class: "names", role: "listbox", "aria-label": "Names", tabindex: -1, hidden: "" });
    field.closest("label")?.after(this.list);
    const attributes = { role: "combobox", "aria-autocomplete": "list", "aria-controls": this.list.id, "aria-expanded": "false" };
    for (const [name, value] of Object.entries(attributes)) field.setAttribute(name, value);
    field.addEventListener("input", ({ isTrusted }) => isTrusted && this.#suggest());
    field.addEventListener("keydown", (event) => this.#key(event));
    field.addEventListener("blur", () => this.#open(false));
    field.addEventListener("focus", () => (this.#searched = undefined));
    // The field keeps the focus, or the list would close before the click.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  async #suggest() {
    const search = this.field.value;
    /** @type {Directory} The field works without suggestions. */
    const found = await get("directory", { search, limit: 100 }).catch(() => ({ groups: [], pagers: [], exact: null }));
    if (search !== this.field.value) return;
    const all = [...(this.offers.groups ? found.groups : []), ...found.pagers];
    all.sort((a, b) => Number(b.name === found.exact) - Number(a.name === found.exact));
    const entries = all.slice(0, SUGGESTIONS);
    const options = entries.map((entry, index) => {
      const details = [html("small", {}, particulars(entry)), diversionBadge(entry)];
      const option = html("li", { id: `${this.list.id}-${index}`, role: "option" }, html("b", {}, entry.name), ...details);
      option.addEventListener("click", () => {
        fillIn(this.field, entry.name);
        this.next.focus();
      });
      return option;
    });
    this.list.replaceChildren(...options, all.length > entries.length ? html("li", { class: "note" }, "There are more. Keep typing.") : "");
    this.#names = entries.map(({ name }) => name);
    this.#searched = search;
    // A number that is only a part of an id may be a RIC, so it is never completed unasked.
    const isCertain = found.exact ? all[0]?.name === found.exact : all.length === 1 && !/^\s*(\d+[a-d]?)?\s*$/i.test(search);
    this.#mark(isCertain ? 0 : -1);
    this.#open(entries.length > 0 && document.activeElement === this.field);
  }

  /** @param {KeyboardEvent} event */
  async #key(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      if (this.list.hidden) this.#suggest();
      else this.#mark(Math.max(0, Math.min(this.#names.length - 1, this.#marked + step)));
    } else if (event.key === "Escape") {
      this.#mark(-1);
      this.#open(false);
    } else if (["Enter", "Tab"].includes(event.key) && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      const typed = this.field.value;
      if (event.key === "Enter") this.next.focus();
      // A quick typist is ahead of the suggestions.
      if (typed !== this.#searched) await this.#suggest();
      if (typed === this.field.value && !this.field.matches(":disabled") && this.#marked >= 0) fillIn(this.field, this.#names[this.#marked]);
    }
  }

  /** @param {number} marked */
  #mark(marked) {
    this.#marked = marked;
    this.list.querySelectorAll("[role=option]").forEach((option, index) => (option.ariaSelected = String(index === marked)));
    this.field.setAttribute("aria-activedescendant", marked < 0 ? "" : `${this.list.id}-${marked}`);
    this.list.children[marked]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {boolean} isOpen */
  #open(isOpen) {
    this.list.hidden = !isOpen;
    this.field.ariaExpanded = String(isOpen);
  }
}
