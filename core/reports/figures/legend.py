"""A chart's marks, and the one legend that explains lines, points and bars together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...answer.charts.spec import BOLD, DASHES, MARKERS, MUTED, STYLES, Key, Mark
from .canvas import Canvas

_SHAPES = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "triangle-down": "v",
    "pentagon": "p",
    "hexagon": "h",
    "star": "*",
}
# In units of the legend's type size.
_SAMPLE, _GAP, _SPACING = 2.8, 0.6, 1.6


def line_type(style: int | None) -> Any:
    dashes = () if style is None or style < 0 else DASHES[style % len(STYLES)]
    return (0, dashes) if dashes else "solid"


def marker(mark: Mark, style: int | None) -> str:
    return _SHAPES[MARKERS[max(style or 0, 0) % len(STYLES)]]


def line_weight(style: int | None) -> float:
    """Against an ordinary line's."""
    return 0.5 if style == MUTED else 1.9 if style == BOLD else 1


def bar_fill(colour: str, style: int | None) -> str:
    """Every other set of bars is pale, to tell them apart in print."""
    return colour + ("55" if (style or 0) % 2 else "ff")


@dataclass(frozen=True)
class Legend:
    keys: Sequence[Key]
    labels: Sequence[str]
    size: float
    # The points to keep clear for it, on one side or the other.
    right: float = 0
    below: float = 0
    columns: int = 1


def plan_legend(keys: Sequence[Key], canvas: Canvas) -> Legend:
    """A line or two under the panels if that fits, or else a column beside them."""
    size = 0.9 * canvas.type_size
    if not keys:
        return Legend((), (), size)
    labels = [canvas.fit(key.label, canvas.width, size, 1) for key in keys]
    lengths = [canvas.measure(label, size) + (_SAMPLE + _GAP + _SPACING) * size for label in labels]
    for rows in (1, 2):
        columns = math.ceil(len(keys) / rows)
        if sum(map(max, np.array_split(lengths, columns))) < 0.97 * canvas.width:
            return Legend(keys, labels, size, below=(0.4 + 1.55 * rows) * size, columns=columns)
    size = min(size, 0.85 * canvas.height / (1.9 * len(keys)))
    lines = max(1, min(3, int((0.85 * canvas.height / (len(keys) * size) - 0.6) / 1.15)))
    labels = [canvas.fit(key.label, 0.2 * canvas.width, size, lines) for key in keys]
    widest = max(canvas.measure(label, size) for label in labels)
    return Legend(keys, labels, size, right=widest + (_SAMPLE + _GAP + 0.6) * size)


def add_legend(figure: Figure, legend: Legend, canvas: Canvas) -> None:
    if not legend.keys:
        return
    has_points = any(key.style is None for key in legend.keys)
    drawn = figure.legend(
        [_sample(key, canvas, legend.size, has_points) for key in legend.keys],
        [""] * len(legend.keys),
        loc="center right" if legend.right else "lower center",
        ncols=legend.columns,
        frameon=False,
        fontsize=legend.size,
        labelcolor=canvas.palette.ink,
        handlelength=_SAMPLE,
        handletextpad=_GAP,
        columnspacing=_SPACING,
        labelspacing=0.5,
        borderpad=0,
        borderaxespad=0.7,
    )
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    for text, label in zip(drawn.get_texts(), legend.labels, strict=True):
        text.set_text(label)


def _sample(key: Key, canvas: Canvas, size: float, has_points: bool) -> Line2D | Patch:
    colour, dashes = canvas.palette.of(key.style), line_type(key.style)
    if key.mark == "bars":
        return Patch(facecolor=bar_fill(colour, key.style), edgecolor=colour)
    if key.mark == "area":
        return Patch(
            facecolor=f"{colour}2e", edgecolor=colour, linestyle=dashes, linewidth=size / 8
        )
    is_line = key.mark == "line"
    is_marked = not is_line or (has_points and key.style not in (MUTED, BOLD))
    return Line2D(
        [],
        [],
        color=colour,
        linewidth=size / 6.5 * line_weight(key.style),
        linestyle=dashes if is_line else "none",
        marker=marker(key.mark, key.style) if is_marked else "none",
        markersize=size / 2,
        markerfacecolor=colour,
        markeredgewidth=size / 11,
    )
