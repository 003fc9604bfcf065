"""Drawing estimates and their intervals. Lengths are in points."""

import numpy as np
from matplotlib.figure import Figure

from ...answer.charts.intervals import Intervals
from .canvas import Canvas, set_ticks, settle


def plot_intervals(chart: Intervals, canvas: Canvas) -> Figure:
    palette, rows, base = canvas.palette, chart.rows, 0.9 * canvas.type_size
    size, y = min(base, 0.6 * canvas.height / len(rows)), -np.arange(len(rows))
    figure = canvas.figure(chart.title)
    axes = figure.add_subplot(xlabel=canvas.axis_labels(chart)[0], ylim=(0.4 - len(rows), 0.6))
    lines = [*chart.lines, *([] if chart.reference is None else [(chart.reference, "")])]
    for value, label in lines:
        axes.axvline(value, color=palette.soft_ink, linestyle="dashed", linewidth=0.9)
        label = canvas.fit(label, canvas.width / 3, base, 1)
        axes.text(value, 0.6, label, size=base, ha="center", va="bottom")
    beside = axes.get_yaxis_transform()
    axes.text(1, 0.6, chart.note, size=base, ha="right", va="bottom", transform=beside)
    for index, row in enumerate(rows):
        axes.text(1.02, -index, row.note, size=size, va="center", transform=beside)
    values = np.array([(row.estimate, row.low, row.high) for row in rows])
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    known = np.append(known, [*chart.reach, *(value for value, _ in lines)])
    margin = 0.06 * (np.ptp(known) or abs(known[0]) or 1)
    span = known.min() - margin, known.max() + margin
    colours = [palette.of(row.style) for row in rows]
    low, high = values[:, 1:].clip(*span).T
    axes.hlines(y, low, high, colors=colours, linewidth=size / 5)
    axes.scatter(values[:, 0], y, (0.6 * size) ** 2, colours, zorder=3)
    set_ticks(axes.xaxis, span, canvas.width / (7 * base))
    axes.tick_params("x", labelsize=base)
    axes.set_yticks(
        y, [canvas.fit(row.label, 0.45 * canvas.width, size, 1) for row in rows], size=size
    )
    axes.set_xlim(span)
    axes.grid()
    settle(figure)
    return figure
