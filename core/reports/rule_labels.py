"""Labelling a chart's rules where the curves leave room. Lengths are in points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from snrx.core.charts.spec import MUTED, Chart, Panel, Rule
from snrx.core.reports.canvas import Canvas

_CLEAR = 3


@dataclass(frozen=True)
class Labeller:
    chart: Chart
    canvas: Canvas
    size: float
    # One panel's width and height, roughly.
    across: float
    down: float

    def label(self, panels: list[Axes]) -> None:
        """Among many small panels, a rule that all share is labelled in the clearest."""
        specs = self.chart.panels
        shared = [rule for rule in specs[0].rules if all(rule in each.rules for each in specs)]
        level = [rule for rule in shared if rule.axis == "y"]
        clearest = min(specs, key=lambda each: sum(self._spot(each, r, [])[0] for r in level))
        for axes, panel in zip(panels, specs, strict=False):
            is_spared = len(specs) > 4 and panel is not clearest
            rules = [rule for rule in panel.rules if not (is_spared and rule in shared)]
            self._level(axes, panel, [rule for rule in rules if rule.axis == "y"])
            self._upright(axes, [rule for rule in rules if rule.axis == "x"])
        shaded = min(self._shaded, self.across)
        if shaded > 1.2 * self.size and self.down > 8 * self.size:
            turn = 90 if shaded < 7 * self.size else 0
            left, right = self.chart.x_range
            at = (left + (right - left) * shaded / self.across / 2, 0.45)
            self._write(panels[0], "Too few runs", "x", at, (0, 0), "center", "center", turn)

    @property
    def _shaded(self) -> float:
        return self._x(self.chart.too_few_below or self.chart.x_range[0])

    def _x(self, value: Any) -> Any:
        left, right = self.chart.x_range
        return (value - left) / (right - left) * self.across

    def _y(self, value: Any) -> Any:
        bottom, top = self.chart.y_range
        return (value - bottom) / (top - bottom) * self.down

    def _fitted(self, rule: Rule) -> tuple[str, float]:
        label = self.canvas.fit(rule.label, 0.9 * self.across, self.size, 1)
        return label, self.canvas.measure(label, self.size)

    def _level(self, axes: Axes, panel: Panel, rules: list[Rule]) -> None:
        taken: list[float] = []
        for rule in rules:
            _, start, is_below = self._spot(panel, rule, taken)
            taken.append(start)
            offset, va = ((0, -_CLEAR), "top") if is_below else ((0, 1), "bottom")
            at = (start / self.across, rule.value)
            self._write(axes, self._fitted(rule)[0], "y", at, offset, "left", va)

    def _spot(self, panel: Panel, rule: Rule, taken: list[float]) -> tuple[int, float, bool]:
        """The fewest marks in a label's way, where it then starts, and whether it is below."""
        length, height = self._fitted(rule)[1], self._y(rule.value)
        first = _CLEAR + (self._shaded if self._shaded < self.across / 4 else 0)
        starts = np.linspace(first, max(first, self.across - length - 2 * _CLEAR), 9).tolist()
        starts = [x for x in starts if all(abs(x - t) > 1.2 * length for t in taken)] or starts
        sides = (1, -1) if height + 1.3 * self.size < self.down else (-1,)
        return min(
            (self._crossings(panel, x, length, height + 0.7 * side * self.size), x, side < 0)
            for x in starts
            for side in sides
        )

    def _crossings(self, panel: Panel, start: float, length: float, middle: float) -> int:
        probes = np.linspace(start - self.size, start + length + self.size, 60)
        count = sum(
            r.axis == "x" and probes[0] < self._x(r.value) < probes[-1] for r in panel.rules
        )
        for series in (each for each in panel.series if len(each.x) and each.style != MUTED):
            x, y = self._x(np.array(series.x)), self._y(np.array(series.y))
            if series.mark == "line":
                x, y = probes, np.interp(probes, x, y, np.nan, np.nan)
            is_near = (probes[0] <= x) & (x <= probes[-1]) & (abs(y - middle) < self.size)
            count += bool(is_near.any())
        return count

    def _upright(self, axes: Axes, rules: list[Rule]) -> None:
        """At the foot of the rule. Several run along their rules, so that none is mistaken."""
        is_turned = len(rules) > 1 and self.down > 12 * self.size
        for index, rule in enumerate(sorted(rules, key=lambda rule: rule.value)):
            (label, length), place = self._fitted(rule), self._x(rule.value)
            needed = 1.5 * self.size if is_turned else min(length + self.size, self.across / 2)
            on_left = self.across - place < needed or (is_turned and not index and place > needed)
            rise = _CLEAR + (0 if is_turned else 1.4 * self.size * index)
            offset, ha = ((-_CLEAR, rise), "right") if on_left else ((_CLEAR, rise), "left")
            self._write(axes, label, "x", (rule.value, 0), offset, ha, "bottom", 90 * is_turned)

    def _write(
        self,
        axes: Axes,
        text: str,
        axis: str,
        at: tuple[float, float],
        offset: tuple[float, float],
        ha: str,
        va: str,
        turn: int = 0,
    ) -> None:
        """`at` is in data units on `axis`, and a share of the panel on the other."""
        frame = axes.get_xaxis_transform() if axis == "x" else axes.get_yaxis_transform()
        axes.annotate(
            text, at, offset, xycoords=frame, textcoords="offset points", ha=ha, va=va,
            rotation=turn, fontsize=self.size, color=self.canvas.palette.soft_ink, zorder=100,
        )  # fmt: skip
