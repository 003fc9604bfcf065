// Binds the server's two kinds of output: slots of HTML, and the workspace's state.

import { refreshControls } from "./actions.js";
import "./appearance.js";
import { refreshCharts } from "./charts.js";
import { receive } from "./connection.js";
import { deliver } from "./exports.js";
import { toast } from "./messages.js";
import { patch } from "./patch.js";

let frame = null;
const seen = { message: 0, parcel: 0 };

// One message updates several slots. What follows from them is done once, before the next paint.
function afterUpdate() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    refreshControls();
    refreshCharts();
  });
}

class Slot extends Shiny.OutputBinding {
  find(scope) {
    return $(scope).find(".live");
  }

  renderValue(slot, markup) {
    patch(slot, markup);
    afterUpdate();
  }

  renderError(slot, error) {
    const text = "This panel could not be drawn. Your plan is intact: undo, or change an input.";
    patch(slot, error.message ? `<p class="problem" role="alert">${text}</p>` : "");
  }

  showProgress() {}
}

class State extends Shiny.OutputBinding {
  find(scope) {
    return $(scope).find("#state");
  }

  renderValue(_, update) {
    const state = receive(update);
    document.body.dataset.showing = state["@page"] ?? "plan";
    document.body.toggleAttribute("data-stale", update.stale);
    document.title = state.title ? `${state.title} – snrx` : "snrx";
    const [serial, text, tone] = update.message ?? [0];
    if (serial > seen.message) toast(text, tone);
    if (update.parcel?.serial > seen.parcel) deliver(update.parcel);
    Object.assign(seen, { message: serial, parcel: update.parcel?.serial ?? 0 });
    afterUpdate();
  }

  showProgress() {}
}

Shiny.outputBindings.register(new Slot(), "snrx.slot");
Shiny.outputBindings.register(new State(), "snrx.state");
