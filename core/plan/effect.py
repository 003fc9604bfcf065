"""The plan's `[effect]`: the difference that the test must detect."""

from typing import Annotated, Self

from pydantic import model_validator

from ..runtime.errors import listed
from ..runtime.limits import MAX_POINTS, MAX_SCENARIOS
from ..statistics.patterns import PATTERNS
from . import fields
from .fields import Fault, Flag, Numbers, Positives, Section, TermNames, many, one_of, whole

NumberByTerm = Annotated[fields.Pairs[float], fields.pairs(fields.term_text, fields.finite)]
# The sets of keys that state an effect.
EFFECT_FORMS = (
    ("mean", "delta"),
    ("low", "high"),
    ("mean", "ratio"),
    ("mean", "odds_ratio"),
    ("low", "ratio"),
    ("low", "odds_ratio"),
    ("cell_means",),
)
EFFECT_KEYS = ("mean", "low", "high", "delta", "ratio", "odds_ratio", "cell_means")


class Effect(Section):
    mean: Numbers | None = None
    delta: Annotated[fields.Sweep, fields.sweep(fields.non_negative)] | None = None
    low: Numbers | None = None
    high: Numbers | None = None
    ratio: Positives | None = None
    odds_ratio: Positives | None = None
    cell_means: Annotated[tuple[float, ...] | None, many(fields.finite, MAX_POINTS, "cells")] = None
    pattern: Annotated[str, one_of(PATTERNS)] = "worst"
    term_deltas: NumberByTerm = ()
    background: NumberByTerm = ()
    # The terms whose one-sided test looks for a lower mean at the second level or high setting.
    falling: TermNames = ()
    signal_to_noise: Annotated[str | None, one_of(("arcsine", "normal"))] = None
    # If false, only SNRx takes the means as mean ± delta/2. The rest centre them on the link.
    exact_means: Flag = True
    # The scenario that the headline describes, counted from 1. By default, the hardest.
    scenario: Annotated[int | None, whole(1, MAX_SCENARIOS)] = None

    @property
    def form(self) -> tuple[str, ...]:
        return tuple(key for key in EFFECT_KEYS if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.form
        # A lone delta is judged with the family: a normal response needs no mean.
        if given not in EFFECT_FORMS and given != ("delta",):
            partner = next((f for f in EFFECT_FORMS if given and set(given) < set(f)), None)
            if partner:
                (missing,) = set(partner) - set(given)
                raise Fault(f"{given[0]} needs {missing} beside it. Enter a number.", missing)
            raise Fault(
                f"The effect gives {listed(given) or 'nothing'}. Give just one of: mean and delta; "
                "low and high; mean or low with ratio or odds_ratio; cell_means."
            )
        for key in ("term_deltas", "background", "falling"):
            if self.cell_means is not None and getattr(self, key):
                raise Fault(f"cell_means already sizes every term. Remove {key}.", key)
        return self
