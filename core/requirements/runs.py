"""The runs that a requirement is judged on, planned or made, and how each one weighs."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..designs.design import is_constant_within
from ..plan.claim import Claim
from ..runtime.arrays import Bools, Floats, Ints
from ..study.mixtures import centre, group_shifts
from .clusters import Clusters

# The consumer's risk is held at the groups' planned SDs, and at this many times them.
WRONG_GUESS = 1.5
# The most that a squared gap in a coded factor, times the expected events, may be for two mixes of
# conditions to be alike. A large effect then moves a pooled count by a tenth of its SD.
_ALIKE = 0.02


class Counted(NamedTuple):
    """The runs that count towards a requirement. In a comparison, `runs` are the new level's.

    Runs with more or fewer trials than planned, or hours, count for what they had.
    """

    runs: float
    old_runs: float = 0

    @property
    def total(self) -> float:
        return self.runs + self.old_runs


class Population(NamedTuple):
    """The conditions that the requirement is averaged over."""

    # Arms by conditions by the runs' columns.
    matrices: Floats
    shares: Floats
    # Arms by conditions: the plan's own effects.
    shifts: Floats

    @property
    def means(self) -> Floats:
        return self.shares @ self.matrices


@dataclass(frozen=True, eq=False)
class Runs:
    """Each row stands for `counts` like runs. Equal runs are equal, so that work is remembered."""

    # Of full rank, with the intercept first.
    matrix: Floats
    counts: Floats
    # Each run's trials or exposure, or for a time the limit at which it would be stopped.
    sizes: Floats
    limits: Floats
    # A row for the new level or the only one, then any for the old.
    arms: Bools
    # The plan's own effects.
    shifts: Floats
    population: Population
    # The trials or exposure of a planned run.
    size: float
    groups: tuple[Ints, ...] = ()
    group_sds: tuple[float, ...] = ()
    # Whether the runs tell what the requirement asks, apart from the other factors.
    is_estimable: bool = True
    # Whether each arm's runs count alike, with no adjustment for the other factors.
    is_pooled: bool = True
    # For each arm, the average of the main effects' columns: in the runs, and in the population.
    mixes: Floats = field(default_factory=lambda: np.zeros((2, 1, 0)))

    @classmethod
    def plain(cls, claim: Claim, *counts: float) -> "Runs":
        """So many runs in each arm, in one condition."""
        count, family = len(counts), claim.family
        matrix, ones = np.tri(count), np.ones(count)
        population = Population(matrix[:, None], ones[:1], np.zeros((count, 1)))
        sizes, limits, arms = family.size * ones, family.censor_at * ones, np.eye(count, dtype=bool)
        return cls(
            matrix, np.array(counts, float), sizes, limits, arms, 0 * ones, population, family.size
        )

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        def frozen(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(frozen, value))
            return value.tobytes() if isinstance(value, np.ndarray) else value

        return tuple(frozen(getattr(self, each.name)) for each in fields(self))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Runs) and self._key == other._key

    def is_small(self, claim: Claim, gaps: Floats) -> bool:
        """Whether two mixes of conditions that differ so would give a count much the same total."""
        level, family = claim.level(claim.threshold), claim.family
        rarer = min(level, family.bounds[1] - level) if family.discrete else claim.share_ending
        events = rarer * self.counted.runs * self.size / len(self.arms)
        return bool(np.square(gaps).max(initial=0) * events <= _ALIKE)

    def split(self, most: float = math.inf) -> "Runs":
        """With each row's runs dealt out among up to so many rows."""
        pieces = np.minimum(self.counts, most).astype(int)
        rows = np.repeat(np.arange(len(pieces)), pieces)
        places = np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
        return self.taken(rows, (self.counts[rows] + places) // pieces[rows])

    def taken(self, rows: Ints, counts: Any) -> "Runs":
        arrays = {key: getattr(self, key)[rows] for key in ("matrix", "sizes", "limits", "shifts")}
        groups = tuple(labels[rows] for labels in self.groups)
        return replace(self, counts=counts, arms=self.arms[:, rows], groups=groups, **arrays)

    def tilted(self, step: float) -> "Runs":
        """With one more effect: this shift each way, on the column that is most out of balance."""
        population, own = self.population, self.arms[0] * self.totals
        gaps = np.abs(own @ self.matrix / own.sum() - population.means[0]).round(9)
        column = int(np.argmax(np.where(np.ptp(population.matrices[0], axis=0) > 0, gaps, -1)))
        shifts = population.shifts + step * population.matrices[..., column]
        moved = self.shifts + step * self.matrix[:, column]
        return replace(self, shifts=moved, population=population._replace(shifts=shifts))

    @cached_property
    def totals(self) -> Floats:
        """Each row's trials or exposure."""
        return self.counts * self.sizes

    @cached_property
    def counted(self) -> Counted:
        counts = (round(each, 9) for each in (self.arms @ self.totals / self.size).tolist())
        return Counted(*(int(count) if count.is_integer() else count for count in counts))

    @property
    def has_each_arm(self) -> bool:
        return all(self.counted[: len(self.arms)])

    @property
    def is_plain(self) -> bool:
        """Whether each arm's runs are independent, and alike."""
        return not self.groups and self.matrix.shape[1] == len(self.arms)

    @property
    def error_df(self) -> float:
        return float(self.counts.sum()) - self.matrix.shape[1]

    @property
    def is_even(self) -> bool:
        """Whether every run has the same size, and the same limit."""
        return bool((self.sizes == self.sizes[0]).all() and (self.limits == self.limits[0]).all())

    @cached_property
    def solver(self) -> Floats:
        """Takes the rows' averages to their least-squares coefficients."""
        weighted = self.matrix.T * self.totals
        return np.asarray(np.linalg.solve(weighted @ self.matrix, weighted))

    @cached_property
    def weights(self) -> Floats:
        """For each arm, the weights on the rows' averages that give the population's."""
        return self.population.means @ self.solver

    def contrast(self, slope: float = 1.0) -> Floats:
        """The weights of the new level less `slope` times any old."""
        return self.weights[0] - (slope * self.weights[1] if len(self.arms) > 1 else 0)

    @property
    def loads(self) -> Floats:
        """What a run's variance in each row is multiplied by, in that of the contrast."""
        return self.contrast() ** 2 / self.counts

    @property
    def inflation(self) -> float:
        """How many times the variance of pooled runs the adjusted estimate has."""
        pooled = np.sum(1 / (self.arms @ self.counts))
        return 1.0 if self.is_pooled else max(float(self.loads.sum() / pooled), 1.0)

    def centres(self, claim: Claim, value: float, stretch: float = 1.0) -> Floats:
        """Each row's η in a typical group, when the claim's quantity has this value.

        The quantity is over all conditions and groups, whose SDs are stretched so.
        """
        nodes, weights = group_shifts(stretch * math.hypot(*self.group_sds))
        shares = np.outer(self.population.shares, weights).ravel()
        each = zip(claim.levels(value), self.population.shifts, strict=True)
        etas = [centre(claim, v, np.add.outer(shifts, nodes).ravel(), shares) for v, shifts in each]
        return etas @ self.arms + self.shifts

    def shared_variance(self, loads: Floats) -> float:
        """Of a sum to which a unit effect of all its groups adds these loads, row by row."""
        shares = np.square(self.group_sds) / max(np.square(self.group_sds).sum(), 1e-300)
        return float(shares @ [np.square(np.bincount(each, loads)).sum() for each in self.groups])

    @property
    def clustering(self) -> float:
        """How many times the variance of runs' own effects the groups' add to the contrast."""
        return self.shared_variance(self.contrast()) / float(self.loads.sum())

    @cached_property
    def clusters(self) -> list[Clusters]:
        """The outermost groupings, whose groups are independent. Without any, the rows."""
        outermost: list[Ints] = []
        for labels in sorted(self.groups, key=np.max):
            if not any(is_constant_within(outer, labels) for outer in outermost):
                outermost.append(labels)
        fit = self.matrix, self.totals, self.contrast()
        return [Clusters.of(labels, *fit) for labels in outermost or [np.arange(len(self.counts))]]

    @property
    def group_df(self) -> float:
        return min(clusters.error_df for clusters in self.clusters)

    @property
    def is_between_groups(self) -> bool:
        """Whether the groups' effects stay in the estimate, and do not cancel."""
        return self.clustering > 0.5

    def sandwich(self, influences: Floats, independent: Floats) -> Floats:
        """The variance of each sum of the rows' influences, from the scatter of whole groups.

        Crossed groupings each count the variance of `independent` runs, which is needed once.
        """
        each = np.array([clusters.variance(influences) for clusters in self.clusters])
        return np.maximum(each.max(axis=0), each.sum(axis=0) - (len(each) - 1) * independent)
