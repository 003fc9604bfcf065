"""The charts of a question about effects."""

import math
from collections.abc import Iterator

from ...answer.charts.spec import ChartOptions
from ...answer.finding import View
from ...answer.kinds import ChartView
from ..findings.assessment import Assessment
from .differences import difference_chart, runs_map
from .distribution import distribution_chart
from .interaction import interaction_picture, pictured_interaction
from .limit import limit_chart
from .power import agreement_chart, power_chart


def chart_views(found: Assessment, options: ChartOptions) -> Iterator[ChartView]:
    yield View("runs", "Runs", lambda: power_chart(found, options))
    yield View("difference", "Difference", lambda: difference_chart(found, options))
    yield View("map", "Map", lambda: runs_map(found))
    if pictured_interaction(found) is not None:
        yield View("interaction", "Interaction", lambda: interaction_picture(found))
    if not found.scenario.fault:
        yield View("response", "One run", lambda: distribution_chart(found.plan, found.scenario))
        if math.isfinite(found.scenario.family.censor_at):
            yield View("limit", "Time limit", lambda: limit_chart(found))
    if found.simulated_at_budget():
        title = f"{found.method.label} and simulation"
        yield View("agreement", title, lambda: agreement_chart(found, options))
