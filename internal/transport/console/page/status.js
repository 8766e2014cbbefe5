// The strip that shows how the relay is doing.

import { Chart } from "./chart.js";
import { byId, element } from "./dom.js";
import { scrape } from "./metrics.js";

const interval = 1000;
/** A rate is taken over this many scrapes, so that polls which come in bursts read as steady. */
const rateScrapes = 5;

/** @typedef {import("./metrics.js").Scrape} Scrape */

/**
 * @typedef {object} Figure
 * @property {string} label
 * @property {(now: Scrape, before: Scrape) => number} read
 * @property {string} [unit]
 * @property {number} [decimals]
 * @property {boolean} [fromZero] whether its chart starts at 0, as it does by default
 */

/** @type {(name: string) => Figure["read"]} */
const gauge = (name) => (now) => now.sum(name);

/** @type {(name: string) => Figure["read"]} NaN until there are two scrapes */
const rate = (name) => (now, before) => Math.max(0, now.sum(name) - before.sum(name)) / (now.at - before.at);

/** @type {Figure[]} */
const figures = [
  { label: "Head", read: gauge("subrelay_head_block"), fromZero: false },
  { label: "Lag", read: gauge("subrelay_lag_seconds"), unit: "s", decimals: 1 },
  { label: "Sockets", read: gauge("rpc_websocket_active_connections") },
  { label: "Subscriptions", read: gauge("subrelay_active_subscriptions") },
  { label: "Groups", read: gauge("subrelay_active_groups") },
  { label: "Mirror requests", read: rate("rpc_relay_mirror_response_count"), unit: "/s", decimals: 1 },
];

/**
 * @param {string} label
 * @param {Node} footer
 * @param {string} [unit]
 * @returns {HTMLElement} where its value goes
 */
function addTile(label, footer, unit = "") {
  const value = element("strong", {}, "–");
  const reading = element("p", {}, value, element("span", { class: "faint" }, unit));
  byId("status").append(element("div", { role: "group", "aria-label": label }, element("span", { class: "hint" }, label), reading, footer));
  return value;
}

/**
 * @param {Figure} figure
 * @returns {(now: Scrape, before: Scrape) => void} brings its tile up to date
 */
function addFigure({ label, read, unit, decimals = 0, fromZero = true }) {
  const chart = new Chart(fromZero);
  const shown = addTile(label, chart.element, unit);
  return (now, before) => {
    const value = read(now, before);
    if (Number.isNaN(value)) return;
    shown.textContent = value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    chart.add(value);
  };
}

/** Builds the strip, and keeps it up to date whenever the page is in view. */
export async function watchStatus() {
  const health = element("span", { class: "badge" }, "Connecting");
  const network = addTile("Network", health);
  const updates = figures.map(addFigure);
  /** @type {Scrape[]} */
  const recent = [];

  for (;;) {
    if (!document.hidden) {
      const now = await scrape().catch(() => undefined);
      byId("status").classList.toggle("stale", !now);
      health.className = now ? "badge good" : "badge bad";
      health.textContent = now ? `subrelay ${now.label("subrelay_build_info", "version")}` : "No answer";
      health.title = health.textContent;
      if (now) {
        if (recent.push(now) > rateScrapes) recent.shift();
        network.textContent = now.label("subrelay_build_info", "network") || "custom";
        for (const update of updates) update(now, recent[0]);
      }
    }
    await new Promise((resolve) => setTimeout(resolve, interval));
  }
}
