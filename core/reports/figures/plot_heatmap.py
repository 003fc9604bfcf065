"""Drawing a heatmap. Lengths are in points."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...answer.charts.spec import Heatmap
from ..text import printable
from .canvas import Canvas, settle

_SMALLEST_TYPE = 5.5
# Past this shade, text in the paper's colour is the easier to read.
_STRONG_SHADE = 0.7
_SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


def plot_heatmap(heatmap: Heatmap, canvas: Canvas) -> Figure:
    palette, base, shades = canvas.palette, canvas.type_size, np.array(heatmap.shades, dtype=float)
    rows, columns = shades.shape
    across, down = 0.7 * canvas.width / columns, 0.5 * canvas.height / rows
    size, figure = min(0.9 * base, down), canvas.figure(heatmap.title)
    x_label, y_label = canvas.axis_labels(heatmap)
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, frame_on=False)
    colours = LinearSegmentedColormap.from_list("", [palette.paper, palette.series[0]])
    look: dict[str, Any] = {"vmin": 0, "vmax": 1, "edgecolors": palette.grid, "lw": size / 20}
    mesh = axes.pcolormesh(shades[::-1], cmap=colours.with_extremes(bad=palette.muted), **look)
    is_level = max(canvas.measure(name, size) for name in heatmap.x_names) < across
    most = across if is_level else min(0.36 * canvas.height, 0.24 * canvas.width)
    x_names = [canvas.fit(name, most, size, 1) for name in heatmap.x_names]
    lines = 2 if down > 2.4 * size else 1
    y_names = [canvas.fit(name, 0.24 * canvas.width, size, lines) for name in heatmap.y_names]
    axes.set_xticks(np.arange(columns) + 0.5, x_names, size=size, **({} if is_level else _SLANTED))
    axes.set_yticks(rows - np.arange(rows) - 0.5, y_names, size=size, ma="right")
    if note := canvas.fit(heatmap.note, 0.95 * canvas.width, 0.8 * base, 3):
        figure.supxlabel(note, x=0.01, ha="left", size=0.8 * base, color=palette.soft_ink)
    longest = max((text for texts in heatmap.texts for text in texts), key=len)
    cell_size = min(size, 0.9 * across / max(canvas.measure(longest, 10) / 10, 1))
    if cell_size < _SMALLEST_TYPE:
        figure.colorbar(mesh, ticks=[0, 0.5, 1], format="%.2f", pad=0.02)
    settle(figure)
    for row, column in heatmap.outlined:
        corner = column, rows - row - 1
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, color=palette.ink, lw=2, clip_on=False))
    for (row, column), shade in np.ndenumerate(shades) if cell_size >= _SMALLEST_TYPE else ():
        ink = palette.paper if shade > _STRONG_SHADE else palette.ink
        text, middle = printable(heatmap.texts[row][column]), (column + 0.5, rows - row - 0.5)
        axes.text(*middle, text, size=cell_size, color=ink, ha="center", va="center")
    return figure
