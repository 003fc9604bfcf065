// Reads off a chart's values under the pointer or the arrow keys.

import { html } from "./dom.js";
import { figure, swatch } from "./marks.js";

const MOST_READINGS = 16;

// One row for each curve, and one column for each kind of point on it.
function readings(spec, panel, x) {
  const show = (value) => (spec.y_is_share ? `${(100 * value).toFixed(1)}%` : figure(value, 3));
  const present = panel.series.filter((series) => series.x.includes(x));
  const kinds = spec.legend.filter((key) => key.style === null && present.some((series) => series.mark === key.mark));
  const isCurve = (series) => ["line", "area", "bars"].includes(series.mark);
  const curves = panel.series.filter((series) => isCurve(series) || !kinds.length);

  function cell(series) {
    const i = series?.x.indexOf(x) ?? -1;
    if (i < 0) return html("td");
    if (series.y[i] === null) return html("td", {}, "no power here");
    const half = series.low && Math.max(series.high[i] - series.y[i], series.y[i] - series.low[i]);
    return html("td", {}, show(series.y[i]), series.low ? html("small", {}, ` ±${(100 * half).toFixed(1)}`) : null);
  }

  const rows = curves
    .filter((curve) => present.some((series) => series.style === curve.style))
    .sort((a, b) => (a.style === -1) - (b.style === -1))
    .slice(0, MOST_READINGS)
    .map((curve) => {
      const points = kinds.map(({ mark }) => present.find((each) => each.mark === mark && each.style === curve.style));
      const name = html("span", {}, swatch(curve.style, curve.mark), curve.name);
      return html("tr", {}, html("td", {}, name), cell(curve), ...points.map(cell));
    });
  const head = html("tr", {}, ...["", "Formula", ...kinds.map((key) => key.label)].map((text) => html("th", {}, text)));
  return html("table", { class: "readings" }, kinds.length ? head : null, ...rows);
}

export function reader(spec, frames, area, cursor) {
  const stops = frames.flatMap((frame) => {
    const values = new Set(frame.panel.series.flatMap((series) => series.x));
    const [low, high] = frame.range;
    return [...values].filter((value) => value >= low && value <= high).sort((a, b) => a - b).map((value) => ({ frame, value }));
  });

  function read(index) {
    const { frame, value } = stops[index];
    const at = frame.x(value);
    for (const [name, to] of Object.entries({ x1: at, x2: at, y1: frame.top, y2: frame.bottom, visibility: "visible" })) {
      cursor.setAttribute(name, to);
    }
    const box = area.getBoundingClientRect();
    const heading = html("strong", {}, `${spec.x_label}: ${figure(value, 4)}`);
    return { x: box.left + at, y: box.top + frame.top, content: [heading, readings(spec, frame.panel, value)] };
  }

  function locate(event) {
    const box = area.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    const distance = ({ frame, value }) =>
      y < frame.top || y > frame.bottom || x < frame.left - 8 || x > frame.right + 8 ? Infinity : Math.abs(frame.x(value) - x);
    const distances = stops.map(distance);
    const least = Math.min(...distances);
    return least === Infinity ? null : distances.indexOf(least);
  }

  const scenarioAt = (index) => (frames.length > 1 ? stops[index]?.frame.panel.scenario : null);
  return { count: stops.length, read, locate, scenarioAt, clear: () => cursor.setAttribute("visibility", "hidden") };
}
