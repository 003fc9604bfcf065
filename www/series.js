// Draws a panel's curves, bars and points, so that none hides another.

import { svg } from "./dom.js";
import { barPaint, BOLD, colourOf, inkShare, marker, MUTED, stroke } from "./marks.js";

const CLOSE_PIXELS = 2.5;
const CLOSE_SHARE = 0.9;

function coincide(a, b, { y }) {
  if (a.x.length !== b.x.length || a.x.some((value, i) => value !== b.x[i])) return false;
  // Curves that meet only where power is full are still two curves.
  const rising = a.y.map((value, i) => [value, b.y[i]]).filter(([p, q]) => p !== null && q !== null && (p < 0.995 || q < 0.995 || p > 1));
  return rising.filter(([p, q]) => Math.abs(y(p) - y(q)) < CLOSE_PIXELS).length >= CLOSE_SHARE * rising.length;
}

function ties(frame) {
  const groups = [];
  for (const series of frame.panel.series.filter(({ mark, style }) => mark === "line" && style !== MUTED && style !== BOLD)) {
    const group = groups.find(([first]) => coincide(first, series, frame));
    if (group) group.push(series);
    else groups.push([series]);
  }
  return groups.filter((group) => group.length > 1);
}

// Curves that coincide take turns along their one path.
function turns(tie, series, weight) {
  if (!tie) return {};
  const length = 11 * weight;
  const gap = (tie.length - 1) * length + 1;
  return { "stroke-dasharray": `${length - 1} ${gap}`, "stroke-dashoffset": -tie.indexOf(series) * length };
}

// Those with the least ink go on top, and let the others show through where they cross.
function depth({ style, mark }) {
  if (mark !== "line") return 0;
  return { [MUTED]: 3, [BOLD]: 2 }[style] ?? inkShare(style);
}

export function drawSeries(frame, weight) {
  const groups = ties(frame);
  const backToFront = [...frame.panel.series].sort((a, b) => depth(b) - depth(a));
  return backToFront.flatMap((series) => drawOne(frame, series, weight, groups.find((group) => group.includes(series))));
}

function drawOne({ x, y, bottom, panel }, series, weight, tie) {
  const { mark, style } = series;
  if (mark === "line" || mark === "area") {
    const steps = series.y.map((value, i) => {
      if (value === null) return "";
      return `${(series.y[i - 1] ?? null) === null ? "M" : "L"}${x(series.x[i])} ${y(value)}`;
    });
    const line = svg("path", { ...stroke(style, 2.6 * weight), ...turns(tie, series, weight), d: steps.join(""), class: "curve", "data-name": series.name });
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
    const point = marker(style, at, y(value), 3.6 * weight);
    point.classList.add("point");
    return [whisker ? svg("path", { d: whisker, stroke: colourOf(style), "stroke-width": 1.3 }) : null, point];
  });
}
