"""What a test's results say of its conditions. The map itself is among every analysis's means."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

from ..answer.finding import Notice
from ..answer.results.conclusion import Conclusion, RunsMade
from ..answer.results.shortfalls import Shortfalls
from ..runtime.errors import plural
from .question import ConditionsQuestion

if TYPE_CHECKING:
    from ..simulation.engines import Engine


@dataclass(frozen=True, eq=False)
class ConditionsConclusion(Conclusion):
    shortfalls: Shortfalls
    is_quasi: bool = False

    @classmethod
    def of(cls, question: ConditionsQuestion, made: RunsMade, engine: "Engine") -> Self:
        return cls(made.shortfalls, question.allows_overdispersion)

    def notices(self) -> Iterator[Notice]:
        found, flagging = self.shortfalls, self.shortfalls.flagging
        if flagging is None:
            count, detail = len(found.cells), "The table of means has the intervals."
            yield Notice("info", f"{count:,} {plural('condition', count)} mapped.", detail)
        elif count := len(found.flagged):
            yield Notice("bad", f"{count:,} {plural('condition', count)} fell short.", found.text)
        elif blind := sum(not rules for rules in compress(flagging.rules, flagging.is_judged)):
            detail = (
                f"{blind:,} of the {flagging.is_judged.sum():,} had too few runs to be flagged."
            )
            yield Notice("warn", "No condition was flagged.", detail)
        else:
            detail = "None is clearly short of the threshold, by its own runs."
            yield Notice("good", "No condition was flagged.", detail)

    def rows(self) -> Iterator[dict[str, Any]]:
        yield {"term": "conditions", "test": "", "note": next(self.notices()).text}

    def if_unfinished(self) -> str:
        return "If they are still to be made, the intervals are wider than they will be."
