"""What every search for one model and one set of kept runs shares."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.model import Model
from .region import Region, allowed_region
from .span import independent_rows

TIE = 1e-11  # log determinants this close are equal


class Scored(NamedTuple):
    """The new runs of a design. `log_det` includes the kept runs."""

    points: Floats
    counts: Ints
    log_det: float
    log_variance: float = 0.0  # settles ties: less is better

    def beats(self, other: "Scored") -> bool:
        if abs(self.log_det - other.log_det) > TIE:
            return self.log_det > other.log_det
        return self.log_variance < other.log_variance - 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    region: Region
    kept_points: Floats
    kept_counts: Ints
    columns: Ints  # a basis of the model matrix's columns over the region and the kept runs
    core: Ints  # the fewest of the region's points that give the kept runs full rank

    def matrix(self, points: Floats) -> Floats:
        return np.ascontiguousarray(self.model.matrix(points)[:, self.columns])


def problem_for(model: Model, kept_points: Floats, kept_counts: Ints) -> Problem:
    set_up = _set_up if kept_points.size <= 10_000 else _set_up.__wrapped__
    return set_up(model, kept_points.tobytes(), kept_counts.tobytes())


@lru_cache(maxsize=16)
def _set_up(model: Model, point_bytes: bytes, count_bytes: bytes) -> Problem:
    region = allowed_region(model)
    points = np.frombuffer(point_bytes).reshape(-1, len(model.levels))
    counts = np.frombuffer(count_bytes, dtype=np.int64)
    basis = np.empty((0, model.columns))
    for first in range(0, len(points), 2000):
        if len(basis) < model.columns:
            basis = independent_rows(model.matrix(points[first : first + 2000]), basis)[1]
    core, basis = independent_rows(model.matrix(region.points), basis)
    columns = np.arange(model.columns)
    if len(basis) < model.columns:
        # Rounding error in a column of zeros must not pass for a direction.
        useful = np.flatnonzero(np.linalg.norm(basis, axis=0) > 1e-9)
        columns = np.sort(useful[independent_rows(basis.T[useful])[0]])
    return Problem(model, region, points, counts, columns, core)
