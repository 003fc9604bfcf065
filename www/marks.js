// The styles of lines and points, and the axes' numbers.

import { settings, svg } from "./dom.js";

export const MUTED = -1;
export const BOLD = -2;

export function colourOf(style) {
  if (style === null || style === BOLD) return "var(--bs-body-color)";
  return style === MUTED ? "var(--muted-line)" : `var(--series-${style})`;
}

export function stroke(style, width) {
  const thickness = width * ({ [MUTED]: 0.5, [BOLD]: 1.8 }[style] ?? 1);
  const dashes = (settings.dashes[style] ?? []).map((length) => length * thickness).join(" ");
  return { fill: "none", stroke: colourOf(style), "stroke-width": thickness, "stroke-dasharray": dashes || null };
}

export function inkShare(style) {
  const lengths = settings.dashes[style];
  const total = (values) => values.reduce((sum, value) => sum + value, 0);
  return lengths.length ? total(lengths.filter((_, index) => index % 2 === 0)) / total(lengths) : 1;
}

// Corners, turn, and size against a circle of the same weight.
const POLYGONS = {
  square: [4, 0.5, 1.25],
  triangle: [3, 0, 1.35],
  diamond: [4, 0, 1.3],
  "triangle-down": [3, 0.5, 1.35],
  pentagon: [5, 0, 1.15],
  hexagon: [6, 0, 1.1],
  star: [10, 0, 1.5],
};

export function marker(style, x, y, radius) {
  const colour = colourOf(style);
  const paint = { stroke: colour, "stroke-width": 1.6, fill: colour };
  const shape = settings.markers[style];
  if (!POLYGONS[shape]) return svg("circle", { ...paint, cx: x, cy: y, r: radius });
  const [corners, turn, scale] = POLYGONS[shape];
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * (corner + turn)) / corners;
    const reach = radius * scale * (shape === "star" && corner % 2 ? 0.45 : 1);
    return `${x + reach * Math.sin(angle)},${y - reach * Math.cos(angle)}`;
  });
  return svg("polygon", { ...paint, points: points.join(" ") });
}

export function barPaint(style) {
  // The second of two bars is hollow, so that they differ without colour.
  return { fill: colourOf(style), "fill-opacity": style % 2 ? 0.25 : 0.9, stroke: colourOf(style), "stroke-width": 1.5 };
}

export function swatch(style, mark = "line") {
  let shape = svg("path", { ...stroke(style, 2.5), d: "M0 6H28" });
  if (mark === "bars") shape = svg("rect", { ...barPaint(style), x: 8, y: 1, width: 12, height: 10 });
  else if (!["line", "area"].includes(mark)) shape = marker(style, 14, 6, 4);
  return svg("svg", { viewBox: "0 0 28 12", class: "key", "aria-hidden": "true" }, shape);
}

export function ticks([low, high], most, isWhole) {
  const rough = (high - low) / Math.max(most, 1);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const sizes = isWhole && unit < 10 ? [1, 2, 5, 10] : [1, 2, 2.5, 5, 10];
  const step = Math.max(sizes.map((size) => size * unit).find((size) => size >= rough * 0.999), isWhole ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: Math.max(count, 0) || 0 }, (_, index) => (first + index) * step + 0);
}

const THOUSANDS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

export function figure(value, digits = 10) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e10)) return Number(value.toPrecision(digits)).toExponential();
  return size >= 1000 ? THOUSANDS.format(value) : String(Number(value.toPrecision(digits)));
}

const ruler = document.createElement("canvas").getContext("2d");

let family;

export function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${(family ??= getComputedStyle(document.body).fontFamily)}`;
  return ruler.measureText(text).width;
}

export function fitted(text, room, size) {
  let kept = [...text];
  while (kept.length > 1 && textWidth(kept.join(""), size) > room) kept = [...kept.slice(0, -2), "…"];
  return kept.join("");
}
