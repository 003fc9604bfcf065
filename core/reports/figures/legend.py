"""A chart's marks, and the one legend that explains lines, points and bars together."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...answer.charts.spec import BOLD, MUTED, STYLES, Key
from .canvas import Canvas

# The styles' markers, as matplotlib names them.
_MARKERS = "os^Dvph*"
# In units of the legend's type size: a sample, and the gaps on either side of its label.
_SAMPLE, _GAPS = 2.8, 2.8


def line_look(key: Key, canvas: Canvas, weight: float) -> dict[str, Any]:
    """`weight` is an ordinary line's width."""
    dashes = STYLES[max(key.style or 0, 0) % len(STYLES)].dashes
    return {
        "color": canvas.palette.of(key.style),
        "linestyle": (0, dashes) if dashes else "solid",
        "linewidth": weight * (0.5 if key.style == MUTED else 1.9 if key.style == BOLD else 1),
    }


def point_look(key: Key, canvas: Canvas, weight: float) -> dict[str, Any]:
    marker = _MARKERS[max(key.style or 0, 0) % len(STYLES)]
    return {"color": canvas.palette.of(key.style), "marker": marker, "markersize": 3 * weight}


def fill_look(key: Key, canvas: Canvas) -> dict[str, Any]:
    """An area is faint. Every other set of bars is pale, to tell them apart in print."""
    colour = canvas.palette.of(key.style)
    opacity = "2e" if key.mark == "area" else "55" if (key.style or 0) % 2 else "ff"
    return {"facecolor": colour + opacity, "edgecolor": colour}


def add_legend(figure: Figure, keys: Sequence[Key], canvas: Canvas) -> None:
    """A line or two under the panels if that fits, or else a column beside them."""
    size, look = 0.9 * canvas.type_size, dict[str, Any](loc="outside lower center")
    labels = [canvas.fit(key.label, canvas.width, size, 1) for key in keys]
    lengths = [canvas.measure(label, size) + (_SAMPLE + _GAPS) * size for label in labels]
    for columns in (len(keys), math.ceil(len(keys) / 2)):
        if sum(map(max, np.array_split(lengths, columns))) < canvas.width:
            break
    else:
        pitch, columns, look["loc"] = 0.85 * canvas.height / len(keys), 1, "outside right center"
        size = min(size, pitch / 1.9)
        lines = min(3, int((pitch / size - 0.6) / 1.15))
        labels = [canvas.fit(key.label, 0.2 * canvas.width, size, lines) for key in keys]
    has_points = any(key.style is None for key in keys)
    samples = [_sample(key, canvas, size / 6.5, has_points) for key in keys]
    look |= {"fontsize": size, "handlelength": _SAMPLE, "borderpad": 0, "frameon": False}
    legend = figure.legend(samples, [""] * len(keys), ncols=columns, **look)
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _sample(key: Key, canvas: Canvas, weight: float, has_points: bool) -> Line2D | Patch:
    line, point = line_look(key, canvas, weight), point_look(key, canvas, weight)
    if key.mark == "points":
        return Line2D([], [], linestyle="none", **point)
    if key.mark == "line":
        is_marked = has_points and key.style not in (MUTED, BOLD)
        return Line2D([], [], **(line | point if is_marked else line))
    return Patch(
        linestyle=line["linestyle"] if key.mark == "area" else None, **fill_look(key, canvas)
    )
