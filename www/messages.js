// Toasts, and the one tooltip that help buttons and charts share.

import { html, listen } from "./dom.js";

const toasts = html("div", { class: "toasts", role: "status" });
const tip = html("div", { class: "tip", role: "status", hidden: "" });
document.body.append(toasts, tip);

// `tone` is info, error, offline, or save, which offers the plan file.
export function toast(text, tone = "info") {
  const item = html("div", { class: `toast ${tone}`, "data-input": "toolbar-act" }, html("p", {}, text));
  if (tone === "save") item.append(html("button", { "data-act": '["save"]' }, "Save the file"));
  const close = html("button", { class: "quiet", "aria-label": "Dismiss" }, "×");
  close.onclick = () => item.remove();
  if (tone !== "offline") item.append(close);
  toasts.replaceChildren(item);
  if (tone === "info") setTimeout(() => item.remove(), 4000);
}

export function showTip(x, y, ...content) {
  tip.replaceChildren(...content);
  tip.hidden = false;
  const { width, height } = tip.getBoundingClientRect();
  const left = x + 16 + width < innerWidth ? x + 16 : x - 16 - width;
  tip.style.left = `${Math.max(4, left)}px`;
  tip.style.top = `${Math.max(4, Math.min(y + 12, innerHeight - height - 4))}px`;
}

export const hideTip = () => (tip.hidden = true);

for (const type of ["pointerover", "focusin", "click"]) {
  listen(type, "[data-help]", (button) => {
    const box = button.getBoundingClientRect();
    showTip(box.left, box.top, button.dataset.help);
  });
}
for (const type of ["pointerout", "focusout"]) listen(type, "[data-help]", hideTip);
document.addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
