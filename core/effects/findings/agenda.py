"""What is worth simulating for a question about effects, and roughly what each part costs."""

from ...answer.axis import spaced
from ..methods.small_samples import small_sample_correction
from ..sizing.gauge import has_many_terms
from .assessment import Assessment
from .evidence import Ask

# Past this for a count of every term in full, only the numbers on the first page are simulated.
_CHEAP_SECONDS, _CHEAP_SECONDS_IN_GROUPS = 6.0, 0.3
_GAIN_FROM_WEIGHTS = 4
# With about one event for each column, Firth's fit takes no short cut.
_SPARSE_STRETCH, _COST_OF_SPARSE_FIRTH = 0.35, 15
_POINTS_PER_CURVE = 5
_MOST_PANELS_WITH_POINTS = 4
# In simulations of one size.
_EFFORT = {"needed": 3, "main": 1.5, "others": 3, "size": 1, "difference": 3, "point": 0.2}


def seconds_for(found: Assessment, ask: Ask) -> float:
    """From the plan alone and never from a clock, so that every machine simulates the same."""
    terms = 1 if has_many_terms(found.question) else len(found.question.required)
    seconds = _unweighted_seconds(found, ask, terms) / _GAIN_FROM_WEIGHTS
    return seconds * _COST_OF_SPARSE_FIRTH if _is_sparse_firth(found) else seconds


def _is_sparse_firth(found: Assessment) -> bool:
    count = found.evidence.instant.get(Ask("needed", found.focus))
    if not (count and count.runs and count.terms and count.test == "firth"):
        return False
    case = found.question.case(count.runs, found.focus, count.terms[0])
    return small_sample_correction(found.question, case).sparse_stretch > _SPARSE_STRETCH


def _unweighted_seconds(found: Assessment, ask: Ask, terms: int) -> float:
    question, count = found.question, found.evidence.instant.get(Ask("needed", found.focus))
    runs = ask.runs or (count and count.runs) or found.budget
    columns, family = question.model.columns, found.scenario.family
    by_run = question.layout.is_grouped or family.spread_key is not None
    points = min(runs, 4_000 if by_run else question.model.cells)
    fit = 3e-8 * points + 2e-11 * columns**2 * (points + columns)
    fits = (3 * terms + 1) * question.analysis.replicates
    return _EFFORT[ask.kind] * fits * fit


def is_cheap(found: Assessment) -> bool:
    """In groups, each further size also costs a slow search for its design."""
    most = _CHEAP_SECONDS_IN_GROUPS if found.question.layout.is_grouped else _CHEAP_SECONDS
    terms = len(found.question.required)
    return _unweighted_seconds(found, Ask("needed", found.focus), terms) <= most


def agenda(found: Assessment) -> list[Ask]:
    """What is not yet simulated, the most important first."""
    focus, budget, evidence, size = found.focus, found.budget, found.evidence, found.size
    count = evidence.instant.get(Ask("needed", focus))
    if count is None or found.scenario.fault:
        return []
    asks = [Ask("needed", focus)] if count.runs else []
    asks += [Ask("size", focus, size)] if size else []
    if found.has_budget and not all(found.gaps):
        asks += [Ask("size", focus, budget), Ask("difference", focus, budget)]
    if count.runs and is_cheap(found):
        asks += [Ask("size", focus, found.sizing.runs)] if found.sizing.runs else []
        asks += [Ask("main", focus), Ask("others", focus), *_points(found, count.runs)]
    return [
        ask
        for ask in dict.fromkeys(asks)
        if ask not in evidence.simulated and not evidence.confirmed(ask)
    ]


def _points(found: Assessment, count: int) -> list[Ask]:
    """The budget in every panel, and sizes along the curves in a few."""
    question, source = found.question, found.question.source
    panels = [scenario for scenario in found.facets if not question.scenarios[scenario].fault]
    points = [Ask("point", s, found.budget) for s in panels if s != found.focus]
    for scenario in panels if len(panels) <= _MOST_PANELS_WITH_POINTS else [found.focus]:
        end = found.axis_end([scenario])
        marked = (found.budget, count, found.sizings[scenario].runs or 0)
        # The smallest design is nearly saturated: slow to fit, and of no interest.
        sizes = spaced(source.sizes, end, _POINTS_PER_CURVE)[1:]
        sizes = [n for n in sizes if all(abs(n - mark) > end / 30 for mark in marked)]
        points += [Ask("point", scenario, runs) for runs in sizes]
    return points if not all(found.gaps) else [ask for ask in points if ask.runs != found.budget]
