// Keeps the copy of the workspace that outlasts a reload or a restart, and the link in the address.

import { say } from "./dom.js";

const KEY = `snrx ${location.pathname} workspace`;
const kept = {};
let addressTimer = null;
let hasWarned = false;
export let address = { fragment: "", refusal: null };

// Storage can be full, or turned off.
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

const linkInAddress = () => (/^#(plan|calculator)=/.test(location.hash) ? location.hash : null);

class Visit extends Shiny.InputBinding {
  find(scope) {
    return $(scope).find("#visit");
  }
  getValue(element) {
    if (element.hasMoved) return { saved: null, link: linkInAddress() };
    const saved = stored((storage) => storage.getItem(KEY));
    // After a reload the address may lag behind the tab's own copy, so only a fresh visit opens it.
    const isFresh = performance.getEntriesByType("navigation")[0]?.type === "navigate";
    return { saved, link: isFresh || !saved ? linkInAddress() : null };
  }
  subscribe(element, send) {
    window.addEventListener("hashchange", () => {
      element.hasMoved = true;
      if (linkInAddress()) send({ priority: "event" });
    });
  }
}
Shiny.inputBindings.register(new Visit(), "snrx.visit");

// Each part is JSON text, which keeps 2.0 from coming back as 2.
Shiny.addCustomMessageHandler("kept", (changes) => {
  for (const [key, text] of Object.entries(changes.parts)) {
    if (text === null) delete kept[key];
    else kept[key] = text;
  }
  const isKept = stored((storage) => storage.setItem(KEY, JSON.stringify(kept)) ?? true);
  if (!isKept) stored((storage) => storage.removeItem(KEY));
  if (!isKept && !hasWarned) say("This browser cannot keep a plan this large through a reload. Save the plan file.", "warning");
  hasWarned = !isKept;
  address = changes.address;
  // Browsers limit how often the address may change.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", address.fragment || location.pathname + location.search), 300);
});

$(document).on("shiny:disconnected", async () => {
  // Nothing can be typed meanwhile, since it would be lost.
  const dialog = document.getElementById("offline");
  dialog.onclose = () => dialog.showModal();
  dialog.showModal();
  for (;;) {
    await new Promise((resume) => setTimeout(resume, 1000));
    const reply = await fetch(location.pathname, { cache: "no-store" }).catch(() => null);
    if (reply?.ok) return location.reload();
  }
});
