"""What a requirement's risks take for granted."""

from collections.abc import Iterator

from ..answer.finding import Fix, Notice
from ..runtime.errors import groups_called, plural
from ..statistics.families import Weibull
from .numerals import number
from .runs import WRONG_GUESS
from .sizing import FixedTests

_NAMED_SHAPES = {1.0: "exponential", 2.0: "Rayleigh"}
# On the logit scale, for trials that share conditions until the planner says how much they vary.
_FIRST_GROUP_SD = 0.7
_KNOWN, _ESTIMATE_SHAPE = "analysis.known_dispersion", "requirement.estimate_shape"


def cautions(tests: FixedTests) -> Iterator[Notice]:
    question, claim, family = tests.question, tests.claim, tests.claim.family
    is_known = question.analysis.known_dispersion
    yield from _direction(tests)
    if family.is_probability and family.size > 1 and not (question.plan.groups or is_known):
        yield _shared_conditions(tests)
    if isinstance(family, Weibull):
        yield _shape(tests)
    elif family.spread_key and not claim.estimates_spread:
        lead = f"The rule takes {family.spread_symbol} {number(family.spread)} as known."
        fixes = (Fix("Estimate it", {_KNOWN: False}),) if claim.allowed is None else ()
        yield Notice("info", lead, "If it is wrong, so are both risks.", fixes)
    elif family.discrete and claim.estimates_spread and not tests.needs_designs:
        yield Notice(
            "info",
            "The rule estimates the dispersion from the results.",
            "If it is known from earlier tests, the rule is a plain count with exact risks.",
            (Fix("Take it as known", {_KNOWN: True}),),
        )
    if question.groupings and claim.allowed is not None and not is_known:
        yield Notice(
            "info",
            f"A count cannot tell how much the {groups_called(*question.group_names)} differ.",
            f"The test and its risks allow for {WRONG_GUESS:g} times their stated SD.",
        )
    if claim.sequential and question.plan.effect is not None:
        yield Notice(
            "warn",
            "Stopping early leaves the design unfinished.",
            f"The power for factor effects is for all the {plural(tests.wording.run_noun)}. Keep "
            "to the run sheet's random order, so that the runs made stand for the whole design.",
        )


def _direction(tests: FixedTests) -> Iterator[Notice]:
    """A margin typed without its sign would plan the opposite test."""
    claim, better = tests.claim, tests.question.requirement.better or tests.claim.measure.better
    if better or claim.other_limit is not None or not claim.is_comparison or claim.at_least:
        return
    mirrored = float(f"{1 / claim.threshold:.4g}") if claim.is_ratio else -claim.threshold
    if claim.family.is_probability and mirrored < claim.true:
        higher = {"requirement.better": "higher", "requirement.threshold": mirrored}
        lower = {"requirement.better": "lower"}
        yield Notice(
            "warn",
            f"Is a lower {tests.wording.quantity} better?",
            "The threshold is above the expected value, so this test takes it that way.",
            (Fix("Higher is better", higher), Fix("Lower is better", lower)),
        )


def _shared_conditions(tests: FixedTests) -> Notice:
    plan, trials = tests.question.plan, int(tests.claim.family.size)
    fixes = [Fix("They are independent", {_KNOWN: True})]
    if plan.design.kind == "optimal" and not (plan.design.rows or tests.claim.sequential):
        names = [factor.name for factor in plan.factors]
        session = {"name": "Session", "size": trials, "sd": _FIRST_GROUP_SD, "holds": names}
        changes: dict[str, object] = {"response.trials": None, "groups": [session]}
        if (runs := plan.design.runs) is not None:
            changes["design.runs"] = runs * trials
        if (cost := plan.planning.cost_per_run) is not None:
            changes["planning.cost_per_run"] = cost / trials
        fixes.insert(0, Fix("They share conditions", changes))
    return Notice(
        "warn",
        f"Do the {trials:,} trials in a run share conditions, such as a day or a crew?",
        "The risks are for independent trials. If runs have good and bad days, a poor system "
        "passes far more often, and the test needs them as groups.",
        tuple(fixes),
    )


def _shape(tests: FixedTests) -> Notice:
    shape, lead = tests.claim.family.spread, "The rule estimates the shape from the results."
    if tests.question.requirement.estimate_shape:
        detail = "If it is known from earlier tests, far fewer runs may do."
        return Notice("info", lead, detail, (Fix("Take it as stated", {_ESTIMATE_SHAPE: None}),))
    if tests.claim.estimates_spread:
        return Notice("info", lead, "The groups widen the spread, so the stated one does not hold.")
    model = f": the {_NAMED_SHAPES[shape]} model" if shape in _NAMED_SHAPES else ""
    return Notice(
        "info",
        f"The rule takes shape {number(shape)} as stated{model}.",
        "Results that contradict it are judged with their own shape.",
        (Fix("Estimate it", {_ESTIMATE_SHAPE: True}),) if tests.claim.allowed is None else (),
    )
