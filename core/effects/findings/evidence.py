"""The readings behind a recommendation, kept by what they depend on.

So a new budget, name or overlay loses none of them, and Undo or a reload finds them again.
"""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from cachetools import LRUCache

from ...runtime.errors import SnrxError
from ..methods.base import Outcome
from ..question import EffectQuestion
from ..sizing import readings
from ..sizing.reading import Reading
from .dependencies import dependencies

if TYPE_CHECKING:
    from ...simulation.engines import Engine

# A reading holds an outcome for each term, and an outcome is about a kilobyte.
_MOST_OUTCOMES_KEPT = 20_000
_POINT_REPLICATES = 2_000
# The basis of an instant reading that had to simulate a little. It confirms nothing.
QUICK = "a quick simulation"


class Ask(NamedTuple):
    """`main` and `others` are counts: of main effects alone, and with the other ones active.

    A `point` is a `size` with few replicates, for a chart.
    """

    kind: Literal["needed", "main", "others", "size", "difference", "point"]
    scenario: int
    runs: int = 0


class _Key(NamedTuple):
    dependencies: bytes
    kind: str
    runs: int
    is_simulated: bool


class _Kept(NamedTuple):
    reading: Reading
    term_names: tuple[str, ...]

    def suits(self, question: EffectQuestion) -> bool:
        """A note may name a term, so it does not survive a renaming."""
        notes = (self.reading.note, *(outcome.note for outcome in self.reading.outcomes.values()))
        return self.term_names == question.term_names or not any(notes)


_lock = threading.Lock()
_kept: LRUCache[_Key, _Kept] = LRUCache(
    _MOST_OUTCOMES_KEPT, getsizeof=lambda kept: 2 + len(kept.term_names)
)


def forget() -> None:
    with _lock:
        _kept.clear()


def _posed(question: EffectQuestion, ask: Ask) -> tuple[EffectQuestion, Ask]:
    """A count under other assumptions is the count of another question."""
    scenario = question.scenarios[ask.scenario]
    main = tuple(term for term in question.terms if len(question.model.terms[term]) == 1)
    if ask.kind == "main" and main and main != question.required:
        return replace(question, required=main), ask
    if ask.kind not in ("main", "others"):
        return question, ask
    if ask.kind == "others" and not (
        scenario.family.shifts or scenario.cell_means or len(question.terms) == 1
    ):
        active = {term: question.term_deltas.get(term, scenario.delta) for term in main}
        question = replace(question, background=tuple((active | dict(question.background)).items()))
    return question, ask._replace(kind="needed")


def _work_out(question: EffectQuestion, ask: Ask, engine: "Engine | None") -> Reading:
    scenario = question.scenarios[ask.scenario]
    if scenario.fault:
        return Reading(ask.runs or None, scenario, note=scenario.fault)
    if ask.kind in ("needed", "main"):
        return readings.needed(question, ask.scenario, engine, is_brief=ask.kind == "main")
    if ask.kind == "difference":
        return readings.least_difference(question, ask.scenario, ask.runs, engine)
    if ask.kind == "point":
        few = min(question.analysis.replicates, _POINT_REPLICATES)
        question = replace(question, analysis=replace(question.analysis, replicates=few))
    return readings.at_size(question, ask.scenario, ask.runs, engine)


def read(question: EffectQuestion, ask: Ask, engine: "Engine | None" = None) -> Reading:
    """Instant, or with an engine simulated. A refusal is a reading with a note and no power."""
    question, ask = _posed(question, ask)
    key = _Key(dependencies(question, ask.scenario), ask.kind, ask.runs, engine is not None)
    with _lock:
        kept = _kept.get(key)
    if kept and kept.suits(question):
        return kept.reading
    try:
        reading = _work_out(question, ask, engine)
    except SnrxError as error:  # Not kept, since a lost worker may come back.
        return Reading(ask.runs or None, question.scenarios[ask.scenario], note=str(error))
    if engine is None and reading.replicates:
        reading = replace(reading, basis=QUICK)
    with _lock:
        _kept[key] = _Kept(reading, question.term_names)
    return reading


def simulated_outcomes(reading: Reading) -> dict[int, Outcome]:
    """By term. A large model leaves those that are far from the limit to the formula."""
    outcomes = reading.outcomes.items()
    return {term: own for term, own in outcomes if "noncentrality" not in own.details}


def recall(question: EffectQuestion) -> dict[Ask, Reading]:
    """All that has been simulated for this question."""
    with _lock:
        simulated = {key: _kept[key] for key in list(_kept) if key.is_simulated}
    simulated = {key: kept for key, kept in simulated.items() if kept.suits(question)}
    recalled: dict[Ask, Reading] = {}
    for scenario in range(len(question.scenarios)) if simulated else ():
        own = dependencies(question, scenario)
        keys = {
            Ask(key.kind, scenario, key.runs): key  # type: ignore[arg-type]
            for key in simulated
            if key.dependencies == own
        }
        for ask in (Ask("main", scenario), Ask("others", scenario)) if keys else ():
            other, posed = _posed(question, ask)
            keys[ask] = _Key(dependencies(other, scenario), posed.kind, 0, True)
        recalled |= {ask: simulated[key].reading for ask, key in keys.items() if key in simulated}
    return recalled


@dataclass(frozen=True)
class Evidence:
    instant: Mapping[Ask, Reading] = field(default_factory=dict)
    simulated: Mapping[Ask, Reading] = field(default_factory=dict)

    def with_reading(
        self, question: EffectQuestion, ask: Ask, engine: "Engine | None" = None
    ) -> "Evidence":
        if engine is None:
            return replace(self, instant={**self.instant, ask: read(question, ask)})
        return replace(self, simulated={**self.simulated, ask: read(question, ask, engine)})

    def confirmed(self, ask: Ask) -> Reading | None:
        """Simulation's reading, if it has a power for every term that the instant one has."""
        reading, instant = self.simulated.get(ask), self.instant.get(ask)
        count = self.simulated.get(Ask("needed", ask.scenario))
        if ask.kind == "size" and count and count.runs == ask.runs:
            reading = count
        if reading is None or math.isnan(reading.power):
            return None
        return reading if instant is None or set(instant.counted) <= set(reading.counted) else None

    def get(self, ask: Ask) -> Reading | None:
        """The reading to show, if there is one yet."""
        count = self.instant.get(Ask("needed", ask.scenario))
        is_count = ask.kind == "size" and count and count.runs == ask.runs
        return self.confirmed(ask) or (count if is_count else self.instant.get(ask))

    def best(self, question: EffectQuestion, ask: Ask) -> Reading:
        """The reading to show. Takes time if there is none yet."""
        return self.get(ask) or read(question, ask)
