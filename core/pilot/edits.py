"""Taking a pilot's estimates into a one-response draft, so that the plan stays sensible."""

from typing import Any

import numpy as np

from ..editing.drafts import (
    Draft,
    as_list,
    is_number,
    numbers_in,
    significant,
    value_at,
    with_value,
    with_values,
    without,
)
from ..editing.effect_edits import chosen_means, effect_is_possible, typical_effect
from ..editing.response_edits import with_family
from ..plan.effect import EFFECT_KEYS
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES, Family
from ..tables.cells import fold
from .estimates import PilotFit
from .ranges import as_required, with_pilot_ranges

# A difference is kept as typed while the mean stays within this ratio of the plan's.
_COMPARABLE = 2.0


def with_pilot(draft: Draft, fit: PilotFit, with_effects: bool = False) -> Draft:
    """The fitted mean, spread and size of a run. The effect to detect keeps its meaning."""
    name = fit.family.name
    new = with_values(with_family(draft, name), _run_changes(draft, fit))
    new = with_values(new, _spread_changes(new, fit))
    if "effect" in new:
        new = with_value(new, "effect", _effect(new, fit, _was_alike(draft, fit)))
        if not effect_is_possible(new):
            typical = _moved(typical_effect(name), fit, is_alike=False)
            new = with_value(new, "effect", without(new["effect"], *EFFECT_KEYS) | typical)
        if with_effects:
            sizes = new["effect"].get("term_deltas", {}) | shared_effects(new, fit)
            new = with_value(new, "effect.term_deltas", sizes or None)
    if value_at(new, "conditions.mean") is not None:
        new = with_value(new, "conditions.mean", significant(fit.mean, 4))
    return with_pilot_ranges(_with_expected_value(new, fit), fit)


def shared_effects(draft: Draft, fit: PilotFit) -> dict[str, float]:
    """The fitted effects of the plan's own factors, where the plan's mean has room for them."""
    planned = {fold(factor["name"]): factor["name"] for factor in draft.get("factors", ())}
    terms = value_at(draft, "model.terms") or planned.values()
    shared = {
        planned.get(fold(name)): significant(size.estimate, 4) for name, size in fit.effects.items()
    }
    room = _room(fit.family, significant(fit.mean, 4))
    return {name: size for name, size in shared.items() if name and name in terms and size < room}


def group_paths(draft: Draft) -> dict[str, str]:
    return {group["name"]: f"groups.{index}" for index, group in enumerate(draft.get("groups", ()))}


def _room(family: Family, mean: float) -> float:
    return 2 * min(mean - family.bounds[0], family.bounds[1] - mean)


def _run_changes(draft: Draft, fit: PilotFit) -> dict[str, Any]:
    """A run is like the pilot's, unless the plan says what it is in the same units."""
    changes: dict[str, Any] = {}
    family = fit.family
    if key := family.size_key:
        own = value_at(draft, f"response.{key}")
        if fit.size is not None and own in (None, 1):
            size = round(fit.size) if family.is_probability else significant(fit.size, 3)
            changes[f"response.{key}"] = size
        elif fit.size is None and not family.is_probability:
            if own not in (None, 1) and _has_limits_on_a_rate(draft):
                raise SnrxError(
                    "The pilot does not say how long each run was, so its rate cannot be set "
                    "beside the plan's. Add a column of hours, or of whatever the exposure is."
                )
            changes[f"response.{key}"] = None  # the pilot's rate is for one run
    limits, counts = np.unique(fit.observed.values[fit.observed.censored], return_counts=True)
    has_usual_limit = 2 * counts.max(initial=0) > counts.sum()
    if has_usual_limit and value_at(draft, "response.censor_at") is None:
        changes["response.censor_at"] = float(limits[counts.argmax()])
    return changes


def _has_limits_on_a_rate(draft: Draft) -> bool:
    """A threshold or a margin cannot follow the pilot into other units, as a difference can."""
    is_by_run = value_at(draft, "requirement.measure") == "reliability"
    return "conditions" in draft or ("requirement" in draft and not is_by_run)


def _spread_changes(draft: Draft, fit: PilotFit) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    found = fit.guessed.for_groups(paths := group_paths(draft))
    for name, sd in found.sds.items():
        changes[f"{paths[name]}.sd"] = significant(sd.estimate, 3)
        changes[f"{paths[name]}.variance_ratio"] = None
    if found.spread:
        # Counts may show no extra variation at all, which a plan cannot state.
        changes[f"response.{fit.family.spread_key}"] = significant(found.spread.estimate, 4) or 1e-6
    return changes


def _was_alike(draft: Draft, fit: PilotFit) -> bool:
    """Whether the plan's difference can be in the pilot's units. A probability's is in no other."""
    old, new = FAMILIES[draft["response"]["family"]], type(fit.family)
    if old.is_probability or new.is_probability:
        return old is new
    mean = sum(chosen_means(draft)) / 2
    return old is new or abs(fit.mean) / _COMPARABLE <= abs(mean) <= abs(fit.mean) * _COMPARABLE


def _effect(draft: Draft, fit: PilotFit, is_alike: bool) -> Draft:
    effect = draft["effect"]
    low, high = chosen_means(draft)
    stated = {key: effect[key] for key in ("delta", "ratio", "odds_ratio") if key in effect}
    if not stated:
        stated = {"delta": significant(abs(high - low), 10), "exact_means": None}
    by_term = {key: effect[key] for key in ("term_deltas", "background") if key in effect}
    moved = _moved({"mean": (low + high) / 2, **stated, **by_term}, fit, is_alike)
    return without(effect, *EFFECT_KEYS, "scenario", *by_term) | moved


def _moved(effect: Draft, fit: PilotFit, is_alike: bool) -> Draft:
    """The effect around the pilot's mean.

    A difference that no longer fits becomes the one with the same ratio, or odds ratio. A
    measurement has no ratio, so a difference in other units becomes one standard deviation.
    """
    family, old, ratio = fit.family, effect["mean"], 1.0
    mean = significant(fit.mean, 6 if family.shifts else 4)
    mean = mean if mean < family.bounds[1] else significant(fit.mean, 12)
    room = _room(family, mean)
    largest = max(map(abs, numbers_in(effect.get("delta"))), default=0)
    if family.shifts:
        if not is_alike and largest and fit.guessed.spread:
            ratio = fit.guessed.spread.estimate / largest
    elif _room(family, old) > 0:
        ratio = room / _room(family, old)
        if 1 / _COMPARABLE <= ratio <= _COMPARABLE and largest < 0.9 * room:
            ratio = 1.0

    def scaled(size: Any) -> Any:
        if not is_number(size) or ratio == 1:
            return size
        return significant(
            _same_odds_ratio(old, size, mean) if family.is_probability else size * ratio, 3
        )

    moved = {**effect, "mean": mean}
    if "delta" in effect:
        deltas = list(map(scaled, as_list(effect["delta"])))
        moved["delta"] = deltas if len(deltas) > 1 else deltas[0]
    for key in ("term_deltas", "background"):
        sizes = {term: scaled(size) for term, size in moved.pop(key, {}).items()}
        if kept := {t: s for t, s in sizes.items() if is_number(s) and abs(s) < room}:
            moved[key] = kept
    return moved


def _same_odds_ratio(old: float, delta: float, mean: float) -> float:
    low, high = max(old - abs(delta) / 2, 1e-9), min(old + abs(delta) / 2, 1 - 1e-9)
    odds = high * (1 - low) / (low * (1 - high))
    # The half difference h solves (m + h)(1 − m + h) = odds (m − h)(1 − m − h).
    slope, spread = (odds - 1) / (odds + 1), mean * (1 - mean)
    half = 2 * slope * spread / (1 + (1 - 4 * slope**2 * spread) ** 0.5)
    return float(2 * half if delta > 0 else -2 * half)


def _with_expected_value(draft: Draft, fit: PilotFit) -> Draft:
    """The expected value follows the pilot only while it stays on its side of the threshold."""
    requirement = draft.get("requirement", {})
    threshold, expected = requirement.get("threshold"), numbers_in(requirement.get("true"))
    if is_number(threshold) and expected:
        for mean in (significant(each, 4) for each in as_required(draft, fit, fit.mean)):
            if (mean - threshold) * (expected[0] - threshold) > 0:
                return with_value(draft, "requirement.true", mean)
    return draft
