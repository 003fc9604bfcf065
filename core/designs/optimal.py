"""Optimal designs of any size, grown in layers. docs/design-search.md describes the method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.cache import bounded
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS
from ..runtime.progress import checkpoint, stage, steps
from ..statistics.model import BLANK, CONTINUOUS, Model
from .approximate import factorial_is_optimal
from .design import Design, tally
from .grid import centre
from .layers import Layer, layers_for
from .orthogonal import orthogonal_design
from .shares import with_shares
from .strata import Strata, Stratum

if TYPE_CHECKING:
    from .space import Space

_FEW_CELLS = 100
# A search among so few soon settles, and a curve asks for every size.
_FEW_CELLS_EFFORT = 0.4
# Past this many runs for each column, further replicates leave the best remainder as it is.
_AMPLE_RUNS = 6
# Groups that differ this much are as good as fixed blocks.
_BLOCKS = Stratum("block", ratio=100.0)


@dataclass(frozen=True, eq=False)
class Search:
    """A design depends on these and on its size, and never on the sizes asked for before."""

    model: Model
    kept: Design | None = None
    criterion: str = "D"
    seed: int = 1
    strata: Strata = Strata()  # noqa: RUF009 (frozen)
    centre_points: int = 0

    def design(self, runs: int) -> Design:
        """With the kept runs. Too few runs for the model get the greatest rank that they can."""
        centred = min(self._centre_points_to_add, runs - self.start.runs)
        replicates = self._replicates(runs - centred)
        ample = 1 + _AMPLE_RUNS * self.model.columns // self.model.cells
        if replicates > ample and not self.kept:
            further = self.completion(replicates - ample)
            return self.design(runs - further.runs).joined(further)
        base = _grown(self, replicates, ())
        # A search finds the small orthogonal arrays by itself.
        needs_array = self._is_plain and self.model.cells > _FEW_CELLS and not self.kept
        rest = 0 if centred else runs - base.runs
        if needs_array and rest and (array := orthogonal_design(self.model, rest)):
            return base.joined(array)
        layers = layers_for(self.model, self.strata, base, runs, centred)
        label, design = None if self.is_quick else f"Searching for a {runs:,}-run design", base
        with stage(1.0 if label else 0.0, label):
            for last in steps(range(len(layers)), weights=[layer.runs for layer in layers]):
                design = _grown(self, replicates, layers[: last + 1])
            checkpoint(label, 1.0)
        if len(design.counts) > MAX_POINTS:
            raise SnrxError(
                f"{runs:,} runs pass the limit of {MAX_POINTS:,} distinct points. Keep fewer runs.",
                "design.runs",
            )
        return design

    @cached_property
    def start(self) -> Design:
        """The kept runs, or a design with none."""
        none = np.empty(0, np.int64)
        points = np.empty((0, len(self.model.levels)))
        return self.kept or Design(points, none, groups=(none,) * len(self.strata.each))

    @cached_property
    def _centre(self) -> Floats:
        return centre(self.model)

    @cached_property
    def _centre_points_to_add(self) -> int:
        middle, points = self._centre, self.start.points
        is_made = np.all(np.isnan(middle) | np.isclose(points, middle) | (points == BLANK), axis=1)
        return max(self.centre_points - int(self.start.counts[is_made].sum()), 0)

    @property
    def is_quick(self) -> bool:
        """Whether a design takes a few milliseconds."""
        if self.strata.each or self.criterion != "D":
            return self.model.columns <= 16
        return self._has_few_cells and self.model.columns <= 64

    @property
    def _has_few_cells(self) -> bool:
        is_simple = self.criterion == "D" and not self.strata.each and not self.model.limits
        return is_simple and self.model.cells <= _FEW_CELLS

    @cached_property
    def _is_plain(self) -> bool:
        is_grouped = self.strata.each or self.start.is_grouped
        return bool(self.model.levels) and factorial_is_optimal(self.model) and not is_grouped

    def _replicates(self, runs: int) -> int:
        """The best approximate design has equal shares of the factorial. This rounds it down."""
        if not self._is_plain or self.model.cells > MAX_POINTS:
            return 0
        replicates, rest = divmod(runs, self.model.cells)
        # A few runs over cannot balance themselves, so a small factorial's last copy joins them.
        replicates -= bool(rest) and self.model.cells <= _FEW_CELLS
        fits = replicates > 0 and self.completion(replicates).runs + self.start.runs <= runs
        return replicates if fits else 0

    def completion(self, replicates: int) -> Design:
        """The runs that make the kept ones up to so many replicates of the factorial."""
        cells, kept = self._kept_by_cell
        return Design(cells, np.maximum(replicates - kept, 0))

    @cached_property
    def _kept_by_cell(self) -> tuple[Floats, Ints]:
        cells = self.model.factorial()
        return cells, tally(self.start.points, self.start.counts, cells).astype(np.int64)

    def extended(self, before: Design, layer: Layer) -> Design:
        from .addition import Addition  # These load Numba.
        from .exchange import Exchange

        runs, copies, _ = layer
        # The runs that follow a table's blocks are a block of their own.
        blocks = None if self.start.blocks is None else np.full(runs, self.start.block_columns + 1)
        groups = tuple(self.strata.labels(before, runs, copies))
        added = Design(np.empty((runs, 0)), np.ones(runs, np.int64), blocks, groups)
        strata = self.strata.each if blocks is None else (_BLOCKS, *self.strata.each)
        if self.model.levels:
            exchange = Exchange(
                self._space,
                Addition(self._space, before, added, copies, strata),
                self._given(before, added, layer),
                {factor: groups[k] for factor, k in self.strata.holders.items()},
                _FEW_CELLS_EFFORT if self._has_few_cells else 1.0,
            )
            points = exchange.best(np.random.default_rng([self.seed, before.runs]))
            added = replace(added, points=self.model.blanked(points))
        is_renewed = [bool(stratum.size) for stratum in strata]
        if copies == 1 or not any(is_renewed):
            return before.joined(added.repeated(copies))
        added = added.merged()
        return before.joined(added.copied(np.arange(copies * len(added.counts)), is_renewed))

    def _given(self, before: Design, slots: Design, layer: Layer) -> Floats:
        """Centre points, what groups already begun must hold, and levels that have shares."""
        given = np.full((layer.runs, len(self.model.levels)), np.nan)
        order = np.lexsort([np.arange(layer.runs), *(slots.groups[k] for k in self.strata.nest)])
        spaced = np.linspace(0, layer.runs, layer.centre_points, endpoint=False).astype(int)
        given[order[spaced]] = self._centre
        for factor, k in self.strata.holders.items():
            begun, applies = before.groups[k], before.points[:, factor] != BLANK
            by_group = np.full(max(begun.max(initial=0), slots.groups[k].max()) + 1, np.nan)
            by_group[begun[applies]] = before.points[applies, factor]
            given[:, factor] = by_group[slots.groups[k]]
        return with_shares(self.model, given, before, slots, self.strata.holders, layer.copies)

    @cached_property
    def _space(self) -> "Space":
        from .space import Space

        given = [[value] for value in self._centre]
        for factor in self.strata.holders:
            given[factor] += self.start.points[:, factor].tolist()
        for each in self.model.shares:
            for factor, values in zip(each.factors, np.transpose(each.cells), strict=True):
                given[factor] += values.tolist()
        settings = tuple(np.unique([x for x in values if x > BLANK]) for values in given)
        return Space(self.model, self.criterion, self.start.points, settings)


@bounded(lambda design: design.nbytes)
def _grown(search: Search, replicates: int, layers: tuple[Layer, ...]) -> Design:
    if layers:
        return search.extended(_grown(search, replicates, layers[:-1]), layers[-1])
    return search.start.joined(search.completion(replicates)) if replicates else search.start


def warm() -> None:
    """Compile the kernel, or load it from the cache."""
    Search(Model((CONTINUOUS,), ((0,), (0, 0)))).design(4)
