"""Labelling a chart's rules where there is room. Places are in the figure's pixels."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ...answer.charts.spec import Chart, Panel, ReferenceLine
from .canvas import DPI, Canvas

_PIXELS_A_POINT = DPI / 72
_CLEAR = 3 * _PIXELS_A_POINT


def label_panels(chart: Chart, canvas: Canvas, size: float, drawn: Sequence[Axes]) -> None:
    """Among many small panels, a rule that all share is labelled where the axis is shortest."""
    is_crowded = sum(bool(panel.rules) for panel in chart.panels) > 4
    labelled: set[ReferenceLine] = set()
    panels = zip(drawn, chart.panels, strict=True)
    for axes, panel in sorted(panels, key=lambda each: each[0].get_xlim()):
        room = axes.bbox.width / _PIXELS_A_POINT
        if chart.too_few_below and axes is drawn[0]:
            _label_shading(_text(axes, "Too few runs", canvas, size), axes, chart.too_few_below)
        for rule in sorted(set(panel.rules) - labelled, key=lambda r: (r.axis, r.value, r.label)):
            label = _text(axes, canvas.fit(rule.label, room, size, 1), canvas, size)
            _label_rule(label, axes, panel, rule)
        labelled.update(panel.rules if is_crowded else ())
        if panel.note:
            note = _text(axes, canvas.fit(panel.note, 0.9 * room, size, 4), canvas, size)
            _move(note, axes, axes.bbox)


def _text(axes: Axes, text: str, canvas: Canvas, size: float) -> Text:
    ink, paper = canvas.palette.soft_ink, canvas.palette.paper
    ground = {"facecolor": paper, "edgecolor": "none", "pad": 0.5, "alpha": 0.8}
    return axes.text(0, 0, text, size=size, color=ink, ha="center", va="center", bbox=ground)


def _move(label: Text, axes: Axes, box: Bbox) -> None:
    x, y = axes.transData.inverted().transform(box.get_points().mean(axis=0))
    label.set_position((x, y))


def _label_shading(label: Text, axes: Axes, end: float) -> None:
    """Level if it fits, or else upright, or else not at all."""
    shaded = axes.bbox.frozen()
    shaded.x1 = min(axes.transData.transform((end, 0))[0], shaded.x1)
    length, height = label.get_window_extent().size
    label.set(bbox=None, rotation=0 if shaded.width > length + height else 90)
    _move(label, axes, shaded)
    if shaded.width < 1.2 * height or (label.get_rotation() and shaded.height < 1.5 * length):
        label.remove()


def _label_rule(label: Text, axes: Axes, panel: Panel, rule: ReferenceLine) -> None:
    frame, (length, height) = axes.bbox, label.get_window_extent().size
    others = [each.get_window_extent().padded(_CLEAR) for each in axes.texts if each is not label]
    # The rules were drawn first.
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    rules, curves = paths[: len(panel.rules)], paths[len(panel.rules) :]

    def covered(spot: tuple[Bbox, int]) -> tuple[bool, ...]:
        """What it covers there, the worst first."""
        box, _ = spot
        return (
            frame.count_contains(box.get_points()) < 2,
            any(map(box.overlaps, others)),
            any(path.intersects_bbox(box, filled=False) for path in rules),
            any(path.intersects_bbox(box.padded(_CLEAR), filled=False) for path in curves),
        )

    x, y = axes.transData.transform((rule.value, rule.value))
    spots = (
        _beside(frame, x, length, height) if rule.axis == "x" else _along(frame, y, length, height)
    )
    box, rotation = min(spots, key=covered)
    label.set_rotation(rotation)
    _move(label, axes, box)


def _along(frame: Bbox, y: float, length: float, height: float) -> Iterator[tuple[Bbox, int]]:
    for start in np.linspace(frame.x0 + _CLEAR, frame.x1 - length - _CLEAR, 12):
        for foot in (y + _CLEAR / 2, y - height - _CLEAR / 2):
            yield Bbox.from_bounds(start, foot, length, height), 0


def _beside(frame: Bbox, x: float, length: float, height: float) -> Iterator[tuple[Bbox, int]]:
    """Level, then upright. In a panel too small for either, it lies across its rule."""
    across = min(max(x - length / 2, frame.x0 + 1), frame.x1 - length - 1)
    for rotation, wide, tall, starts in (
        (0, length, height, (x + _CLEAR, x - _CLEAR - length)),
        (90, height, length, (x + _CLEAR, x - _CLEAR - height)),
        (0, length, height, (across,)),
    ):
        for foot in frame.y0 + _CLEAR + np.arange(3) * (tall + 1.2 * _CLEAR):
            yield from ((Bbox.from_bounds(start, foot, wide, tall), rotation) for start in starts)
