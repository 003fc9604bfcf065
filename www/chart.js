// The chart output: keeps it drawn, and lets the pointer and the keys read it and enlarge a panel.

import { bindOutput, html, listen } from "./dom.js";
import { drawHeatmap } from "./heatmap.js";
import { drawChart } from "./line-chart.js";

const tip = html("div", { class: "tip", role: "status", hidden: "" });
document.body.append(tip);
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => size(target) === target.drawnSize || draw(target)));
const size = (host) => `${host.clientWidth} ${host.clientHeight}`;

function draw(host) {
  const { spec } = host;
  Object.assign(host, { reader: null, index: -1, drawnSize: size(host) });
  if (spec) host.reader = (spec.panels ? drawChart : drawHeatmap)(host, spec);
}

bindOutput(".snrx-chart", (host, spec, error) => {
  Object.assign(host, { spec, role: "img", ariaLabel: spec?.title ?? "No chart" });
  if (!spec) host.replaceChildren(error ?? "");
  tip.hidden = true;
  resizes.observe(host);
  draw(host);
});

function point(host, index) {
  tip.hidden = index === null || !host.reader;
  if (tip.hidden) return host.reader?.clear();
  const { x, y, content } = host.reader.read((host.index = index));
  tip.replaceChildren(...content);
  const { width, height } = tip.getBoundingClientRect();
  tip.style.left = `${Math.max(4, x + 16 + width < innerWidth ? x + 16 : x - 16 - width)}px`;
  tip.style.top = `${Math.max(4, Math.min(y + 12, innerHeight - height - 4))}px`;
}

function enlarge(host, scenario) {
  if (scenario) Shiny.setInputValue(`${host.id}_panel`, Number(scenario), { priority: "event" });
}

listen("pointermove", ".snrx-chart", (host, event) => point(host, host.reader?.locate(event) ?? null));
for (const type of ["pointerout", "focusout"]) {
  listen(type, ".snrx-chart", (host, event) => host.contains(event.relatedTarget) || point(host, null));
}
listen("click", ".snrx-chart [data-scenario]", (panel) => enlarge(panel.closest(".snrx-chart"), panel.dataset.scenario));
listen("keydown", ".snrx-chart", (host, event) => {
  const [step, { reader }] = [{ ArrowRight: 1, ArrowLeft: -1 }[event.key], host];
  if (event.key === "Enter") enlarge(host, reader?.scenarioAt?.(Math.max(host.index, 0)));
  if (!step || !reader?.count) return;
  event.preventDefault();
  point(host, (Math.max(host.index + step, -1) + reader.count) % reader.count);
});
