"""Drawing a chart's panels. Lengths are in points."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...answer.charts.spec import BOLD, MUTED, Chart, Panel, Series
from .canvas import Canvas, set_ticks, settle
from .legend import add_legend, fill_look, line_look, point_look
from .rule_labels import label_panels

# Room for a mark at the very end of each axis, as a share of its range.
_PAST_RIGHT, _PAST_TOP = 0.01, 0.025
# A line that others lie on is drawn wider, so that it shows beside them.
_WIDER_WHEN_COVERED = 0.5


def plot_chart(chart: Chart, canvas: Canvas) -> Figure:
    count, figure = len(chart.panels), canvas.figure(chart.title)
    rows = math.ceil(count / (columns := min(chart.columns, count)))
    size = max(7, canvas.type_size * (0.9 if count == 1 else 0.8 if count <= 4 else 0.72))
    across, down = 0.8 * canvas.width / columns, 0.7 * canvas.height / rows
    shares_x = len(set(map(chart.x_range_of, chart.panels))) == 1
    # The legend lies outside the labels that the panels share.
    plot = figure.add_subfigure(figure.add_gridspec()[0])
    for write, label in zip(
        (plot.supxlabel, plot.supylabel), canvas.axis_labels(chart), strict=True
    ):
        write(label)
    grid = plot.add_gridspec(rows, columns)
    for index, panel in enumerate(chart.panels):
        axes = plot.add_subplot(grid[index])
        if panel.title:
            axes.set_title(
                canvas.fit(panel.title, 0.9 * across, size), size=size, y=1, pad=size / 3
            )
        axes.tick_params(
            labelsize=size,
            labelcolor=canvas.palette.soft_ink,
            labelleft=index % columns == 0,
            labelbottom=not shares_x or index + columns >= count,
        )
        (start, end), (bottom, top) = chart.x_range_of(panel), chart.y_range
        set_ticks(axes.xaxis, (start, end), across / (4.5 * size), chart.x_is_whole)
        set_ticks(axes.yaxis, (bottom, top), down / (2.2 * size), is_share=chart.y_is_share)
        axes.set_xlim(start, end + _PAST_RIGHT * (end - start))
        axes.set_ylim(bottom, top + _PAST_TOP * (top - bottom))
        axes.grid()
    if chart.legend:
        add_legend(figure, chart.legend, canvas)
    settle(figure)
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        if chart.too_few_below:
            axes.axvspan(0, chart.too_few_below, color=canvas.palette.muted, alpha=0.28, lw=0)
        _draw_panel(axes, panel, canvas, size / 6)
    label_panels(chart, canvas, size, figure.axes)
    return figure


def _draw_panel(axes: Axes, panel: Panel, canvas: Canvas, weight: float) -> None:
    for rule in panel.rules:
        draw = axes.axvline if rule.axis == "x" else axes.axhline
        draw(rule.value, color=canvas.palette.soft_ink, linewidth=0.75, zorder=1.5)
    bars = [series for series in panel.series if series.mark == "bars"]
    for index, series in enumerate(bars):
        width = 0.8 / len(bars)
        x = np.add(series.x, width * (index + 0.5) - 0.4)
        axes.bar(x, series.y, width, lw=weight / 2, zorder=2, **fill_look(series.key, canvas))
    for series in sorted(panel.series, key=_layer):
        if series.mark != "bars":
            _draw_series(axes, series, canvas, weight, min(_covering(panel, series), 4))


def _layer(series: Series) -> tuple[bool, bool, bool]:
    return series.style != MUTED, series.mark == "points", series.style == BOLD


def _covering(panel: Panel, series: Series) -> int:
    """How many lines are drawn over this one."""
    later = (each for each in panel.series if each.style > series.style >= 0)
    return sum(
        each.mark == series.mark == "line"
        and len(each.y) == len(series.y)
        and np.allclose(each.y, series.y, atol=0.004, equal_nan=True)
        for each in later
    )


def _draw_series(axes: Axes, series: Series, canvas: Canvas, weight: float, covering: int) -> None:
    x, y = np.array([series.x, series.y], dtype=float)
    is_dot, point = np.isfinite(y), point_look(series.key, canvas, weight)
    if series.mark == "area":
        axes.fill_between(x, y, linewidth=0, **fill_look(series.key, canvas))
    if series.mark != "points":
        wider = weight * (1 + _WIDER_WHEN_COVERED * covering)
        axes.plot(x, y, **line_look(series.key, canvas, wider))
        # A value with a gap on each side makes no line.
        is_known = np.pad(is_dot, 1)
        is_dot &= ~is_known[:-2] & ~is_known[2:]
    if series.low is not None and series.high is not None:
        axes.vlines(x, series.low, series.high, color=point["color"], linewidth=0.55 * weight)
    if is_dot.any():
        axes.plot(x[is_dot], y[is_dot], linestyle="none", **point)
