// Keeps every element with `data-chart` drawn, and lets the pointer and arrow keys read it.

import { listen } from "./dom.js";
import { drawHeatmap } from "./heatmap.js";
import { drawChart } from "./line-chart.js";
import { swatch } from "./marks.js";
import { hideTip, showTip } from "./messages.js";

const drawn = new Map();
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));

function draw(host) {
  const version = `${host.clientWidth} ${host.clientHeight} ${host.dataset.chart}`;
  if (!host.isConnected || drawn.get(host)?.version === version) return;
  const spec = JSON.parse(host.dataset.chart);
  drawn.set(host, { version, reader: (spec.panels ? drawChart : drawHeatmap)(host, spec), index: -1 });
}

export function refreshCharts() {
  for (const host of drawn.keys()) {
    if (!host.isConnected) {
      resizes.unobserve(host);
      drawn.delete(host);
    }
  }
  for (const host of document.querySelectorAll("[data-chart]")) {
    if (!drawn.has(host)) resizes.observe(host);
    draw(host);
  }
  for (const host of document.querySelectorAll(".swatch")) {
    if (host.shown === host.dataset.style) continue;
    host.shown = host.dataset.style;
    host.replaceChildren(swatch(Number(host.dataset.style)));
  }
}

function point(host, index) {
  const chart = drawn.get(host);
  if (!chart?.reader) return;
  if (index === null) {
    chart.reader.clear();
    hideTip();
    return;
  }
  chart.index = index;
  const { x, y, content } = chart.reader.read(index);
  showTip(x, y, ...content);
}

listen("pointermove", ".chart", (host, event) => point(host, drawn.get(host)?.reader?.locate(event) ?? null));
for (const type of ["pointerout", "focusout"]) {
  listen(type, ".chart", (host, event) => host.contains(event.relatedTarget) || point(host, null));
}
listen("keydown", ".chart", (host, event) => {
  const [step, chart] = [{ ArrowRight: 1, ArrowLeft: -1 }[event.key], drawn.get(host)];
  if (!step || !chart?.reader?.count) return;
  event.preventDefault();
  point(host, (Math.max(chart.index + step, -1) + chart.reader.count) % chart.reader.count);
});
