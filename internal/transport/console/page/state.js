// Shows where the subscription stands, and what went wrong.

import { byId, element } from "./dom.js";

const start = "Choose a type, fill in a filter and press Subscribe.";

const states = {
  Idle: { tone: "", running: false, advice: start },
  Connecting: { tone: "accent", running: true, advice: "Waiting for the relay to answer." },
  Replaying: { tone: "accent", running: true, advice: "Looking through the history." },
  Live: { tone: "good", running: true, advice: "The next one that matches will appear here." },
  Stopped: { tone: "", running: false, advice: start },
  Failed: { tone: "bad", running: false, advice: "" },
};

/**
 * @param {keyof typeof states} name
 * @param {string} [detail]
 */
export function showState(name, detail) {
  const { tone, running, advice } = states[name];
  byId("state").textContent = detail ? `${name} ${detail}` : name;
  byId("state").className = `badge ${tone}`;
  byId("advice").textContent = advice;
  byId("notices").replaceChildren();
  // A disabled button would drop the keyboard's place in the page.
  if (!running && document.activeElement === byId("stop")) byId("subscribe").focus();
  byId("stop").toggleAttribute("disabled", !running);
}

/**
 * @param {string} title
 * @param {string} text
 * @param {string} [frame] what the relay sent
 */
export function showFailure(title, text, frame) {
  showState("Failed");
  const notice = element("div", { class: "notice" }, element("strong", {}, title), element("p", {}, text));
  if (frame) notice.append(element("pre", {}, frame));
  byId("notices").append(notice);
}
