// Every press that changes something passes here, so that a repeated or late one does nothing.
//
// Such a button has a `data-act` that says what it does, and never does anything else: there are no toggles.

import { announce, byId, html } from "./dom.js";
import { sentence } from "./format.js";

/** A press may be meant for what was on the screen this long ago. */
const REACTION_MS = 1000;
const SAMPLE_MS = 100;
const SAME_SPOT_PX = 16;
const NOTICE_MS = 12_000;

/** @typedef {{act: string | null, box: DOMRect, inBar: boolean}} Place */

const bar = byId("top");
/** @type {{time: number, scrolled: number, barBottom: number, buttons: Place[]}[]} Where the buttons were lately, oldest first. */
const layouts = [];
/** @type {{time: number, x: number, y: number} | undefined} */
let lastClick;
/** @type {{time: number, focused: EventTarget | null} | undefined} */
let lastEnter;
/** @type {Set<string>} */
const running = new Set();
let noticeTimer = 0;

function sampleLayout() {
  const buttons = [...document.querySelectorAll("[data-act]")].map((button) => ({
    act: button.getAttribute("data-act"),
    box: button.getBoundingClientRect(),
    inBar: bar.contains(button),
  }));
  const time = performance.now();
  layouts.push({ time, scrolled: scrollY, barBottom: bar.getBoundingClientRect().bottom, buttons });
  while (layouts[1]?.time < time - REACTION_MS) layouts.shift();
}

/**
 * The top bar does not scroll, and hides the buttons that pass under it. Elsewhere, scrolling is not a move.
 * @type {(click: MouseEvent, button: Element) => boolean}
 */
function wasAnotherButton({ clientX: x, clientY, pageY }, button) {
  return layouts.some(({ scrolled, barBottom, buttons }) => {
    const wasBar = clientY < barBottom;
    const y = wasBar || bar.contains(button) ? clientY : pageY - scrolled;
    const others = buttons.filter(({ act, inBar }) => inBar === wasBar && act !== button.getAttribute("data-act"));
    return others.some(({ box }) => x > box.left && x < box.right && y > box.top && y < box.bottom);
  });
}

/** @param {Event} event */
function swallow(event) {
  event.preventDefault();
  event.stopPropagation();
}

/** @param {MouseEvent} click */
function guardClick(click) {
  // The keyboard's clicks go to the button with the focus, wherever that has moved.
  if (!click.detail) return;
  const [time, x, y] = [performance.now(), click.clientX, click.clientY];
  const isRepeat = lastClick && time - lastClick.time < REACTION_MS && Math.hypot(x - lastClick.x, y - lastClick.y) < SAME_SPOT_PX;
  lastClick = { time, x, y };
  const button = click.target instanceof Element && click.target.closest("[data-act]");
  if (!button) return;
  sampleLayout();
  if (isRepeat) {
    swallow(click);
  } else if (wasAnotherButton(click, button)) {
    swallow(click);
    notify("Nothing was done, as the buttons had just moved. Check the row, and press again.", "warn");
  }
}

/** @param {KeyboardEvent} event */
function guardKey(event) {
  lastClick = undefined;
  const isSecond = lastEnter?.focused === event.target && performance.now() - lastEnter.time < REACTION_MS;
  lastEnter = undefined;
  if (event.key !== "Enter") return;
  if (event.repeat || (isSecond && event.target instanceof Element && event.target.matches("[data-act]"))) swallow(event);
  // Enter in a field ends the field, and must not press its form's button.
  else if (event.target instanceof HTMLInputElement && event.target.form?.querySelector("[data-act]")) event.preventDefault();
}

/**
 * Says what came of a press. The notice goes with the next press, or after a while.
 * @param {string} text
 * @param {string} [tone]
 */
export function notify(text, tone = "good") {
  announce("notice", text);
  byId("notice").className = tone;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => announce("notice", ""), NOTICE_MS);
}

/**
 * Runs `work`, and tells of its failure.
 * @param {string} act what it does, as in "cancel page 7"
 * @param {() => unknown} work
 */
export async function attempt(act, work) {
  notify("");
  try {
    await work();
  } catch (error) {
    notify(`The request to ${act} failed. ${sentence(error)}`, "bad");
  }
}

/**
 * As `attempt`, unless the same act is still under way.
 * @type {typeof attempt}
 */
export async function once(act, work) {
  if (running.has(act)) return;
  running.add(act);
  await attempt(act, work);
  running.delete(act);
}

/** @type {(label: string, act: string, work: () => unknown, className?: string) => HTMLElement} */
export function actButton(label, act, work, className = "") {
  const button = html("button", { type: "button", class: className, "data-act": act, "aria-label": act }, label);
  button.addEventListener("click", () => once(act, work));
  return button;
}

setInterval(sampleLayout, SAMPLE_MS);
addEventListener("click", guardClick, { capture: true });
addEventListener("keydown", guardKey, { capture: true });
// By now the first Enter may have moved the focus to a button.
addEventListener("keyup", ({ key, target }) => key === "Enter" && (lastEnter = { time: performance.now(), focused: target }));
byId("notice").addEventListener("click", () => notify(""));
