"""Part-way through a test: its runs so far are a pilot for the rest. No effect is tested."""

import bisect
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..answer import words
from ..answer.answer import instant_answer
from ..answer.finding import Finding, Notice
from ..answer.kinds import kind_of
from ..answer.sensitivity import guess_noun
from ..designs.information import examine
from ..observed.data import Observed
from ..observed.sheet import read_sheet
from ..plan.guesses import guesses_of, with_guesses
from ..plan.plan import Plan
from ..plan.runs import made_count, recorded_results
from ..plan.schema import OWN_TABLES, ScoredResponse
from ..plan.table_checks import are_counted
from ..runtime.errors import SnrxError, listed, plural
from ..runtime.progress import stage, steps
from ..study.recorded import unrecorded_runs
from ..study.sheet import issue
from .estimates import LEVEL
from .guesses import Guessed, plain_overdispersion

# With fewer, a spread is too rough to size on, so the model's interactions count as noise.
_LEAST_ERROR_DF = 8


class Resized(NamedTuple):
    runs: int
    runs_made: int
    runs_planned: int
    power: float
    note: str

    @property
    def notice(self) -> Notice:
        more, left = self.runs - self.runs_planned, self.runs - self.runs_made
        lead = f"Add {more:,} {plural('run', more)}" if more else "Keep"
        lead += f" to the planned {self.runs_planned:,}, which leaves {left:,} to make."
        return Notice("warn" if more else "good", lead, self.note)


def planned_runs(plan: Plan) -> int:
    """Those on its record and its issued sheet, or with no such sheet, any budget."""
    if recorded_results(plan) is None:
        raise SnrxError("There are no results yet. Give the run sheet so far.", "results")
    issued, recorded = unrecorded_runs(plan), int(are_counted(plan).sum())
    if plan.sheet.rows is None:
        return max(recorded, plan.design.runs or 0)
    return recorded + (issued.row_count if issued else 0)


def resize(plan: Plan, planned: int) -> Resized:
    """From the results that the plan keeps. The test is never shorter than `planned`."""
    table = recorded_results(plan)
    assert table is not None
    with stage(0.3):
        answer = instant_answer(plan, remembered=False)
    sheet, singles, notes = read_sheet(plan, table), [], []
    for index, (single, scores) in steps(
        enumerate(zip(plan.each_response(), sheet.scores, strict=True))
    ):
        first, said = answer.of_response(index)[0], "It has no results yet, so its guesses stand."
        if len(scores.rows):
            family = single.sole_response.families()[0]
            observed = Observed.of(answer.study.layout, sheet.design, family, scores)
            single, said = _estimated(first, observed)
        singles.append(single)
        notes.append(f"{first.question.name}: {said}" if plan.responses else said)
    answer = instant_answer(_joined(plan, singles), remembered=False)
    if answer.runs is None:
        raise SnrxError(" ".join([*notes, answer.headline().text]), "results")
    sizes = answer.study.layout.source.sizes
    planned = sizes[min(bisect.bisect_left(sizes, planned), len(sizes) - 1)]
    runs = max(answer.runs, planned)
    power = min(kind_of(f).what_if(f.sized(runs)).chance(runs, {}) for f in answer.findings)
    if plan.factors:
        notes.append("The effects play no part in this.")
    return Resized(runs, made_count(plan), planned, power, " ".join(notes))


def with_next_sheet(plan: Plan, runs: int) -> Plan:
    """The plan with this budget, holding the sheet that brings its record to that size."""
    design = plan.design.model_copy(update={"runs": runs})
    return issue(plan.model_copy(update={"design": design}), runs)


def _joined(plan: Plan, singles: list[Plan]) -> Plan:
    """Responses share a group's SD, so the greatest that any of them shows stands."""
    each_group = zip(*(single.groups for single in singles), strict=True)
    groups = tuple(max(each, key=lambda group: group.sd or 0) for each in each_group)
    shared = {"groups": groups, "design": plan.design.model_copy(update={"runs": None})}
    singles = [single.model_copy(update={"uncertainty": None}) for single in singles]
    if not plan.responses:
        return singles[0].model_copy(update=shared)
    responses = tuple(
        ScoredResponse(**dict(one.sole_response), **{key: getattr(one, key) for key in OWN_TABLES})
        for one in singles
    )
    return plan.model_copy(update={**shared, "responses": responses})


def _estimated(finding: Finding, observed: Observed) -> tuple[Plan, str]:
    """The response's plan with what the results show of its guesses, and that in words."""
    plan, observed = finding.plan, _with_error_df(observed)
    try:
        fit = Guessed.of(observed, LEVEL)
    except SnrxError as error:
        return plan, f"{str(error).partition('. ')[0].rstrip('.')}. The guesses stand."
    planned = guesses_of(plan, finding.scenario)
    guesses = {key: value for key, value in _usable(plan, fit) if key in planned}
    found = [
        f"{guess_noun(plan, key)} at {words.figure(value)} (planned {words.figure(planned[key])})"
        for key, value in guesses.items()
    ]
    said = f"The results so far put the {listed(found)}." if found else ""
    plan = with_guesses(plan, guesses, finding.scenario)
    if plan.requirement:
        said += " The value that the requirement will judge was not used."
    elif finding.question.allows_overdispersion and (ratio := plain_overdispersion(observed)):
        # Each run tells that much less, as a shorter one would.
        family = plan.sole_response.families()[0]
        size = max(round(family.size / ratio), 1) if family.is_probability else family.size / ratio
        response = plan.sole_response.model_copy(update={str(family.size_key): size})
        plan = plan.model_copy(update={"response": response})
        said += f" Runs vary {ratio:.1f} times as much as the plan allowed for."
    return plan, said.strip()


def _with_error_df(observed: Observed) -> Observed:
    """The spread is taken about the fitted model, so that no effect is mistaken for noise."""
    model, design = observed.info.model, observed.info.design
    if observed.error_df >= _LEAST_ERROR_DF:
        return observed
    simpler = replace(model, terms=tuple(term for term in model.terms if len(term) == 1))
    return replace(observed, info=examine(simpler, design))


def _usable(plan: Plan, fit: Guessed) -> Iterator[tuple[str, float]]:
    """Not a mean that a requirement will judge, nor a spread that the analysis takes as stated."""
    family, asked = plan.sole_response.families()[0], plan.requirement
    if not (asked or family.shifts):
        yield "mean", fit.mean.estimate
    is_stated = plan.analysis.known_dispersion or (
        asked
        and (asked.allowed is not None or (family.name == "weibull" and not asked.estimate_shape))
    )
    if (spread := fit.within or fit.spread) and not is_stated:
        yield str(family.spread_key), max(spread.estimate, 1e-6)
    if not (asked and plan.analysis.known_dispersion):
        yield from ((f"groups.{name}", sd.estimate) for name, sd in fit.sds.items())
