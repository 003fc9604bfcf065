"""Laying scenarios out as panels, each with a useful range of sizes."""

import math
from collections.abc import Sequence

from ...answer.axis import axis_end
from ...answer.charts.spec import ChartOptions
from ..findings.assessment import Assessment

# A column's panels share their range, unless one would be squeezed by more than this.
_MOST_SQUEEZE = 4


def enlarged_scenario(found: Assessment, options: ChartOptions) -> int | None:
    index = (options.scenario or 0) - 1
    return index if 0 <= index < len(found.sizings) else None


def facet_columns(found: Assessment, count: int) -> int:
    """Differences go across and the rest down, as in the paper, where that makes a fair grid."""
    effect = found.question.effect
    across = len(getattr(effect, effect.form[-1]))
    for columns in range(across, 5, across) if across > 1 else ():
        if count % columns == 0 and count // columns <= columns:
            return columns
    return math.ceil(math.sqrt(count))


def panel_ends(found: Assessment, shown: Sequence[int], count: int | None) -> list[int]:
    """Where each panel's axis ends. The focus's must reach the recommended `count` too."""
    columns, ends, own = facet_columns(found, len(shown)), [], {}
    for scenario in shown:
        if not found.question.scenarios[scenario].fault:
            also = [count] if count and scenario == found.focus else []
            own[scenario] = found.axis_end([scenario], also)
    for position, scenario in enumerate(shown):
        column = [own[each] for each in shown[position % columns :: columns] if each in own]
        end = max(column, default=found.axis_end([found.focus]))
        if scenario in own and end > _MOST_SQUEEZE * min(column):
            end = own[scenario]
        # A far larger budget is left off a small panel, whose curves it would flatten.
        if found.has_budget and (len(shown) == 1 or found.budget <= 2 * end):
            end = max(end, axis_end(found.question.source.sizes, [found.budget]))
        ends.append(end)
    return ends
