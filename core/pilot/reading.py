"""A pilot's table, read as a test's results are, but with factors and groups of its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..editing.drafts import Draft, numbers_in
from ..observed.data import Observed
from ..observed.scores import Scoring
from ..observed.sheet import Sheet, sheet_of
from ..plan.coding import level_counts
from ..plan.columns import expected_of, named
from ..plan.factor import Factor
from ..plan.groups import Grouping
from ..plan.import_design import factor_table
from ..plan.level_labels import with_factors_named
from ..runtime.errors import SnrxError, quoted, suggestion
from ..runtime.limits import MAX_COLUMNS, MAX_FACTORS, MAX_GROUPINGS
from ..statistics.families import FAMILIES, Family
from ..statistics.links import LINKS
from ..statistics.model import Model
from ..tables.cells import fold
from ..tables.detection import read_columns
from ..tables.names import LOST
from ..tables.roles import BLANK, FACTOR_ROLES, Answers, ColumnReading, ReadColumns, Role
from ..tables.table import Table

_MOST_ENTRIES = 10_000_000


@dataclass(frozen=True)
class Pilot:
    factors: tuple[Factor, ...]
    groups: tuple[str, ...]
    family: Family
    sheet: Sheet

    def observed(self, order: int) -> Observed:
        """For a model of main effects, to which an `order` of 2 adds two-factor interactions."""
        (scores,), each = self.sheet.scores, range(len(self.factors))
        if (runs := len(scores.rows)) < 2:
            raise SnrxError("Only 1 row can be used, and a fit needs at least 2.")
        terms = (*combinations(each, 1), *(combinations(each, 2) if order > 1 else ()))
        model = Model(level_counts(self.factors), terms)
        if model.columns > (most := min(MAX_COLUMNS, _MOST_ENTRIES // runs)):
            raise SnrxError(
                f"The model has more than {most} coefficients, the limit for "
                f"{runs:,} rows. Use fewer factors or no interactions."
            )
        return Observed.of_runs(model, self.groups, self.sheet.design, self.family, scores)


def family_named(name: str) -> type[Family]:
    if name not in FAMILIES:
        raise SnrxError(f"There is no family {quoted(name)}. {suggestion(name, list(FAMILIES))}")
    return FAMILIES[name]


def pilot_columns(table: Table, draft: Draft, family: str | None, answers: Answers) -> ReadColumns:
    """For a one-response draft. Without a family, the results may be of any."""
    table = with_factors_named(table, answers, named(draft, "factors"))
    expected = expected_of(draft)
    roles: dict[str, Role] = {}
    for name, role in expected.roles.items():
        if role in (*FACTOR_ROLES, "group") and (column := table.get(name)):
            role = "factor" if role == "continuous" and column.words else role
            roles[name] = role if column.distinct > 1 else "ignore"
    kind = family_named(family) if family else None
    wanted = replace(expected.responses[0], kind=kind, is_per_run=False)
    expected = replace(
        expected, roles=roles, responses=(wanted,), needs_results=True, needs_order=False
    )
    # Another response's columns are of no use here.
    own = ("", fold(wanted.name))
    others = [k for k in answers if k in table and fold(answers[k].rpartition(":")[0]) not in own]
    return read_columns(table, {**answers, **dict.fromkeys(others, "ignore")}, expected)


def read_pilot(reading: ReadColumns, family_name: str, response: Mapping[str, Any]) -> Pilot:
    """`response` is the draft's. A row with a blank setting is left out."""
    (wanted,) = reading.responses
    kind = family_named(family_name)
    reading.settle()
    if fault := next((column.fault for column in reading.columns if column.fault), None):
        raise SnrxError(fault, "columns")
    factors = tuple(_factor(column) for column in reading.columns if column.role in FACTOR_ROLES)
    groups = tuple(c.name for c in reading.columns if c.role in ("group", "block"))
    for noun, count, most in (
        ("factors", len(factors), MAX_FACTORS),
        ("groups", len(groups), MAX_GROUPINGS),
    ):
        if count > most:
            raise SnrxError(f"{count} columns are {noun}. Use at most {most}.", "columns")
    is_own = response.get("family") == kind.name
    link = (response.get("link") if is_own else None) or kind.links[0]
    limit = min(numbers_in(response.get("censor_at")), default=math.inf)
    family = kind(LINKS[link], 1.0, 1.0, limit)
    results = reading.table.column(reading.holder("result", wanted.name) or "")
    if family.is_probability and np.any(results.values > 1):
        family = replace(family, size=max(numbers_in(response.get("trials")), default=1.0))
    settings = (reading.table.column(n) for n in [*(f.name for f in factors), *groups])
    blanks = {
        f"{column.name}: {column[row] or BLANK}": LOST
        for column in settings
        for row in np.flatnonzero(column.are_gaps).tolist()
    }
    reading = replace(reading, answers={**reading.answers, **blanks})
    scoring = Scoring(family, wanted.name, str(response.get("units") or ""))
    within = {column.name: column.within for column in reading.columns}
    groupings = [Grouping(name, within[name]) for name in groups]
    return Pilot(factors, groups, family, sheet_of(reading, factors, groupings, [scoring]))


def _factor(column: ColumnReading) -> Factor:
    try:
        return Factor(**factor_table(column))
    except ValidationError as error:
        why = error.errors()[0].get("ctx", {}).get("error", "")
        raise SnrxError(f"{quoted(column.name)} cannot be a factor. {why}", "columns") from None
