// Draws a Chart, and reads off its values under the pointer or the arrow keys.

import { html, svg } from "./dom.js";
import { barPaint, colourOf, figure, fitted, inkShare, marker, stroke, swatch, textWidth, ticks } from "./marks.js";

const MOST_READINGS = 16;

export function drawChart(host, spec) {
  const keys = spec.legend.map((key) => html("span", {}, swatch(key.style, key.mark), key.label));
  const area = html("div", { class: "area" });
  host.replaceChildren(html("div", { class: "legend" }, ...keys), area);
  const { clientWidth: width, clientHeight: height } = area;
  if (width < 60 || height < 40) return null;
  const base = parseFloat(getComputedStyle(host).fontSize);
  const size = spec.panels.length > 4 ? base * 0.85 : base;
  const frames = layOut(spec, width, height, size);
  const cursor = svg("line", { class: "cursor", visibility: "hidden" });
  const middle = (frames[0].top + frames.at(-1).bottom) / 2;
  area.append(
    svg(
      "svg",
      { width, height, "font-size": size, "aria-hidden": "true" },
      ...frames.map((frame) => drawPanel(spec, frame, size)),
      svg("text", { class: "axis-title", x: (frames[0].left + width) / 2, y: height - 0.3 * size }, spec.x_label),
      svg("text", { class: "axis-title", transform: `translate(${0.9 * size} ${middle}) rotate(-90)` }, fitted(spec.y_label, height, size)),
      cursor,
    ),
  );
  return reader(spec, frames, area, cursor);
}

const yText = (spec, value) => (spec.y_is_share ? `${figure(100 * value)}%` : figure(value));

function layOut(spec, width, height, size) {
  const rows = Math.ceil(spec.panels.length / spec.columns);
  const title = spec.panels[0].title ? 1.5 * size : 0;
  const [top, bottom, gap] = [0.6 * size, 2.9 * size, 1.3 * size];
  const tall = (height - top - bottom - (rows - 1) * gap * 0.6) / rows - title;
  const yTicks = ticks(spec.y_range, Math.max(2, Math.min(tall / (1.9 * size), 5)));
  const left = 1.9 * size + Math.max(...yTicks.map((tick) => textWidth(yText(spec, tick), size)));
  const widest = textWidth(figure(spec.x_range[1], 4), size);
  const wide = (width - left - widest / 2 - 4 - (spec.columns - 1) * gap) / spec.columns;
  const xTicks = ticks(spec.x_range, Math.max(2, Math.min(wide / (widest + 1.6 * size), 9)), spec.x_is_whole);
  return spec.panels.map((panel, index) => {
    const [row, column] = [Math.floor(index / spec.columns), index % spec.columns];
    const frame = { panel, xTicks, yTicks, column, isLowest: index + spec.columns >= spec.panels.length };
    frame.left = left + column * (wide + gap);
    frame.top = top + title + row * (tall + title + gap * 0.6);
    [frame.right, frame.bottom] = [frame.left + wide, frame.top + tall];
    const share = (value, [low, high]) => (value - low) / (high - low);
    frame.x = (value) => +(frame.left + wide * share(value, spec.x_range)).toFixed(1);
    frame.y = (value) => +(frame.bottom - tall * share(value, spec.y_range)).toFixed(1);
    return frame;
  });
}

// Curves often coincide, so those with the least ink go on top and let the others show through.
function depth({ style, mark }) {
  if (mark !== "line") return 0;
  return style === -1 ? 2 : inkShare(style);
}

function drawPanel(spec, frame, size) {
  const { panel, left, right, top, bottom, x, y } = frame;
  const parts = [];
  if (spec.too_few_below) {
    const wide = Math.min(x(spec.too_few_below), right) - left;
    parts.push(svg("rect", { class: "too-few", x: left, y: top, width: wide, height: bottom - top }));
    if (wide > size && bottom - top > 8 * size) {
      const place = `translate(${left + wide / 2 + 0.3 * size} ${(top + bottom) / 2}) rotate(-90)`;
      parts.push(svg("text", { class: "aside", transform: place }, "too few runs"));
    }
  }
  for (const tick of frame.yTicks) {
    parts.push(svg("line", { class: "gridline", x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    if (frame.column === 0) {
      parts.push(svg("text", { class: "tick end", x: left - 5, y: y(tick) + 0.35 * size }, yText(spec, tick)));
    }
  }
  for (const tick of frame.xTicks) {
    parts.push(svg("line", { class: "gridline", x1: x(tick), x2: x(tick), y1: top, y2: bottom }));
    const meetsNextPanel = frame.column < spec.columns - 1 && x(tick) > right - size;
    if (frame.isLowest && !meetsNextPanel) {
      parts.push(svg("text", { class: "tick", x: x(tick), y: bottom + 1.2 * size }, figure(tick)));
    }
  }
  parts.push(svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }));
  if (panel.title) {
    const title = fitted(panel.title, right - left + size, size);
    parts.push(svg("text", { class: "facet", x: (left + right) / 2, y: top - 0.45 * size }, title));
  }
  const backToFront = [...panel.series].sort((a, b) => depth(b) - depth(a));
  const weight = (size / 14) * (spec.panels.length > 1 ? 0.8 : 1);
  parts.push(...backToFront.flatMap((series) => drawSeries(spec, frame, series, weight)));
  const isNew = (rule) => panel === spec.panels[0] || !spec.panels.every(({ rules }) => rules.some(({ label }) => label === rule.label));
  parts.push(...panel.rules.flatMap((rule) => drawRule(rule, frame, size, isNew(rule))));
  return svg("g", {}, ...parts);
}

// Upright rules take turns up the panel for their labels, so that two close ones stay legible.
function drawRule(rule, { left, right, top, bottom, x, y, panel }, size, isLabelled) {
  const label = (attributes) => (isLabelled ? svg("text", attributes, rule.label) : null);
  if (rule.axis === "y") {
    const at = y(rule.value);
    return [
      svg("line", { class: "rule", x1: left, x2: right, y1: at, y2: at }),
      label({ class: "rule-label end", x: right - 3, y: at + 1.1 * size }),
    ];
  }
  const at = x(rule.value);
  const turn = panel.rules.filter((each) => each.axis === "x").indexOf(rule);
  const fitsRight = at + textWidth(rule.label, size) + 10 < right || at - left < right - at;
  return [
    svg("line", { class: turn ? "rule second" : "rule", x1: at, x2: at, y1: top, y2: bottom }),
    label({ class: `rule-label ${fitsRight ? "" : "end"}`, x: at + (fitsRight ? 5 : -5), y: bottom - 0.4 * size - turn * Math.max(1.2 * size, 0.2 * (bottom - top)) }),
  ];
}

function drawSeries(spec, { x, y, bottom, panel }, series, weight) {
  const { mark, style } = series;
  if (mark === "line" || mark === "area") {
    const steps = series.y.map((value, i) => {
      if (value === null) return "";
      return `${(series.y[i - 1] ?? null) === null ? "M" : "L"}${x(series.x[i])} ${y(value)}`;
    });
    const line = svg("path", { ...stroke(style, 2.6 * weight), d: steps.join(""), class: "curve", "data-name": series.name });
    if (mark === "line") return [line];
    const outline = `${steps.join("")}V${bottom}H${x(series.x[0])}Z`;
    return [svg("path", { d: outline, fill: colourOf(style), "fill-opacity": 0.14 }), line];
  }
  if (mark === "bars") {
    const wide = Math.min((0.8 * (x(1) - x(0))) / panel.series.length, 40);
    const shift = (panel.series.indexOf(series) - panel.series.length / 2) * wide;
    return series.y.map((value, i) =>
      svg("rect", { ...barPaint(style), x: x(series.x[i]) + shift + 1, y: y(value), width: Math.max(wide - 2, 0.5), height: bottom - y(value) }),
    );
  }
  return series.y.flatMap((value, i) => {
    if (value === null) return [];
    const at = x(series.x[i]);
    const whisker = series.low && `M${at - 3} ${y(series.low[i])}h6m-3 0V${y(series.high[i])}m-3 0h6`;
    const point = marker(mark, style, at, y(value), 3.6 * weight);
    point.classList.add("point");
    return [whisker ? svg("path", { d: whisker, stroke: colourOf(style), "stroke-width": 1.3 }) : null, point];
  });
}

// One row for each curve, and one column for each kind of point on it.
function readings(spec, panel, x) {
  const show = (value) => (spec.y_is_share ? `${(100 * value).toFixed(1)}%` : figure(value, 3));
  const present = panel.series.filter((series) => series.x.includes(x));
  const kinds = spec.legend.filter((key) => key.style === null && present.some((series) => series.mark === key.mark));
  const curves = panel.series.filter((series) => ["line", "area", "bars"].includes(series.mark));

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

function reader(spec, frames, area, cursor) {
  const stops = frames.flatMap((frame) => {
    const values = new Set(frame.panel.series.flatMap((series) => series.x));
    return [...values].sort((a, b) => a - b).map((value) => ({ frame, value }));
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

  return { count: stops.length, read, locate, clear: () => cursor.setAttribute("visibility", "hidden") };
}
