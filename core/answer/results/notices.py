"""What a planner must know about a test's results before reading its tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...observed.fitting.dispersion import SINGLE_RUNS
from ...observed.fitting.estimates import Estimates
from ...observed.sheet import Sheet
from ...plan.plan import Plan
from ...plan.revisions import analysis_changes
from ...runtime.errors import listed, plural
from ...statistics.glm import is_walled
from .. import words
from ..finding import Notice
from ..sheet_notices import changed_analysis
from .analysis import ResponseResults
from .checks import misfits, spread_seen
from .departures import Departures

UNDER_WAY = "Under way"
_MOST_NAMED = 6


def verdicts(plan: Plan, response: ResponseResults) -> Iterator[Notice]:
    """What leads, for each question. An early look at a test under way does not."""
    made = response.made
    doubt = "This is not the planned analysis. " if analysis_changes(plan) else ""
    for conclusion in response.conclusions:
        if made.is_under_way and conclusion.if_unfinished():
            detail = f"{len(made.scores.rows):,} of the {made.planned_runs:,} runs have a result."
            yield Notice("info", UNDER_WAY, detail)
        else:
            for said in islice(conclusion.notices(), 1):
                yield replace(said, detail=doubt + said.detail)


def cautions(plan: Plan, response: ResponseResults) -> Iterator[Notice]:
    """Whatever makes the tests differ from those that were planned. Takes time."""
    made, family = response.made, response.made.observed.family
    yield from changed_analysis(plan)
    meanings = filter(None, (each.if_unfinished() for each in response.conclusions))
    if (count := len(made.unmade)) and (meaning := next(meanings, "")):
        which = f": {listed(made.unmade)}" if count <= _MOST_NAMED and all(made.unmade) else ""
        have = "has" if count == 1 else "have"
        lead = f"{count:,} of the {made.planned_runs:,} runs {have} no result{which}."
        yield Notice("warn", lead, meaning)
    if not response.is_quasi:
        yield from misfits(made.observed)
    seen = spread_seen(made.observed) if plan.analysis.known_dispersion else None
    if seen and seen.excludes(family.spread):
        yield Notice(
            "warn",
            f"The tests take {family.spread_symbol} to be {words.figure(family.spread)}, "
            f"but the results show {words.figure(seen.estimate)}.",
            "The p-values rest on the planned value. Turn off the known dispersion to check.",
        )


def settings_notices(sheet: Sheet, found: Departures) -> Iterator[Notice]:
    def named(rows: Iterable[int]) -> str:
        return listed(map(sheet.name, rows), most=_MOST_NAMED)

    as_made = "The analysis uses the settings on the sheet."
    if found.is_other_design:
        yield Notice("info", "These runs do not follow the plan's run sheet.", as_made)
    elif count := len(found.moved):
        runs = (f"{sheet.name(row)} ({how})" for row, how in found.moved.items())
        lead = f"{count:,} {plural('run', count)} departed from the planned settings:"
        yield Notice("warn", lead, f"{listed(runs, most=_MOST_NAMED)}. {as_made}")
    if count := len(found.lost):
        lead = f"{count:,} {'run was' if count == 1 else 'runs were'} lost:"
        yield Notice("info", lead, f"{named(found.lost)}.")
    for fault, rows in found.strays:
        lead = f"The sheet {fault} in {named(np.flatnonzero(rows))}."
        yield Notice("warn", lead, "Check that it is no slip.")


def fit_notices(fit: Estimates) -> Iterator[Notice]:
    if fit.separated:
        lead, detail = "Some condition gave the same result every time.", ""
        if fit.family.can_be_censored:
            lead = "In some condition, every run reached the limit."
            detail = "Its median has a lower limit but no estimate."
        elif fit.method == "penalised":
            detail = "The estimates and intervals use Firth's penalty, which keeps them finite."
        elif not is_walled(fit.family):
            detail = "With groups, the means that rest on it have no estimate."
        yield Notice("info", lead, detail)
    if SINGLE_RUNS in fit.sds:
        lead = f"Runs in one group vary more than {fit.family.name.capitalize()} results would."
        yield Notice("info", lead, "The fit allows for it, with a random effect for each run.")
    for note in fit.notes:
        yield Notice("info", note)
