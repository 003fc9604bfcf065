"""The kinds of question. Each has a folder of its own, and one line here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from ..plan.plan import Plan
from ..study.layout import Layout
from ..study.question import Question
from ..study.study import Study
from .charts.spec import AnyChart, ChartOptions
from .document import Reporter
from .finding import Finding, View
from .results.conclusion import Conclusion
from .what_if import WhatIf

# By name, since each is built on this folder. They are answered in this order.
KINDS = [
    "snrx.core.effects.kind:EFFECTS",
    "snrx.core.requirements.kind:REQUIREMENT",
    "snrx.core.conditions.kind:CONDITIONS",
]

ChartView = View[AnyChart]


@dataclass(frozen=True)
class Kind:
    """All that the answer, the charts, the reports and the analysis know of a kind of question."""

    # From the plan of one response. None if the plan does not ask it.
    question: Callable[[Plan, Layout], Question | None]
    finding: type[Finding]
    conclusion: type[Conclusion]
    what_if: type[WhatIf[Any]]
    # It is given the finding.
    charts: Callable[[Any, ChartOptions], Iterable[ChartView]]
    report: Reporter


def kinds() -> list[Kind]:
    return list(map(resolve_name, KINDS))


def kind_of(finding: Finding) -> Kind:
    return next(kind for kind in kinds() if isinstance(finding, kind.finding))


def questions_of(study: Study) -> Iterator[tuple[Kind, Question]]:
    """Response by response."""
    for single in study.plan.each_response():
        for kind in kinds():
            if (question := kind.question(single, study.layout)) is not None:
                yield kind, question
