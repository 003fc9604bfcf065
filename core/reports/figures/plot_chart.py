"""Drawing a chart's panels. Lengths are in points."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ...answer.charts.spec import BOLD, MUTED, Chart, Panel, Series
from .canvas import Canvas, Sides, depth, tick_texts, ticks
from .legend import add_legend, bar_fill, line_type, line_weight, marker, plan_legend
from .rule_labels import label_rules

# Room for a mark at the very end of each axis, as a share of its range.
_PAST_RIGHT, _PAST_TOP = 0.01, 0.025
# A line that others lie on is drawn wider, so that it shows beside them.
_WIDER_WHEN_COVERED = 0.5
_BACK_TO_FRONT = ("area", "bars", "line", "crosses", "open-points", "points")


def plot_chart(chart: Chart, canvas: Canvas) -> Figure:
    count, legend = len(chart.panels), plan_legend(chart.legend, canvas)
    columns = min(chart.columns, count)
    rows = math.ceil(count / columns)
    size = max(7, canvas.type_size * (0.9 if count == 1 else 0.8 if count <= 4 else 0.72))
    y_ticks = ticks(chart.y_range, (0.8 * canvas.height - legend.below) / rows / (2.4 * size))
    y_texts = tick_texts(y_ticks, chart.y_is_share)
    left = max((canvas.measure(text, size) for text in y_texts), default=0) + 0.6 * size
    figure, room = canvas.framed(
        chart, Sides(left, 1.7 * size, 1.5 * size), Sides(below=legend.below, right=legend.right)
    )
    shares_x = len({chart.x_range_of(panel) for panel in chart.panels}) == 1
    gap_x, gap_y = 2.2 * size, (0.9 if shares_x else 2) * size
    across = (room.width + gap_x) / columns - gap_x
    titles = [canvas.fit(panel.title, across, size) for panel in chart.panels]
    stride = (room.height + gap_y) / rows
    down = max(stride - gap_y - max(depth(title, size) for title in titles), size)
    for index, (panel, title) in enumerate(zip(chart.panels, titles, strict=True)):
        row, column = divmod(index, columns)
        x, y = room.x0 + column * (across + gap_x), room.y0 + (rows - 1 - row) * stride
        axes = canvas.axes(figure, Bbox.from_bounds(x, y, across, down))
        canvas.write(
            figure,
            x + across / 2,
            y + down + 0.3 * size,
            title,
            size=size,
            ha="center",
            va="bottom",
        )
        (start, end), (bottom, top) = chart.x_range_of(panel), chart.y_range
        axes.set_xlim(start, end + _PAST_RIGHT * (end - start))
        axes.set_ylim(bottom, top + _PAST_TOP * (top - bottom))
        x_ticks = ticks((start, end), across / (4.5 * size), chart.x_is_whole)
        axes.tick_params(
            labelsize=size,
            labelcolor=canvas.palette.soft_ink,
            labelleft=column == 0,
            labelbottom=not shares_x or index + columns >= count,
        )
        axes.set_xticks(x_ticks, tick_texts(x_ticks))
        axes.set_yticks(y_ticks, y_texts)
        axes.grid(linewidth=0.7)
        _draw_panel(axes, chart, panel, canvas, size / 6)
    plotted = across / (1 + _PAST_RIGHT), down / (1 + _PAST_TOP)
    label_rules(chart, canvas, size, plotted, figure.axes)
    add_legend(figure, legend, canvas)
    return figure


def _draw_panel(axes: Axes, chart: Chart, panel: Panel, canvas: Canvas, weight: float) -> None:
    palette, (start, end) = canvas.palette, chart.x_range_of(panel)
    if chart.too_few_below is not None and chart.too_few_below > start:
        axes.axvspan(start, min(chart.too_few_below, end), color=palette.muted, alpha=0.28, lw=0)
    for rule in panel.rules:
        draw = axes.axvline if rule.axis == "x" else axes.axhline
        draw(rule.value, color=palette.soft_ink, linewidth=0.75, zorder=1.5)
    bars = [series for series in panel.series if series.mark == "bars"]
    for index, series in enumerate(bars):
        colour, width = palette.of(series.style), 0.8 / len(bars)
        x, fill = np.add(series.x, width * (index + 0.5) - 0.4), bar_fill(colour, series.style)
        axes.bar(x, series.y, width, color=fill, edgecolor=colour, linewidth=weight / 2, zorder=2)
    for series in sorted(panel.series, key=_layer):
        if series.mark != "bars":
            wider = _WIDER_WHEN_COVERED * min(_covering(panel, series), 4)
            _draw_series(axes, series, canvas, weight, weight * (line_weight(series.style) + wider))


def _layer(series: Series) -> tuple[bool, int, bool]:
    return series.style != MUTED, _BACK_TO_FRONT.index(series.mark), series.style == BOLD


def _covering(panel: Panel, series: Series) -> int:
    """How many lines are drawn over this one."""
    later = (each for each in panel.series if each.style > series.style >= 0)
    return sum(
        each.mark == series.mark == "line"
        and len(each.y) == len(series.y)
        and np.allclose(each.y, series.y, atol=0.004, equal_nan=True)
        for each in later
    )


def _draw_series(axes: Axes, series: Series, canvas: Canvas, weight: float, width: float) -> None:
    colour, mark = canvas.palette.of(series.style), series.mark
    x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
    is_dot = np.isfinite(y)
    if mark == "area":
        axes.fill_between(x, y, color=colour, alpha=0.18, linewidth=0)
    if mark in ("line", "area"):
        axes.plot(x, y, color=colour, linewidth=width, linestyle=line_type(series.style))
        # A value with a gap on each side makes no line.
        is_known = np.pad(is_dot, 1)
        is_dot &= ~is_known[:-2] & ~is_known[2:]
    if series.low is not None and series.high is not None:
        axes.vlines(x, series.low, series.high, color=colour, linewidth=0.55 * weight)
    if is_dot.any():
        axes.plot(
            x[is_dot],
            y[is_dot],
            linestyle="none",
            color=colour,
            marker=marker(mark, series.style),
            markersize=2.9 * weight,
            markerfacecolor=colour,
            markeredgewidth=0.55 * weight,
        )
