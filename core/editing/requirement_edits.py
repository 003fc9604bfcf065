"""Edits to what a draft's requirement is on: its quantity, and the runs that count."""

from typing import Any

from ..plan.measures import MEASURES, Measure
from ..plan.requirement import STOPS_EARLY
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES, Family, Poisson
from ..statistics.links import LINKS
from .drafts import (
    Draft,
    as_list,
    family_of,
    is_number,
    numbers_in,
    value_at,
    with_value,
    with_values,
    without,
)
from .exclusion_edits import read_setting, span_of
from .requirement_forms import (
    DIGITS,
    PERCENTILE,
    converted_numbers,
    form_of,
    measure_of,
    rounded,
    scope_of,
    side_of,
    with_form,
)

_FIRST_PERCENTILE = 90
# Where a rate's measure starts, if the numbers at hand were not about failures.
_TYPICAL = {"mtbf": (100.0, 200.0), "reliability": (0.8, 0.9)}


def quantities(family: str) -> dict[str, str]:
    """What a requirement on this family can be stated on, with the plain one first."""
    kind = FAMILIES[family]
    named = {key: suited[family].noun for key, suited in MEASURES.items() if family in suited}
    nouns = {"": kind.mean_noun, **named} | ({} if kind.discrete else {PERCENTILE: "a percentile"})
    return {key: noun.capitalize() for key, noun in nouns.items()}


def with_quantity(draft: Draft, quantity: str) -> Draft:
    """A rate and the measures made from it convert. Other numbers stay as they were typed."""
    old, new = measure_of(draft), measure_of(draft, quantity)
    if new.converts and scope_of(draft) == "compare":
        if new.is_probability:
            raise SnrxError(f"Two systems' {new.noun} is compared as rates.")
        draft = with_scale(draft, "ratio")
    wanted = draft["requirement"]
    is_about_failures = old.converts or "compare" in wanted or side_of(wanted) != "higher"
    if new.converts and not is_about_failures:
        typical = dict(zip(("threshold", "true"), _TYPICAL[quantity], strict=True))
        wanted = without(wanted, "allowed", "better") | typical
    elif old.converts or new.converts:
        exposure = value_at(draft, "response.exposure")
        size = exposure if is_number(exposure) and exposure > 0 else 1
        wanted = _restated(wanted, old, new, Poisson(LINKS["log"], size=size))
    named = {
        "measure": quantity if quantity in MEASURES else None,
        "percentile": _FIRST_PERCENTILE if quantity == PERCENTILE else None,
    }
    return with_value(draft, "requirement", with_values(wanted, named))


def _restated(requirement: Draft, old: Measure, new: Measure, family: Family) -> Draft:
    def restated(value: float) -> float:
        """The shortest number that goes back to this one, so that a round number comes back."""
        exact = float(new.from_mean(old.to_mean(value, family), family)) if value > 0 else value
        each = [rounded(exact, digits, new.is_probability) for digits in range(1, DIGITS + 1)]
        backs = (float(old.from_mean(new.to_mean(v, family), family)) for v in each)
        same = [rounded(back, DIGITS, old.is_probability) == value for back in backs]
        return each[same.index(True)] if any(same) else each[-1]

    converted = converted_numbers(requirement, restated, ("threshold", "true", "baseline"))
    if old.converts != new.converts and "better" in converted:
        converted["better"] = "lower" if converted["better"] == "higher" else "higher"
    return converted


def with_scale(draft: Draft, scale: str) -> Draft:
    """Between new less old and new over old, at the old level's value."""
    wanted, is_ratio = draft["requirement"], scale == "ratio"
    if (wanted.get("scale") == "ratio") == is_ratio:
        return draft
    if not is_ratio and measure_of(draft).converts:
        wanted = (draft := with_quantity(draft, ""))["requirement"]
    typical = family_of(draft).typical[0]
    old = next(filter(None, numbers_in(wanted.get("baseline"))), typical)
    wanted = converted_numbers(
        wanted, lambda v: rounded(1 + v / old if is_ratio else (v - 1) * old)
    )
    changes = {"scale": "ratio" if is_ratio else None, "baseline": old}
    return with_value(draft, "requirement", with_values(wanted, changes))


def with_scope(draft: Draft, scope: str) -> Draft:
    """Into a comparison the old level takes the expected value, and the numbers become
    differences from it. Out of one they become levels again."""
    if scope == "compare":
        return _as_comparison(draft)
    where = None
    if scope == "where":
        factor = _first_factor(draft)
        where = value_at(draft, "requirement.where") or {factor["name"]: choices_of(factor)[-1]}
    wanted = with_value(without_comparison(draft["requirement"]), "where", where)
    return with_value(draft, "requirement", wanted)


def without_comparison(requirement: Draft) -> Draft:
    """The same demand on the new level, as a requirement of its own."""
    if "compare" not in requirement:
        return requirement
    if is_number(old := requirement.get("baseline", "")):
        is_ratio = requirement.get("scale") == "ratio"
        requirement = converted_numbers(
            requirement, lambda v: rounded(old * v) if is_ratio else round(old + v, 12)
        )
    return without(requirement, "compare", "baseline", "scale", "better")


def _as_comparison(draft: Draft) -> Draft:
    if scope_of(draft) == "compare":
        return draft
    factor = _first_factor(draft)
    if form_of(draft) == "confidence":
        draft = with_form(draft, "")
    if measure_of(draft).is_probability:
        draft = with_quantity(draft, "")
    wanted, is_ratio = draft["requirement"], measure_of(draft).converts
    changes: Draft = {"sequential": None, "better": side_of(wanted) or None}
    if (old := next(iter(numbers_in(wanted.get("true"))), None)) is not None:
        is_ratio = is_ratio and old > 0
        wanted = converted_numbers(
            wanted, lambda v: rounded(v / old) if is_ratio else round(v - old, 12)
        )
    changes |= {"baseline": old, "scale": "ratio" if is_ratio else None}
    draft = with_value(draft, "requirement", with_values(wanted, changes))
    return with_compared(draft, "factor", factor["name"])


def _first_factor(draft: Draft) -> Draft:
    usable = [factor for factor in draft.get("factors", ()) if len(choices_of(factor)) > 1]
    if not usable:
        raise SnrxError("This needs a factor. Add one first.")
    return next((factor for factor in usable if "levels" in factor), usable[0])


def choices_of(factor: Draft) -> list[Any]:
    """The settings that a design is sure to use: every level, or the ends of a range."""
    listed = factor.get("levels") or factor.get("settings") or span_of(factor)
    return [setting for setting in listed if setting is not None]


def _factor(draft: Draft, name: str) -> Draft:
    for factor in draft.get("factors", ()):
        if factor["name"] == name:
            return dict(factor)
    raise SnrxError("That factor is no longer in the plan.")


def with_compared(draft: Draft, part: str, choice: str) -> Draft:
    """`part` is "factor", or "old" or "new" with a place among its settings.

    Choosing the level that the other holds swaps the two.
    """
    where = value_at(draft, "requirement.where", {})
    if part == "factor":
        name, settings = choice, choices_of(_factor(draft, choice))
        pair = [settings[0], settings[-1]]
    else:
        ((name, given),) = draft["requirement"]["compare"].items()
        pair, setting = list(as_list(given)), choices_of(_factor(draft, name))[int(choice)]
        if setting == pair[part == "old"]:
            pair.reverse()
        pair[part == "new"] = setting
    others = {key: value for key, value in where.items() if key != name}
    changes = {"requirement.compare": {name: pair}, "requirement.where": others or None}
    return with_values(draft, changes)


def with_condition(draft: Draft, name: str, text: str) -> Draft:
    """An empty text is any setting."""
    setting = read_setting(_factor(draft, name), text)
    where = {**value_at(draft, "requirement.where", {}), name: setting}
    kept = {key: value for key, value in where.items() if value is not None}
    return with_value(draft, "requirement.where", kept or None)


def suited_to(requirement: Draft, family: str) -> Draft:
    """Without the keys that this family cannot take."""
    suits = {
        "measure": family in MEASURES.get(requirement.get("measure", ""), ()),
        "percentile": not FAMILIES[family].discrete,
        "sequential": family in STOPS_EARLY,
        "estimate_shape": family == "weibull",
    }
    return {key: value for key, value in requirement.items() if suits.get(key, True)}
