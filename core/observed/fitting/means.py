"""Fitted means and the differences between them, with intervals in the planner's units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...designs.information import full_matrix
from ...runtime.arrays import Floats
from ...statistics.model import BLANK
from ...study.cells import estimable_space, lies_in, mean_rows, row_space
from ..data import Observed
from .estimates import Estimates
from .likelihood import UNKNOWN, Interval, Quantity

# Coded values by factor. The other factors are averaged over, on the link's scale.
Setting = dict[int, float]


@dataclass(frozen=True, eq=False)
class Means:
    observed: Observed
    estimates: Estimates
    alpha: float

    def value(self, setting: Setting) -> float:
        """The fitted mean, without the cost of its interval."""
        row = self._row(setting)
        if row is None or self._is_unbounded(row):
            return math.nan
        return self._mean(row)(self.estimates.coefficients)[0]

    def mean(self, setting: Setting) -> Interval:
        return UNKNOWN if (row := self._row(setting)) is None else self._interval(row)

    def overall(self) -> Interval:
        """At the average of the runs made, on the link's scale."""
        return self._interval(self.observed.matrix.mean(axis=0))

    @np.errstate(all="ignore")
    def _interval(self, row: Floats) -> Interval:
        fit, family = self.estimates, self.estimates.family
        etas = np.array(fit.interval(lambda at: (float(row @ at), row), self.alpha))
        means = family.link.inverse(etas.clip(0) if family.link.positive else etas)
        low, high = np.sort(means[1:]).clip(*family.bounds).tolist()
        if not self._is_unbounded(row):
            return Interval(float(means[0]), low, high)
        if fit.method == "wald":
            return Interval(math.nan, *family.bounds)
        # A time keeps a lower limit, unless it is an average that can fall without end too.
        return Interval(math.nan, low if low > 1e-3 * self.observed.level else 0.0, math.inf)

    def difference(self, start: Setting, end: Setting) -> Interval:
        """The mean at the end, less the mean at the start."""
        first, second = self._row(start), self._row(end)
        if first is None or second is None:
            return UNKNOWN
        may_fall, may_rise = self._is_unbounded(first), self._is_unbounded(second)
        if may_fall and may_rise:
            return Interval(math.nan, -math.inf, math.inf)
        found = self.change(self._mean(first), self._mean(second))
        if not (may_fall or may_rise):
            return found
        ends = (-math.inf, found.high) if may_fall else (found.low, math.inf)
        return UNKNOWN if self.estimates.method == "wald" else Interval(math.nan, *ends)

    def change(self, before: Quantity, after: Quantity) -> Interval:
        def gap(coefficients: Floats) -> tuple[float, Floats]:
            (start, start_slope), (end, end_slope) = before(coefficients), after(coefficients)
            return end - start, end_slope - start_slope

        return self.estimates.interval(gap, self.alpha)

    def over_runs(self, setting: Setting) -> Quantity | None:
        """The average fitted mean of the runs, had each been made at this setting.

        None if the runs made cannot give it.
        """
        seen, info = self.observed, self.observed.info
        points = info.design.points.copy()
        points[:, list(setting)] = list(setting.values())
        rows = info.recoded(full_matrix(info.model, replace(info.design, points=points)))
        if setting and (
            not lies_in(rows, estimable_space(info)).all()
            or self._is_unbounded(rows[:, info.basis])
        ):
            return None
        shares = np.bincount(seen.points, seen.sizes) / seen.sizes.sum()
        return partial(self._average, rows[:, info.basis], shares)

    def _mean(self, row: Floats) -> Quantity:
        return partial(self._average, row[None], np.ones(1))

    @np.errstate(all="ignore")
    def _average(self, rows: Floats, shares: Floats, coefficients: Floats) -> tuple[float, Floats]:
        link, eta = self.estimates.family.link, rows @ coefficients
        if link.positive:
            eta = np.maximum(eta, 1e-100)
        return float(shares @ link.inverse(eta)), shares * link.slope(eta) @ rows

    def _row(self, setting: Setting) -> Floats | None:
        """Weights on the coefficients, or None if the runs made cannot give this mean."""
        info = self.observed.info
        model, point = info.model, np.zeros((1, len(info.model.levels)))
        given = [factor for factor, value in setting.items() if value != BLANK]
        setting = model.parents_of(given) | setting
        point[0, list(setting)] = list(setting.values())
        (row,), (is_estimable,) = mean_rows(info, list(setting), point)
        return row if is_estimable else None

    @cached_property
    def _bounded(self) -> Floats:
        """The span of the runs that pin their own means down."""
        return row_space(self.observed.matrix[self.estimates.telling])

    def _is_unbounded(self, row: Floats) -> bool:
        return self.estimates.telling is not None and not lies_in(row, self._bounded).all()
