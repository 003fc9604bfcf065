"""How a draft's requirement is stated: by one threshold, two limits or confidence alone."""

import math
from collections.abc import Callable
from typing import Any

from ..plan.measures import MEASURES, PLAIN, Measure
from ..plan.requirement import Requirement
from .drafts import (
    SHELF,
    Draft,
    family_of,
    is_number,
    numbers_in,
    significant,
    value_at,
    with_value,
    without,
)

PERCENTILE = "percentile"
DIGITS = 4
_SHELVED_TRUE = f"{SHELF}.response.expected_value"


def quantity_of(draft: Draft) -> str:
    requirement = draft.get("requirement", {})
    return PERCENTILE if PERCENTILE in requirement else str(requirement.get("measure", ""))


def measure_of(draft: Draft, quantity: str | None = None) -> Measure:
    """By default the draft's own."""
    suited = MEASURES.get(quantity_of(draft) if quantity is None else quantity, {})
    return suited.get(draft["response"]["family"], PLAIN)


def is_share(draft: Draft) -> bool:
    """Whether the quantity is a probability."""
    return family_of(draft).is_probability or measure_of(draft).is_probability


def rounded(value: float, digits: int = DIGITS, is_share: bool = False) -> float:
    """To so many significant digits, which for a share near 1 are those of the rest."""
    if is_share and 0.5 < value < 1:
        return round(1 - rounded(1 - value, digits), 14)
    return significant(value, digits) + 0.0


def side_of(requirement: Draft) -> str:
    """As stated, or as the numbers imply. Empty if they do not."""
    threshold, trues = requirement.get("threshold", ""), numbers_in(requirement.get("true"))
    if "better" in requirement or not (is_number(threshold) and trues) or threshold in trues:
        return str(requirement.get("better", ""))
    return "higher" if trues[0] > threshold else "lower"


def better_of(draft: Draft) -> str:
    """Which way the plan takes to be better. Empty between two limits."""
    wanted, family = draft.get("requirement", {}), draft["response"]["family"]
    if form_of(draft) == "limits" or not is_number(threshold := wanted.get("threshold")):
        return ""
    keys = {key: wanted.get(key) for key in ("better", "measure", "compare")}
    keys["measure"] = keys["measure"] if family in MEASURES.get(keys["measure"], ()) else None
    unchecked = Requirement.model_construct(
        threshold=threshold, true=tuple(numbers_in(wanted.get("true"))), **keys
    )
    return "higher" if unchecked.higher_is_better(family) else "lower"


def with_better(draft: Draft, better: str) -> Draft:
    """A comparison's margin stays a margin: it moves to the other side."""
    wanted = draft["requirement"]
    if "compare" in wanted and side_of(without(wanted, "better")) not in ("", better):
        is_ratio = wanted.get("scale") == "ratio"
        wanted = converted_numbers(wanted, lambda v: rounded(1 / v) if is_ratio and v else 0.0 - v)
    return with_value(draft, "requirement", wanted | {"better": better})


def forms(draft: Draft) -> dict[str, str]:
    """The ways in which this requirement can be stated."""
    is_counted = family_of(draft).discrete or "censor_at" in draft["response"]
    offered = {"": "One threshold", "limits": "Between two limits"}
    if is_counted and scope_of(draft) != "compare":
        offered["confidence"] = "Confidence alone"
    return offered


def form_of(draft: Draft) -> str:
    wanted = draft.get("requirement", {})
    if isinstance(wanted.get("threshold"), list):
        return "limits"
    return "confidence" if "allowed" in wanted else ""


def with_form(draft: Draft, form: str) -> Draft:
    """A second limit starts as far beyond the expected value as the threshold is short of it."""
    wanted, better = dict(draft["requirement"]), better_of(draft)
    if isinstance(limits := wanted.get("threshold"), list):
        better = wanted.get("better") or measure_of(draft).better or "higher"
        wanted["threshold"] = limits[0 if better == "higher" else -1]
    threshold = wanted.get("threshold")
    if wanted.pop("allowed", None) is not None:
        shelved = value_at(draft, _SHELVED_TRUE)
        is_usable = side_of({"threshold": threshold, "true": shelved}) == better
        wanted["true"] = shelved if is_usable else _beyond(draft, threshold, better)
    if form == "confidence":
        draft = with_value(draft, _SHELVED_TRUE, wanted.get("true"))
        wanted = without(wanted, "true", "sequential", "estimate_shape") | {"allowed": 0}
        if better and better_of(draft | {"requirement": wanted}) != better:
            wanted["better"] = better
    elif form == "limits":
        wanted = without(wanted, "sequential")
        ends = [threshold, _mirrored(draft, wanted)]
        wanted["threshold"] = sorted(ends) if all(map(is_number, ends)) else ends
    return with_value(draft, "requirement", wanted)


def _beyond(draft: Draft, threshold: Any, better: str) -> Any:
    if not is_number(threshold):
        return ""
    if better != "higher":
        return threshold / 2
    return round((1 + threshold) / 2, 12) if is_share(draft) else 2 * threshold


def _mirrored(draft: Draft, wanted: Draft) -> Any:
    threshold, trues = wanted.get("threshold", ""), numbers_in(wanted.get("true"))
    if not (is_number(threshold) and trues):
        return ""
    true = max(trues, key=lambda each: abs(each - threshold))
    if wanted.get("scale") == "ratio" and threshold:
        return rounded(true**2 / threshold)
    low, high = (0, 1) if is_share(draft) else family_of(draft).bounds
    old = next(iter(numbers_in(wanted.get("baseline"))), 0)
    level = min(max(old + 2 * true - threshold, (low + old + true) / 2), (high + old + true) / 2)
    return round(level - old, 12)


def converted_numbers(
    requirement: Draft,
    convert: Callable[[float], float],
    keys: tuple[str, ...] = ("threshold", "true"),
) -> Draft:
    """Text that is no number stays, to be mended. Two limits stay in order."""

    def converted(value: Any) -> Any:
        if isinstance(value, list):
            return [converted(item) for item in value]
        return result if is_number(value) and math.isfinite(result := convert(value)) else value

    changed = requirement | {key: converted(requirement[key]) for key in keys if key in requirement}
    if len(limits := numbers_in(changed.get("threshold"))) == 2:
        changed["threshold"] = sorted(limits)
    return changed


def scope_of(draft: Draft) -> str:
    """One of "compare" and "where", or nothing for the whole design."""
    return next((key for key in ("compare", "where") if value_at(draft, f"requirement.{key}")), "")
