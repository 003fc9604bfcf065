// The theme, the presentation view, and menus.

import { listen, stored } from "./dom.js";

const preferences = stored("localStorage");
const root = document.documentElement;

const switches = {
  theme(isDark) {
    root.dataset.theme = isDark ? "dark" : "light";
  },
  presenting(isOn) {
    root.toggleAttribute("data-presenting", isOn);
  },
};

function flip(name, isOn) {
  switches[name](isOn);
  document.querySelector(`[data-switch=${name}]`).setAttribute("aria-pressed", isOn);
}

flip("theme", preferences.get("dark") ?? matchMedia("(prefers-color-scheme: dark)").matches);

listen("click", "[data-switch]", (button) => {
  const isOn = button.getAttribute("aria-pressed") !== "true";
  flip(button.dataset.switch, isOn);
  if (button.dataset.switch === "theme") preferences.set("dark", isOn);
});

function closeMenus(except = null) {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (menu === except) continue;
    if (menu.contains(document.activeElement)) menu.querySelector("summary").focus();
    menu.open = false;
  }
}

document.addEventListener("click", ({ target }) => closeMenus(target.closest("summary")?.parentNode));
document.addEventListener("focusin", ({ target }) => closeMenus(target.closest("details")));
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  if (document.querySelector("details.menu[open]")) closeMenus();
  else flip("presenting", false);
});
