"""The results that a plan keeps, in order: what they show, then their tables and charts."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...plan.plan import Plan
from ...plan.runs import recorded_results
from ...runtime.progress import stage, steps
from ...tables.roles import ReadColumns
from ..finding import Notice, Tone
from . import estimates
from .analysis import ResponseResults, analyse_results
from .exhibits import Exhibit, Exhibits
from .notices import UNDER_WAY, cautions, fit_notices, settings_notices, verdicts


class Shown(NamedTuple):
    """Of one response. The dashboard and the reports both show exactly this."""

    name: str
    # One for each question, with a lead short enough to set large.
    verdicts: list[Notice]
    notices: list[Notice]
    exhibits: list[Exhibit]
    # While the test is under way: all that can be read without an early look at it.
    so_far: list[Notice]


class Review(NamedTuple):
    # About the sheet as a whole.
    notices: list[Notice]
    responses: list[Shown]
    r_script: str
    reading: ReadColumns
    is_under_way: bool


def review(plan: Plan) -> Review | None:
    """None if the plan keeps no results. Takes time, once for each plan."""
    return _review(plan.model_copy(update={"options": (), "title": None}))


@lru_cache(maxsize=4)
def _review(plan: Plan) -> Review | None:
    if (table := recorded_results(plan)) is None:
        return None
    from ...simulation.engines import open_engine

    with open_engine() as engine, stage(0.5):
        results = analyse_results(plan, table, engine)
    notices = list(settings_notices(results.sheet, results.departures))
    if results.sheet.notes:
        notices.append(Notice("info", "How the sheet was read:", " ".join(results.sheet.notes)))
    responses = [_shown(plan, *each) for each in steps(results.responses.items())]
    is_under_way = all(each.made.is_under_way for each in results.responses.values() if each)
    return Review(notices, responses, results.r_code(), results.sheet.reading, is_under_way)


def _shown(plan: Plan, name: str, response: ResponseResults | None) -> Shown:
    if response is None:
        return Shown(name, [], [Notice("info", "No results yet.")], [], [])
    made, means, warnings = response.made, response.means, list(cautions(plan, response))
    # Green would invite a reader to stop at a finding that the next line qualifies.
    tones: dict[Tone, Tone] = {"good": "info"} if warnings else {}
    found = [notice for each in response.conclusions for notice in each.notices()]
    leads, notices = (
        [replace(each, tone=tones.get(each.tone, each.tone)) for each in said]
        for said in (verdicts(plan, response), [*found, *warnings])
    )
    settled = [each for each in leads if each.lead != UNDER_WAY]
    so_far = [*settled, *warnings] if settled != leads else []
    shown: list[Exhibit] = [table for each in response.conclusions for table in each.tables()]
    if isinstance(means, str):
        notices.append(Notice("warn", "There are no estimates.", means))
        return Shown(name, leads, notices, shown, so_far)
    exhibits, shortfalls = Exhibits(made.plan, means), made.shortfalls
    if response.shows_effects:
        with stage(0.5):
            shown += exhibits.effects(list(estimates.effects(shortfalls.layout, means)))
    conditions = list(estimates.conditions(shortfalls, means))
    shown += exhibits.conditions(shortfalls.cells.names, conditions)
    if assumptions := list(estimates.assumptions(response, means)):
        shown.append(exhibits.assumptions(assumptions))
    return Shown(name, leads, [*notices, *fit_notices(means.estimates)], shown, so_far)
