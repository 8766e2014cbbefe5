// Builds the page's elements. A string given to these is always text, never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {...(Node | string)} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {string} id of an element in index.html */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Fills a group with radio buttons, and chooses the first.
 * @template {{name: string, label?: string}} Option
 * @param {HTMLElement} group
 * @param {Option[]} options
 * @param {(option: Option) => void} onChoice
 */
export function offer(group, options, onChoice) {
  for (const option of options) {
    const radio = element("input", { type: "radio", name: group.id });
    radio.checked = option === options[0];
    radio.addEventListener("change", () => onChoice(option));
    group.append(element("label", {}, radio, option.label ?? option.name));
  }
}

/**
 * Returns a button that copies an element's text.
 * @param {HTMLElement} source
 */
export function copyButton(source) {
  const button = element("button", { type: "button", class: "copy", "aria-live": "polite" }, "Copy");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.textContent ?? "");
      button.textContent = "Copied";
    } catch {
      // Over plain HTTP, only a page on localhost has the clipboard API.
      getSelection()?.selectAllChildren(source);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
  return button;
}
