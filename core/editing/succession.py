"""When a draft's factors change, all that refers to them follows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..plan.coding import BOUND
from ..plan.design_choice import BOUNDS
from ..plan.fields import lone_or_list, repeated
from ..plan.rows import embedded_table, table_text
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS
from ..statistics.model import Term
from ..tables.cells import fold, number
from ..tables.table import Table
from .drafts import (
    Draft,
    as_list,
    is_number,
    numbers_in,
    shown,
    significant,
    updated,
    value_at,
    with_value,
    with_values,
    without,
)
from .requirement_edits import without_comparison
from .term_edits import possible_terms, term_names, with_terms_renamed


def with_factors(draft: Draft, factors: list[Draft], origins: list[int | None]) -> Draft:
    """`origins` has each factor's index in the old draft, or None if it is new."""
    change = _Succession(draft.get("factors", []), factors, origins)
    new = with_value(with_terms_renamed(draft, change.term), "factors", change.factors)
    if value_at(draft, "model.terms"):
        names = [factor["name"] for factor in factors]
        added = [name for name, origin in zip(names, origins, strict=True) if origin is None]
        new = with_value(
            new, "model.terms", value_at(new, "model.terms", []) + added or names or None
        )
    if all("levels" in factor for factor in factors):
        new = with_value(new, "design.centre_points", None)
    carriers: dict[str, Callable[[Any], Any]] = {
        "design.exclude": change.rules,
        "design.limits": change.limits,
        "design.rows": change.rows,
        "groups.*.holds": change.names,
        "conditions.by": change.names,
        "requirement": change.requirement,
        "effect": change.effect,
    }
    for path, carry in carriers.items():
        new = updated(new, path, carry)
    return new


@dataclass(frozen=True)
class _Successor:
    """One factor, as it was and as it is."""

    old: Draft
    new: Draft

    def relabelled(self, setting: Any) -> Any:
        """A level that is retyped in place is renamed, unlike one moved, added or removed."""
        before, after = self.old.get("levels", []), self.new.get("levels", [])
        if len(before) == len(after) and shown(setting) in set(before) - set(after):
            label = after[before.index(shown(setting))]
            return setting if label in before else label
        return setting

    def settings(self, settings: list[Any]) -> list[Any]:
        """A rule's. Empty if they mean nothing now."""
        before, after = self.old.get("levels"), self.new.get("levels")
        if before and after:
            known = set(map(fold, after))
            return [each for each in map(self.relabelled, settings) if fold(shown(each)) in known]
        if after:
            return _levels_within(after, settings)
        if before:  # Levels become a range only if no other lies between them.
            ends = sorted(numbers_in([number(shown(each)) for each in settings]))
            is_range = len(settings) == len(ends) == len(_levels_within(before, ends))
            return sorted({ends[0], ends[-1]}) if is_range else []
        return settings

    def by_level(self, key: str) -> list[float] | None:
        """Shares or costs. They go if a level is added, since its own is unknown."""
        levels = map(self.relabelled, self.old.get("levels", ()))
        values = dict(zip(levels, self.old.get(key, ()), strict=False))
        after = self.new.get("levels")
        return [values[level] for level in after] if after and set(after) <= set(values) else None


def _levels_within(levels: list[str], settings: list[Any]) -> list[str]:
    """Those whose numbers meet a numeric factor's setting, range or bound."""
    ends = numbers_in([number(shown(each)) for each in settings])
    if bound := BOUND.fullmatch(shown(settings)):
        limit, end = number(bound["limit"]) or 0.0, math.inf if bound["side"] == ">" else -math.inf
        ends = [limit if bound["equal"] else math.nextafter(limit, end), end]
    numbered = {level: value for level in levels if (value := number(level)) is not None}
    return [level for level, value in numbered.items() if ends and min(ends) <= value <= max(ends)]


@dataclass(frozen=True)
class _Succession:
    """Each method takes a part of the old draft, and gives it as the new one must have it."""

    old: list[Draft]
    new: list[Draft]
    origins: list[int | None]

    @cached_property
    def _kept(self) -> dict[str, _Successor]:
        """By their old names."""
        return {
            self.old[origin]["name"]: _Successor(self.old[origin], factor)
            for factor, origin in zip(self.new, self.origins, strict=True)
            if origin is not None
        }

    @cached_property
    def factors(self) -> list[Draft]:
        """One goes back to every run if a level that it needs is gone."""
        factors = {factor["name"]: factor for factor in self.new}
        parents = {name for name, each in self._kept.items() if "levels" in each.new}
        for each in self._kept.values():
            only_when = each.old.get("only_when", {})
            carried = {key: each.by_level(key) for key in ("shares", "costs")}
            nesting = {"only_when": self._rule(only_when) if set(only_when) <= parents else None}
            factors[each.new["name"]] = with_values(each.new, nesting | carried)
        return list(factors.values())

    def names(self, names: Any) -> list[str]:
        return [self._kept[name].new["name"] for name in as_list(names) if name in self._kept]

    def term(self, term: Term) -> str | None:
        if not set(term) <= set(self.origins):
            return None
        moved = possible_terms(self.factors, [tuple(sorted(map(self.origins.index, term)))])
        return next(iter(term_names(self.factors, moved)), None)

    def _rule(self, rule: Draft) -> Draft | None:
        """None if any of its settings is gone, since the rest alone would mean something else."""
        carried = {}
        for name, settings in rule.items():
            if not (name in self._kept and (kept := self._kept[name].settings(as_list(settings)))):
                return None
            carried[self._kept[name].new["name"]] = lone_or_list(kept)
        return carried or None

    def rules(self, rules: list[Draft]) -> list[Draft]:
        return list(filter(None, map(self._rule, rules)))

    def limits(self, limits: list[Draft]) -> list[Draft]:
        """A limit goes with any of its factors, or when one gets levels."""
        names = {old: f.new["name"] for old, f in self._kept.items() if "levels" not in f.new}
        names |= {key: key for key in BOUNDS}
        return [
            {names[k]: v for k, v in each.items()} for each in limits if set(each) <= set(names)
        ]

    def requirement(self, requirement: Draft) -> Draft:
        """A setting that no longer fits stays, and is refused."""

        def carried(conditions: Draft) -> Draft:
            return {
                each.new["name"]: lone_or_list([*map(each.relabelled, as_list(settings))])
                for name, settings in conditions.items()
                if (each := self._kept.get(name))
            }

        if not carried(requirement.get("compare", {})):
            requirement = without_comparison(requirement)
        return updated(updated(requirement, "where", carried), "compare", carried)

    def rows(self, rows: str) -> str:
        table = embedded_table(rows)
        columns = {column.name: column for column in table}
        for name, each in self._kept.items():
            if column := table.get(name):
                renamed = column.respelled({cell: each.relabelled(cell) for cell in column.labels})
                if renamed is not column or each.new["name"] != column.name:
                    columns[column.name] = replace(renamed, name=each.new["name"])
        if repeated(column.name for column in columns.values()):
            raise SnrxError("The table already has a column of that name. Choose another.")
        cells = tuple(columns.values())
        return rows if cells == table.cells else table_text(Table(cells))

    def effect(self, effect: Draft) -> Draft:
        """A removed factor is averaged out. A new one has no effect. New levels copy the last."""
        if not (means := effect.get("cell_means")):
            return effect
        known = numbers_in(means) or [0.5]
        before, after = ([len(f.get("levels", ())) for f in each] for each in (self.old, self.new))
        if not (after and 0 < math.prod(after) <= MAX_POINTS and math.prod(before) == len(means)):
            return without(effect, "cell_means") | {"low": min(known), "high": max(known)}
        grid = np.reshape([mean if is_number(mean) else np.mean(known) for mean in means], before)
        gone = tuple(index for index in range(len(before)) if index not in self.origins)
        grid = grid.mean(axis=gone, keepdims=True)
        picks: list[Any] = [0] * len(before)
        for factor, origin, axis in zip(self.new, self.origins, np.indices(after), strict=True):
            if origin is not None:
                levels = self.old[origin]["levels"]
                places = [
                    levels.index(level) if level in levels else min(index, len(levels) - 1)
                    for index, level in enumerate(factor["levels"])
                ]
                picks[origin] = np.take(places, axis)
        cells = np.broadcast_to(grid[tuple(picks)], after)
        return effect | {"cell_means": [significant(mean, 12) for mean in cells.flat]}
