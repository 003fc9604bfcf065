"""The plan's `[response]`: what one run records."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import model_validator

from ..runtime.errors import listed, quoted
from ..statistics.families import FAMILIES, Family, TimeFamily
from ..statistics.links import LINKS
from .fields import Check, Fault, Positive, Positives, Section, Text, finite, one_of, whole
from .key_labels import key_noun
from .uncertainty import SPREADS

# Beyond these, a double cannot tell one test's times apart, or cannot hold them.
_TIME_SCALES = (1e-6, 10.0)
_RATING = re.compile("ordinal|ordered|rating|likert|survey|questionnaire", re.IGNORECASE)


@Check
def _family(value: Any) -> Any:
    if isinstance(value, str) and _RATING.search(value):
        raise Fault(
            f"{quoted(value)} is a rating, which snrx plans as a measurement. Use the normal "
            "family, with the ratings' standard deviation."
        )
    return one_of(FAMILIES)(value)


@Check
def _limit(value: Any) -> Any:
    if (limit := finite(value)) <= 0:
        raise Fault(
            f"A limit of {limit:g} would stop every run before it began. Use a time above 0, "
            "or leave the limit out if runs are never stopped."
        )
    return limit


class Response(Section):
    family: Annotated[str, _family]
    link: Text | None = None
    sigma: Positives | None = None
    dispersion: Positives | None = None
    shape: Positives | None = None
    trials: Annotated[int | None, whole(1, 10**9)] = None
    exposure: Positive | None = None
    censor_at: Annotated[float | None, _limit] = None
    name: Text | None = None
    units: Text | None = None

    @model_validator(mode="after")
    def _suits_the_family(self) -> Self:
        family, name = FAMILIES[self.family], self.family.replace("_", " ")
        if self.link is not None and self.link not in family.links:
            choices = listed(family.links, "or")
            raise Fault(f"{quoted(self.link)} is not a {name} link. Use {choices}.", "link")
        for key in (*SPREADS, "trials", "exposure"):
            if getattr(self, key) is not None and key not in (family.spread_key, family.size_key):
                raise Fault(f"The {name} family has no {key}. Remove it.", key)
        if (needed := family.spread_key) and getattr(self, needed) is None:
            noun = key_noun(f"response.{needed}")
            raise Fault(f"The {name} family needs its {noun}: a number above 0.", needed)
        if self.censor_at is not None and not family.can_be_censored:
            times = listed([name for name, kind in FAMILIES.items() if kind.can_be_censored], "or")
            raise Fault(f"Only a time can be stopped at a limit. Use {times}.", "censor_at")
        if needed and issubclass(family, TimeFamily):
            low, high = sorted(map(family.scale_of, _TIME_SCALES))
            for spread in getattr(self, needed):
                if not low <= spread <= high:
                    message = f"{spread:g} is not a usable {needed}, which has no units."
                    raise Fault(f"{message} Use a number from {low:g} to {high:g}.", needed)
        return self

    def families(self) -> list[Family]:
        """One for each sigma, dispersion or shape."""
        kind = FAMILIES[self.family]
        link = LINKS[self.link or kind.links[0]]
        spreads = getattr(self, kind.spread_key) if kind.spread_key else (1.0,)
        size = (getattr(self, kind.size_key) if kind.size_key else None) or 1
        return [kind(link, spread, float(size), self.censor_at or math.inf) for spread in spreads]
