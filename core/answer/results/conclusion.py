"""What a test's results say about one question."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...observed.data import Observed, Scores
from ...observed.fitting.means import Means
from ...observed.sheet import Sheet
from ...plan.plan import Plan
from ..finding import Notice
from ..text_table import TextTable
from .checks import Assumption
from .departures import Departures
from .shortfalls import Shortfalls

if TYPE_CHECKING:
    from ...simulation.engines import Engine

# A test with no more than this share of its runs left blank is taken to be over.
_NEARLY_DONE = 0.1


@dataclass(frozen=True, eq=False)
class RunsMade:
    """One response's results, and the sheet that they are on."""

    # Of this response alone.
    plan: Plan
    sheet: Sheet
    departures: Departures
    scores: Scores
    observed: Observed
    shortfalls: Shortfalls

    @property
    def planned_runs(self) -> int:
        return len(self.sheet.rows) + len(self.departures.absent)

    @cached_property
    def unmade(self) -> list[str]:
        """The name of each run that has no result and was not lost, or "" if it has none."""
        sheet, found = self.sheet, self.departures
        blank = np.setdiff1d(np.arange(len(sheet.rows)), np.append(self.scores.rows, found.lost))
        absent = (f"run {number}" if found.by_number else "" for number in found.absent)
        return [*map(sheet.name, blank), *absent]

    @property
    def is_under_way(self) -> bool:
        return len(self.unmade) > _NEARLY_DONE * self.planned_runs


class Conclusion(ABC):
    # Whether the estimates take Firth's penalty, to match the test.
    is_penalised: bool = False
    # Whether their intervals allow for overdispersion, likewise.
    is_quasi: bool = False
    # Whether each factor's estimated effect is worth showing.
    shows_effects: bool = False

    @classmethod
    @abstractmethod
    def of(cls, question: Any, made: RunsMade, engine: "Engine") -> "Conclusion":
        """Runs the planned analysis. Takes time."""

    @classmethod
    def fixed_keys(cls, question: Any) -> Mapping[str, Any]:
        """The plan's keys that hold the analysis to what was printed, once results are kept."""
        return {}

    @abstractmethod
    def notices(self) -> Iterable[Notice]:
        """What the results show."""

    @abstractmethod
    def rows(self) -> Iterable[dict[str, Any]]:
        """For the `tests` table of `snrx.analyse`. Each has a `term` and a `note`."""

    def tables(self) -> Iterable[TextTable]:
        return ()

    def assumptions(self, means: Means) -> Iterable[Assumption]:
        """What this question assumed, beside what was seen."""
        return ()

    def if_unfinished(self) -> str:
        """What the runs without a result mean for it. Empty if they are no matter. Takes time."""
        return ""

    def r_code(self) -> str:
        """R code that holds the results and repeats the analysis."""
        return ""
