// Draws a Chart. No label stands inside a panel, so none can cover a curve.

import { html, svg } from "./dom.js";
import { figure, fitted, swatch, textWidth, ticks } from "./marks.js";
import { reader } from "./readings.js";
import { drawSeries } from "./series.js";

export function chartKeys(spec) {
  const keys = spec.legend.map((key) => html("span", {}, swatch(key.style, key.mark), html("span", { title: key.label }, shortened(key.label))));
  return [...keys, ...keyedRules(spec).map(ruleKey)];
}

export function drawChart(area, spec, { width, height, base }, id) {
  const keyed = keyedRules(spec);
  const size = spec.panels.length > 4 ? base * 0.85 : spec.panels.length > 1 ? base * 0.93 : base;
  const isLabelled = (rule) => !keyed.some(({ label }) => label === rule.label);
  const frames = layOut(spec, width, height, size, isLabelled);
  const cursor = svg("line", { class: "cursor", visibility: "hidden" });
  const middle = (frames[0].top + frames.at(-1).bottom) / 2;
  area.append(
    svg(
      "svg",
      { width, height, "font-size": size, "aria-hidden": "true" },
      ...frames.map((frame, index) => drawPanel(spec, frame, size, `${id}-clip-${index}`, isLabelled)),
      svg("text", { class: "axis-title", x: (frames[0].left + width) / 2, y: height - 0.3 * size }, fitted(spec.x_label, width, size)),
      svg("text", { class: "axis-title", transform: `translate(${0.9 * size} ${middle}) rotate(-90)` }, fitted(spec.y_label, height, size)),
      cursor,
    ),
  );
  return reader(spec, frames, area, cursor);
}

// Each factor of a term by itself, so that two long terms still differ.
function shortened(label) {
  const most = label.includes(":") ? 16 : 36;
  const part = (name) => ([...name].length > most + 2 ? `${[...name].slice(0, most).join("")}…` : name);
  return label.includes(": ") ? label : label.split(":").map(part).join(":");
}

// Level rules are named in the legend. So are upright ones, where panels are many and small.
function keyedRules({ panels }) {
  const rules = new Map(panels.flatMap((panel) => panel.rules).map((rule) => [rule.label, rule]));
  const isKeyed = (rule) => rule.axis === "y" || (panels.length > 1 && rule.kind === "budget");
  return [...rules.values()].filter(isKeyed);
}

function ruleKey({ axis, kind, label }) {
  const line = svg("path", { class: `rule ${kind}`, d: axis === "y" ? "M0 6H28" : "M22 -2V14" });
  return html("span", {}, svg("svg", { viewBox: "0 0 28 12", class: "key", "aria-hidden": "true" }, line), label);
}

const yText = (spec, value) => (spec.y_is_share ? `${figure(100 * value)}%` : figure(value));

function layOut(spec, width, height, size, isLabelled) {
  const { panels, columns } = spec;
  const rows = Math.ceil(panels.length / columns);
  const rangeOf = (panel) => panel.x_range ?? spec.x_range;
  const isShared = panels.every((panel, index) => `${rangeOf(panel)}` === `${rangeOf(panels[index % columns])}`);
  const hasStrip = panels.some((panel) => panel.rules.some(isLabelled));
  const left = 1.9 * size + textWidth(yText(spec, spec.y_range[1]), size) + (spec.y_is_share ? 0 : size);
  const gap = 1.2 * size;
  const wide = (width - left - size - (columns - 1) * gap) / columns;
  const titleLines = Math.max(...panels.map(({ title }) => wrapped(title, wide, size).length));
  const strip = hasStrip ? 1.35 * size : 0.4 * size;
  const head = 1.15 * size * titleLines + strip;
  const foot = isShared ? 0.5 * size : 1.5 * size;
  const tall = (height - 0.2 * size - 2.8 * size - (rows - 1) * foot) / rows - head;
  const yTicks = ticks(spec.y_range, Math.max(1, Math.min(tall / (1.6 * size), 5)));
  return panels.map((panel, index) => {
    const [row, column, range] = [Math.floor(index / columns), index % columns, rangeOf(panel)];
    const widest = textWidth(figure(range[1], 4), size);
    const xTicks = ticks(range, Math.max(2, Math.min(wide / (widest + 1.2 * size), 9)), spec.x_is_whole);
    const frame = { panel, range, xTicks, yTicks, column, strip, hasTicks: !isShared || index + columns >= panels.length };
    frame.left = left + column * (wide + gap);
    frame.top = 0.2 * size + head + row * (tall + head + foot);
    [frame.right, frame.bottom] = [frame.left + wide, frame.top + tall];
    const share = (value, [low, high]) => (value - low) / (high - low);
    frame.x = (value) => Math.round(10 * (frame.left + wide * share(value, range))) / 10;
    frame.y = (value) => Math.round(10 * (frame.bottom - tall * share(value, spec.y_range))) / 10;
    return frame;
  });
}

// Broken at commas, so that no number is cut.
function wrapped(title, room, size) {
  const lines = [];
  for (const part of title ? title.split(/(?<=,) /) : []) {
    const joined = `${lines.at(-1)} ${part}`;
    if (lines.length && textWidth(joined, size, 700) <= room + size / 2) lines[lines.length - 1] = joined;
    else lines.push(part);
  }
  return lines;
}

function drawPanel(spec, frame, size, clip, isLabelled) {
  const { panel, left, right, top, bottom, x, y } = frame;
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  const parts = [svg("rect", { ...box, class: panel.is_chosen ? "ground chosen" : "ground" })];
  const titles = wrapped(panel.title, right - left, size);
  for (const [line, text] of titles.entries()) {
    const place = { x: (left + right) / 2, y: top - frame.strip - (titles.length - line - 0.85) * 1.15 * size };
    parts.push(svg("text", { ...place, class: panel.is_chosen ? "facet chosen" : "facet" }, text));
  }
  parts.push(...drawAxes(spec, frame, size));
  if (panel.note) {
    const note = html("div", { class: "note" }, panel.note);
    parts.push(svg("foreignObject", box, note));
  } else if (spec.too_few_below) {
    const shade = { ...box, width: Math.max(Math.min(x(spec.too_few_below), right) - left, 0), class: "too-few" };
    parts.push(svg("rect", shade, svg("title", {}, "Too few runs")));
  }
  for (const { axis, value, kind } of panel.rules) {
    const d = axis === "y" ? `M${left} ${y(value)}H${right}` : `M${x(value)} ${top}V${bottom}`;
    parts.push(svg("path", { class: `rule ${kind}`, d }));
  }
  const margin = { x: left - 6, y: top - 6, width: box.width + 10, height: box.height + 12 };
  const weight = (size / 14) * (spec.panels.length > 1 ? 0.9 : 1);
  parts.push(svg("clipPath", { id: clip }, svg("rect", margin)), svg("g", { "clip-path": `url(#${clip})` }, ...drawSeries(frame, weight)));
  parts.push(...ruleLabels(panel.rules.filter(isLabelled), frame, size));
  return svg("g", { class: "panel", "data-scenario": spec.panels.length > 1 ? panel.scenario : null }, ...parts);
}

function drawAxes(spec, frame, size) {
  const { panel, left, right, top, bottom, x, y } = frame;
  const parts = [];
  for (const tick of frame.yTicks) {
    if (!panel.note) parts.push(svg("line", { class: "gridline", x1: left, x2: right, y1: y(tick), y2: y(tick) }));
    if (!frame.column) parts.push(svg("text", { class: "tick end", x: left - 5, y: Math.min(y(tick) + 0.35 * size, bottom + 0.1 * size) }, yText(spec, tick)));
  }
  for (const tick of frame.xTicks) {
    if (!panel.note) parts.push(svg("line", { class: "gridline", x1: x(tick), x2: x(tick), y1: top, y2: bottom }));
    const half = textWidth(figure(tick), size) / 2;
    const at = Math.min(x(tick), right + 0.9 * size - half);
    const meetsNextPanel = frame.column < spec.columns - 1 && x(tick) + half > right;
    if (frame.hasTicks && !meetsNextPanel) parts.push(svg("text", { class: "tick", x: at, y: bottom + 1.25 * size }, figure(tick)));
  }
  return [...parts, svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` })];
}

// In a strip above the panel, each as near its rule as the others allow.
function ruleLabels(rules, { left, right, top, x }, size) {
  const small = 0.93 * size;
  const measured = (text) => ({ text, width: textWidth(text, small, 600) + size / 2 });
  const ordered = [...rules].sort((a, b) => a.value - b.value);
  let labels = ordered.map(({ label }) => measured(label));
  const isCrowded = labels.reduce((sum, { width }) => sum + width, 0) > right - left + size;
  if (isCrowded) labels = ordered.map(({ value }) => measured(figure(value, 4)));
  let edge = left;
  for (const [index, label] of labels.entries()) {
    label.start = Math.max(x(ordered[index].value) - label.width / 2, edge);
    edge = label.start + label.width;
  }
  edge = right + size / 2;
  for (const label of labels.toReversed()) edge = label.start = Math.min(label.start, edge - label.width);
  return labels.map(({ text, start, width }, index) =>
    svg("text", { class: `rule-label ${ordered[index].kind}`, "font-size": small, x: start + width / 2, y: top - 0.45 * size }, text),
  );
}
