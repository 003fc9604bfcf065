// Binds the server's one output, which carries every slot's HTML and the workspace's state.

import { refreshControls } from "./actions.js";
import "./appearance.js";
import { refreshCharts } from "./charts.js";
import { receive } from "./connection.js";
import { deliver } from "./exports.js";
import { toast } from "./messages.js";
import { patch } from "./patch.js";

const seen = { message: 0, parcel: 0 };

class State extends Shiny.OutputBinding {
  find(scope) {
    return $(scope).find("#state");
  }

  renderValue(_, update) {
    for (const [id, markup] of Object.entries(update.slots)) patch(document.getElementById(id), markup);
    const state = receive(update);
    document.body.dataset.showing = state["@page"] ?? "plan";
    document.body.toggleAttribute("data-stale", update.stale);
    document.title = state.title ? `${state.title} – snrx` : "snrx";
    const [serial, text, tone] = update.message ?? [0];
    if (serial > seen.message) toast(text, tone);
    if (update.parcel?.serial > seen.parcel) deliver(update.parcel);
    Object.assign(seen, { message: serial, parcel: update.parcel?.serial ?? 0 });
    refreshControls();
    refreshCharts();
  }

  showProgress() {}
}

Shiny.outputBindings.register(new State(), "snrx.state");
