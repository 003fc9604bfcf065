"""Optimal designs at each size: in groups or in none, and around any runs already made."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.errors import SnrxError, groups_called, listed, plural
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from .approximate import approximate_design
from .design import Design, count_groups
from .estimability import rank_of
from .gls import MAX_COARSER_GROUPS
from .grid import fine_grid, size
from .optimal import Search
from .region import allowed_region
from .source import Source, TooFewRuns
from .strata import Strata


@dataclass(frozen=True, eq=False)
class Optimal(Source):
    """It finishes any groups that are begun, and then grows by `Strata.unit`."""

    search: Search

    @property
    def kept(self) -> Design | None:
        return self.search.kept

    @property
    def strata(self) -> Strata:
        return self.search.strata

    @property
    def is_plain(self) -> bool:
        """Whether it is D-optimal with every run free, so that it tends to the ideal design."""
        search = self.search
        is_tied = self.kept or self.strata.each or search.centre_points or self.model.shares
        return search.criterion == "D" and not is_tied

    @cached_property
    def ideal(self) -> "Ideal | None":
        """A stand-in for designs that take long to find, if they tend to one."""
        return Ideal(self.model, self.search) if self.is_plain and not self.is_quick else None

    @cached_property
    def sizes(self) -> Sequence[int]:
        self._check_counts()
        sizes = self._whole_sizes[self._first_with(spare=1) :]
        if not sizes:
            message = "Groups this large pass the limit on runs or points. Use a smaller size."
            raise SnrxError(message, "groups")
        return sizes

    @property
    def default_runs(self) -> int:
        """The runs already made, or else a small design with some error to spare."""
        if self.kept:
            return self.sizes[0]
        least = self._whole_sizes[: self._first_with(spare=4) + 1][-1]
        whole = -(-least // self.model.cells) * self.model.cells
        return whole if whole <= 4 * least and self.is_plain else max(least, self.sizes[0])

    def check(self, runs: int) -> None:
        made, step = self._kept_runs, self.strata.step
        if runs < made:
            raise TooFewRuns(f"{made:,} runs are already made. Use at least that.", "design.runs")
        if runs == made and self.strata.each:
            return
        if shortage := self._shortage(runs):
            why, otherwise = shortage
            message = f"{why} Use at least {self.sizes[0]:,} runs{otherwise}."
            raise TooFewRuns(message, "design.runs")
        if runs < self._finished or (runs - self._finished) % step:
            below = max(runs - (runs - self._finished) % step, self.sizes[0])
            largest = max(self.strata.each, key=lambda stratum: stratum.size)
            raise SnrxError(
                f"{runs:,} runs do not make whole {groups_called(largest.name)} "
                f"of {largest.size:,}. Use {below:,} or {below + step:,}.",
                "design.runs",
            )
        if runs > self.sizes[-1]:
            message = f"{runs:,} runs pass the limit on distinct points or groups."
            raise SnrxError(f"{message} Use at most {self.sizes[-1]:,}.", "design.runs")

    def build(self, runs: int) -> Design:
        self.check(runs)
        return self.search.design(runs)

    def describe(self, runs: int) -> str:
        search, strata = self.search, self.strata
        text = f"{'a' if search.criterion == 'D' else 'an'} {search.criterion}-optimal design"
        if search.centre_points:
            text += f" with {search.centre_points:,} {plural('centre point', search.centre_points)}"
        if self.kept:
            text += f" that keeps {self._kept_runs:,} runs"
        if search.start.blocks is not None and runs > self._kept_runs:
            text += " and adds the rest as a block of their own"
        if not strata.each or runs == self._kept_runs:
            return text
        nest = ", split into ".join(self._groups_text(k, runs) for k in reversed(strata.nest))
        crossed = "".join(f", crossed with {self._groups_text(k, runs)}" for k in strata.crossed)
        return f"{text}{',' if self.kept else ''} in {nest}{crossed}"

    def may_gain_rank(self, runs: int) -> bool:
        if self.strata.each or self.model.shares:
            shares = ([share for share in each.shares if share] for each in self.model.shares)
            rarest = math.prod(min(each) / sum(each) * len(each) for each in shares)
            enough = 2 * max(self._rank, self.sizes[0] - self._kept_runs) / max(rarest, 1e-3)
            return runs < self._kept_runs + enough
        return self.kept is not None and runs < self._kept_runs + self._rank

    @property
    def is_quick(self) -> bool:
        return self.search.is_quick

    @cached_property
    def max_power_dip(self) -> int:
        """About twice the longest dips seen, or less where each design takes long to find.

        A square's power dips longest: until every cell has had its turn at a middle setting.
        """
        model = self.model
        if self.strata.each:
            return max(math.ceil(min(max(self._rank, 8), 16) / self.strata.unit), 2)
        if model.has_powers and model.columns <= 100:
            return max(2 * self._rank, 16)
        if model.columns <= 40:
            return max(self._rank, 16) if self.is_quick else 8
        return 8 if self.is_quick else 4

    @property
    def _rank(self) -> int:
        return allowed_region(self.model).rank

    @property
    def _kept_runs(self) -> int:
        return self.search.start.runs

    @cached_property
    def _finished(self) -> int:
        """The runs already made, and those that finish their last groups."""
        return self._kept_runs + self.strata.unfinished(self.search.start)[0]

    @cached_property
    def _whole_sizes(self) -> range:
        """Up to the limits on runs, on distinct points and on groups."""
        strata, start, unit = self.strata, self.search.start, self.strata.unit
        first = self._finished + strata.unfinished(start)[1] % unit
        most, room = [MAX_RUNS], MAX_POINTS - len(start.counts)
        sizes = sorted(stratum.size for stratum in strata.each if stratum.size)
        if sizes:
            points = min(sizes[0], sizes[0] if strata.crossed else self._free_cells)
            most.append(start.runs + room // points * sizes[0])
        elif strata.each and strata.period * self._free_cells > room:
            most.append(start.runs + room)
        if coarser := sum(1 / each for each in sizes[1:]):
            most.append(start.runs + int(MAX_COARSER_GROUPS / coarser))
        return range(first, min(most) + 1, unit)

    @property
    def _free_cells(self) -> int:
        """The most distinct points that one group can have."""
        grid = fine_grid(self.model, allowed_region(self.model).grid)
        return size([values for f, values in enumerate(grid) if f not in self.strata.holders])

    def _first_with(self, spare: int) -> int:
        """The first whole size that has `spare` error df wherever more runs would add some."""
        growing = [None, *(k for k, stratum in enumerate(self.strata.each) if stratum.size)]
        blocks = 0 if self.search.start.blocks is None else self.search.start.block_columns + 1

        def has_spare(runs: int) -> bool:
            if self._shortage(runs) or runs < self._fewest + blocks:
                return False
            return min(map(self._error_df(runs).__getitem__, growing)) >= spare

        return bisect.bisect_left(self._whole_sizes, True, key=has_spare)

    @property
    def _fewest(self) -> int:
        return self._rank + max(self.search.centre_points - 1, 0)

    def _error_df(self, runs: int) -> dict[int | None, int]:
        """A grouping's groups, less those around it and its own columns. None is for the runs."""
        errors: dict[int | None, int] = {}
        for k in self.strata.outside_in:
            outer = 0 if k in self.strata.crossed else sum(errors.values())
            errors[k] = self._groups(k, runs) - self._held_ranks[k] - outer
        return errors | {None: runs - self._rank - sum(errors.values())}

    def _groups(self, k: int, runs: int) -> int:
        stratum, made = self.strata.each[k], count_groups(self.kept.groups[k]) if self.kept else 0
        if stratum.count:
            return stratum.count
        if k in self.strata.crossed:
            return made + math.ceil((runs - self._kept_runs) / stratum.size)
        return made + (runs - self._kept_runs) // stratum.size

    def _groups_text(self, k: int, runs: int) -> str:
        stratum, groups = self.strata.each[k], self._groups(k, runs)
        text = f"{groups:,} {groups_called(stratum.name)}"
        each = f" at {runs // groups:,} {plural('run', runs // groups)} each"
        return text if self.kept or runs % groups else text + each

    @cached_property
    def _held_ranks(self) -> list[int]:
        """For each grouping, the columns that are constant in its groups."""
        model, points, ranks = self.model, allowed_region(self.model).points, []
        for held in map(self.strata.held_within, range(len(self.strata.each))):
            own = (
                c for term, c in zip(model.terms, model.slices, strict=True) if held >= set(term)
            )
            ranks.append(rank_of(model.matrix(points)[:, np.r_[(0, *own)]]))
        return ranks

    def _check_counts(self) -> None:
        errors = self._error_df(self._finished)
        for k, stratum in enumerate(self.strata.each):
            if stratum.count and stratum.holds and errors[k] < 1:
                raise SnrxError(
                    f"No number of runs makes up for having only {stratum.count:,} "
                    f"{groups_called(stratum.name)}. "
                    + self._testing_held(k, stratum.count + 1 - errors[k]),
                    f"groups.{k}.count",
                )

    def _shortage(self, runs: int) -> tuple[str, str] | None:
        """Why the model does not fit so many runs, and any remedy but more of them."""
        for k in self.strata.outside_in:
            stratum, groups, rank = self.strata.each[k], self._groups(k, runs), self._held_ranks[k]
            if runs < stratum.count:
                return f"{runs:,} runs leave some {groups_called(stratum.name)} with none.", ""
            if stratum.size and groups < max(rank, 2):
                count = {0: "less than one", 1: "only one"}.get(groups, f"only {groups:,}")
                noun = groups_called(stratum.name) if groups > 1 else f"{stratum.name} group"
                text = f"{runs:,} runs make {count} {noun}"
                why = ", and groups can differ only if there are two or more."
                why = f". {self._testing_held(k, rank + 1)}" if stratum.holds else why
                return text + why, ", or smaller groups"
        if runs >= self._fewest:
            return None
        beside = " beside the centre points" if self.search.centre_points else ""
        why = f"{runs:,} runs cannot fit the model's {self._rank} columns{beside}."
        return why, ", or drop terms"

    def _testing_held(self, k: int, groups: int) -> str:
        held = listed(self.strata.each[k].held_names)
        return f"Testing {held}, which cannot change within one, takes {groups:,} or more."


@dataclass(frozen=True, eq=False)
class Ideal(Optimal):
    """The shares of the runs that D-optimal designs tend to, the same at every size.

    So information grows exactly in step with the runs.
    """

    is_quick = True
    max_power_dip = 0

    def build(self, runs: int) -> Design:
        self.check(runs)
        points, shares = approximate_design(self.model)
        return Design(self.model.blanked(points), runs * shares)  # type: ignore[arg-type]
