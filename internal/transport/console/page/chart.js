// A small chart of a value's recent past.

const maxPoints = 60;
const height = 24;
const headroom = 1.2; // so that a steady value does not look like a full gauge

/** @param {string} tag */
const svg = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);

export class Chart {
  element = svg("svg");
  #area = svg("polygon");
  #line = svg("polyline");
  /** @type {number[]} */
  #values = [];
  #fromZero;

  /** @param {boolean} fromZero whether the scale starts at 0, or else at the lowest value */
  constructor(fromZero) {
    this.#fromZero = fromZero;
    this.element.setAttribute("preserveAspectRatio", "none");
    this.element.setAttribute("aria-hidden", "true");
    this.element.append(this.#area, this.#line);
  }

  /** @param {number} value */
  add(value) {
    const values = this.#values;
    if (values.push(value) > maxPoints) values.shift();
    const low = this.#fromZero ? 0 : Math.min(...values);
    const range = Math.max(1, Math.max(...values) - low) * headroom;
    const points = values.map((each, x) => `${x},${(height * (1 - (each - low) / range)).toFixed(1)}`).join(" ");
    const width = values.length - 1;
    this.element.setAttribute("viewBox", `0 0 ${Math.max(1, width)} ${height}`);
    this.#line.setAttribute("points", points);
    this.#area.setAttribute("points", `0,${height} ${points} ${width},${height}`);
  }
}
