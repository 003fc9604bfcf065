"""Taking a pilot's estimates into a one-response draft, so that the plan stays sensible."""

from dataclasses import replace
from typing import Any

from ..editing.drafts import (
    Draft,
    as_list,
    is_number,
    numbers_in,
    shown,
    value_at,
    with_values,
    without,
)
from ..editing.effect_edits import chosen_means, effect_is_possible, typical_effect
from ..editing.entries import range_text
from ..editing.response_edits import with_family
from ..plan.effect import EFFECT_KEYS
from ..plan.key_labels import KEY_LABELS, key_label
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES, Family
from ..tables.cells import fold
from .estimates import PilotFit
from .ranges import as_required, with_pilot_ranges

# A difference is kept as typed while the mean stays within this ratio of the plan's.
_COMPARABLE = 2.0
_SECTIONS = ("response.", "effect.", "requirement.", "conditions.", "uncertainty.")


def with_pilot(draft: Draft, fit: PilotFit, with_effects: bool = False) -> Draft:
    """The fitted mean, spread and size of a run. The effect to detect keeps its meaning."""
    kind = FAMILIES[fit.family]
    new = with_values(with_family(draft, fit.family), _run_changes(draft, fit, kind))
    new = with_values(new, _spread_changes(new, fit, kind))
    if "effect" in new:
        new = with_values(new, {"effect": _effect(new, fit, kind, _was_alike(draft, fit))})
        if not effect_is_possible(new):
            rest = without(new["effect"], *EFFECT_KEYS)
            typical = _moved(typical_effect(fit.family), fit, kind, is_alike=False)
            new = with_values(new, {"effect": rest | typical})
    if with_effects and "effect" in new:
        sizes = new["effect"].get("term_deltas", {}) | shared_effects(new, fit)
        new = with_values(new, {"effect.term_deltas": sizes or None})
    if value_at(new, "conditions.mean") is not None:
        new = with_values(new, {"conditions.mean": rounded(fit.mean)})
    new = with_values(new, _requirement_changes(new, fit))
    return with_pilot_ranges(new, replace(fit.for_ranges, size=fit.size)) if fit.for_ranges else new


def pilot_changes(before: Draft, after: Draft) -> list[tuple[str, str, str]]:
    """Each entry that differs, with its old and new value."""
    family = after["response"]["family"]
    nouns = {path: key_label(path, family) for path in KEY_LABELS if path.startswith(_SECTIONS)}
    for index, group in enumerate(after.get("groups", ())):
        nouns[f"groups.{index}.sd"] = f"SD of {group['name']}"

    def text(draft: Draft, path: str) -> str:
        value = value_at(draft, path)
        show = range_text if path.startswith("uncertainty.") else shown
        if isinstance(value, dict):
            return ", ".join(f"{term} {show(size)}" for term, size in value.items())
        return show(value).replace("_", " ")

    rows = ((noun, text(before, path), text(after, path)) for path, noun in nouns.items())
    return [row for row in rows if row[1] != row[2]]


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def shared_effects(draft: Draft, fit: PilotFit) -> dict[str, float]:
    """The fitted effects of the plan's own factors, where the plan's mean has room for them."""
    planned = {fold(factor["name"]): factor["name"] for factor in draft.get("factors", ())}
    terms = value_at(draft, "model.terms") or planned.values()
    shared = {planned.get(fold(name)): rounded(size) for name, size in fit.effects.items()}
    room = _room(FAMILIES[fit.family], rounded(fit.mean))
    return {name: size for name, size in shared.items() if name and name in terms and size < room}


def planned_groups(draft: Draft, fit: PilotFit) -> dict[str, str]:
    """For each of the pilot's groups that the plan has too, the path of its SD."""
    paths = {group["name"]: f"groups.{i}.sd" for i, group in enumerate(draft.get("groups", ()))}
    by_name = {fold(name): path for name, path in paths.items()}
    names = fit.groups.sds if fit.groups else ()
    return {name: by_name[fold(name)] for name in names if fold(name) in by_name}


def _room(kind: type[Family], mean: float) -> float:
    return 2 * min(mean - kind.bounds[0], kind.bounds[1] - mean)


def _run_changes(draft: Draft, fit: PilotFit, kind: type[Family]) -> dict[str, Any]:
    """A run is like the pilot's, unless the plan says what it is in the same units."""
    changes: dict[str, Any] = {}
    if key := kind.size_key:
        own = value_at(draft, f"response.{key}")
        if fit.size is not None and own in (None, 1):
            size = round(fit.size) if kind.is_probability else rounded(fit.size, 3)
            changes[f"response.{key}"] = size
        elif fit.size is None and not kind.is_probability:
            if own not in (None, 1) and _has_limits_on_a_rate(draft):
                raise SnrxError(
                    "The pilot does not say how long each run was, so its rate cannot be set "
                    "beside the plan's. Add a column of hours, or of whatever the exposure is."
                )
            changes[f"response.{key}"] = None  # the pilot's rate is for one run
    if fit.censor_at and value_at(draft, "response.censor_at") is None:
        changes["response.censor_at"] = fit.censor_at
    return changes


def _has_limits_on_a_rate(draft: Draft) -> bool:
    """A threshold or a margin cannot follow the pilot into other units, as a difference can."""
    is_by_run = value_at(draft, "requirement.measure") == "reliability"
    return "conditions" in draft or ("requirement" in draft and not is_by_run)


def _spread_changes(draft: Draft, fit: PilotFit, kind: type[Family]) -> dict[str, Any]:
    """Differences between groups that the plan lacks stay in the spread."""
    changes: dict[str, Any] = {}
    spread, paths = fit.spread, planned_groups(draft, fit)
    if fit.groups and paths:
        for name, path in paths.items():
            ratio = path.removesuffix("sd") + "variance_ratio"
            changes |= {path: rounded(fit.groups.sds[name].estimate, 3), ratio: None}
        if fit.groups.spread and len(paths) == len(fit.groups.sds):
            spread = fit.groups.spread.estimate
    if kind.spread_key and spread is not None:
        # Counts may show no extra variation at all, which a plan cannot state.
        changes[f"response.{kind.spread_key}"] = rounded(spread) or 1e-6
    return changes


def _was_alike(draft: Draft, fit: PilotFit) -> bool:
    """Whether the plan's difference can be in the pilot's units. A probability's is in no other."""
    old, new = FAMILIES[draft["response"]["family"]], FAMILIES[fit.family]
    if old.is_probability or new.is_probability:
        return old is new
    mean = sum(chosen_means(draft)) / 2
    return old is new or abs(fit.mean) / _COMPARABLE <= abs(mean) <= abs(fit.mean) * _COMPARABLE


def _effect(draft: Draft, fit: PilotFit, kind: type[Family], is_alike: bool) -> Draft:
    effect = draft["effect"]
    low, high = chosen_means(draft)
    stated = {key: effect[key] for key in ("delta", "ratio", "odds_ratio") if key in effect}
    if not stated:
        stated = {"delta": rounded(abs(high - low), 10), "exact_means": None}
    by_term = {key: effect[key] for key in ("term_deltas", "background") if key in effect}
    moved = _moved({"mean": (low + high) / 2, **stated, **by_term}, fit, kind, is_alike)
    return without(effect, *EFFECT_KEYS, "scenario", *by_term) | moved


def _moved(effect: Draft, fit: PilotFit, kind: type[Family], is_alike: bool) -> Draft:
    """The effect around the pilot's mean.

    A difference that no longer fits becomes the one with the same ratio, or odds ratio. A
    measurement has no ratio, so a difference in other units becomes one standard deviation.
    """
    old, ratio = effect["mean"], 1.0
    mean = rounded(fit.mean, 6 if kind.shifts else 4 if rounded(fit.mean) < kind.bounds[1] else 12)
    largest = max(map(abs, numbers_in(effect.get("delta"))), default=0)
    if kind.shifts:
        if not is_alike and largest and fit.spread:
            ratio = fit.spread / largest
    elif _room(kind, old) > 0:
        ratio = _room(kind, mean) / _room(kind, old)
        if 1 / _COMPARABLE <= ratio <= _COMPARABLE and largest < 0.9 * _room(kind, mean):
            ratio = 1.0

    def scaled(size: Any) -> Any:
        if not is_number(size) or ratio == 1:
            return size
        return rounded(
            _same_odds_ratio(old, size, mean) if kind.is_probability else size * ratio, 3
        )

    moved = {**effect, "mean": mean}
    if "delta" in effect:
        deltas = list(map(scaled, as_list(effect["delta"])))
        moved["delta"] = deltas if len(deltas) > 1 else deltas[0]
    for key in ("term_deltas", "background"):
        sizes = {term: scaled(size) for term, size in moved.pop(key, {}).items()}
        if kept := {t: s for t, s in sizes.items() if is_number(s) and abs(s) < _room(kind, mean)}:
            moved[key] = kept
    return moved


def _same_odds_ratio(old: float, delta: float, mean: float) -> float:
    low, high = max(old - abs(delta) / 2, 1e-9), min(old + abs(delta) / 2, 1 - 1e-9)
    odds = high * (1 - low) / (low * (1 - high))
    # The half difference h solves (m + h)(1 − m + h) = odds (m − h)(1 − m − h).
    slope, spread = (odds - 1) / (odds + 1), mean * (1 - mean)
    half = 2 * slope * spread / (1 + (1 - 4 * slope**2 * spread) ** 0.5)
    return float(2 * half if delta > 0 else -2 * half)


def _requirement_changes(draft: Draft, fit: PilotFit) -> dict[str, Any]:
    """The expected value follows the pilot only while it stays on its side of the threshold."""
    requirement = draft.get("requirement", {})
    threshold, expected = requirement.get("threshold"), numbers_in(requirement.get("true"))
    if not (is_number(threshold) and expected and (found := as_required(draft, fit, fit.mean))):
        return {}
    mean = rounded(found[0])
    return {"requirement.true": mean} if (mean - threshold) * (expected[0] - threshold) > 0 else {}
