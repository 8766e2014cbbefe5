// Wires the page's parts together.

import { byId } from "./dom.js";
import { findEndpoint } from "./endpoint.js";
import { Form } from "./form.js";
import { Snippets } from "./snippets.js";
import { showFailure, showState } from "./state.js";
import { watchStatus } from "./status.js";
import { subscribe } from "./subscription.js";
import { Table } from "./table.js";

/** @param {import("./endpoint.js").Endpoint} endpoint */
function offerSubscriptions(endpoint) {
  const { url, advice } = endpoint;
  const table = new Table();
  const snippets = new Snippets(endpoint);
  let stop = () => {};

  new Form({
    onChange: (draft) => snippets.show(draft),
    onSubmit({ type, filter, params }) {
      stop();
      table.reset(type.columns(filter));
      showState("Connecting");
      byId("events").scrollIntoView({ block: "nearest" }); // on a phone it is below the form
      stop = subscribe(url, params, {
        onReplay: (progress) => showState("Replaying", `${Math.floor(100 * progress)}%`),
        onLive: () => showState("Live"),
        onEvent: (event) => table.add(event),
        onError: ({ code, message }, frame) => showFailure(`Error ${code}`, message, frame),
        onClose: (code, reason) => showFailure(`Socket closed with ${code}`, reason || "The connection was lost."),
        onUnreachable: () => showFailure(`Cannot connect to ${url}`, advice),
      });
    },
  });
  byId("stop").addEventListener("click", () => {
    stop();
    showState("Stopped");
  });

  byId("endpoint").textContent = url;
  byId("subscribe").removeAttribute("disabled");
  showState("Idle");
}

/**
 * @param {string} title
 * @param {string} text
 */
function showStatusOnly(title, text) {
  document.body.classList.add("status-only");
  showFailure(title, text);
}

watchStatus();
findEndpoint().then(
  (endpoint) => {
    if (endpoint) offerSubscriptions(endpoint);
    else showStatusOnly("This relay takes no JSON-RPC sockets", "It runs with RPC_WS_ENABLED=false.");
  },
  () => showStatusOnly("The relay did not answer", "Reload the page to try again."),
);
