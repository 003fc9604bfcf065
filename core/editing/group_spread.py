"""A group's SD as a planner knows it: as a range of the response, or not at all."""

import math
import re

import numpy as np
from scipy.special import ndtri

from ..plan.measures import MEASURES, PLAIN
from ..plan.response import Response
from ..runtime.errors import SnrxError
from ..statistics.families import Family
from ..statistics.links import LINKS
from .drafts import SHELF, Draft, family_of, link_of, numbers_in, significant, value_at, with_values
from .effect_edits import chosen_means
from .entries import is_range, read_number, read_range
from .response_edits import focused

# A range holds nine groups in ten, which lie within this many SDs of the middle.
_RANGE_SDS = float(ndtri(0.95))
# The SD that snrx last chose. Groups that still have it follow the response.
_ASSUMED = f"{SHELF}.assumed_sd"
# An assumed SD is half of the runs' own, and at most this on the logit or the log scale.
_MOST_ASSUMED = 0.5


def _mean(single: Draft, family: Family) -> float:
    requirement = single.get("requirement", {})
    stated = "threshold" if "allowed" in requirement else "true"
    expected = numbers_in(requirement.get("baseline" if "compare" in requirement else stated))
    if "effect" not in single:
        if expected:
            measure = MEASURES.get(requirement.get("measure", ""), {}).get(family.name, PLAIN)
            return float(measure.to_mean(expected[0], family))
        if mapped := value_at(single, "conditions.mean"):
            return sum(numbers_in(mapped))
    return sum(chosen_means(single)) / 2


@np.errstate(all="ignore")
def _centre(single: Draft) -> tuple[Family, float] | None:
    """The response's family and its average mean. None while either is invalid."""
    try:
        family = Response.model_validate(single["response"]).families()[0]
    except ValueError:
        return None
    mean = _mean(single, family)
    return (family, mean) if family.bounds[0] < mean < family.bounds[1] else None


def _modest_sd(draft: Draft) -> float | None:
    """On the first response's link scale."""
    if (centre := _centre(focused(draft, 0))) is None:
        return None
    family, mean = centre
    spread = family.variance(mean) ** 0.5 / 2
    if not family.shifts:
        usual = LINKS[family.links[0]]
        spread = min(spread, _MOST_ASSUMED * abs(usual.slope(usual.apply(mean))))
    return significant(spread / abs(family.link.slope(family.link.apply(mean))), 2)


def is_assumed(draft: Draft, index: int) -> bool:
    sd = value_at(draft, f"groups.{index}.sd")
    return sd is not None and sd == value_at(draft, _ASSUMED)


def with_assumed_sd(draft: Draft, index: int) -> Draft:
    """Several responses have no one scale for an SD, so they share a variance ratio."""
    if "responses" in draft:
        return with_values(draft, {f"groups.{index}.variance_ratio": 0.25})
    sd = _modest_sd(draft) or _MOST_ASSUMED
    return with_values(draft, {f"groups.{index}.sd": sd, _ASSUMED: sd})


def with_sds_following(before: Draft, after: Draft) -> Draft:
    """An assumed SD suits the response as it now is. So does one left behind on another scale."""
    groups: list[Draft] = after.get("groups", [])
    if not groups or after["groups"] is not before.get("groups"):
        return after
    is_rescaled = "response" in before.keys() & after and link_of(before) != link_of(after)
    stale = [
        f"groups.{index}.sd"
        for index, group in enumerate(groups)
        if is_assumed(after, index) or (is_rescaled and group.get("sd"))
    ]
    if not stale:
        return after
    sd = _modest_sd(after) or value_at(after, _ASSUMED, _MOST_ASSUMED)
    return with_values(after, dict.fromkeys([_ASSUMED, *stale], sd))


def _sd_typed(single: Draft, text: str) -> float | str | None:
    text = re.sub(r"^\D*\b(from|between) ", "", text).replace(" and ", " to ")
    if not is_range(text):
        if "%" in text:
            raise SnrxError("Give the range that the groups run over, such as 60% to 80%.")
        return read_number(text)
    if "%" in text and not family_of(single).is_probability:
        raise SnrxError("Give the range in the response's units, without the % sign.")
    low, high = (end / 100 if "%" in text else end for end in sorted(read_range(text)))
    return sd_of_range(single, low, high)


def read_sd(single: Draft, text: str) -> float | str | None:
    """An SD on the link's scale, or a range of the response. Any other text is kept."""
    try:
        return _sd_typed(single, text)
    except SnrxError:
        return text


def doubt_about_sd(single: Draft, path: str) -> str | None:
    if path.endswith(".sd") and isinstance(text := value_at(single, path), str):
        try:
            _sd_typed(single, text)
        except SnrxError as refusal:
            return str(refusal)
    return None


def sd_of_range(single: Draft, low: float, high: float) -> float:
    """The SD on the link's scale of groups whose means run from `low` to `high`."""
    family, link = family_of(single), LINKS[link_of(single)]
    least, most = family.bounds
    if not least < low < high < most:
        example = "60% to 80%" if family.is_probability else "2 to 3"
        raise SnrxError(
            f"A group's {family.mean_noun} cannot run from {low:g} to {high:g}. "
            f"Give a possible low and high, such as {example}."
        )
    return significant(abs(link.apply(high) - link.apply(low)) / (2 * _RANGE_SDS), 4)


def range_in_words(single: Draft, index: int) -> str:
    """What a valid group's SD does to the mean of this response."""
    if (centre := _centre(single)) is None:
        return ""
    (family, mean), group = centre, single["groups"][index]
    sd = group.get("sd", family.noise(mean) * group.get("variance_ratio", 1) ** 0.5)
    ends = family.link.apply(mean) + _RANGE_SDS * sd * np.array([-1, 1])
    if not family.admits(ends).all():
        return "That is too large for this link."
    low, high = sorted(family.link.inverse(ends) * (100 if family.is_probability else 1))
    decimals = max(0, 1 - math.floor(math.log10(high - low))) if high > low else 2
    sign = "%" if family.is_probability else ""
    span = " to ".join(f"{end:,.{decimals}f}{sign}" for end in (low, high))
    units = "" if sign else f" {single['response'].get('units', '')}".rstrip()
    guess = " That is a guess: type your own range above." if is_assumed(single, index) else ""
    return f"Nine in ten run from {span}{units}.{guess}"
