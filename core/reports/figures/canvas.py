"""A figure's size, colours and type, and text fitted to it. Lengths are in points."""

import re
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from ...answer.charts.spec import DARK_COLOURS, LIGHT_COLOURS, MUTED, AnyChart
from ..text import printable
from . import fonts

DPI = 200


class Palette(NamedTuple):
    paper: str
    ink: str
    soft_ink: str
    grid: str
    muted: str
    series: tuple[str, ...]

    def of(self, style: int | None) -> str:
        if style == MUTED:
            return self.muted
        return self.ink if style is None or style < 0 else self.series[style % len(self.series)]


_LIGHT = Palette("#ffffff", "#1c232b", "#505a66", "#e4e7eb", "#b4bbc4", LIGHT_COLOURS)
_DARK = Palette("#161b22", "#eef1f5", "#b3bcc7", "#303843", "#5d6774", DARK_COLOURS)


@dataclass(frozen=True)
class Canvas:
    width: float
    height: float
    palette: Palette
    families: tuple[str, ...]

    @classmethod
    def for_chart(cls, chart: AnyChart, width: float, height: float, dark: bool) -> "Canvas":
        # The repr holds every letter of the chart, and `printable` may add this one.
        families = fonts.families_for(f"{chart!r}\ufffd")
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
            "font.size": self.type_size,
            "text.parse_math": False,
            **dict.fromkeys(("text.color", "axes.labelcolor"), palette.ink),
            **dict.fromkeys(("xtick.color", "ytick.color"), palette.ink),
            **dict.fromkeys(("figure.facecolor", "axes.facecolor"), palette.paper),
            **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 0),
            **{f"axes.spines.{side}": False for side in ("left", "right", "top")},
            "axes.edgecolor": palette.soft_ink,
            "axes.axisbelow": True,
            **{f"figure.constrained_layout.{way}_pad": self.type_size / 160 for way in "wh"},
            "figure.labelsize": "medium",
            "grid.color": palette.grid,
            "grid.linewidth": 0.7,
            "svg.fonttype": "none",
            "svg.hashsalt": "snrx",
            # Only type 3 can embed every kind of fallback font.
            "pdf.fonttype": 42 if self.families == fonts.plain_families() else 3,
        }

    def measure(self, text: str, size: float) -> float:
        font = FontProperties(family=list(self.families), size=size)
        return text_to_path.get_text_width_height_descent(printable(text), font, ismath=False)[0]

    def fit(self, text: str, room: float, size: float, most_lines: int = 2) -> str:
        """Wrapped to the room. What is still too long loses its middle, as names differ at ends."""
        text = " ".join(printable(text).split())
        if not text or (length := self.measure(text, size)) <= room:
            return text
        letters = max(int(0.97 * len(text) * room / length), 3)
        # A number stays on the line of the word before it.
        text = shortened = re.sub(r" (?=\d)", "\xa0", text)
        kept = min(len(text), letters * most_lines) // 2
        while len(lines := textwrap.wrap(shortened, letters)) > most_lines:
            shortened, kept = f"{text[:kept]}…{text[len(text) - kept :]}", kept - 1
        return "\n".join(lines).replace("\xa0", " ")

    def figure(self, title: str) -> Figure:
        figure = Figure((self.width / 72, self.height / 72), DPI, layout="constrained")
        FigureCanvasAgg(figure)
        if title := self.fit(title, 0.88 * self.width, 1.2 * self.type_size):
            figure.suptitle(title, x=0.01, ha="left", weight="bold")
        return figure

    def axis_labels(self, chart: AnyChart) -> tuple[str, str]:
        x_label = self.fit(chart.x_label, 0.7 * self.width, self.type_size)
        return x_label, self.fit(chart.y_label, 0.7 * self.height, self.type_size)


def settle(figure: Figure) -> None:
    """Lay it out now, and once only. What is added later moves nothing."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    figure.set_layout_engine(None)


def set_ticks(
    axis: Axis,
    span: tuple[float, float],
    room: float,
    is_whole: bool = False,
    is_share: bool = False,
) -> None:
    """Round values within the span, as many as there is `room` for."""
    low, high = span
    steps = [1, 2, 5, 10] if is_whole else [1, 2, 2.5, 5, 10]
    locator = MaxNLocator(int(min(max(room, 2), 8)), steps=steps, integer=is_whole)
    slack, (scale, unit) = 1e-9 * (high - low), (100, "%") if is_share else (1, "")
    values = [x for x in locator.tick_values(low, high) if low - slack <= x <= high + slack]
    axis.set_ticks(values, [f"{scale * x + 0.0:,.12g}{unit}".replace("-", "−") for x in values])
