"""Edits to a draft's factors and model that carry along whatever refers to them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..plan.factor import Factor
from ..plan.fields import Fault
from ..plan.nesting import idle_pair, nesting_of
from ..plan.rows import embedded_table, rows_text
from ..plan.settings import ModelTerms
from ..plan.terms import model_terms, parse_term, term_name
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS
from ..statistics.model import Term
from ..tables.cells import fold
from .drafts import Draft, as_list, numbers_in, value_at, with_value, with_values, without
from .exclusion_edits import relabelling
from .region_edits import (
    Successors,
    carried_by_level,
    carried_limits,
    carried_nesting,
    carried_rule,
)
from .requirement_edits import without_comparison

_TERM_LISTS = ("model.terms", "planning.required_terms")
_TERM_TABLES = ("term_deltas", "background")


def _paths(draft: Draft, table: str) -> list[str]:
    """Where each response keeps its effect or its requirement."""
    paths = [f"responses.{index}.{table}" for index in range(len(draft.get("responses", ())))]
    return [path for path in paths or [table] if value_at(draft, path)]


def _unchecked(factors: list[dict[str, Any]]) -> list[Factor]:
    """Terms need only each factor's name, levels and nesting, so a bad range is no obstacle."""
    return [
        Factor.model_construct(
            name=each["name"],
            levels=each.get("levels"),
            only_when=tuple((k, (*as_list(v),)) for k, v in each.get("only_when", {}).items()),
        )
        for each in factors
    ]


def possible_terms(factors: list[dict[str, Any]], terms: Iterable[Term]) -> list[Term]:
    """Without those that nesting leaves idle."""
    try:
        nesting = nesting_of(_unchecked(factors))
    except SnrxError:
        nesting = ()
    return [term for term in terms if not idle_pair(term, nesting)]


def terms_of(factors: list[dict[str, Any]], model: dict[str, Any]) -> list[Term]:
    """The model's terms, or none if they cannot be told."""
    try:
        return list(model_terms(ModelTerms.model_validate(model), _unchecked(factors)))
    except (ValueError, SnrxError):
        return []


def term_names(factors: list[dict[str, Any]], terms: list[Term]) -> list[str]:
    return [term_name(term, [factor["name"] for factor in factors]) for term in terms]


def model_term_names(draft: Draft) -> list[str]:
    factors = draft.get("factors", [])
    return term_names(factors, terms_of(factors, draft.get("model", {})))


def _with_terms_renamed(draft: Draft, rename: Callable[[str], str | None]) -> Draft:
    """A term that `rename` maps to None is forgotten."""
    changes: dict[str, Any] = {}
    for path in (*_TERM_LISTS, *(f"{effect}.falling" for effect in _paths(draft, "effect"))):
        changes[path] = [new for old in value_at(draft, path, []) if (new := rename(old))] or None
    for path in (f"{effect}.{key}" for effect in _paths(draft, "effect") for key in _TERM_TABLES):
        items = value_at(draft, path, {}).items()
        changes[path] = {new: size for old, size in items if (new := rename(old))} or None
    return with_values(draft, changes)


def with_model(draft: Draft, model: dict[str, Any]) -> Draft:
    factors = draft.get("factors", [])
    kept = terms_of(factors, model)

    def if_kept(text: str) -> str | None:
        try:
            return text if not kept or parse_term(text, _unchecked(factors)) in kept else None
        except Fault:
            return None

    return with_value(_with_terms_renamed(draft, if_kept), "model", model)


def without_terms(draft: Draft, names: list[str]) -> Draft:
    kept = [name for name in model_term_names(draft) if name not in names]
    if not kept:
        raise SnrxError("The model needs at least one term.")
    return with_model(draft, {"terms": kept})


def with_nesting(draft: Draft, index: int, only_when: Draft | None) -> Draft:
    """Terms that the nesting leaves idle go."""
    old, draft = draft["factors"], with_value(draft, f"factors.{index}.only_when", only_when)

    def if_possible(text: str) -> str | None:
        try:
            return (
                text
                if possible_terms(draft["factors"], [parse_term(text, _unchecked(old))])
                else None
            )
        except Fault:
            return text

    return _with_terms_renamed(draft, if_possible)


def with_factors(draft: Draft, factors: list[dict[str, Any]], origins: list[int | None]) -> Draft:
    """`origins` has each factor's index in the old draft, or None if it is new."""
    old, names = draft.get("factors", []), [factor["name"] for factor in factors]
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
    if value_at(draft, "model.terms"):
        added = [name for name, origin in zip(names, origins, strict=True) if origin is None]
        terms = [*value_at(new, "model.terms", []), *added] or names
        new = with_value(new, "model.terms", terms or None)
    successors = {old[origin]["name"]: (old[origin], factors[i]) for origin, i in moved.items()}
    rules = (carried_rule(rule, successors) for rule in value_at(draft, "design.exclude", []))
    changes: dict[str, Any] = {
        "factors": factors,
        "design.exclude": [rule for rule in rules if rule] or None,
        "design.limits": carried_limits(value_at(draft, "design.limits", []), successors) or None,
        "design.rows": _carried_rows(value_at(draft, "design.rows"), successors),
    }
    for origin, index in moved.items():
        changes[f"factors.{index}.only_when"] = carried_nesting(old[origin], successors)
        for key in ("shares", "costs"):
            changes[f"factors.{index}.{key}"] = carried_by_level(old[origin], factors[index], key)
    if all("levels" in factor for factor in factors):
        changes["design.centre_points"] = None
    for index, group in enumerate(draft.get("groups", ())):
        held = [
            successors[name][1]["name"] for name in group.get("holds", ()) if name in successors
        ]
        changes[f"groups.{index}.holds"] = held or None
    for path in _paths(draft, "requirement"):
        changes |= _carried_conditions(draft, path, successors)
    for path in _paths(draft, "conditions"):
        mapped = (name for name in as_list(value_at(draft, f"{path}.by")) if name in successors)
        changes[f"{path}.by"] = [successors[name][1]["name"] for name in mapped] or None
    for path in _paths(draft, "effect"):
        if means := value_at(draft, f"{path}.cell_means"):
            changes[path] = _carried_cells(value_at(new, path), means, old, factors, origins)
    return with_values(new, changes)


def _carried_conditions(draft: Draft, path: str, successors: Successors) -> dict[str, Any]:
    """A requirement's `where` and `compare`. One that no longer fits stays, and is refused."""
    changes: dict[str, Any] = {}
    for key in ("where", "compare"):
        carried = {}
        for name, settings in value_at(draft, f"{path}.{key}", {}).items():
            if name in successors:
                labels = relabelling(*successors[name])
                values = [labels.get(each, each) for each in as_list(settings)]
                name = successors[name][1]["name"]
                carried[name] = values if isinstance(settings, list) else values[0]
        changes[key] = carried or None
    requirement = value_at(draft, path)
    if not changes["compare"]:
        requirement = without_comparison(requirement)
    return {path: with_values(requirement, changes)}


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
    labels = [relabelling(*pair) if pair else {} for pair in pairs]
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
    fits = shape and 0 < np.prod(shape, dtype=float) <= MAX_POINTS
    if not fits or np.prod(old_shape) != len(means):
        return without(effect, "cell_means") | {"low": min(known), "high": max(known)}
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
