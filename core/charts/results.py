"""A response's results in order: what they show, then its tables and charts."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from ..findings import results_estimates as estimates
from ..findings import results_tables as tables
from ..findings import words
from ..findings.finding import Notice, Tone
from ..findings.results import Outcome, Results, analyse_results
from ..findings.results_code import r_script
from ..findings.results_notices import cautions, conclusions, fit_notices, run_notices
from ..findings.text_table import TextTable
from ..fitting.results_means import Interval, Means
from ..plan.plan import Plan
from ..plan.record import recorded_results
from ..runtime.progress import stage, steps
from .intervals import Intervals, Row

_MOST_ROWS_DRAWN = 36


@dataclass(frozen=True)
class Shown:
    """The dashboard and the reports both show exactly this."""

    name: str
    notices: list[Notice]
    exhibits: list[TextTable | Intervals]


def shown(results: Results, outcome: Outcome) -> Shown:
    """Takes time."""
    plan, means = outcome.plan, outcome.means
    warnings = list(cautions(results, outcome))
    # Green would invite a reader to stop at a finding that the next line qualifies.
    tones: dict[Tone, Tone] = {"good": "info"} if warnings else {}
    notices = [replace(each, tone=tones.get(each.tone, each.tone)) for each in conclusions(outcome)]
    notices += warnings
    exhibits: list[TextTable | Intervals] = []
    if outcome.effects:
        exhibits.append(tables.tests_table(plan, outcome.effects))
    if isinstance(means, str):
        if outcome.observed is not None:
            notices.append(Notice("warn", "There are no estimates.", means))
        return Shown(outcome.name, notices, exhibits)
    units = tables.Units.of(plan, means)
    noun = plan.sole_response.name or means.observed.family.mean_noun
    with stage(0.4):
        effects = estimates.effects(outcome, means) if outcome.effects else []
    if effects:
        rows = [_row(each.change, each.difference, units, each.term) for each in effects]
        label = units.heading(f"Difference in {noun}", is_difference=True)
        exhibits += [_chart("Effects", means, label, rows, 0.0)]
        exhibits += [tables.effects_table(units, means, effects)]
    with stage(0.8):
        conditions = estimates.conditions(outcome, means)
    if len(conditions) > 1:
        rows = [_row(each.label, each.fitted, units, 0) for each in conditions]
        label = words.capitalised(units.heading(noun) + " (%)" * units.is_probability)
        title = f"Each condition's fitted {means.observed.family.mean_noun}"
        exhibits.append(_chart(title, means, label, rows, None))
    exhibits.append(tables.conditions_table(plan, units, means, conditions))
    if assumptions := list(estimates.assumptions(outcome, means)):
        exhibits.append(tables.assumptions_table(units, assumptions))
    return Shown(outcome.name, [*notices, *fit_notices(means)], exhibits)


def _row(label: str, interval: Interval, units: tables.Units, style: int) -> Row:
    estimate, low, high = (units.factor * value for value in interval)
    return Row(label, estimate, low, high, style)


def _chart(
    title: str, means: Means, label: str, rows: list[Row], reference: float | None
) -> Intervals:
    title += f", with {words.percent(1 - means.alpha)} intervals"
    if len(rows) > _MOST_ROWS_DRAWN:
        title += f": the first {_MOST_ROWS_DRAWN} of {len(rows)}"
    return Intervals(title, label, rows[:_MOST_ROWS_DRAWN], reference)


class Review(NamedTuple):
    """Everything that is shown of the results that a plan keeps."""

    # About the sheet as a whole.
    notices: list[Notice]
    responses: list[Shown]
    r_script: str


def review(plan: Plan) -> Review | None:
    """None if the plan keeps no results. Takes time, once for each plan."""
    if recorded_results(plan) is None:
        return None
    return _review(plan.model_copy(update={"options": (), "title": None}))


@lru_cache(maxsize=4)
def _review(plan: Plan) -> Review:
    from ..simulation.engines import open_engine

    table = recorded_results(plan)
    assert table is not None
    with open_engine() as engine, stage(0.5):
        results = analyse_results(plan, table, engine)
    responses = [shown(results, outcome) for outcome in steps(results.outcomes)]
    return Review(list(run_notices(results)), responses, r_script(results))
