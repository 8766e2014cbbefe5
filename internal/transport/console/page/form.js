// The form in which a subscription is described.

import { byId, element, offer } from "./dom.js";
import { readFilter } from "./fields.js";
import { types } from "./types.js";

/**
 * @typedef {object} Draft
 * @property {import("./types.js").Type} type
 * @property {import("./types.js").Filter} filter
 * @property {unknown[]} params of eth_subscribe
 */

/** @param {import("./fields.js").Field["kind"]} kind */
const isCheckbox = (kind) => kind === "flag" || kind === "unless";

export class Form {
  #form = /** @type {HTMLFormElement} */ (byId("form"));
  #type = types[0];
  /** Each type keeps what was typed for it while another is shown. */
  #controls = new Map(types.map((type) => [type, type.fields.map(control)]));
  #onChange;

  /** @param {{onChange(draft: Draft): void, onSubmit(draft: Draft): void}} handlers */
  constructor({ onChange, onSubmit }) {
    this.#onChange = onChange;
    offer(byId("type-choices"), types, (type) => this.#show(type));
    byId("fields").addEventListener("input", () => onChange(this.#draft()));
    byId("fields").addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing || !(event.target instanceof HTMLTextAreaElement)) return;
      event.preventDefault(); // so that it does what it does in any other field
      this.#form.requestSubmit();
    });
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      onSubmit(this.#draft());
    });
    this.#show(this.#type);
  }

  /** @returns {Draft} */
  #draft() {
    const type = this.#type;
    const { filter, mistakes } = readFilter(type.fields, new FormData(this.#form));
    for (const { key } of type.fields) this.#input(key).setCustomValidity(mistakes.get(key) ?? "");
    return { type, filter, params: Object.keys(filter).length ? [type.name, filter] : [type.name] };
  }

  /** @param {string} key */
  #input(key) {
    return /** @type {HTMLInputElement} */ (this.#form.elements.namedItem(key));
  }

  /** @param {import("./types.js").Type} type */
  #show(type) {
    this.#type = type;
    byId("about").textContent = type.about;
    byId("fields").replaceChildren(...(this.#controls.get(type) ?? []));
    byId("examples").replaceChildren(
      ...Object.entries(type.examples ?? {}).map(([label, texts]) => {
        const button = element("button", { type: "button" }, label);
        button.addEventListener("click", () => this.#fill(texts));
        return button;
      }),
    );
    this.#onChange(this.#draft());
  }

  /** @param {Record<string, string>} texts by key; the other fields are emptied */
  #fill(texts) {
    for (const { key, kind } of this.#type.fields) {
      const input = this.#input(key);
      if (isCheckbox(kind)) input.checked = key in texts;
      else input.value = texts[key] ?? "";
    }
    this.#onChange(this.#draft());
  }
}

/** @param {import("./fields.js").Field} field */
function control({ key: name, label, kind, options, suggestions, placeholder = "", long, width }) {
  if (isCheckbox(kind)) return element("label", { class: "flag" }, element("input", { type: "checkbox", name }), label);
  const made = element("label", { class: `field ${width ?? ""}` }, element("span", {}, label));
  const typed = { name, placeholder, autocapitalize: "off" };
  if (options) {
    made.append(element("select", { name }, new Option("Any", ""), ...options.map((option) => new Option(option))));
  } else if (suggestions) {
    const list = element("datalist", { id: `${name}-suggestions` }, ...suggestions.map((suggestion) => new Option(suggestion)));
    made.append(element("input", { type: "text", list: list.id, ...typed }), list);
  } else {
    made.append(long ? element("textarea", typed) : element("input", { type: "text", ...typed }));
  }
  return made;
}
