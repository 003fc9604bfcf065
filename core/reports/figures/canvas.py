"""A figure's size, colours and type, and text fitted to it. Lengths are in points."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from ...answer.charts.intervals import Intervals
from ...answer.charts.spec import DARK_COLOURS, LIGHT_COLOURS, MUTED, STYLES, Chart, Heatmap
from ..text import printable
from . import fonts

_MARGIN, _LINE = 0.012, 1.25


class Sides(NamedTuple):
    left: float = 0
    below: float = 0
    right: float = 0
    above: float = 0


NO_SIDES = Sides()


@dataclass(frozen=True)
class Palette:
    paper: str
    ink: str
    soft_ink: str
    grid: str
    shade: str
    muted: str
    series: tuple[str, ...]

    def of(self, style: int | None) -> str:
        if style == MUTED:
            return self.muted
        return self.ink if style is None or style < 0 else self.series[style % len(STYLES)]


_LIGHT = Palette("#ffffff", "#1c232b", "#505a66", "#e4e7eb", "#eef0f3", "#b4bbc4", LIGHT_COLOURS)
_DARK = Palette("#161b22", "#eef1f5", "#b3bcc7", "#303843", "#252c36", "#5d6774", DARK_COLOURS)


@dataclass(frozen=True)
class Canvas:
    width: float
    height: float
    palette: Palette
    families: tuple[str, ...]

    @classmethod
    def for_chart(
        cls, chart: Chart | Heatmap | Intervals, width: float, height: float, dark: bool
    ) -> "Canvas":
        texts = [chart.title, chart.x_label, chart.y_label]
        if isinstance(chart, Heatmap):
            texts += [chart.note, *chart.x_names, *chart.y_names, *map("".join, chart.texts)]
        elif isinstance(chart, Intervals):
            texts += [row.label + row.note for row in chart.rows] + [x for _, x in chart.lines]
        else:
            texts += [key.label for key in chart.legend]
            texts += [
                p.title + p.note + "".join(rule.label for rule in p.rules) for p in chart.panels
            ]
        families = fonts.families_for(printable("".join(texts)))
        return cls(72 * width, 72 * height, _DARK if dark else _LIGHT, families)

    @property
    def type_size(self) -> float:
        """14 points on a slide, and 9 on a page."""
        return max(9, min(self.width / 51, self.height / 20))

    def settings(self) -> dict[Any, Any]:
        palette = self.palette
        return {
            # The last is for an SVG that is opened on a machine with none of the others.
            "font.family": [*self.families, "sans-serif"],
            "font.sans-serif": ["Arial", "Helvetica", "DejaVu Sans"],
            "text.parse_math": False,
            "text.color": palette.ink,
            "figure.facecolor": palette.paper,
            "axes.facecolor": palette.paper,
            "axes.edgecolor": palette.soft_ink,
            "axes.axisbelow": True,
            "grid.color": palette.grid,
            "xtick.major.size": 0,
            "ytick.major.size": 0,
            **{f"axes.spines.{side}": False for side in ("left", "right", "top")},
            "svg.fonttype": "none",
            "svg.hashsalt": "snrx",
            # Only type 3 can embed every kind of fallback font.
            "pdf.fonttype": 42 if self.families == fonts.plain_families() else 3,
        }

    def measure(self, text: str, size: float) -> float:
        font = FontProperties(family=list(self.families), size=size)
        return max(
            text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
            for line in text.split("\n")
        )

    def fit(self, text: str, room: float, size: float, most_lines: int = 2) -> str:
        """Wrapped to the room. What is still too long loses its middle, as names differ at ends."""
        text = " ".join(printable(text).split())
        length = self.measure(text, size)
        if length <= room:
            return text
        kept = min(len(text), int(len(text) * most_lines * room / length) + 2)
        while True:
            head, tail = text[: kept - kept // 2], text[len(text) - kept // 2 :]
            lines = self._wrapped(text if kept == len(text) else f"{head}…{tail}", room, size)
            if len(lines) <= most_lines or kept <= 2:
                return "\n".join(lines)
            kept -= max(1, kept // 12)

    def _wrapped(self, text: str, room: float, size: float) -> list[str]:
        lines = [""]
        phrases = re.split(r"(?<=, )", text)
        by_phrase = all(self.measure(phrase.strip(), size) <= room for phrase in phrases)
        for word in phrases if by_phrase else re.split(r"(?<=[ :])", text):
            for piece in [word] if self.measure(word.strip(), size) <= room else word:
                if lines[-1] and self.measure((lines[-1] + piece).rstrip(), size) > room:
                    lines.append("")
                lines[-1] += piece
        return [line.strip() for line in lines]

    def framed(
        self, chart: Chart | Heatmap | Intervals, inside: Sides, outside: Sides = NO_SIDES
    ) -> tuple[Figure, Bbox]:
        """A figure with its title and axis labels, and the room that is left to plot in.

        `inside` is kept clear within the labels, as for ticks, and `outside` beyond them.
        """
        figure, size = Figure((self.width / 72, self.height / 72), 200), self.type_size
        FigureCanvasAgg(figure)
        title = self.fit(chart.title, 0.88 * self.width, 1.2 * size)
        x_label = self.fit(chart.x_label, 0.7 * self.width, size)
        y_label = self.fit(chart.y_label, 0.7 * self.height, size)
        margin = _MARGIN * self.width
        left, foot = margin + outside.left, margin + outside.below
        room = Bbox.from_extents(
            left + depth(y_label, size) + inside.left,
            foot + depth(x_label, size) + inside.below,
            self.width - margin - outside.right - inside.right,
            self.height - margin - depth(title, 1.2 * size) - inside.above,
        )
        across, up = room.get_points().mean(axis=0)
        top = self.height - margin
        self.write(figure, margin, top, title, size=1.2 * size, weight="bold", va="top")
        self.write(figure, across, foot, x_label, size=size, ha="center", va="bottom")
        self.write(figure, left, up, y_label, size=size, rotation=90, va="center", ma="center")
        return figure, room

    def write(self, figure: Figure, x: float, y: float, text: str, **look: Any) -> None:
        if text:
            figure.text(x / self.width, y / self.height, text, **look)

    def axes(self, figure: Figure, box: Bbox) -> Axes:
        x, y, width, height = box.bounds
        shares = x / self.width, y / self.height, width / self.width, height / self.height
        return figure.add_axes(shares)


def depth(text: str, size: float) -> float:
    """The room for its lines, and a gap."""
    return (_LINE * (text.count("\n") + 1) + 0.3) * size if text else 0


def ticks(span: tuple[float, float], room: float, is_whole: bool = False) -> list[float]:
    """Round values within the span, as many as there is `room` for."""
    low, high = span
    steps = [1, 2, 5, 10] if is_whole else [1, 2, 2.5, 5, 10]
    locator = MaxNLocator(int(min(max(room, 2), 8)), steps=steps, integer=is_whole)
    slack = 1e-9 * (high - low)
    return [float(x) for x in locator.tick_values(low, high) if low - slack <= x <= high + slack]


def tick_texts(values: list[float], as_percent: bool = False) -> list[str]:
    if as_percent:
        return [f"{100 * value:.10g}%" for value in values]
    return [f"{value + 0.0:,.12g}".replace("-", "−") for value in values]
