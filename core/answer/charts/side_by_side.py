"""One curve for each response, or for each pinned option."""

import math
from collections.abc import Sequence

import numpy as np

from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ..answer import Answer
from ..comparison import Compared
from .spec import (
    STYLES,
    Chart,
    Key,
    Panel,
    Series,
    runs_chart,
    size_rules,
    target_rule,
)


def responses_chart(answer: Answer, end: int | None = None) -> Chart:
    end, series = end or answer.axis_end, []
    for index, each in steps(enumerate(answer.findings), "Drawing the curves"):
        series.append(Series(answer.label(each), index % len(STYLES), "line", *each.curve(end)))
    budget = answer.budget if answer.has_budget else None
    panel = Panel("", series, size_rules(answer.plan.target_power, budget, answer.runs, end))
    title = f"Each {answer.asked}'s least power, as it will be analysed"
    return runs_chart(title, "Least power", end, [panel], [each.key for each in series])


def _least_curve(answer: Answer, end: int) -> tuple[Sequence[int], list[float]]:
    curves = [finding.curve(end) for finding in answer.findings]
    sizes = sorted({size for x, _ in curves for size in x})
    powers = [np.interp(sizes, x, y, left=math.nan) for x, y in curves]
    return sizes, np.min(powers, axis=0).tolist()


def comparison_chart(compared: Sequence[Compared]) -> Chart:
    """Each option's weakest term, with a point for the power that its table row gives."""
    answered = [(style, c.name, c.answer) for style, c in enumerate(compared) if c.answer]
    if not answered:
        raise SnrxError("No option has an answer, so there is nothing to draw.")
    end, series = max(answer.axis_end for *_, answer in answered), []
    for style, name, answer in steps(answered, "Drawing the curves"):
        series.append(Series(name, style, "line", *_least_curve(answer, end)))
        if answer.has_budget:
            at_budget = [answer.budget], [answer.budget_power()[0]]
            series.append(Series(f"{name}, budget", style, "points", *at_budget))
    legend = [each.key for each in series if each.mark == "line"]
    legend += [Key("Budget", None, "points")] if len(series) > len(legend) else []
    rules = list(map(target_rule, sorted({each.plan.target_power for each in compared})))
    title = "Each option's least power, as it will be analysed"
    return runs_chart(title, "Least power", end, [Panel("", series, rules)], legend)
