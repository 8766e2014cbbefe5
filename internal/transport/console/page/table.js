// The table of events, newest first.

import { byId, copyButton, element } from "./dom.js";
import { highlight } from "./highlight.js";

/** The bound on the rows shown, and on the events that wait to be shown. */
const maxRows = 200;

export class Table {
  #body = byId("rows");
  /** @type {import("./types.js").Column[]} */
  #columns = [];
  /** @type {unknown[]} oldest first */
  #waiting = [];
  #received = 0;
  #unseen = 0;
  #paused = false;
  #drawDue = false;

  constructor() {
    byId("pause").addEventListener("click", () => this.#pause(!this.#paused));
    byId("clear").addEventListener("click", () => this.#clear());
  }

  /**
   * Empties the table, for events with these columns.
   * @param {import("./types.js").Column[]} columns
   */
  reset(columns) {
    this.#columns = columns;
    byId("columns").replaceChildren(...columns.map((column) => element("th", { scope: "col", class: classes(column) }, column.label)));
    this.#clear();
    this.#pause(false);
  }

  /** @param {unknown} event */
  add(event) {
    this.#received++;
    this.#unseen++;
    if (this.#waiting.push(event) > maxRows) this.#waiting.shift();
    if (this.#drawDue) return;
    this.#drawDue = true;
    requestAnimationFrame(() => {
      this.#drawDue = false;
      this.#draw();
    });
  }

  #clear() {
    this.#body.replaceChildren();
    this.#waiting = [];
    this.#received = this.#unseen = 0;
    this.#draw();
  }

  /** @param {boolean} paused */
  #pause(paused) {
    this.#paused = paused;
    byId("pause").textContent = paused ? "Resume" : "Pause";
    byId("pause").classList.toggle("primary", paused);
    this.#draw();
  }

  #draw() {
    if (!this.#paused) {
      this.#body.prepend(...this.#waiting.splice(0).reverse().map((event) => this.#row(event)));
      this.#unseen = 0;
      // A row's JSON, if it is open, is the row after it, and goes with it.
      const surplus = this.#body.querySelectorAll(".event")[maxRows];
      while (surplus?.isConnected) this.#body.lastChild?.remove();
    }
    byId("count").textContent = this.#summary();
  }

  #summary() {
    if (this.#paused) return `Paused, ${this.#unseen.toLocaleString("en-US")} new`;
    const total = this.#received.toLocaleString("en-US");
    if (this.#received > maxRows) return `Newest ${maxRows} of ${total}`;
    return this.#received ? `${total} received` : "";
  }

  /** @param {unknown} event */
  #row(event) {
    const cells = this.#columns.map((column) => element("td", { class: classes(column) }, column.cell(event)));
    const opener = element("button", { type: "button", class: "opener", "aria-expanded": "false" }, ...cells[0].childNodes);
    cells[0].append(opener);
    const row = element("tr", { class: "event" }, ...cells);
    row.addEventListener("click", () => {
      const open = opener.getAttribute("aria-expanded") === "false";
      opener.setAttribute("aria-expanded", String(open));
      if (open) {
        row.after(detail(event, cells.length));
        this.#pause(true); // or new rows would push it away while it is read
      } else {
        row.nextElementSibling?.remove();
      }
    });
    return row;
  }
}

/** @param {import("./types.js").Column} column */
function classes({ numeric, needs }) {
  return [numeric && "numeric", needs].filter(Boolean).join(" ");
}

/**
 * @param {unknown} event
 * @param {number} width in columns
 */
function detail(event, width) {
  const json = element("pre", {}, highlight(JSON.stringify(event, null, 2)));
  return element("tr", { class: "detail" }, element("td", { colspan: String(width) }, copyButton(json), json));
}
