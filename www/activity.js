// Knows whether the server has answered everything that it was sent.
//
// Each change of an input goes with a numbered turn, which the server's `activity` message gives back.

const lastSent = new Map();
const flag = (name, isOn) => document.body.toggleAttribute(`data-${name}`, isOn);
let turn = 0;
let gesture = 0;
let isWaiting = true;

// Edits undo together until the planner next presses, or moves on.
for (const type of ["pointerdown", "focusin"]) document.addEventListener(type, () => gesture++, true);
document.addEventListener("keydown", ({ key }) => key === "Enter" && gesture++, true);

$(document).on("shiny:inputchanged", ({ name, value, priority }) => {
  if (name === "turn" || (name.startsWith(".") && !name.endsWith("_hidden"))) return;
  if (priority !== "event") {
    const text = JSON.stringify(value);
    if (lastSent.get(name) === text) return;
    lastSent.set(name, text);
  }
  Shiny.setInputValue("turn", { number: ++turn, gesture });
  flag("waiting", (isWaiting = true));
});

Shiny.addCustomMessageHandler("activity", (activity) => {
  flag("waiting", (isWaiting = activity.turn < turn || activity.is_answering));
  flag("working", activity.is_working);
  flag("stale", activity.is_stale);
  flag("pending", activity.is_pending);
  flag("invalid", activity.is_invalid);
  flag("ready", true);
  if (!isWaiting) document.dispatchEvent(new Event("snrx:answered"));
});

export function answered() {
  if (!isWaiting) return Promise.resolve();
  return new Promise((resolve) => document.addEventListener("snrx:answered", resolve, { once: true }));
}
