"""The guesses in a plan of one response: their values, their ranges, and the plan under others."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..statistics.families import FAMILIES
from ..statistics.links import LINKS, Link
from .coding import level_counts
from .condition_checks import expected_scenario
from .effect import EFFECT_KEYS, Effect
from .fields import Fault, bounds_text, place_of
from .requirement_claims import claims_of
from .scenarios import Scenario, check_delta, scenarios_of
from .schema import PlanSchema, SomePlan
from .uncertainty import RANGE_LEVEL, SPREADS

# By key in `[uncertainty]`. That of OTHERS is their typical size, as a share of the tested one's.
Guesses = Mapping[str, float]
# Each gives its guess's value at any normal scores.
Ranges = Mapping[str, Callable[[Any], Any]]
OTHERS = "other_effects"
_END = float(special.ndtri((1 + RANGE_LEVEL) / 2))


def guesses_of(plan: PlanSchema, scenario: Scenario | None = None) -> dict[str, float]:
    """As planned. `scenario` is the one that the answer is about."""
    scenario, requirement = scenario or expected_scenario(plan), plan.requirement
    assert scenario is not None
    family, found = scenario.family, {}
    if plan.effect or (plan.conditions and (plan.conditions.mean is not None or not requirement)):
        found["mean"] = scenario.mean
    if family.spread_key:
        found[family.spread_key] = family.spread
    if requirement and requirement.true:
        found["true"] = min(
            requirement.true, key=lambda true: min(abs(true - end) for end in requirement.limits)
        )
    found |= {f"groups.{group.name}": group.link_sd(scenario) for group in plan.groups}
    return found | ({OTHERS: 0.0} if plan.effect and not scenario.cell_means else {})


def scale_of(plan: PlanSchema, key: str) -> Link:
    """The one on which a guess's range is normal."""
    family, asked = FAMILIES[plan.sole_response.family], plan.requirement
    if key == "true" and asked:
        if asked.compare:
            return LINKS["log" if asked.is_ratio else "identity"]
        if asked.measure_for(family.name).is_probability:
            return LINKS["logit"]
    elif key != "mean":
        return LINKS["log"]
    return LINKS["logit" if family.is_probability else "identity" if family.shifts else "log"]


def ranges_of(plan: PlanSchema) -> Ranges:
    def between(scale: Link, ends: tuple[float, float], scores: Any) -> Any:
        low, high = scale.apply(np.array(ends))
        return scale.inverse((low + high) / 2 + scores * (high - low) / (2 * _END))

    def root_mean_square(scores: Any) -> Any:
        """Of the other factors' effects, each uniform from −1 to 1, by its first two moments."""
        shape = (2.5 * max(len(plan.factors) - 1, 1) - 1) / 3
        return np.sqrt(special.betaincinv(shape, 2 * shape, special.ndtr(scores)))

    if (stated := plan.uncertainty) is None:
        return {}
    ranges = {key: partial(between, scale_of(plan, key), ends) for key, ends in stated.ends.items()}
    return {**ranges, **({OTHERS: root_mean_square} if stated.other_effects else {})}


def with_guesses(plan: SomePlan, guesses: Guesses, scenario: Scenario | None = None) -> SomePlan:
    """Unchecked, and with the effect's one scenario. The effect to detect stays as it was stated.

    A mean that would make it impossible is moved toward the plan's until it does not.
    """
    changes: dict[str, Any] = {}
    scenario = scenario or expected_scenario(plan)
    assert scenario is not None
    if key := scenario.family.spread_key:
        spread = (guesses.get(key, scenario.family.spread),)
        changes["response"] = plan.sole_response.model_copy(update={key: spread})
    if plan.effect:
        changes["effect"] = _effect_under(plan, plan.effect, scenario, guesses)
    if plan.conditions and "mean" in guesses and plan.conditions.mean is not None:
        changes["conditions"] = plan.conditions.model_copy(update={"mean": guesses["mean"]})
    if plan.requirement and "true" in guesses:
        is_higher = plan.requirement.higher_is_better(scenario.family.name)
        expected = {"true": (guesses["true"],), "better": "higher" if is_higher else "lower"}
        changes["requirement"] = plan.requirement.model_copy(update=expected)
    changes["groups"] = tuple(
        group.model_copy(update={"sd": guesses[key], "variance_ratio": None})
        if (key := f"groups.{group.name}") in guesses
        else group
        for group in plan.groups
    )
    return plan.model_copy(update=changes)


def _effect_under(plan: PlanSchema, effect: Effect, scenario: Scenario, guesses: Guesses) -> Effect:
    if not scenario.delta:
        # It is the conditions' own, so the effect's is the plan's first.
        scenario = next(each for each in _scenarios(plan, effect) if not each.fault)
    if share := guesses.get(OTHERS):
        own, terms = dict(effect.term_deltas), plan.model.terms
        names = [f.name for f in plan.factors if not terms or f.name in terms]
        active = {name: share * own.get(name, scenario.delta) for name in names}
        active |= dict(effect.background)
        effect = effect.model_copy(update={"background": tuple(active.items())})
    mean = guesses.get("mean", scenario.mean)
    for share in np.linspace(1, 0.02, 50):
        with suppress(Fault):
            return _around(plan, effect, scenario, scenario.mean + share * (mean - scenario.mean))
    return _around(plan, effect, scenario, scenario.mean)


def _scenarios(plan: PlanSchema, effect: Effect) -> tuple[Scenario, ...]:
    return scenarios_of(plan.sole_response, effect, level_counts(plan.factors))


def _around(plan: PlanSchema, effect: Effect, scenario: Scenario, mean: float) -> Effect:
    """The same difference or ratio about this mean. Cell means shift on the link's scale."""
    (low, high), link, mean = scenario.ends, scenario.family.link, float(mean)
    stated: dict[str, Any] = {"mean": (mean,), "delta": (scenario.delta,)}
    if scenario.cell_means:
        eta = link.apply(np.array(scenario.cell_means)) + link.apply(mean)
        cells = link.inverse(eta - link.apply(scenario.mean))
        stated = {"cell_means": tuple(cells.tolist())}
    elif effect.ratio:
        stated = {"mean": (mean,), "ratio": (high / low,)}
    elif effect.odds_ratio:
        stated = {"mean": (mean,), "odds_ratio": (high * (1 - low) / (low * (1 - high)),)}
    blank = dict.fromkeys((*EFFECT_KEYS, "scenario")) | {"exact_means": scenario.exact_ends}
    moved = effect.model_copy(update=blank | stated)
    _scenarios(plan, moved)
    for _, delta in (*effect.term_deltas, *effect.background):
        check_delta(scenario.family, mean, abs(delta))
    return moved


def check_uncertainty(plan: PlanSchema, scenarios: tuple[Scenario, ...]) -> None:
    """A fault's key is from the table itself."""
    assert plan.uncertainty is not None
    guessed = guesses_of(plan, scenarios[0] if scenarios else None)
    if plan.uncertainty.other_effects and OTHERS not in guessed:
        raise Fault("This needs an effect to detect, stated as two means. Turn it off.", OTHERS)
    for key, ends in plan.uncertainty.ends.items():
        if key.startswith("groups."):
            place_of(key.removeprefix("groups."), [g.name for g in plan.groups], "group", key)
        if key not in guessed and not (key == "true" and plan.requirement):
            raise Fault(_no_such_guess(plan, key), key)
        least, most = scale_of(plan, key).inverse(np.array([-math.inf, math.inf])).tolist()
        if key == "true" and plan.requirement and plan.requirement.compare:
            least, most = claims_of(plan, plan.requirement)[0].bounds
        for end in ends:
            if not least < end < most:
                allowed = bounds_text(least, most)
                raise Fault(f"A range cannot end at {end:g}. Keep both ends {allowed}.", key)
            for scenario in scenarios if key == "mean" and plan.effect else ():
                _check_room(plan, scenario, end)


def _no_such_guess(plan: PlanSchema, key: str) -> str:
    if key in SPREADS:
        return f"The {plan.sole_response.family} family has no {key}. Remove its range."
    if key == "true":
        return "There is no requirement, so no expected value. Remove its range."
    return "A requirement's guess is its expected value. Give the range as true."


def _check_room(plan: PlanSchema, scenario: Scenario, mean: float) -> None:
    assert plan.effect is not None
    try:
        _around(plan, plan.effect, scenario, mean)
    except Fault as fault:
        why = str(fault).rpartition(" Use ")[0]
        form = "an odds ratio" if scenario.family.is_probability else "a ratio"
        raise Fault(
            f"At {mean:g}, the effect to detect could not happen. {why} Narrow the range, or "
            f"state the effect as {form}.",
            "mean",
        ) from None
