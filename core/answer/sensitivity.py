"""Which guess matters: how far the count moves as each guess, alone, crosses its range."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..plan.guesses import OTHERS, guesses_of, scale_of
from ..plan.key_labels import key_noun
from ..plan.plan import Plan
from ..plan.requirement_claims import claims_of
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from ..statistics.families import FAMILIES
from . import words
from .charts.intervals import IntervalRow, Intervals
from .finding import Finding
from .kinds import kind_of

_MODEST = "Modest ranges stand in where the plan gives none."


class Swing(NamedTuple):
    noun: str
    ends: str
    planned: int
    fewest: float
    most: float
    # Where it needs the most, to follow "if".
    worst: str


def _ends(plan: Plan, key: str, value: float) -> tuple[float, float]:
    """The plan's range, or else a modest one."""
    if plan.uncertainty and key in plan.uncertainty.ends:
        return plan.uncertainty.ends[key]
    if key == OTHERS:
        return 0.0, 1.0
    scale = scale_of(plan, key)
    centre = scale.apply(value)
    step = math.log(1.5 if key.startswith("groups.") or scale.name == "logit" else 1.25)
    least, most = -math.inf, math.inf
    if key == "true" and plan.requirement:
        step = np.abs(scale.apply(np.array(plan.requirement.limits)) - centre).min() / 4
        if plan.requirement.compare:  # The new level must stay possible.
            least, most = claims_of(plan, plan.requirement)[0].bounds
    low, high = scale.inverse(centre + np.array([-step, step])).tolist()
    return max(low, (value + least) / 2), min(high, (value + most) / 2)


def guess_noun(plan: Plan, key: str) -> str:
    family = FAMILIES[plan.sole_response.family]
    if key == "mean":
        return "probability" if family.is_probability else family.mean_noun
    if key.startswith("groups."):
        return f"SD of {key.removeprefix('groups.')}"
    if key == family.spread_key:
        return "standard deviation" if key == "sigma" else key
    return "other factors' effects" if key == OTHERS else key_noun("requirement.true")


def telling_guesses(findings: Sequence[Finding]) -> dict[str, float]:
    """Those that one response's count may rest on. There are none if it has no count."""
    plan = findings[0].plan
    if any(finding.count and not finding.count.runs for finding in findings):
        return {}
    guesses = guesses_of(plan, findings[0].scenario)
    idle = {key for key, sd in guesses.items() if key.startswith("groups.") and not sd}
    idle |= {"mean", OTHERS} if FAMILIES[plan.sole_response.family].shifts else set()
    idle |= {OTHERS} if len(plan.factors) < 2 else set()
    return {key: value for key, value in guesses.items() if key not in idle}


def swings(findings: Sequence[Finding]) -> list[Swing]:
    """For one response's findings, the widest first. Takes time."""
    if not all(finding.count and finding.count.runs for finding in findings):
        return []
    plan, what_ifs = findings[0].plan, [kind_of(each).what_if(each) for each in findings]
    count, found = max(each.count for each in what_ifs), []
    for key, value in steps(telling_guesses(findings).items()):
        ends = _ends(plan, key, value)
        counts = [max(each.runs_if({key: end}) for each in what_ifs) for end in ends]
        low, high = (words.figure(end) for end in ends)
        span, worst = f"{low} to {high}", f"it is {high if counts[1] > counts[0] else low}"
        if key == OTHERS:
            span, worst = "none to the tested size", "they are as large as the tested one"
        fewest, most = min(count, *counts), max(count, *counts)
        found.append(Swing(guess_noun(plan, key), span, count, fewest, most, worst))
    return sorted(found, key=lambda swing: swing.fewest - swing.most)


def _about(runs: float) -> str:
    return "far more" if math.isinf(runs) else f"about {float(f'{runs:.2g}'):,.0f}"


def top_line(findings: Sequence[Finding]) -> str:
    """Empty if no guess would raise the count. Takes time."""
    for top in swings(findings)[:1]:
        if top.most > top.planned:
            needs = f"the test needs {_about(top.most)} runs"
            return f"The guess that matters most is the {top.noun}: if {top.worst}, {needs}."
    return ""


def sensitivity_chart(findings: Sequence[Finding]) -> Intervals:
    if not (found := swings(findings)):
        raise SnrxError("This chart needs the count, which is still to come.")
    rows = []
    for noun, ends, planned, fewest, most, _ in found:
        label = f"{words.capitalised(noun)}, {ends}"
        rows.append(IntervalRow(label, planned, fewest, most, note=_about(most)))
    name = findings[0].plan.sole_response.name
    title = f"{words.capitalised(name)}: which guess matters" if name else "Which guess matters"
    return Intervals(title, "Runs needed", rows, reference=planned, note=_MODEST)
