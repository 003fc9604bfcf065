"""Edits that change a draft's family, or the way that its effect is stated."""

import math
from typing import Any

import numpy as np

from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES
from .drafts import Draft, value_at, with_values
from .effect import EFFECT_FORMS, EFFECT_KEYS
from .errors import PlanError
from .plan import Plan, plan_scenarios
from .scenarios import Scenario

MOST_CELLS_EDITED = 400


def form_of(effect: dict[str, Any]) -> tuple[str, ...]:
    """The keys that state the effect. An emptied field is kept as "", so the form holds."""
    given = {key for key in EFFECT_KEYS if key in effect}
    return next((form for form in EFFECT_FORMS if given <= set(form)), EFFECT_FORMS[0])


def _effect_is_valid(draft: Draft) -> bool:
    try:
        Plan.model_validate(draft)
    except PlanError as error:
        return not any(key.startswith("effect") for key in error.problems)
    return True


def with_family(draft: Draft, name: str, earlier: Draft | None = None) -> Draft:
    """`earlier` has the response and effect that were last entered under that family.

    The effect stays if the family allows it. Otherwise it is the earlier one, or a typical one.
    """
    family, old = FAMILIES[name], draft["response"]
    mean, delta, spread = family.typical
    response = dict(earlier["response"]) if earlier else {"family": name}
    if family.spread_key:
        response.setdefault(family.spread_key, spread)
    response |= {key: old[key] for key in ("name", "units", family.size_key) if key in old}
    changes: dict[str, Any] = {"response": response, "effect.signal_to_noise": None}
    if value_at(draft, "analysis.test") not in family.tests:
        changes["analysis.test"] = None
    changed = with_values(draft, changes)
    typical = {"mean": mean, "delta": delta, "pattern": value_at(draft, "effect.pattern", "worst")}
    for effect in (changed["effect"], (earlier or changed)["effect"]):
        if _effect_is_valid({**changed, "effect": effect}):
            return {**changed, "effect": effect}
    return {**changed, "effect": typical}


def with_form(draft: Draft, plan: Plan | None, form: tuple[str, ...]) -> Draft:
    """The first scenario's effect, restated."""
    if plan is None:
        mean, delta, _ = FAMILIES[draft["response"]["family"]].typical
        low, high = mean - delta / 2, mean + delta / 2
    else:
        scenario: Scenario = plan_scenarios(plan)[0]
        low, high = scenario.ends
    changes: dict[str, Any] = {f"effect.{key}": None for key in EFFECT_KEYS}
    if form == ("cell_means",):
        changes |= dict.fromkeys(
            f"effect.{key}" for key in ("term_deltas", "background", "signal_to_noise")
        )
        return with_values(draft, {**changes, "effect.cell_means": _cells(draft, low, high)})
    values = {
        "mean": (low + high) / 2,
        "delta": high - low,
        "low": low,
        "high": high,
        "ratio": high / low if low > 0 else 2,
        "odds_ratio": high * (1 - low) / (low * (1 - high)) if low > 0 and high < 1 else 2,
    }
    rounded = {key: float(f"{values[key]:.{4 if 'ratio' in key else 10}g}") for key in form}
    return with_values(draft, {**changes, **{f"effect.{k}": v for k, v in rounded.items()}})


def _cells(draft: Draft, low: float, high: float) -> list[float]:
    """A start to edit: the first factor carries the whole effect."""
    shape = [len(factor.get("levels", ())) for factor in draft["factors"]]
    if 0 in shape:
        raise SnrxError("Cell means need every factor categorical. Switch the continuous ones.")
    if math.prod(shape) > MOST_CELLS_EDITED:
        raise SnrxError(f"The grid holds up to {MOST_CELLS_EDITED} cells. Use fewer levels.")
    means = np.repeat(np.linspace(low, high, shape[0]), math.prod(shape[1:]))
    return [float(f"{mean:.6g}") for mean in means]
