"""The charts that an answer offers."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..findings.answer import Answer
from ..findings.effects import EffectFinding
from ..findings.finding import Finding, View
from ..findings.requirement.finding import RequirementFinding
from ..findings.tables import simulated_at_budget
from .differences import difference_chart, runs_map
from .effect import distribution_chart
from .facets import ChartOptions
from .limit import limit_chart
from .power import agreement_chart, power_chart
from .requirement import requirement_views
from .side_by_side import responses_chart
from .spec import Chart, Heatmap

ChartView = View[Chart | Heatmap]


def _effect_views(finding: EffectFinding, options: ChartOptions) -> Iterator[ChartView]:
    found, evidence = finding.found, finding.evidence
    yield View("runs", "Runs", lambda: power_chart(finding, options))
    yield View("difference", "Difference", lambda: difference_chart(found, options))
    yield View("map", "Map", lambda: runs_map(found))
    if not found.scenario.fault:
        yield View("response", "One run", lambda: distribution_chart(found.plan, found.scenario))
        if math.isfinite(found.scenario.family.censor_at):
            yield View("limit", "Time limit", lambda: limit_chart(found))
    if simulated_at_budget(found, evidence):
        title = f"{found.method.label} and simulation"
        yield View("agreement", title, lambda: agreement_chart(found, evidence, options))


_VIEWS: dict[type[Finding], Callable[[Any, ChartOptions], Iterator[ChartView]]] = {
    EffectFinding: _effect_views,
    RequirementFinding: requirement_views,
}


def chart_views(answer: Answer, options: ChartOptions | None = None) -> list[ChartView]:
    """The first is the one to open on."""
    chosen, views = options or ChartOptions(), []
    if len(answer.plan.responses) > 1:
        views.append(View("all", "All responses", lambda: responses_chart(answer, chosen.x_end)))
    findings = sorted(answer.of_response(chosen.response), key=lambda f: f is not answer.leading)
    return [*views, *(view for each in findings for view in _VIEWS[type(each)](each, chosen))]
