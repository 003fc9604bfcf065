"""The plan's `[[factors]]`."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from ..runtime.errors import quoted, suggestion
from ..runtime.limits import MAX_LEVELS
from ..tables.cells import fold, number
from . import fields
from .fields import Check, Fault, Label, ListPairs, Number, Section, many, repeated

_levels = many(fields.label, MAX_LEVELS, "levels")


@Check
def _settings(value: Any) -> Any:
    settings = many(fields.finite, MAX_LEVELS, "settings")(value)
    if twice := repeated(settings):
        raise Fault(f"The setting {twice[0]:g} is listed twice. Remove one.")
    if len(settings) < 2:
        raise Fault(f"A factor needs 2 to {MAX_LEVELS} settings. Add some.")
    return settings


class Factor(Section):
    name: Label
    levels: Annotated[tuple[str, ...] | None, _levels] = None
    low: Number | None = None
    high: Number | None = None
    # The only values that a numeric factor can be set to. They give it its low and high.
    settings: Annotated[tuple[float, ...] | None, _settings] = None
    # The levels' proportions among the runs, in any unit.
    shares: Annotated[tuple[float, ...] | None, many(fields.positive, MAX_LEVELS, "shares")] = None
    # What a run at each level costs, on top of the cost per run.
    costs: Annotated[tuple[float, ...], many(fields.non_negative, MAX_LEVELS, "costs")] | None = (
        None
    )
    # The levels of other factors at which this one exists. On other runs it is blank.
    only_when: Annotated[ListPairs[str], fields.pairs(fields.label, _levels)] = ()

    def level_index(self, setting: str | float) -> int:
        """Of the level that is spelled so, or else that is the same but for case or as a number."""
        levels, text = self.levels or (), str(setting)
        if text in levels:
            return levels.index(text)
        value = number(text)
        for index, level in enumerate(levels):
            if fold(level) == fold(text) or (value is not None and number(level) == value):
                return index
        advice = suggestion(text, levels)
        raise Fault(f"{quoted(setting)} is not a level of {quoted(self.name)}. {advice}")

    @model_validator(mode="before")
    @classmethod
    def _settings_imply_a_range(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("settings") is not None:
            with suppress(Fault):  # The key reports its own.
                settings = _settings(data["settings"])
                given = {key: value for key, value in data.items() if value is not None}
                return {"low": min(settings), "high": max(settings), **given, "settings": settings}
        return data

    @model_serializer(mode="wrap")
    def _without_an_implied_range(self, serialise: SerializerFunctionWrapHandler) -> Any:
        table = serialise(self)
        if self.settings and (self.low, self.high) == (min(self.settings), max(self.settings)):
            del table["low"], table["high"]
        return table

    @model_validator(mode="after")
    def _one_type(self) -> Self:
        name = quoted(self.name)
        if self.settings is not None and self.levels is not None:
            raise Fault(f"{name} has levels and settings. Give one or the other.", "settings")
        for key, given in (("shares", self.shares), ("costs", self.costs)):
            if given is not None and not 0 < len(given) == len(self.levels or ()):
                wanted = f"one for each of its {len(self.levels)} levels" if self.levels else "none"
                raise Fault(f"{name} has {len(given)} {key}. Give {wanted}.", key)
        if self.levels is not None:
            if self.low is not None or self.high is not None:
                raise Fault(f"{name} has levels and a range. Give levels, or low and high.")
            if len(self.levels) < 2:
                raise Fault(f"{name} needs a list of 2 to {MAX_LEVELS} levels.", "levels")
            if twice := repeated(self.levels):
                raise Fault(f"{name} lists {quoted(twice[0])} twice. Rename one.", "levels")
        elif self.low is None or self.high is None:
            key = "low" if self.low is None else "high"
            raise Fault(f"{name} needs levels, or both low and high.", key)
        elif not self.high - self.low > 1e-9 * abs(self.high):
            raise Fault(f"{name} has high {self.high:g}. Use a number above {self.low:g}.", "high")
        elif outside := [x for x in self.settings or () if not self.low <= x <= self.high]:
            message = f"{name} has the setting {outside[0]:g}, which is outside low and high."
            raise Fault(f"{message} Remove it, or leave out low and high.", "settings")
        return self
