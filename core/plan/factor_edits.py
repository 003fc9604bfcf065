"""Edits to a draft's factors and model that carry along whatever refers to them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS
from ..statistics.model import Term
from ..tables.cells import number
from ..tables.table import fold
from .drafts import Draft, as_list, numbers_in, shown, value_at, with_value, with_values
from .factor import Factor
from .fields import Fault
from .rows import embedded_table, rows_text
from .settings import ModelTerms
from .terms import model_terms, parse_term, term_name

_TERM_LISTS = ("model.terms", "planning.required_terms")
_TERM_TABLES = ("effect.term_deltas", "effect.background")


def _unchecked(factors: list[dict[str, Any]]) -> list[Factor]:
    """Terms need only each factor's name and levels, so a bad range is no obstacle."""
    return [Factor.model_construct(name=f["name"], levels=f.get("levels")) for f in factors]


def terms_of(factors: list[dict[str, Any]], model: dict[str, Any]) -> list[Term]:
    """The model's terms, or none if they cannot be told."""
    try:
        return list(model_terms(ModelTerms.model_validate(model), _unchecked(factors)))
    except (ValueError, SnrxError):
        return []


def term_names(factors: list[dict[str, Any]], terms: list[Term]) -> list[str]:
    return [term_name(term, [factor["name"] for factor in factors]) for term in terms]


def _with_terms_renamed(draft: Draft, rename: Callable[[str], str | None]) -> Draft:
    """A term that `rename` maps to None is forgotten."""
    changes: dict[str, Any] = {}
    for path in _TERM_LISTS:
        changes[path] = [new for old in value_at(draft, path, []) if (new := rename(old))] or None
    for path in _TERM_TABLES:
        items = value_at(draft, path, {}).items()
        changes[path] = {new: size for old, size in items if (new := rename(old))} or None
    return with_values(draft, changes)


def with_model(draft: Draft, model: dict[str, Any]) -> Draft:
    factors = draft["factors"]
    kept = terms_of(factors, model)

    def if_kept(text: str) -> str | None:
        return text if not kept or parse_term(text, _unchecked(factors)) in kept else None

    return with_value(_with_terms_renamed(draft, if_kept), "model", model)


def without_terms(draft: Draft, names: list[str]) -> Draft:
    factors = draft["factors"]
    current = term_names(factors, terms_of(factors, draft.get("model", {})))
    kept = [name for name in current if name not in names]
    if not kept:
        raise SnrxError("The model needs at least one term.")
    return with_model(draft, {"terms": kept})


def other_type(factor: dict[str, Any]) -> dict[str, Any]:
    """A categorical factor as a continuous one or the reverse, keeping any numbers that it has."""
    if "levels" not in factor:
        ends = list(dict.fromkeys(shown(end) for end in numbers_in(list(factor.values()))))
        return {"name": factor["name"], "levels": ends if len(ends) == 2 else ["low", "high"]}
    values = {value for level in factor["levels"] if (value := number(level)) is not None}
    low, high = (min(values), max(values)) if len(values) > 1 else (-1.0, 1.0)
    return {"name": factor["name"], "low": low, "high": high}


def with_factors(draft: Draft, factors: list[dict[str, Any]], origins: list[int | None]) -> Draft:
    """`origins` has each factor's index in the old draft, or None if it is new."""
    old, names = draft["factors"], [factor["name"] for factor in factors]
    moved = {origin: index for index, origin in enumerate(origins) if origin is not None}

    def rename(text: str) -> str | None:
        try:
            term = parse_term(text, _unchecked(old))
        except Fault:
            return None
        if any(
            f not in moved or (term.count(f) > 1 and "levels" in factors[moved[f]]) for f in term
        ):
            return None
        return term_name(tuple(sorted(moved[f] for f in term)), names)

    new = _with_terms_renamed(draft, rename)
    if terms := value_at(new, "model.terms"):
        added = [name for name, origin in zip(names, origins, strict=True) if origin is None]
        new = with_value(new, "model.terms", [*terms, *added])
    successors = {old[origin]["name"]: (old[origin], factors[i]) for origin, i in moved.items()}
    new = with_values(
        new,
        {
            "factors": factors,
            "design.exclude": _carried_rules(value_at(draft, "design.exclude", []), successors),
            "design.rows": _carried_rows(value_at(draft, "design.rows"), successors),
        },
    )
    if means := value_at(draft, "effect.cell_means"):
        new = with_value(new, "effect", _carried_cells(new["effect"], means, old, factors, origins))
    return new


Successors = dict[str, tuple[dict[str, Any], dict[str, Any]]]


def _relabelling(old: dict[str, Any], new: dict[str, Any]) -> dict[str, str]:
    """Levels retyped in place. Reordered, added or removed ones are no renaming."""
    before, after = old.get("levels", []), new.get("levels", [])
    if len(before) != len(after):
        return {}
    return {a: b for a, b in zip(before, after, strict=True) if a not in after and b not in before}


def _carried_rules(rules: list[dict[str, Any]], successors: Successors) -> list[Any] | None:
    def survives(name: str) -> bool:
        return name in successors and len({"levels" in f for f in successors[name]}) == 1

    def carried(name: str, settings: Any) -> tuple[str, Any]:
        labels = _relabelling(*successors[name])
        values = [labels.get(setting, setting) for setting in as_list(settings)]
        return successors[name][1]["name"], values[0] if len(values) == 1 else values

    kept = (rule for rule in rules if all(map(survives, rule)))
    return [dict(carried(*item) for item in rule.items()) for rule in kept] or None


def _carried_rows(rows: str | None, successors: Successors) -> str | None:
    if rows is None:
        return None
    table = embedded_table(rows)
    by_folded = {fold(name): pair for name, pair in successors.items()}
    pairs = [successors.get(column) or by_folded.get(fold(column)) for column in table.columns]
    columns = [
        pair[1]["name"] if pair else column
        for pair, column in zip(pairs, table.columns, strict=True)
    ]
    labels = [_relabelling(*pair) if pair else {} for pair in pairs]
    if len(set(columns)) < len(columns):
        raise SnrxError("The table already has a column of that name. Choose another.")
    if tuple(columns) == table.columns and not any(labels):
        return rows
    cells = (
        [new.get(cell, cell) for new, cell in zip(labels, row, strict=True)] for row in table.rows
    )
    return rows_text(columns, cells)


def _carried_cells(
    effect: dict[str, Any],
    means: list[Any],
    old: list[dict[str, Any]],
    factors: list[dict[str, Any]],
    origins: list[int | None],
) -> dict[str, Any]:
    """A removed factor is averaged out, a new one has no effect, a new level copies the last."""
    known = numbers_in(means) or [0.5]
    shape = [len(factor.get("levels", ())) for factor in factors]
    old_shape = [len(factor.get("levels", ())) for factor in old]
    if not 0 < np.prod(shape, dtype=float) <= MAX_POINTS or np.prod(old_shape) != len(means):
        rest = {key: value for key, value in effect.items() if key != "cell_means"}
        return {**rest, "low": min(known), "high": max(known)}
    grid = np.array([m if isinstance(m, int | float) else np.mean(known) for m in means], float)
    gone = tuple(index for index in range(len(old)) if index not in origins)
    grid = grid.reshape(old_shape).mean(axis=gone)
    survivors = sorted(origin for origin in origins if origin is not None)
    grid = grid.transpose([survivors.index(origin) for origin in origins if origin is not None])
    for axis, (factor, origin) in enumerate(zip(factors, origins, strict=True)):
        if origin is None:
            grid = np.expand_dims(grid, axis)
        before = [] if origin is None else old[origin]["levels"]
        picks = [
            before.index(level) if level in before else min(index, grid.shape[axis] - 1)
            for index, level in enumerate(factor["levels"])
        ]
        grid = grid.take(picks, axis=axis)
    return {**effect, "cell_means": [float(f"{mean:.12g}") for mean in grid.ravel()]}
