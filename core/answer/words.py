"""Numbers and effects as a planner would say them."""

import math
import re

from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES
from ..study.costs import total_cost

NO_NUMBER = "–"
# A gap in power smaller than this would not change a decision.
MATERIAL_POWER = 0.02


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with whole numbers left whole."""
    if math.isnan(value):
        return NO_NUMBER
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    """A stated share, such as a confidence, without losing any of its digits."""
    return f"{100 * share:.12g}%"


def a_percent(share: float) -> str:
    """With its article, as it is said: an 80%, a 90%."""
    text = percent(share)
    return f"an {text}" if re.match(r"8|1[18]\D", text) else f"a {text}"


def power_text(power: float, target: float | None = None, decimals: int = 1) -> str:
    """Never rounded up to the target, or to certainty."""
    if math.isnan(power):
        return NO_NUMBER
    step = 10.0**-decimals
    shown = round(100 * power, decimals)
    if shown >= 100:
        return f">{100 - step:.{decimals}f}%"
    if target is not None and power < target <= shown / 100 + 1e-12:
        shown -= step
    return f"{shown:.{decimals}f}%"


def runs_text(runs: int | None) -> str:
    return NO_NUMBER if runs is None else f"{runs:,}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest alone: SNRx stays SNRx."""
    return text[0].upper() + text[1:]


def money(plan: Plan, runs: int | None) -> str:
    try:
        cost = None if runs is None else total_cost(plan, runs)
    except SnrxError:  # No design has this size, so its groups cannot be counted.
        cost = None
    return NO_NUMBER if cost is None else amount(plan, cost)


def amount(plan: Plan, cost: float) -> str:
    currency = plan.planning.currency or "$"
    digits = f"{cost:,.0f}" if cost >= 100 else f"{cost:,.2f}"
    return f"{digits} {currency}" if currency[-1].isalpha() else f"{currency}{digits}"


def level_text(plan: Plan, scenario: Scenario, value: float) -> str:
    """A mean, with enough digits to tell the scenario's two means apart."""
    if math.isnan(value):
        return NO_NUMBER
    size = max(map(abs, scenario.ends))
    digits = 3 + (max(0, int(math.log10(size / scenario.delta))) if scenario.delta > 0 else 0)
    if scenario.family.is_probability:
        return f"{figure(100 * value, digits)}%"
    return " ".join(filter(None, (figure(value, digits), plan.sole_response.units)))


def difference_text(plan: Plan, scenario: Scenario, delta: float) -> str:
    if math.isnan(delta):
        return NO_NUMBER
    if scenario.family.is_probability:
        return f"{figure(100 * delta)} points"
    return " ".join(filter(None, (figure(delta), plan.sole_response.units)))


def ends_text(plan: Plan, scenario: Scenario, ends: tuple[float, float]) -> str:
    return " against ".join(level_text(plan, scenario, end) for end in ends)


def effect_text(plan: Plan, scenario: Scenario) -> str:
    """Such as "55% against 85%"."""
    if scenario.cell_means:
        low, high = (level_text(plan, scenario, end) for end in scenario.ends)
        return f"cell means from {low} to {high}"
    return ends_text(plan, scenario, scenario.ends)


def centre_noun(scenario: Scenario) -> str:
    return scenario.family.mean_noun if scenario.family.can_be_censored else "mean"


def spread_text(scenario: Scenario) -> str:
    return f"{scenario.family.spread_symbol} {figure(scenario.family.spread, 6)}"


def scenario_text(plan: Plan, scenario: Scenario) -> str:
    """A facet's title."""
    parts = [
        f"{centre_noun(scenario)} {figure(scenario.mean, 6)}",
        f"difference {figure(scenario.delta, 6)}",
    ]
    if scenario.fault and math.isnan(scenario.delta):
        parts = [parts[0], "impossible ratio"]
    elif scenario.exact_ends and plan.effect and plan.effect.delta is None:
        parts = [effect_text(plan, scenario)]
    if scenario.family.spread_key:
        parts.append(spread_text(scenario))
    return ", ".join(parts)


def with_units(label: str, plan: Plan) -> str:
    units = plan.sole_response.units
    return f"{label} ({units})" if units else label


def response_noun(plan: Plan, scenario: Scenario) -> str:
    return plan.sole_response.name or scenario.family.mean_noun


def titled(plan: Plan, title: str) -> str:
    """A chart's or table's title, led by the response of this one-response plan."""
    response, wanted = plan.sole_response, plan.requirement
    noun = FAMILIES[response.family].mean_noun
    if wanted is not None:
        noun = "response" if wanted.percentile else wanted.measure_for(response.family).noun or noun
    return f"{capitalised(response.name or noun)}: {title}"
