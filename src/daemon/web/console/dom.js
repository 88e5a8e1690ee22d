// Builds elements. Strings only ever become text nodes, so a page's text cannot become markup.

import { clock, day } from "./format.js";

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page lacks #${id}`);
  return element;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);

/** @param {string} id */
export const isShown = (id) => byId(id).getClientRects().length > 0;

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Leaves equal text alone, which keeps a selection and does not make a screen reader repeat it.
 * @param {string} id
 * @param {string} text
 * @param {string} [className]
 */
export function write(id, text, className) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.className = className;
}

/**
 * Shows an element only while it has something to say.
 * @param {string} id
 * @param {string} text
 */
export function announce(id, text) {
  write(id, text);
  byId(id).hidden = !text;
}

/** @param {string} timestamp */
export const timeCell = (timestamp) => html("td", { class: "when", title: timestamp }, clock(Date.parse(timestamp)), html("small", {}, day(timestamp)));

/**
 * Makes `row` look like `fresh`, and keeps each of its cells that already does.
 * @type {(row: Element, fresh: Element) => void}
 */
function patch(row, fresh) {
  const focused = row.contains(document.activeElement) && document.activeElement;
  const cells = [...fresh.childNodes];
  row.className = fresh.className;
  while (row.childNodes.length > cells.length) row.lastChild?.remove();
  cells.forEach((cell, index) => {
    const old = row.childNodes[index];
    if (!old) row.append(cell);
    else if (!old.isEqualNode(cell)) old.replaceWith(cell);
  });
  if (!focused || focused.isConnected) return;
  // The focus never passes to a button that changes something, where a second Enter would press it.
  const heir = (focused.matches(".opener") && row.querySelector(".opener")) || row;
  if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
}

/**
 * Shows `rows` in a list. Whatever has not changed stays, and with it the focus, a selection, or a press that has begun.
 * @param {string} id
 * @param {HTMLElement[]} rows known by their `id`, their `data-key`, or else their place
 */
export function drawRows(id, rows) {
  const list = byId(id);
  const key = (/** @type {Element} */ row, /** @type {number} */ index) => row.id || row.getAttribute("data-key") || index;
  const old = new Map([...list.children].map((row, index) => [key(row, index), row]));
  const wanted = new Set(rows.map(key));
  for (const [name, row] of old) if (!wanted.has(name)) row.remove();
  rows.forEach((fresh, index) => {
    const row = old.get(key(fresh, index)) ?? fresh;
    if (!row.isEqualNode(fresh)) patch(row, fresh);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}
