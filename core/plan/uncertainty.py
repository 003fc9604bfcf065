"""The plan's `[uncertainty]`: a 90% range for any of its guesses."""

from typing import Annotated, Any

from pydantic import AfterValidator

from ..runtime.errors import quoted
from . import fields
from .fields import Fault, Flag, Section

RANGE_LEVEL = 0.9
SPREADS = ("sigma", "dispersion", "shape")


@fields.Check
def _range(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise Fault(f"{quoted(value)} is not a range. Give its low end and its high end.")
    low, high = map(fields.finite, value)
    if low >= high:
        raise Fault(f"The low end, {low:g}, is not below the high end, {high:g}. Give it first.")
    return low, high


Ends = Annotated[tuple[float, float], _range]


class Uncertainty(Section):
    mean: Ends | None = None
    sigma: Ends | None = None
    dispersion: Ends | None = None
    shape: Ends | None = None
    true: Ends | None = None
    # Of each group's SD.
    groups: Annotated[fields.Pairs[tuple[float, float]], fields.pairs(fields.label, _range)] = ()
    other_effects: Flag | None = None

    @property
    def ends(self) -> dict[str, tuple[float, float]]:
        """By the guess's key in this table, such as `sigma` or `groups.Day`."""
        own = {key: getattr(self, key) for key in ("mean", *SPREADS, "true")}
        own |= {f"groups.{name}": ends for name, ends in self.groups}
        return {key: ends for key, ends in own.items() if ends}


# An empty table is none, as it is once saved.
AnyUncertainty = Annotated[
    Uncertainty | None,
    AfterValidator(lambda table: table if table and (table.ends or table.other_effects) else None),
]
