// The console's views, chosen by the address's fragment, and what each kind of sender may see of them.

import { byId, isShown } from "./dom.js";
import { refreshAll } from "./feed.js";

const tabs = [...byId("views").querySelectorAll("a")];

function showView() {
  const chosen = tabs.find((tab) => tab.hash === location.hash && isShown(tab.id)) ?? tabs[0];
  const view = chosen.hash.slice(2);
  if (document.body.dataset.view === view) return;
  for (const tab of tabs) tab.ariaCurrent = tab === chosen ? "page" : null;
  document.body.dataset.view = view;
  scrollTo(0, 0);
  refreshAll("now");
}

/** @param {string} view */
export function openView(view) {
  location.hash = `/${view}`;
  showView();
}

/** @param {Identity} identity */
export function showViews({ operator, switchboard }) {
  document.body.classList.toggle("is-operator", operator);
  document.body.classList.toggle("is-switchboard", switchboard);
  byId("views").hidden = byId("console").hidden = false;
  showView();
}

addEventListener("hashchange", showView);
// What the browser scrolls to must not end up under the banners.
new ResizeObserver(() => (document.documentElement.style.scrollPaddingTop = `${byId("top").offsetHeight + 12}px`)).observe(byId("top"));
