"""The plan's `[response]`: what one run records."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from ..runtime.errors import listed, quoted
from ..statistics.families import FAMILIES, Family
from ..statistics.links import LINKS
from .fields import (
    Fault,
    Positive,
    Positives,
    Section,
    Text,
    one_of,
    whole,
)


class Response(Section):
    family: Annotated[str, BeforeValidator(one_of(FAMILIES))]
    link: Text | None = None
    sigma: Positives | None = None
    dispersion: Positives | None = None
    trials: Annotated[int, BeforeValidator(whole(1, 10**9))] | None = None
    exposure: Positive | None = None
    name: Text | None = None
    units: Text | None = None

    @model_validator(mode="after")
    def _suits_the_family(self) -> Self:
        family = FAMILIES[self.family]
        if self.link is not None and self.link not in family.links:
            choices = listed(family.links, "or")
            raise Fault(f"{quoted(self.link)} is not a {family.name} link. Use {choices}.", "link")
        for key in ("sigma", "dispersion", "trials", "exposure"):
            if getattr(self, key) is not None and key not in (family.spread_key, family.size_key):
                raise Fault(f"The {family.name} family has no {key}. Remove it.", key)
        if (needed := family.spread_key) and getattr(self, needed) is None:
            raise Fault(f"The {family.name} family needs its {needed}: a number above 0.", needed)
        return self


def families_of(response: Response) -> list[Family]:
    """One for each sigma or dispersion."""
    kind = FAMILIES[response.family]
    link = LINKS[response.link or kind.links[0]]
    spreads = getattr(response, kind.spread_key) if kind.spread_key else (1.0,)
    size = (getattr(response, kind.size_key) if kind.size_key else None) or 1
    return [kind(link, spread, float(size)) for spread in spreads]
