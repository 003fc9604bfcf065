"""The plan's `[[factors]]`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from ..runtime import limits
from ..runtime.errors import quoted
from . import fields
from .fields import (
    Fault,
    Label,
    Number,
    Section,
    many,
)


class Factor(Section):
    name: Label
    levels: (
        Annotated[tuple[str, ...], BeforeValidator(many(fields.label, limits.MAX_LEVELS, "levels"))]
        | None
    ) = None
    low: Number | None = None
    high: Number | None = None
    settings: (
        Annotated[
            tuple[float, ...], BeforeValidator(many(fields.finite, limits.MAX_LEVELS, "settings"))
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _one_type(self) -> Self:
        name = quoted(self.name)
        if self.levels is not None:
            if self.low is not None or self.high is not None:
                raise Fault(f"{name} has levels and a range. Give levels, or low and high.")
            if len(self.levels) < 2:
                most = limits.MAX_LEVELS
                raise Fault(f"{name} needs a list of 2 to {most} levels.", "levels")
            if repeated := [x for x in self.levels if self.levels.count(x) > 1]:
                raise Fault(f"{name} lists {quoted(repeated[0])} twice. Rename one.", "levels")
        elif self.low is None or self.high is None:
            key = "low" if self.low is None else "high"
            raise Fault(f"{name} needs levels, or both low and high.", key)
        elif not self.high - self.low > 1e-9 * abs(self.high):
            raise Fault(f"{name} has high {self.high:g}. Use a number above {self.low:g}.", "high")
        return self
