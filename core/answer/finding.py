"""What is known about one question, in the forms that every screen, report and command shows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np

from ..designs.information import Information
from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import plural
from ..study.question import Question
from .text_table import TextTable

if TYPE_CHECKING:
    from ..simulation.engines import Engine

Shown = TypeVar("Shown", covariant=True)
Tone = Literal["good", "info", "warn", "bad"]


@dataclass(frozen=True)
class Count:
    """One scenario's recommendation: a row of `snrx.recommend`. Without runs, `note` says why."""

    # Counted from 1.
    scenario: int
    runs: int | None
    power: float = math.nan
    term: str = ""
    low: float = math.nan
    high: float = math.nan
    basis: str = ""
    test: str = ""
    false_alarm_rate: float = math.nan
    snrx_runs: int | None = None
    main_effect_runs: int | None = None
    runs_if_others_active: int | None = None
    assurance: float = math.nan
    assured_runs: int | None = None
    note: str = ""


@dataclass(frozen=True)
class Headline:
    """`lead` is the number to set large, and `rest` finishes its sentence or follows it."""

    lead: str
    rest: str
    # The effect in words, the test and the method.
    context: str = ""

    @property
    def text(self) -> str:
        is_whole = self.lead.endswith((".", "…")) or not self.rest[:1].isupper()
        return f"{self.lead}{'' if is_whole else '.'} {self.rest}".strip()


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    detail: str
    tone: Tone = "info"
    # The value is a first estimate, or is still to come.
    pending: bool = False


@dataclass(frozen=True)
class Fix:
    """An edit to offer: new values by dotted plan key, and terms to drop from the model."""

    label: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    drop_terms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Notice:
    tone: Tone
    lead: str
    detail: str = ""
    fixes: tuple[Fix, ...] = ()

    @property
    def text(self) -> str:
        return f"{self.lead} {self.detail}".strip()


@dataclass(frozen=True)
class View(Generic[Shown]):
    """Something to show on request. Building it may take time, or raise SnrxError."""

    key: str
    title: str
    build: Callable[[], Shown]


@dataclass(frozen=True, eq=False)
class Finding(ABC):
    """A finding never changes: more work gives a fuller one. Only what says so may take time."""

    # The plan of this response alone.
    plan: Plan
    question: Question

    @classmethod
    @abstractmethod
    def stages(cls, plan: Plan, question: Any, remembered: bool) -> Iterator["Finding"]:
        """Ever fuller findings, up to the instant answer. Takes time.

        With `remembered`, they include whatever has been simulated for this question before.
        """

    @classmethod
    @abstractmethod
    def counts(cls, plan: Plan, question: Any, engine: "Engine | None") -> list[Count]:
        """The count of every scenario, by simulation if there is an engine. Takes time."""

    @property
    @abstractmethod
    def subject(self) -> str:
        """What is asked of the response, such as "effects" or "requirement"."""

    @property
    def purpose(self) -> str:
        """To go before "needs the most runs"."""
        return f"the {self.subject}"

    @property
    @abstractmethod
    def count(self) -> Count | None:
        """For the chosen scenario, or else the hardest. None while it is still to come."""

    @abstractmethod
    def meets(self, runs: int) -> bool:
        """Whether this size, at or above the count, serves too. Takes time."""

    @abstractmethod
    def budget_power(self) -> tuple[float, str]:
        """The budget's power, or NaN, and the term that it is for."""

    @abstractmethod
    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        """Sizes up to `end`, and the least power at each. Takes time."""

    @abstractmethod
    def headline(self) -> Headline: ...

    @abstractmethod
    def tiles(self) -> list[Tile]:
        """Those that stand beside the recommendation. The last is what the budget gives."""

    @abstractmethod
    def notices(self) -> list[Notice]: ...

    @abstractmethod
    def table_views(self) -> list[View[list[TextTable]]]: ...

    def sized(self, runs: int | None) -> "Finding":
        """The same, told the size that serves every question. Takes time."""
        return self

    @property
    def uneven_factors(self) -> set[int]:
        """The factors at some of whose settings a run is worth more to it."""
        return set()

    @property
    def crossed_factors(self) -> set[int]:
        """Those whose every combination must be given its runs, where any are uneven."""
        return set()

    def worths(self, info: Information, is_final: bool) -> Floats:
        """Needs by points: what one run there does toward each, by formula, near this design.

        A need is met where its runs are worth 1. The design has no groups, and unless it `is_final`
        its runs need not be whole. By default, every run counts alike.
        """
        assert self.count and self.count.runs
        return np.full((1, len(info.design.counts)), 1 / self.count.runs)

    def pooled(self, points: Floats) -> Iterable[Bools]:
        """Any sets of points whose runs it adds up, and so needs in their planned proportions."""
        return ()

    @property
    def scenario_names(self) -> list[str]:
        """For choosing `effect.scenario`."""
        return []

    @property
    def scenario(self) -> Scenario | None:
        """The true means that the design is judged under, if the question states them."""
        return None

    @property
    def basis_text(self) -> str:
        """How the count was found, to follow "by"."""
        return self.count.basis if self.count else ""

    def size_text(self, runs: int) -> str:
        """A size in the test's own terms, which may be hours or missions."""
        return f"{runs:,} {plural('run', runs)}"

    @property
    def count_text(self) -> str:
        """The count in those terms, with its average if the test may stop early."""
        return self.size_text(self.count.runs) if self.count and self.count.runs else ""

    @property
    def is_simulated(self) -> bool:
        """Whether simulation has had its say on the count."""
        return False

    @property
    def simulation_seconds(self) -> float:
        """A rough cost of what `simulate` has left to do. Zero if there is nothing."""
        return 0.0

    def simulate(self, engine: "Engine") -> Iterator["Finding"]:
        """Ever fuller findings. Takes time."""
        yield from ()
