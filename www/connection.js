// Sends actions one at a time, and keeps the copy of the workspace that outlasts a reload.

import { stored } from "./dom.js";
import { toast } from "./messages.js";

const tab = stored("sessionStorage");
const TOOLBAR = "toolbar-act";
const state = {};
let queue = [];
let inFlight = null;
let sequence = 0;
let isConnected = false;
let addressTimer = null;
let hasWarned = false;

// A newer value for the same control replaces one that is still waiting.
export function send(input, event, control = null) {
  const last = queue.at(-1);
  if (control && last?.control === control) queue.pop();
  queue.push({ input, event, control });
  pump();
}

export const sendToToolbar = (action, value = null) => send(TOOLBAR, { action, value, args: [] });

export const isPending = (control) =>
  (inFlight?.control === control && !inFlight.isApplied) ||
  queue.some((item) => item.control === control);

function pump() {
  if (isConnected && !inFlight && queue.length) {
    inFlight = queue.shift();
    inFlight.event.sequence = ++sequence;
    Shiny.setInputValue(inFlight.input, inFlight.event, { priority: "event" });
  }
  document.body.toggleAttribute("data-waiting", Boolean(inFlight) || queue.length > 0);
  const unapplied = inFlight && !inFlight.isApplied ? [inFlight, ...queue] : queue;
  const repeatable = unapplied.filter(({ event }) => !["start", "upload"].includes(event.action));
  tab.set("unapplied", repeatable.map(({ input, event }) => ({ input, event })));
}

export function receive({ changes, applied, settled }) {
  const { "#address": address, ...rest } = changes;
  for (const [key, value] of Object.entries(rest)) {
    if (value === null) delete state[key];
    else state[key] = value;
  }
  if (state.version && Object.keys(rest).length) keep();
  if (state.version && address !== undefined) showAddress(address);
  if (inFlight && applied >= inFlight.event.sequence) {
    inFlight.isApplied = true;
    if (settled) inFlight = null;
  }
  pump();
  return state;
}

function keep() {
  if (tab.set("state", state) || hasWarned) return;
  hasWarned = true;
  tab.set("state", null);
  toast("This browser cannot keep a plan this large through a reload. Save the plan file.", "save");
}

// Browsers limit how often the address may change.
function showAddress(fragment) {
  clearTimeout(addressTimer);
  const address = fragment || location.pathname + location.search;
  addressTimer = setTimeout(() => history.replaceState(null, "", address), 300);
}

const linkInAddress = () => (location.hash.startsWith("#plan=") ? location.hash : null);

function start() {
  const saved = tab.get("state");
  // After a reload the address may lag behind the tab's own copy, so only a fresh visit opens it.
  const isFreshVisit = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  const value = { state: saved && JSON.stringify(saved), link: isFreshVisit || !saved ? linkInAddress() : null };
  queue = [{ input: TOOLBAR, event: { action: "start", value, args: [] } }, ...(tab.get("unapplied") ?? [])];
  isConnected = true;
  pump();
}

async function reconnect() {
  isConnected = false;
  document.body.toggleAttribute("data-offline", true);
  toast("The connection to snrx is lost. Your plan is kept, and will return when snrx does.", "offline");
  for (;;) {
    await new Promise((resume) => setTimeout(resume, 1000));
    const reply = await fetch(location.pathname, { cache: "no-store" }).catch(() => null);
    if (reply?.ok) return location.reload();
  }
}

Shiny.initializedPromise.then(start);
$(document).on("shiny:disconnected", reconnect);
window.addEventListener("hashchange", () => {
  if (linkInAddress()) sendToToolbar("open_link", location.hash);
});
